"""Stage `fault_patterns`: many patterns of fault traces that fit the seismic, and the probability of a fault."""

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from updip.datasets.survey import AXES, map_lattice, sample_interval
from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.inversion.chain_diagnostics import LARGEST_R_HAT, convergence
from updip.numerics.structure.fault_patterns import sample_patterns
from updip.numerics.structure.pattern_evidence import Evidence
from updip.numerics.structure.pattern_prior import POTENTIALS, PatternPrior
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import require_coordinates
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.exports import export_fault_probability
from updip.tasks.structure.horizon_names import check_horizon_names, horizon_stages
from updip.tasks.structure.named_horizons import NamedHorizon
from updip.tasks.structure.pattern_parameters import FaultPatterns
from updip.tasks.structure.pattern_slab import SUBJECT, image_of, read_slab, slab_box

_REGIONS, _DISPUTED = 4, 0.25


def run(parameters: FaultPatterns, context: Context) -> Outcome:
    survey = context.inputs["seismic"].open()
    slab = context.step("weigh the evidence", read_slab, parameters, dict(context.inputs))
    prior = _prior(parameters, survey)
    arguments = {n: (slab, prior, parameters.sweeps, context.seed(n)) for n in range(parameters.chains)}
    chains = xr.concat([each.load() for each in context.fan_out("chain", _chain, arguments).values()], "chain")
    found = context.compute(_summary, slab, chains)
    found.attrs["largest_throw"] = parameters.largest_throw_samples * sample_interval(survey)
    likely, by_chain = found["probability"].values > 0.5, chains["faulted"].mean("draw").values
    disputed = float((np.ptp(by_chain, axis=0) > 0.8).sum() / max((by_chain.max(axis=0) > 0.5).sum(), 1))
    figures: dict[str, float | str] = {
        "Pixels": found.sizes["pixel"],
        "Edges that are probably faults": int(likely.sum()),
        "Edges that may be, at 10% to 50%": int((found["probability"] > 0.1).sum() - likely.sum()),
        "Edges that ant tracking found": int(found["tracked"].sum()),
        "R-hat": found.attrs["r_hat"],
        "Faulted edges on which chains disagree (%)": 100 * disputed,
    }
    warnings = []
    if found.attrs["r_hat"] > LARGEST_R_HAT or disputed > _DISPUTED:
        warnings.append(
            f"The chains of fault patterns have not converged: R-hat is {found.attrs['r_hat']:.2f}, and they disagree "
            f"on {disputed:.0%} of the faults. The probabilities are rough; raise fault_patterns.sweeps or chains."
        )
    return Outcome({"fault_patterns": found}, figures, warnings)


def _prior(parameters: FaultPatterns, survey: xr.Dataset) -> PatternPrior:
    strike, preference = 0.0, 0.0
    if parameters.strike_degrees is not None:
        angle = np.radians(parameters.strike_degrees)
        i, j = np.linalg.solve(require_coordinates(map_lattice(survey)).steps.T, [np.sin(angle), np.cos(angle)])
        strike, preference = float(np.arctan2(j, i)), parameters.strike_preference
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
    slab = source.load()
    evidence = Evidence(*(np.ascontiguousarray(slab[name].values) for name in Evidence._fields))
    start, surface = slab["tracked"].values, slab["surface"].values if "surface" in slab else None
    try:
        found = sample_patterns(
            image_of(slab), evidence, prior, np.random.default_rng(seed), sweeps, start=start, surface=surface
        )
    except ValueError as error:
        raise InputError(f"{SUBJECT}: {error}. Raise its largest_throw_samples.") from None
    height = (found.height * float(slab["level"].diff("level")[0])).astype(np.float32)
    return xr.Dataset(
        {
            "faulted": (("draw", "edge"), found.faulted),
            "height": (("draw", "pixel"), height, slab["middle"].attrs),
            "log_density": ("draw", found.log_density),
        }
    )


def _summary(source: Source, chains: xr.Dataset) -> xr.Dataset:
    slab = source.load()
    image, shape, level = image_of(slab), slab["middle"].shape, slab["level"].values
    traces, faulted = np.indices(shape).reshape(2, -1).T, chains["faulted"].values
    probability, middles = faulted.mean(axis=(0, 1)), image.segments.mean(axis=1)
    region = np.ravel_multi_index(tuple((middles * _REGIONS // shape).astype(int).T), (_REGIONS,) * 2, "clip")
    r_hat, _ = convergence(faulted @ np.eye(_REGIONS**2)[region])
    height = chains["height"].values[0, -1, KDTree(image.centres).query(traces)[1]].reshape(*shape, 1)
    places = [*np.indices(slab["amplitude"].shape)[:2], (level - level[0] + height) / (level[1] - level[0])]
    unfaulted = ndimage.map_coordinates(slab["amplitude"].values, places, cval=np.nan)
    return (
        slab[["amplitude", "middle", "tracked"]]
        .merge(chains)
        .assign(
            probability=("edge", probability),
            edge_index=(("edge", "end", "axis"), image.segments + slab.attrs["first_trace"]),
            pixel_index=(("pixel", "axis"), image.centres + slab.attrs["first_trace"]),
            fault_probability=(AXES[:2], probability[KDTree(middles).query(traces)[1]].reshape(shape)),
            unfaulted=(slab["amplitude"].dims, unfaulted),
        )
        .assign_attrs(slab.attrs, r_hat=r_hat)
    )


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


def _check_inputs(fault_patterns: FaultPatterns, previews: Datasets) -> None:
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
