"""Stage `fault_analysis`: the faults that the study keeps, each with its orientation, size, throw and system."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from updip.datasets.survey import sample_interval
from updip.datasets.typed import Datasets
from updip.numerics.structure.fault_geometry import find_systems, in_sectors, measure_fault, strike_and_dip
from updip.numerics.structure.fault_mesh import FaultMesh, sample_table
from updip.tasks.imports.fault_volumes import index_steps, painted_faults
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.runtime.store.entries import link_tree
from updip.tasks.structure.fault_analysis_parameters import FaultAnalysis
from updip.tasks.structure.fault_edits import Fault, edited_faults
from updip.tasks.structure.horizon_keys import zone_limits
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_horizons import NamedHorizon

_LEAST_MATCHES = 8
_UNITS = {"strike": "degrees", "dip": "degrees", "area": "m2", "length": "m", "heave": "m"}


def run(parameters: FaultAnalysis, context: Context) -> Outcome:
    meshes, table, figures, warnings = context.compute(_analyse, parameters, dict(context.inputs))
    stored = context.scratch(
        "faults", painted_faults(meshes, context.inputs["conditioned"]).merge(table, compat="override")
    )
    if (pheromone := context.inputs["faults"].path / "pheromone").exists():
        link_tree(pheromone, stored.path / pheromone.name)
    return Outcome({"faults": stored}, figures, warnings)


def _analyse(
    parameters: FaultAnalysis, inputs: Mapping[str, Source]
) -> tuple[dict[int, FaultMesh], xr.Dataset, dict[str, float], list[str]]:
    seismic, warnings = inputs["conditioned"].open(), list[str]()
    live, metres = seismic["live"].values, inputs["attributes"].open().attrs["metres_per_sample"]
    steps = index_steps(seismic, metres, parameters.key_needing_map)
    faults = edited_faults(parameters, inputs["faults"].open(), inputs["displacement"].load(), live, warnings)
    table = _measured(faults, steps, seismic)
    samples = sample_table({number: each.mesh for number, each in faults.items()}, live, seismic.sizes["z"])
    ends = parameters.top_horizon, parameters.base_horizon
    limits = zone_limits(inputs["horizons"].open(), seismic, *ends, "The zone of [fault_analysis]")
    is_kept, figures = np.ones(len(faults), bool), dict[str, float]()
    for reason, passes in _tests(parameters, table, samples, limits):
        if removed := int((is_kept & ~passes).sum()):
            figures[f"Removed for their {reason}"] = removed
        is_kept &= passes
    if faults and not is_kept.any():
        warnings.append("The filters of [fault_analysis] remove every fault, so later stages see none.")
    if faults and steps is None:
        warnings.append("The seismic has no map coordinates, so the faults have no strike, dip, area, length or heave.")
    kept = {number: faults[number] for number in table["fault"].values[is_kept].tolist()}
    table = table.isel(fault=is_kept).assign(_at_vertices(kept, steps, seismic))
    table["system"] = "fault", _systems(parameters, table)
    figures = {"Faults": len(kept), "Systems": len(set(table["system"].values) - {""}), **figures}
    if table["largest_throw"].count():
        figures[f"Largest throw ({seismic['z'].units})"] = float(table["largest_throw"].max())
    return {number: each.mesh for number, each in kept.items()}, table, figures, warnings


def _measured(faults: Mapping[int, Fault], steps: np.ndarray | None, seismic: xr.Dataset) -> xr.Dataset:
    names = ("strike", "dip", "area", "length", "throw", "largest_throw", "heave", "top", "base", "confidence")
    rows, z, step = np.full((len(faults), len(names)), np.nan), seismic["z"], sample_interval(seismic)
    for row, fault in zip(rows, faults.values(), strict=True):
        throws = fault.match_throws[np.isfinite(fault.match_throws)]
        if throws.size >= _LEAST_MATCHES:
            row[4:6] = np.median(throws), np.quantile(np.abs(throws), 0.95)
        if steps is not None:
            row[:4] = measure_fault(fault.mesh, steps)
            row[6] = _heave(row[4] / step, row[1], steps)
        levels = np.clip(fault.mesh.points[:, 2], 0, z.size - 1)
        row[7:] = float(z[0]) + step * levels.min(), float(z[0]) + step * levels.max(), fault.mesh.confidence
    columns = {
        name: ("fault", each, {"units": _UNITS.get(name, z.units)}) for name, each in zip(names, rows.T, strict=True)
    }
    labels = {
        "fault": np.array(list(faults), np.int32),
        "name": ("fault", np.array([f.name for f in faults.values()], str)),
    }
    return xr.Dataset(columns | {"confidence": ("fault", rows[:, -1])}, labels)


def _heave(throw_samples: np.ndarray, dip: np.ndarray, steps: np.ndarray) -> np.ndarray:
    return throw_samples * steps[2, 2] / np.tan(np.radians(np.maximum(dip, 0.1)))


def _at_vertices(faults: Mapping[int, Fault], steps: np.ndarray | None, seismic: xr.Dataset) -> dict[str, xr.Variable]:
    throw = np.concatenate([[], *(each.vertex_throw for each in faults.values())])
    heave = np.full(throw.size, np.nan)
    if steps is not None and faults:
        dip = strike_and_dip(np.concatenate([each.mesh.point_normals for each in faults.values()]), steps)[1]
        heave = _heave(throw / sample_interval(seismic), dip, steps)
    return {
        "vertex_throw": xr.Variable("vertex", throw, {"units": seismic["z"].units}),
        "vertex_heave": xr.Variable("vertex", heave, {"units": "m"}),
    }


def _tests(
    parameters: FaultAnalysis, table: xr.Dataset, samples: np.ndarray, limits: np.ndarray
) -> Iterator[tuple[str, np.ndarray]]:
    """What each filter is about, and the faults that pass it. An unknown value fails none."""
    numbers, column = table["fault"].values, {str(name): each.values for name, each in table.items()}
    counts = np.bincount(samples[:, 3], minlength=numbers.max(initial=0) + 1)[numbers]
    is_small = (column["area"] < parameters.least_area_m2) | (column["length"] < parameters.least_length_m)
    yield "size", ~is_small & (counts >= parameters.least_samples)
    yield "confidence", ~(column["confidence"] < parameters.least_confidence)
    yield "throw", ~(column["largest_throw"] < parameters.least_throw)
    if parameters.strike_sectors_degrees:
        yield "strike", in_sectors(column["strike"], parameters.strike_sectors_degrees)
    if parameters.dip_range_degrees:
        yield (
            "dip",
            (column["dip"] >= parameters.dip_range_degrees[0]) & (column["dip"] <= parameters.dip_range_degrees[1]),
        )
    top, base = limits[:, samples[:, 0], samples[:, 1]]
    yield "place", np.isin(numbers, samples[(samples[:, 2] >= top) & (samples[:, 2] <= base), 3])


def _systems(parameters: FaultAnalysis, table: xr.Dataset) -> np.ndarray:
    """The name of each fault's system, or an empty one."""
    strike = table["strike"].values
    if not np.isfinite(strike).any():
        return np.full(strike.size, "")
    if parameters.systems:
        members = [in_sectors(strike, [each.strike_degrees]) for each in parameters.systems]
        return np.select(members, [each.name for each in parameters.systems], "")
    system, peaks = find_systems(strike, table["area"].values)
    return np.array([f"{peak:03d}-{peak + 180:03d}" for peak in peaks])[system]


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
