"""Corner-point grids as the store keeps them, and as each member of an ensemble has them."""

from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.deformation import deform
from updip.numerics.grids.geometry import cell_sizes, cell_volumes, corner_points
from updip.numerics.grids.quality import GridQuality
from updip.numerics.structure.fault_traces import FaultFaces

CELLS = ("i", "j", "k")
COLUMNS = CELLS[:2]
PERMEABILITIES = ("permeability_i", "permeability_j", "permeability_k")

USUAL_FAULT_GAP_M = 400.0
"""Seismic loses a fault where its throw dies out, which is some hundreds of metres before its tip."""

_OWN = "own_"  # Starts the name of each variable of the grid that a member's rock overrides.


class GridDataset(TypedDataset):
    """A corner-point grid with its faults. Depth is positive down, and so is k.

    Every grid has:

    - `pillars` (pillar_i, pillar_j, pillar_end, xyz) and `corners` (i, j, k, corner_i, corner_j, corner_k), in m.
    - `active`, and `bulk_volume` in m3, over (i, j, k); `cell_size` (axis, i, j, k) in m; `x` and `y` (i, j).
    - `fault_i`, `fault_j`, `multiplier_i` and `multiplier_j` (i, j, k): the number of the fault on the face towards
      the next cell, or 0, and the face's transmissibility multiplier. An imported grid, or one with barriers,
      may have `multiplier_k`.

    A geological grid also has `layer_zone` (k), which indexes the coordinate `zone`, and the attribute `fault_names`.
    One from `gridding` has the attributes `fault_factors`, `fault_gap_m`, `type_names`, `warnings`, the fields of
    `GridQuality` and, if its pillars follow faults, `followed_share`. If its facies come from the zone it has
    `box_cell` (i, j, k), the flat index of the zone's cell, and if it was built from the zone, `is_logged` (i, j). An
    imported grid has the attributes `imported`, `assumed` and `warnings`, and may hold a `RockDataset`'s variables.
    """

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of cells along i, j and k."""
        return self.data["active"].shape

    @property
    def shape_text(self) -> str:
        """The shape as a key figure shows it, such as "40 x 30 x 12"."""
        return " x ".join(map(str, self.shape))

    @property
    def active(self) -> np.ndarray:
        """Whether each cell takes part in the flow."""
        return self.data["active"].values

    @property
    def top_depth(self) -> np.ndarray:
        """The mean depth of the top face of each column, in m."""
        return self.data["corners"].values[:, :, 0, :, :, 0].mean(axis=(2, 3))

    @property
    def end_depths(self) -> np.ndarray:
        """The mean depths of each column's top and of its base, in m, over (i, j, end)."""
        face_depths = self.data["corners"].values.mean(axis=(3, 4))
        return np.dstack([face_depths[:, :, 0, 0], face_depths[:, :, -1, 1]])

    @property
    def geometry(self) -> CornerPointGrid:
        """The pillars, corners and active cells."""
        return grid_from_dataset(self.data)

    @property
    def faults(self) -> FaultFaces:
        """The faulted faces of the columns."""
        return faults_from_dataset(self.data)

    @property
    def fault_names(self) -> list[str]:
        """The faults' names, from fault number 1. It is empty for a grid that names none."""
        return list(self.data.attrs.get("fault_names", []))

    @property
    def fault_factors(self) -> np.ndarray:
        """The study's multiplier by fault number: 1 for number 0, and last the one for faults that are not mapped."""
        return np.array(self.data.attrs["fault_factors"])

    @property
    def fault_gap_m(self) -> float:
        """The widest gap between faults that still closes a block, for compartments and barriers."""
        return self.data.attrs.get("fault_gap_m", USUAL_FAULT_GAP_M)

    @property
    def zone_names(self) -> list[str]:
        """The names of its zones, from the top down."""
        return self.data["zone"].values.tolist()

    @property
    def type_names(self) -> list[str]:
        """The rock types that the members' `rock_type` indexes. Only a grid from `gridding` has any."""
        return list(self.data.attrs.get("type_names", []))

    @property
    def quality(self) -> GridQuality:
        """How well the cells are shaped."""
        return GridQuality(**{field.name: self.data.attrs[field.name] for field in fields(GridQuality)})

    @property
    def top_misties(self) -> dict[str, list[float]]:
        """Each well's mistie of the top before the tie, in m. With several wells, its error if left out follows."""
        return self.data.attrs.get("top_misties", {})

    @property
    def followed_share(self) -> float | None:
        """The share of the pillars at faults that lie on their fault, if any were moved there."""
        return self.data.attrs.get("followed_share")

    @property
    def warnings(self) -> list[str]:
        """What reading or building the grid left in doubt."""
        return list(self.data.attrs["warnings"])

    @property
    def assumed(self) -> list[str]:
        """What an imported grid's files left unsaid."""
        return list(self.data.attrs["assumed"])

    @property
    def is_imported(self) -> bool:
        """Whether the cells are those of a user's file."""
        return "imported" in self.data.attrs

    @property
    def has_own_rock(self) -> bool:
        """Whether it was imported with porosity and permeability, around which the members vary."""
        return "porosity" in self.data

    @property
    def has_facies(self) -> bool:
        """Whether its cells take their facies from the zone. Voxels and a file's own rock say nothing of sand."""
        return "box_cell" in self.data

    @property
    def zone_cells(self) -> np.ndarray:
        """For each cell, the flat index of the zone's cell that gives it its facies."""
        return self.data["box_cell"].values

    @property
    def logged_columns(self) -> np.ndarray | None:
        """Which columns hold a well's logs. An imported grid does not say."""
        return self.data["is_logged"].values if "is_logged" in self.data else None

    def from_zone(self, values: np.ndarray) -> np.ndarray:
        """Carry values from the zone's cells to the grid's."""
        return values.ravel()[self.zone_cells]

    def for_member(self, rock: xr.Dataset) -> Self:
        """Give the grid with a member's own depths and faults, if it has any."""
        return type(self)(own_grid(self.data, rock))

    def with_fault_factors(self, factors: np.ndarray) -> Self:
        """Multiply the transmissibility across each face by the factor for its fault's number."""
        scaled = {
            f"multiplier_{axis}": self.data[f"multiplier_{axis}"] * factors[self.data[f"fault_{axis}"].values]
            for axis in COLUMNS
        }
        return type(self)(self.data.assign(scaled))

    def with_quality(self, quality: GridQuality) -> Self:
        """Record how well the cells are shaped."""
        return type(self)(self.data.assign_attrs(asdict(quality)))

    def in_zones(self, names: Sequence[str], layer_zone: np.ndarray) -> Self:
        """Name the grid's zones, and give the index of each layer's."""
        return type(self)(self.data.assign(layer_zone=("k", layer_zone)).assign_coords(zone=list(names)))

    def as_one_zone(self) -> Self:
        """Put all layers into one zone, named "reservoir"."""
        return self.in_zones(["reservoir"], np.zeros(self.data.sizes["k"], int))


def grid_to_dataset(grid: CornerPointGrid, faults: FaultFaces, multipliers: Sequence[np.ndarray]) -> xr.Dataset:
    """Build the variables that every grid has. `multipliers` are those of the faces along i and along j."""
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
        {"x": (COLUMNS, x, {"units": "m"}), "y": (COLUMNS, y, {"units": "m"})},
    )
    for axis, fault, multiplier in zip(COLUMNS, faults.by_axis, multipliers, strict=True):
        dataset[f"fault_{axis}"] = (CELLS, np.broadcast_to(np.atleast_3d(fault), grid.shape))
        dataset[f"multiplier_{axis}"] = (CELLS, np.broadcast_to(np.atleast_3d(multiplier), grid.shape))
    return dataset


def grid_from_dataset(dataset: xr.Dataset) -> CornerPointGrid:
    """Load the geometry from a dataset that `grid_to_dataset` made."""
    return CornerPointGrid(dataset["pillars"].values, dataset["corners"].values, dataset["active"].values)


def faults_from_dataset(dataset: xr.Dataset) -> FaultFaces:
    """Load the faulted faces of a zone's or a grid's columns. A face counts if it is faulted in any layer."""
    faces = []
    for axis in COLUMNS:
        numbers = dataset[f"fault_{axis}"]
        faces.append(numbers.max("k").values if "k" in numbers.dims else numbers.values)
    return FaultFaces(*faces)


def own_structure(
    grid: xr.Dataset, faults: FaultFaces, multipliers: Sequence[np.ndarray], shift: np.ndarray
) -> xr.Dataset:
    """Build the variables with which a member's rock gives it its own depths and faults.

    `shift`, over (i, j, end), is how much deeper the member's top and base lie than the grid's, in m.
    """
    moved = deform(grid_from_dataset(grid), faults_from_dataset(grid), faults, shift)
    changed = grid_to_dataset(moved, faults, multipliers).drop_vars(["pillars", "active", "x", "y"])
    own = changed.rename({name: f"{_OWN}{name}" for name in changed})
    return own.assign(shift=((*COLUMNS, "end"), shift, {"units": "m"}))


def structure_in(rock: xr.Dataset) -> dict[str, xr.Variable]:
    """Pick the variables of `own_structure` from a member's rock. There may be none."""
    return {str(name): each.variable for name, each in rock.items() if name == "shift" or str(name).startswith(_OWN)}


def own_grid(grid: xr.Dataset, rock: xr.Dataset) -> xr.Dataset:
    """Give the grid a member's own depths and faults, if it has any. Its faults that are not mapped count as one."""
    own = {name.removeprefix(_OWN): variable for name, variable in structure_in(rock).items()}
    if not own:
        return grid
    names = grid.attrs["fault_names"]
    is_already_own = "shift" in grid
    return grid.assign(own).assign_attrs(fault_names=names if is_already_own else [*names, "UNMAPPED"])


def rock_to_dataset(porosity: np.ndarray, permeability: np.ndarray) -> xr.Dataset:
    """Build one member's rock from its porosity over (i, j, k), and its permeability in mD over (axis, i, j, k)."""
    rock = xr.Dataset({"porosity": (CELLS, porosity.astype(np.float32))})
    for name, values in zip(PERMEABILITIES, permeability, strict=True):
        rock[name] = (CELLS, values.astype(np.float32), {"units": "mD"})
    return rock


def rock_from_dataset(rock: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    """Load the porosity and the permeability that `rock_to_dataset` took, in double precision."""
    permeability = np.stack([rock[name].values for name in PERMEABILITIES], dtype=float)
    return rock["porosity"].values.astype(float), permeability


def face_multipliers(grid: xr.Dataset, rock: xr.Dataset) -> np.ndarray:
    """Multiply the grid's transmissibility multipliers by a member's own.

    The result is over (axis, i, j, k), for the face towards the next cell.
    """
    multipliers = np.ones((3, *grid["active"].shape))
    for product, axis in zip(multipliers, CELLS, strict=True):
        for dataset in (grid, rock):
            if f"multiplier_{axis}" in dataset:
                product *= dataset[f"multiplier_{axis}"].values
    return multipliers


def pore_volumes(grid: xr.Dataset, rocks: xr.Dataset) -> np.ndarray:
    """Compute each member's pore volume in m3, on its own structure if it has one."""
    bulk_volume = rocks.get(f"{_OWN}bulk_volume", grid["bulk_volume"])
    return (rocks["porosity"] * bulk_volume).sum(CELLS).values
