"""Stage `fault_patterns`: many patterns of fault traces that fit the seismic, and the probability of a fault."""

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from updip.datasets.fault_patterns import FaultPatternsDataset, PatternSlab
from updip.datasets.placement import require_coordinates
from updip.datasets.survey import MAP_AXES, SurveyDataset
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.inversion.chain_diagnostics import LARGEST_R_HAT, convergence
from updip.numerics.structure.fault_patterns import sample_patterns
from updip.numerics.structure.pattern_prior import POTENTIALS, PatternPrior
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.survey_checks import check_is_cube
from updip.tasks.imports.well_parameters import Well
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.exports import export_fault_probability
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_parameters import NamedHorizon
from updip.tasks.structure.pattern_parameters import FaultPatterns
from updip.tasks.structure.pattern_slab import SUBJECT, read_slab, slab_box

_REGIONS = 4  # Along each side of the map. The chains are compared by their numbers of faulted edges in each.
_LARGEST_DISPUTED_SHARE = 0.25


def run(parameters: FaultPatterns, context: Context) -> Outcome:
    survey = SurveyDataset(context.inputs["seismic"].open())
    slab = context.step("weigh the evidence", read_slab, parameters, dict(context.inputs))
    prior = _prior(parameters, survey)
    arguments = {chain: (slab, prior, parameters.sweeps, context.seed(chain)) for chain in range(parameters.chains)}
    sources = context.fan_out("chain", _chain, arguments)
    chains = xr.concat([source.load() for source in sources.values()], "chain")
    patterns = context.compute(_summary, slab, chains, parameters.largest_throw_samples * survey.sample_interval)

    probable = int((patterns.probability > 0.5).sum())
    disputed = _disputed_share(chains["faulted"].mean("draw").values)
    figures: dict[str, float | str] = {
        "Pixels": len(patterns.pixel_index),
        "Edges that are probably faults": probable,
        "Edges that may be, at 10% to 50%": int((patterns.probability > 0.1).sum()) - probable,
        "Edges that ant tracking found": int(patterns.tracked.sum()),
        "R-hat": patterns.r_hat,
        "Faulted edges on which chains disagree (%)": 100 * disputed,
    }
    warnings = []
    if patterns.r_hat > LARGEST_R_HAT or disputed > _LARGEST_DISPUTED_SHARE:
        warnings.append(
            f"The chains of fault patterns have not converged: R-hat is {patterns.r_hat:.2f}, and they disagree "
            f"on {disputed:.0%} of the faults. The probabilities are rough; raise fault_patterns.sweeps or chains."
        )
    return Outcome({"fault_patterns": patterns}, figures, warnings)


def _disputed_share(probability: np.ndarray) -> float:
    """Count the edges on which chains flatly disagree, against those that any takes for a fault.

    `probability` is over (chain, edge).
    """
    disputed = (np.ptp(probability, axis=0) > 0.8).sum()
    faulted = (probability.max(axis=0) > 0.5).sum()
    return float(disputed / max(faulted, 1))


def _prior(parameters: FaultPatterns, survey: SurveyDataset) -> PatternPrior:
    strike = 0.0
    preference = 0.0
    if parameters.strike_degrees is not None:
        # The prior measures the strike from the survey's first axis, and the study from north.
        bearing = np.radians(parameters.strike_degrees)
        i, j = np.linalg.solve(require_coordinates(survey.lattice).steps.T, [np.sin(bearing), np.cos(bearing)])
        strike = float(np.arctan2(j, i))
        preference = parameters.strike_preference
    return PatternPrior(
        POTENTIALS | parameters.potentials,
        parameters.edge_cost,
        strike,
        preference,
        parameters.throw_per_edge_samples,
        parameters.throw_spread_samples,
        roughness=parameters.roughness_samples_per_trace,
    )


def _chain(source: Source, prior: PatternPrior, sweeps: int, seed: np.random.SeedSequence) -> xr.Dataset:
    slab = PatternSlab(source.load())
    rng = np.random.default_rng(seed)
    try:
        draws = sample_patterns(slab.image, slab.evidence, prior, rng, sweeps, start=slab.tracked, surface=slab.surface)
    except ValueError as error:
        raise InputError(f"{SUBJECT}: {error}. Raise its largest_throw_samples.") from None
    height = (draws.height * slab.sample_interval).astype(np.float32)
    variables = {
        "faulted": (("draw", "edge"), draws.faulted),
        "height": (("draw", "pixel"), height, slab.data["middle"].attrs),
        "log_density": ("draw", draws.log_density),
    }
    return xr.Dataset(variables)


def _summary(source: Source, chains: xr.Dataset, largest_throw: float) -> FaultPatternsDataset:
    slab = PatternSlab(source.load())
    image = slab.image
    shape = slab.map_shape
    faulted = chains["faulted"].values
    probability = faulted.mean(axis=(0, 1))

    middles = image.segments.mean(axis=1)
    region_indices = (middles * _REGIONS // shape).astype(int)
    region = np.ravel_multi_index(tuple(region_indices.T), (_REGIONS, _REGIONS), "clip")
    r_hat, _ = convergence(faulted @ np.eye(_REGIONS**2)[region])

    traces = np.indices(shape).reshape(2, -1).T
    _, nearest_edge = KDTree(middles).query(traces)
    _, nearest_pixel = KDTree(image.centres).query(traces)
    last_height = chains["height"].values[0, -1, nearest_pixel].reshape(shape)

    variables = slab.data[["amplitude", "middle", "tracked"]].merge(chains)
    variables = variables.assign(
        probability=("edge", probability),
        edge_index=(("edge", "end", "axis"), image.segments + slab.first_trace),
        pixel_index=(("pixel", "axis"), image.centres + slab.first_trace),
        fault_probability=(MAP_AXES, probability[nearest_edge].reshape(shape)),
        unfaulted=(slab.data["amplitude"].dims, _flattened(slab, last_height)),
    )
    return FaultPatternsDataset.build(variables, slab.pixel_traces, slab.first_trace, r_hat, largest_throw)


def _flattened(slab: PatternSlab, height: np.ndarray) -> np.ndarray:
    """Shift each trace of the slab so that a horizon becomes level, which undoes its faults."""
    amplitude = slab.data["amplitude"].values
    level = slab.data["level"].values
    i, j, _ = np.indices(amplitude.shape)
    samples = (level - level[0] + height[:, :, None]) / slab.sample_interval
    return ndimage.map_coordinates(amplitude, [i, j, samples], cval=np.nan)


def _also_needs(
    fault_patterns: FaultPatterns,
    seismic: Seismic | None,
    wells: tuple[Well, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> list[str]:
    needs = []
    if fault_patterns.follows_reservoir:
        needs.append("zone")
    if fault_patterns.horizon is not None:
        needs.extend(horizon_stages(named_horizons))
    if wells and seismic and seismic.domain != "depth":
        needs.extend(["import_wells", "well_tie"])
    return needs


def _check_tables(
    fault_patterns: FaultPatterns,
    voxel_model: Parameters | None,
    wells: tuple[Well, ...],
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    if fault_patterns.follows_reservoir and (voxel_model or not wells):
        raise ValueError("[fault_patterns] has no zone to follow; give it a horizon, or window.z_range")
    check_horizon_names("[fault_patterns]", [fault_patterns.horizon], horizons, named_horizons)


def _check_inputs(fault_patterns: FaultPatterns, seismic: Seismic, previews: Datasets) -> None:
    check_is_cube(seismic.scan(), "a pattern of faults", "Remove [fault_patterns].")
    slab_box(fault_patterns, previews["seismic"])


STAGE = Stage(
    "fault_patterns",
    run,
    table="fault_patterns",
    seeded=True,
    needs=("import_seismic", "fault_analysis"),
    also_needs=_also_needs,
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("fault_patterns",),
    exports={"fault_patterns": export_fault_probability},
)
