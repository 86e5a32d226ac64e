"""Corner-point grids and their rock as datasets, which is how the store keeps them."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.deformation import deform
from updip.numerics.grids.geometry import cell_sizes, cell_volumes, corner_points
from updip.numerics.structure.fault_traces import FaultFaces

CELLS = ("i", "j", "k")
_OWN = "own_"
PERMEABILITIES = ("permeability_i", "permeability_j", "permeability_k")


def grid_to_dataset(grid: CornerPointGrid, faults: FaultFaces, multipliers: Sequence[np.ndarray]) -> xr.Dataset:
    """The geometry, and the faults with their transmissibility multipliers on the faces along i and along j."""
    points = corner_points(grid)
    x, y = np.moveaxis(points[..., :2].mean(axis=(2, 3, 4, 5)), -1, 0)
    dataset = xr.Dataset(
        {
            "pillars": (("pillar_i", "pillar_j", "pillar_end", "xyz"), grid.pillars, {"units": "m"}),
            "corners": ((*CELLS, "corner_i", "corner_j", "corner_k"), grid.corners, {"units": "m"}),
            "active": (CELLS, grid.active),
            "bulk_volume": (CELLS, cell_volumes(points) * grid.active, {"units": "m3"}),
            "cell_size": (("axis", *CELLS), cell_sizes(points).astype(np.float32), {"units": "m"}),
        },
        {"x": (CELLS[:2], x, {"units": "m"}), "y": (CELLS[:2], y, {"units": "m"})},
    )
    for axis, fault, multiplier in zip("ij", faults.by_axis, multipliers, strict=True):
        for name, values in (("fault", fault), ("multiplier", multiplier)):
            dataset[f"{name}_{axis}"] = (CELLS, np.broadcast_to(np.atleast_3d(values), grid.shape))
    return dataset


def own_structure(
    grid: xr.Dataset, faults: FaultFaces, multipliers: Sequence[np.ndarray], shift: np.ndarray
) -> xr.Dataset:
    """What a member's rock must hold for `own_grid` to give it these faults, and a top and base that much deeper."""
    moved = deform(grid_from_dataset(grid), faults_from_dataset(grid), faults, shift)
    own = grid_to_dataset(moved, faults, multipliers).drop_vars(["pillars", "active", "x", "y"])
    return own.rename({name: f"{_OWN}{name}" for name in own}).assign(
        shift=((*CELLS[:2], "end"), shift, {"units": "m"})
    )


def structure_in(rock: xr.Dataset) -> dict[str, xr.Variable]:
    """The variables of `own_structure`, if the member has them."""
    return {str(name): each.variable for name, each in rock.items() if name == "shift" or str(name).startswith(_OWN)}


def own_grid(grid: xr.Dataset, rock: xr.Dataset) -> xr.Dataset:
    """The grid with a member's own depths and faults, if it has any. Its faults that are not mapped count as one."""
    if not (own := {name.removeprefix(_OWN): each for name, each in structure_in(rock).items()}):
        return grid
    names = grid.attrs["fault_names"]
    return grid.assign(own).assign_attrs(fault_names=names if "shift" in grid else [*names, "UNMAPPED"])


def grid_from_dataset(dataset: xr.Dataset) -> CornerPointGrid:
    """Load the geometry from a dataset that `grid_to_dataset` made."""
    return CornerPointGrid(dataset["pillars"].values, dataset["corners"].values, dataset["active"].values)


def faults_from_dataset(dataset: xr.Dataset) -> FaultFaces:
    """The faulted faces of a zone's or a grid's columns."""
    i, j = (dataset[name] for name in ("fault_i", "fault_j"))
    return FaultFaces(*(each.max("k").values if "k" in each.dims else each.values for each in (i, j)))


def rock_to_dataset(porosity: np.ndarray, permeability: np.ndarray) -> xr.Dataset:
    """One member's porosity over (i, j, k), and its permeability in mD over (axis, i, j, k)."""
    rock = xr.Dataset({"porosity": (CELLS, porosity.astype(np.float32))})
    for name, values in zip(PERMEABILITIES, permeability, strict=True):
        rock[name] = (CELLS, values.astype(np.float32), {"units": "mD"})
    return rock


def rock_from_dataset(rock: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """The inverse of `rock_to_dataset`."""
    return rock["porosity"].values.astype(float), np.stack([rock[name].values for name in PERMEABILITIES], dtype=float)


def face_multipliers(grid: xr.Dataset, rock: xr.Dataset) -> np.ndarray:
    """Over (axis, i, j, k), for the face towards the next cell: the grid's times the member's own."""
    multipliers = np.ones((3, *grid["active"].shape))
    for own, axis in zip(multipliers, CELLS, strict=True):
        for each in (grid, rock):
            own *= each[f"multiplier_{axis}"].values if f"multiplier_{axis}" in each else 1
    return multipliers


def pore_volumes(grid: xr.Dataset, rocks: xr.Dataset) -> np.ndarray:
    """Of each member."""
    return (rocks["porosity"] * rocks.get(f"{_OWN}bulk_volume", grid["bulk_volume"])).sum(CELLS).values
