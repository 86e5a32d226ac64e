"""Stage `impedance`: acoustic impedance from the seismic and the tied wells."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import pairwise
from math import ceil
from typing import Any

import dask
import numpy as np
import xarray as xr

from updip.datasets.impedance import ImpedanceDataset
from updip.datasets.survey import MAP_AXES, SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.inversion.background import carried_level
from updip.numerics.inversion.grid_inversion import HALO_TRACES
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_parameters import Well
from updip.tasks.rock_physics.impedance_checks import at_well, response
from updip.tasks.rock_physics.impedance_guides import check_geometry, make_guides, map_positions
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.rock_physics.impedance_problem import Problem
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, extend_dataset
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_parameters import NamedHorizon

_TILE_SAMPLES = 3_000_000
_MOST_BLIND_WELLS = 12
# The limits beyond which the stage warns.
_LEAST_GAIN = 0.02  # In correlation at withheld wells, over the background alone.
_LARGEST_NOISE_SHARE = 0.5
_LARGEST_SIGMOID_MISFIT = 0.1  # As a share of the clinoforms' height.


def run(parameters: Impedance, context: Context) -> Outcome:
    check_geometry(parameters, SurveyDataset(context.inputs["seismic"].open()))
    window = parameters.window_ms or TiesDataset(context.inputs["ties"].open()).tied_window_ms
    guides = context.compute(make_guides, parameters, dict(context.inputs), window)
    inputs = {**context.inputs, "guides": context.scratch("guides", guides)}
    problem = context.compute(Problem.of, parameters, inputs, window)

    context.say("inverting")
    maps = guides.assign(context.compute(_reservoir_maps, problem))
    datasets, sums = _invert_survey(problem, maps, context)

    context.say("withholding each well in turn")
    checks = _check(problem, datasets["impedance"])
    extend_dataset(datasets["impedance"], checks)

    result = ImpedanceDataset(datasets["impedance"].open())
    figures = {
        "Correlation of synthetic and seismic": sums["product"] / np.sqrt(sums["observed"] * sums["modelled"]),
        "Error of the impedance (%)": 100 * result.error,
        **_blind_figures(checks),
        **_clinoform_figures(result),
    }
    noise_share = problem.weights.noise**2 * sums["samples"] / sums["observed"]
    return Outcome(datasets, figures, _doubts(checks, noise_share) + _clinoform_doubts(result), _derived(problem))


def _reservoir_maps(problem: Problem) -> dict[str, xr.Variable]:
    """Carry the wells' top and base of the reservoir along the guides."""
    ties = problem.inputs["ties"].open().sel(well=list(problem.wells))
    wells = list(problem.wells.values())
    xy = map_positions(problem.survey)
    guides = problem.guides_at((slice(None), slice(None)))
    maps = {}
    for name in ("reservoir_top_time", "reservoir_base_time"):
        times = carried_level(ties[name].values, wells, xy.reshape(-1, 2), guides)
        maps[name] = xr.Variable(MAP_AXES, times.reshape(xy.shape[:2]), {"units": "ms"})
    return maps


def _invert_survey(
    problem: Problem, maps: xr.Dataset, context: Context
) -> tuple[dict[str, Source], Mapping[str, float]]:
    """Store both of the stage's datasets, tile by tile, and give the sums that `_invert` yields."""
    survey = problem.survey
    tile = _tile(problem, survey)
    inverted = map_blocks(partial(_invert, problem), blocks_of(survey.map_shape, tile, (HALO_TRACES, HALO_TRACES)))

    def volumes(names: tuple[str, ...], all_times: np.ndarray, attributes: dict[str, str]) -> xr.Dataset:
        z = all_times[problem.within(all_times)]
        variables = {name: inverted.volume(name, (*tile, z.size), attributes, samples=z.size) for name in names}
        return xr.Dataset(variables, {**survey.map_coordinates, "z": ("z", z, {"units": survey.z_unit})})

    impedance = volumes(("impedance", "background"), problem.forward.grid_ms, {"units": "kg/m2/s"})
    fit = volumes(("synthetic", "residual"), problem.forward.seismic_ms, {})
    return context.scratch_with({"impedance": maps.merge(impedance), "impedance_fit": fit}, inverted.sums())


def _tile(problem: Problem, survey: SurveyDataset) -> tuple[int, int]:
    """Choose the size of the tiles from the survey alone, so that the result does not depend on the machine."""
    traces = _TILE_SAMPLES // problem.forward.grid_ms.size
    if problem.parameters.method == "layers":
        longest_side = max(survey.map_shape)  # The layers are carried along a whole line.
    elif survey.is_line:
        longest_side = traces
    else:
        longest_side = int(np.sqrt(traces))

    def even_side(size: int) -> int:
        tiles = ceil(size / longest_side)
        return ceil(size / tiles)

    inlines, crosslines = survey.map_shape
    return even_side(inlines), even_side(crosslines)


def _invert(problem: Problem, block: Block) -> Iterator[tuple[str, np.ndarray | float]]:
    """Invert a tile, and give its volumes with the sums from which the fit to the seismic follows."""
    solution = problem.solve(block.whole)
    live = block.read(problem.inputs["seismic"], "live")[block.core][:, :, None]
    observed = solution.observed[block.core]
    synthetic = (solution.synthetic[block.core] * live).astype(float)
    yield "impedance", (np.exp(solution.log_impedance[block.core]) * live).astype(np.float32)
    yield "background", (np.exp(solution.background[block.core]) * live).astype(np.float32)
    yield "synthetic", synthetic.astype(np.float32)
    yield "residual", (observed - synthetic).astype(np.float32)

    yield "product", float(np.vdot(observed, synthetic))
    yield "observed", float(np.square(observed, dtype=float).sum())
    yield "modelled", float(np.vdot(synthetic, synthetic))
    yield "samples", float(live.sum() * observed.shape[2])


def _check(problem: Problem, result: Source) -> xr.Dataset:
    """Test the inversion at withheld wells, and measure its response and its error, side by side on the workers."""
    blind_tests = [dask.delayed(at_well)(problem, name) for name in list(problem.wells)[:_MOST_BLIND_WELLS]]
    wells, measured_response = dask.compute(blind_tests, dask.delayed(response)(problem, result))
    checks = xr.concat(wells, "well").merge(measured_response)
    misses = np.log(checks["well_blind"] / checks["well_logged"])
    # Without a blind test, all that is known is how far the logs stray from their trend.
    error = float(np.sqrt((misses**2).mean())) if misses.count() else problem.weights.spread
    return checks.assign(error=error, spread=problem.weights.spread)


def _derived(problem: Problem) -> dict[str, Any]:
    derived = {"window_ms": problem.window, "noise_rms": problem.weights.noise}
    if problem.parameters.method == "layers":
        return derived | {"layer_ms": problem.layer_ms}
    return derived | {"vertical_weight": problem.weights.vertical, "horizontal_weight": problem.weights.horizontal}


def _blind_figures(checks: xr.Dataset) -> dict[str, str]:
    figures = {}
    for n, name in enumerate(checks["well"].values):
        inverted = checks["blind_correlation"].values[n]
        background = checks["blind_background_correlation"].values[n]
        if not np.isnan(inverted):
            figures[f"Correlation with {name}, withheld"] = f"{inverted:.2f}; the background alone {background:.2f}"
    return figures


def _clinoform_figures(result: ImpedanceDataset) -> dict[str, str]:
    figures = {}
    for n, (younger, older) in enumerate(pairwise(result.clinoform_names)):
        outwards = result.data["progradation"].values[n]
        upwards = result.data["aggradation"].values[n]
        figures[f"From {older} to {younger}"] = f"progradation {outwards:.0f} m, aggradation {upwards:.0f} ms"
    return figures


def _doubts(checks: xr.Dataset, noise_share: float) -> list[str]:
    doubts = []
    gain = checks["blind_correlation"] - checks["blind_background_correlation"]
    if not gain.count():
        doubts.append(
            "With one well the impedance has no blind test. Its error leaves out that of the trend, which may be more."
        )
    elif gain.mean() < _LEAST_GAIN:
        doubts.append(
            "At withheld wells the impedance hardly beats the background: it shows the wells more than the seismic."
        )
    if noise_share > _LARGEST_NOISE_SHARE:
        doubts.append(
            "Over half of the seismic's energy counts as noise, so contrasts of impedance may be far too small."
        )
    return doubts


def _clinoform_doubts(result: ImpedanceDataset) -> list[str]:
    if not result.clinoform_names:
        return []
    doubts = []
    worst_ms = float(result.data["misfit"].max())
    if worst_ms > _LARGEST_SIGMOID_MISFIT * result.clinoform_height_ms:
        doubts.append(
            f"A sigmoid misses its picks by {worst_ms:.0f} ms RMS. The clinoforms may differ in shape, or be tilted."
        )
    if not result.rollovers_on_line.all():
        doubts.append(
            "A clinoform's steepest part lies off the line, so progradation and aggradation cannot be told apart."
        )
    return doubts


def _also_needs(impedance: Impedance, named_horizons: tuple[NamedHorizon, ...]) -> list[str]:
    return horizon_stages(named_horizons) if impedance.horizons_used else []


def _check_tables(
    impedance: Impedance,
    wells: tuple[Well, ...],
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    if not wells:
        raise ValueError("[impedance] needs [[wells]]")
    check_horizon_names("[impedance]", impedance.horizons_used, horizons, named_horizons)


def _check_inputs(impedance: Impedance, previews: Datasets) -> None:
    survey = SurveyDataset(previews["seismic"])
    if not survey.is_in_time:
        raise InputError("Impedance is inverted from seismic in time only. Remove [impedance] and what needs it.")
    check_geometry(impedance, survey)


STAGE = Stage(
    "impedance",
    run,
    table="impedance",
    needs=("import_seismic", "import_wells", "attributes", "well_tie"),
    also_needs=_also_needs,
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("impedance", "impedance_fit"),
)
