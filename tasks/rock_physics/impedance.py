"""Stage `impedance`: acoustic impedance from the seismic and the tied wells."""

from collections.abc import Iterator
from functools import partial

import dask
import numpy as np
import xarray as xr

from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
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
from updip.tasks.runtime.datasets import extend_dataset
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_horizons import NamedHorizon

_TILE_SAMPLES = 3_000_000
_MOST_BLIND_WELLS = 12
_UNITS = {"units": "kg/m2/s"}


def run(parameters: Impedance, context: Context) -> Outcome:
    survey, ties = context.inputs["seismic"].open(), context.inputs["ties"].load()
    check_geometry(parameters, survey)
    tied = ties["z"].values[ties["observed"].notnull().any("well").values]
    window = parameters.window_ms or (float(tied[0]), float(tied[-1]))
    guides = context.compute(make_guides, parameters, dict(context.inputs), window)
    problem = context.compute(
        Problem.of, parameters, {**context.inputs, "guides": context.scratch("guides", guides)}, window
    )
    fine, coarse = (each[problem.within(each)] for each in (problem.forward.grid_ms, problem.forward.seismic_ms))

    context.say("inverting")
    on_map, shape, tile = survey["live"].coords, survey["live"].shape, _tile(problem, survey["live"].shape)
    maps = guides.assign(context.compute(_reservoir, problem)).assign_coords(
        {**on_map, "z": ("z", fine, survey["z"].attrs)}
    )
    fit = xr.Dataset(coords={**on_map, "z": ("z", coarse, survey["z"].attrs)})
    inverted = map_blocks(partial(_invert, problem), blocks_of(shape, tile, (HALO_TRACES, HALO_TRACES)))
    for name in ("impedance", "background"):
        maps[name] = inverted.volume(name, (*tile, fine.size), _UNITS, samples=fine.size)
    for name in ("synthetic", "residual"):
        fit[name] = inverted.volume(name, (*tile, coarse.size), samples=coarse.size)
    datasets, sums = context.scratch_with({"impedance": maps, "impedance_fit": fit}, inverted.sums())
    stored = datasets["impedance"]

    context.say("withholding each well in turn")
    names = list(problem.wells)[:_MOST_BLIND_WELLS]
    [*wells, filtered] = dask.compute(
        *(dask.delayed(at_well)(problem, each) for each in names), dask.delayed(response)(problem, stored)
    )
    checks = xr.concat(wells, "well").merge(filtered)
    misses = np.log(checks["well_blind"] / checks["well_logged"])
    error = float(np.sqrt((misses**2).mean())) if misses.count() else problem.weights.spread
    extend_dataset(stored, checks.assign(error=error, spread=problem.weights.spread))
    figures = {
        "Correlation of synthetic and seismic": sums["product"] / np.sqrt(sums["observed"] * sums["modelled"]),
        "Error of the impedance (%)": 100 * error,
    }
    derived = {"window_ms": window, "noise_rms": problem.weights.noise} | (
        {"vertical_weight": problem.weights.vertical, "horizontal_weight": problem.weights.horizontal}
        if parameters.method == "grid"
        else {"layer_ms": problem.layer_ms}
    )
    doubts = [
        *_doubts(checks, problem.weights.noise**2 * sums["samples"] / sums["observed"]),
        *_clinoform_doubts(guides),
    ]
    return Outcome(datasets, figures | _scores(checks, guides), doubts, derived)


def _tile(problem: Problem, shape: tuple[int, ...]) -> tuple[int, int]:
    """It depends on the survey alone, so that the result does too. The layer method takes a whole line."""
    traces = _TILE_SAMPLES // problem.forward.grid_ms.size
    side = max(shape) if problem.parameters.method == "layers" else traces if 1 in shape else int(np.sqrt(traces))
    ni, nj = (-(-size // -(-size // side)) for size in shape)
    return ni, nj


def _invert(problem: Problem, block: Block) -> Iterator[tuple[str, np.ndarray | float]]:
    """Invert a tile, and give its volumes with the sums from which the fit to the seismic follows."""
    found = problem.solve(block.whole)
    model, background, observed, synthetic = (each[block.core] for each in vars(found).values())
    live = block.read(problem.inputs["seismic"], "live")[block.core][:, :, None]
    synthetic = (synthetic * live).astype(float)
    yield "impedance", (np.exp(model) * live).astype(np.float32)
    yield "background", (np.exp(background) * live).astype(np.float32)
    yield "synthetic", synthetic.astype(np.float32)
    yield "residual", (observed - synthetic).astype(np.float32)

    yield "product", float(np.vdot(observed, synthetic))
    yield "observed", float(np.square(observed, dtype=float).sum())
    yield "modelled", float(np.vdot(synthetic, synthetic))
    yield "samples", float(live.sum() * observed.shape[2])


def _reservoir(problem: Problem) -> dict[str, xr.Variable]:
    """The wells' top and base of the reservoir, carried along the guides."""
    ties, xy = (
        problem.inputs["ties"].open().sel(well=list(problem.wells)),
        map_positions(problem.inputs["seismic"].open()),
    )
    place = list(problem.wells.values()), xy.reshape(-1, 2), problem.guides_at((slice(None),) * 2)
    return {
        name: xr.Variable(AXES[:2], carried_level(ties[name].values, *place).reshape(xy.shape[:2]), {"units": "ms"})
        for name in ("reservoir_top_time", "reservoir_base_time")
    }


def _scores(checks: xr.Dataset, guides: xr.Dataset) -> dict[str, float | str]:
    figures: dict[str, float | str] = {}
    for well in (checks.sel(well=name) for name in checks["well"].values):
        if well["blind_correlation"].notnull():
            scores = float(well["blind_correlation"]), float(well["blind_background_correlation"])
            figures[f"Correlation with {well['well'].item()}, withheld"] = "{:.2f}; the background alone {:.2f}".format(
                *scores
            )
    for n in range(guides.sizes.get("clinoform", 0) - 1):
        younger, older = guides["clinoform"].values[n : n + 2]
        growth = float(guides["progradation"][n]), float(guides["aggradation"][n])
        figures[f"From {older} to {younger}"] = "progradation {:.0f} m, aggradation {:.0f} ms".format(*growth)
    return figures


def _doubts(checks: xr.Dataset, noise_share: float) -> list[str]:
    doubts, gain = [], checks["blind_correlation"] - checks["blind_background_correlation"]
    if not gain.count():
        doubts.append(
            "With one well the impedance has no blind test. Its error leaves out that of the trend, which may be more."
        )
    elif gain.mean() < 0.02:
        doubts.append(
            "At withheld wells the impedance hardly beats the background: it shows the wells more than the seismic."
        )
    if noise_share > 0.5:
        doubts.append(
            "Over half of the seismic's energy counts as noise, so contrasts of impedance may be far too small."
        )
    return doubts


def _clinoform_doubts(guides: xr.Dataset) -> list[str]:
    if "misfit" not in guides:
        return []
    doubts, rollover = [], guides["rollover"].values
    if (worst := float(guides["misfit"].max())) > 0.1 * guides.attrs["clinoform_height_ms"]:
        doubts.append(
            f"A sigmoid misses its picks by {worst:.0f} ms RMS. The clinoforms may differ in shape, or be tilted."
        )
    if (rollover < 0).any() or (rollover > guides.attrs["line_length_m"]).any():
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
    check_geometry(impedance, previews["seismic"])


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
