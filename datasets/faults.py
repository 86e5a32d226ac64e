"""How the `faults` dataset holds its triangulated surfaces."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES
from updip.numerics.structure.fault_mesh import FaultMesh


def fault_dataset(meshes: Mapping[int, FaultMesh]) -> xr.Dataset:
    """From meshes by ascending number."""
    whole, numbers = FaultMesh.joined(list(meshes.values())), np.array(list(meshes), np.int32)
    return xr.Dataset(
        {
            "vertex_index": (("vertex", "axis"), whole.points),
            "vertex_fault": ("vertex", np.repeat(numbers, [len(each.points) for each in meshes.values()])),
            "vertex_support": ("vertex", whole.support),
            "triangles": (("triangle", "corner"), whole.triangles.astype(np.int32)),
            "confidence": ("fault", np.array([each.confidence for each in meshes.values()], float)),
        },
        {"fault": numbers, "axis": list(AXES)},
    )


def meshes_of(faults: xr.Dataset) -> dict[int, FaultMesh]:
    """Those of the faults that the dataset lists, by number."""
    points, owner, support = (faults[f"vertex_{name}"].values for name in ("index", "fault", "support"))
    triangles, meshes = faults["triangles"].values.astype(int), {}
    triangle_owner = owner[triangles[:, 0]]
    for number in faults["fault"].values.tolist():
        own, faces = (slice(*np.searchsorted(each, [number, number + 1])) for each in (owner, triangle_owner))
        meshes[number] = FaultMesh(points[own], triangles[faces] - own.start, support[own])
    return meshes


def fault_names(faults: xr.Dataset) -> list[str]:
    return faults["name"].values.tolist() if "name" in faults else [f"F{each}" for each in faults["fault"].values]
