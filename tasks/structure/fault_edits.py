"""Merging and dropping the faults that a study names."""

from dataclasses import dataclass
from itertools import chain

import numpy as np
from scipy.spatial import KDTree

from updip.datasets.faults import DisplacementDataset, FaultsDataset
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_fitting import merge_faults
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.tasks.structure.fault_analysis_parameters import FaultAnalysis, FaultKey

_NEAR_TRACES = 4  # A vertex of a merged surface takes the throw of an old vertex that is this near.


@dataclass(frozen=True)
class Fault:
    """A fault's surface and its throws, in the unit of the survey's `z`."""

    name: str
    mesh: FaultMesh
    vertex_throw: np.ndarray
    match_throws: np.ndarray


def edited_faults(
    parameters: FaultAnalysis,
    faults: FaultsDataset,
    displacement: DisplacementDataset,
    live: np.ndarray,
    warnings: list[str],
) -> dict[int, Fault]:
    """Apply the study's `drop` and `merge`, and give the faults that are left by ascending number."""
    found = {}
    vertex_throw = displacement.vertex_throw
    first_vertex = 0
    for (number, mesh), name in zip(faults.meshes.items(), faults.names, strict=True):
        vertices = slice(first_vertex, first_vertex + len(mesh.points))
        found[number] = Fault(name, mesh, vertex_throw[vertices], displacement.match_throws(number))
        first_vertex = vertices.stop

    dropped = [_number(found, key, "drop") for key in parameters.drop]
    merged = [sorted(_number(found, key, "merge") for key in group) for group in parameters.merge]
    named = [*dropped, *chain.from_iterable(merged)]
    if twice := [found[number].name for number in named if named.count(number) > 1]:
        raise InputError(f"fault_analysis.drop and merge name {twice[0]} twice. Name each fault once.")
    for group in merged:
        found[group[0]] = _merged([found[number] for number in group], live, faults.z.size, warnings)
        dropped += group[1:]
    return {number: fault for number, fault in found.items() if number not in dropped}


def _number(faults: dict[int, Fault], wanted: FaultKey, key: str) -> int:
    """Find the one fault that has this number or name."""
    spelling = str(wanted).casefold()
    fitting = [number for number, fault in faults.items() if spelling in (str(number), fault.name.casefold())]
    if len(fitting) == 1:
        return fitting[0]
    problem = f"which fits the faults {fitting}" if fitting else f"which is not among the {len(faults)} faults"
    raise InputError(f"fault_analysis.{key} names {wanted}, {problem}. Take its number from the report or faults.zarr.")


def _merged(parts: list[Fault], live: np.ndarray, samples: int, warnings: list[str]) -> Fault:
    """Make one fault of several. Imported surfaces are an interpreter's work, and are not fitted anew."""
    meshes = [part.mesh for part in parts]
    whole = FaultMesh.joined(meshes)
    throw = np.concatenate([part.vertex_throw for part in parts])
    is_extracted = np.isfinite(whole.support).all()
    if is_extracted:
        fitted = merge_faults(meshes, live, samples)
        if fitted:
            distance, nearest = KDTree(whole.points).query(fitted.points)
            throw = np.where(distance <= _NEAR_TRACES, throw[nearest], np.nan)
            whole = fitted
        else:
            warnings.append(
                f"The faults {', '.join(part.name for part in parts)} do not lie on one surface, so they share a "
                "number and keep their shapes. Numbers change with the seismic and with [ant_tracking]: check merge."
            )
    return Fault(parts[0].name, whole, throw, np.concatenate([part.match_throws for part in parts]))
