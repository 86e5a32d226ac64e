"""Stage `fault_analysis`: the faults that the study keeps, each with its orientation, size, throw and system."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from updip.datasets.faults import DisplacementDataset, FaultsDataset
from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import AttributesDataset, SurveyDataset
from updip.datasets.typed import Datasets
from updip.numerics.structure.fault_geometry import find_systems, in_sectors
from updip.numerics.structure.fault_mesh import FaultMesh, sample_table
from updip.tasks.imports.fault_volumes import index_steps, painted_faults
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.runtime.store.entries import link_tree
from updip.tasks.structure.fault_analysis_parameters import FaultAnalysis
from updip.tasks.structure.fault_artefacts import artefacts
from updip.tasks.structure.fault_edits import edited_faults
from updip.tasks.structure.fault_measures import fault_table, vertex_measures
from updip.tasks.structure.horizon_keys import zone_limits
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_parameters import NamedHorizon


class _Analysis(NamedTuple):
    meshes: dict[int, FaultMesh]
    table: xr.Dataset
    """What is known of the kept faults, and at their vertices."""
    figures: dict[str, float | str]
    warnings: list[str]


def run(parameters: FaultAnalysis, context: Context) -> Outcome:
    analysis = context.compute(_analyse, parameters, dict(context.inputs))
    faults = painted_faults(analysis.meshes, context.inputs["conditioned"])
    stored = context.scratch("faults", faults.data.merge(analysis.table, compat="override"))
    pheromone = context.inputs["faults"].path / "pheromone"
    if pheromone.exists():
        link_tree(pheromone, stored.path / pheromone.name)
    return Outcome({"faults": stored}, analysis.figures, analysis.warnings)


def _analyse(parameters: FaultAnalysis, inputs: Mapping[str, Source]) -> _Analysis:
    seismic = SurveyDataset(inputs["conditioned"].open())
    metres_per_sample = AttributesDataset(inputs["attributes"].open()).metres_per_sample
    steps = index_steps(seismic.data, metres_per_sample, parameters.key_needing_map)
    warnings: list[str] = []
    found = FaultsDataset(inputs["faults"].open())
    displacement = DisplacementDataset(inputs["displacement"].load())
    faults = edited_faults(parameters, found, displacement, seismic.live, warnings)
    table = fault_table(faults, steps, seismic)

    meshes = {number: fault.mesh for number, fault in faults.items()}
    horizons = inputs["horizons"].open()
    samples = sample_table(meshes, seismic.live, seismic.z.size)
    ends = (parameters.top_horizon, parameters.base_horizon)
    limits = zone_limits(horizons, seismic.data, *ends, "The zone of [fault_analysis]")
    is_kept = np.ones(len(faults), bool)
    removals: dict[str, float | str] = {}
    if not parameters.keep_artefacts:
        for reason, is_artefact in artefacts(faults, samples, seismic, HorizonsDataset(horizons)).items():
            if is_artefact.any():
                removals[f"Removed for their {reason}"] = ", ".join(table["name"].values[is_artefact])
            is_kept &= ~is_artefact
    has_faults = is_kept.any()
    for reason, passes in _filters(parameters, table, samples, limits):
        if removed := int((is_kept & ~passes).sum()):
            removals[f"Removed for their {reason}"] = removed
        is_kept &= passes
    if has_faults and not is_kept.any():
        warnings.append("The filters of [fault_analysis] remove every fault, so later stages see none.")
    if faults and seismic.is_line:
        warnings.append(
            "On a 2D line a fault cannot be confirmed along its strike, so short ones may be noise. Check them, and "
            "set fault_analysis.least_throw. They have no strike, dip, area, length or heave."
        )
    elif faults and steps is None:
        warnings.append("The seismic has no map coordinates, so the faults have no strike, dip, area, length or heave.")

    kept = {number: faults[number] for number in table["fault"].values[is_kept].tolist()}
    table = table.isel(fault=is_kept).assign(vertex_measures(kept, steps, seismic))
    systems = _systems(parameters, table)
    table["system"] = "fault", systems
    figures: dict[str, float | str] = {"Faults": len(kept), "Systems": len(set(systems) - {""}), **removals}
    if table["largest_throw"].count():
        figures[f"Largest throw ({seismic.z_unit})"] = float(table["largest_throw"].max())
    return _Analysis({number: fault.mesh for number, fault in kept.items()}, table, figures, warnings)


def _filters(
    parameters: FaultAnalysis, table: xr.Dataset, samples: np.ndarray, limits: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """Give what each filter is about, and the faults that pass it.

    An unknown value fails none of the least values, which is why those say "not less than".
    """
    numbers = table["fault"].values
    column = {str(name): values.values for name, values in table.items()}
    i, j, level, owner = samples.T
    counts = np.bincount(owner, minlength=numbers.max(initial=0) + 1)[numbers]
    is_small = (column["area"] < parameters.least_area_m2) | (column["length"] < parameters.least_length_m)
    yield "size", ~is_small & (counts >= parameters.least_samples)
    yield "confidence", ~(column["confidence"] < parameters.least_confidence)
    yield "throw", ~(column["largest_throw"] < parameters.least_throw)
    if parameters.strike_sectors_degrees:
        yield "strike", in_sectors(column["strike"], parameters.strike_sectors_degrees)
    if parameters.dip_range_degrees:
        least, greatest = parameters.dip_range_degrees
        yield "dip", (column["dip"] >= least) & (column["dip"] <= greatest)
    top, base = limits[:, i, j]
    yield "place", np.isin(numbers, owner[(level >= top) & (level <= base)])


def _systems(parameters: FaultAnalysis, table: xr.Dataset) -> np.ndarray:
    """Give the name of each fault's system, which is empty if it belongs to none."""
    strike = table["strike"].values
    if not np.isfinite(strike).any():
        return np.full(strike.size, "")
    if parameters.systems:
        belongs = [in_sectors(strike, [system.strike_degrees]) for system in parameters.systems]
        return np.select(belongs, [system.name for system in parameters.systems], "")
    system_number, peaks = find_systems(strike, table["area"].values)
    return np.array([f"{peak:03d}-{peak + 180:03d}" for peak in peaks])[system_number]


def _check_tables(
    fault_analysis: FaultAnalysis, horizons: tuple[Horizon, ...], named_horizons: tuple[NamedHorizon, ...]
) -> None:
    limits = (fault_analysis.top_horizon, fault_analysis.base_horizon)
    check_horizon_names("[fault_analysis]", limits, horizons, named_horizons)


def _check_inputs(fault_analysis: FaultAnalysis, previews: Datasets) -> None:
    index_steps(previews["seismic"], 1, fault_analysis.key_needing_map)


STAGE = Stage(
    "fault_analysis",
    run,
    group="interpretation",
    table="fault_analysis",
    needs=("precondition", "attributes", "ant_tracking", "fault_displacement", "extrema"),
    uses_if_present=("named_horizons",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("faults",),
)
