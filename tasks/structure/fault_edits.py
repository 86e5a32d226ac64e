"""Merging and dropping the faults that a study names."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from updip.datasets.faults import fault_names, meshes_of
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_fitting import merge_faults
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.tasks.structure.fault_analysis_parameters import FaultAnalysis, FaultKey

_NEAR_TRACES = 4


@dataclass(frozen=True)
class Fault:
    name: str
    mesh: FaultMesh
    vertex_throw: np.ndarray
    match_throws: np.ndarray


def edited_faults(
    parameters: FaultAnalysis, faults: xr.Dataset, displacement: xr.Dataset, live: np.ndarray, warnings: list[str]
) -> dict[int, Fault]:
    """By ascending number."""
    meshes, owner, throws = meshes_of(faults), displacement["match_fault"].values, displacement["match_throw"].values
    at_vertices = np.split(
        displacement["vertex_throw"].values, np.cumsum([len(each.points) for each in meshes.values()])
    )
    found = {
        number: Fault(name, mesh, throw, throws[slice(*np.searchsorted(owner, [number, number + 1]))])
        for (number, mesh), name, throw in zip(meshes.items(), fault_names(faults), at_vertices, strict=False)
    }
    dropped = [_number(found, each, "drop") for each in parameters.drop]
    merged = [sorted(_number(found, each, "merge") for each in group) for group in parameters.merge]
    named = [*dropped, *(number for group in merged for number in group)]
    if twice := [found[number].name for number in named if named.count(number) > 1]:
        raise InputError(f"fault_analysis.drop and merge name {twice[0]} twice. Name each fault once.")
    for group in merged:
        found[group[0]] = _merged([found[number] for number in group], live, faults.sizes["z"], warnings)
        dropped += group[1:]
    return {number: each for number, each in found.items() if number not in dropped}


def _number(faults: dict[int, Fault], wanted: FaultKey, key: str) -> int:
    fitting = [n for n, each in faults.items() if str(wanted).casefold() in (str(n), each.name.casefold())]
    if len(fitting) == 1:
        return fitting[0]
    problem = f"which fits the faults {fitting}" if fitting else f"which is not among the {len(faults)} faults"
    raise InputError(f"fault_analysis.{key} names {wanted}, {problem}. Take its number from the report or faults.zarr.")


def _merged(parts: list[Fault], live: np.ndarray, samples: int, warnings: list[str]) -> Fault:
    """Imported surfaces are an interpreter's work, and are not fitted anew."""
    whole, throw = (
        FaultMesh.joined([each.mesh for each in parts]),
        np.concatenate([each.vertex_throw for each in parts]),
    )
    if np.isfinite(whole.support).all():
        if fitted := merge_faults([each.mesh for each in parts], live, samples):
            distance, nearest = KDTree(whole.points).query(fitted.points)
            whole, throw = fitted, np.where(distance <= _NEAR_TRACES, throw[nearest], np.nan)
        else:
            warnings.append(
                f"The faults {', '.join(each.name for each in parts)} do not lie on one surface, so they share a "
                "number and keep their shapes. Numbers change with the seismic and with [ant_tracking]: check merge."
            )
    return Fault(parts[0].name, whole, throw, np.concatenate([each.match_throws for each in parts]))
