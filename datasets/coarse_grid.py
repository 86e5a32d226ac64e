"""The simulation grid, and how it relates to the geological one."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, GridDataset
from updip.numerics.grids.coarsening import block_numbers

_FINE_COLUMNS = ("fine_i", "fine_j")


class CoarseGridDataset(GridDataset):
    """The dataset `coarse_grid`: blocks of geological cells, or the geological grid itself if it is not upscaled.

    One that is upscaled has, besides what every grid has:

    - `edges_i`, `edges_j` and `edges_k`: the geological index at which each block starts, and at which the last ends.
    - `owner` (fine_i, fine_j): the flat index of the coarse column that takes each geological column's pore volume.
    - `displaced` (fine_i, fine_j): whether that column lies in another fault block.
    - The attribute `upscaling`, which holds the study's table of that name.

    Without upscaling, the methods treat each cell as a block of its own.
    """

    @classmethod
    def build(
        cls,
        blocks: xr.Dataset,
        fine: GridDataset,
        edges: Sequence[np.ndarray],
        owner: np.ndarray,
        displaced: np.ndarray,
        upscaling: Mapping[str, Any],
    ) -> Self:
        """Add to the `blocks`, from `grid_to_dataset`, what links them to the geological grid."""
        edge_variables = {f"edges_{axis}": (f"edge_{axis}", each) for axis, each in zip(CELLS, edges, strict=True)}
        data = blocks.assign(edge_variables).assign(owner=(_FINE_COLUMNS, owner), displaced=(_FINE_COLUMNS, displaced))
        data = data.assign_attrs(upscaling=upscaling, fault_names=fine.fault_names, type_names=fine.type_names)
        layer_zone = fine.data["layer_zone"].values[edges[2][:-1]]
        return cls(data).in_zones(fine.data["zone"].values.tolist(), layer_zone)

    @property
    def is_upscaled(self) -> bool:
        """Whether it differs from the geological grid."""
        return "owner" in self.data

    @property
    def method(self) -> str | None:
        """The study's `upscaling.method`, if the grid is upscaled."""
        return self.data.attrs["upscaling"]["method"] if self.is_upscaled else None

    @property
    def power(self) -> float | None:
        """The exponent of the method `power`."""
        return self.data.attrs["upscaling"]["power"]

    @property
    def needs_calibration(self) -> bool:
        """Whether each member's connections are fitted to a flow between the wells, once those are planned."""
        return self.method == "global"

    @property
    def measures_error(self) -> bool:
        """Whether the first member is also to be simulated on the geological grid."""
        return self.is_upscaled and self.data.attrs["upscaling"]["measure_error"]

    @property
    def edges(self) -> list[np.ndarray]:
        """For each axis, the geological indices between the blocks."""
        if not self.is_upscaled:
            return [np.arange(size + 1) for size in self.shape]
        return [self.data[f"edges_{axis}"].values for axis in CELLS]

    @property
    def block_numbers(self) -> np.ndarray:
        """For each geological cell, the flat index of the block that takes its pore volume."""
        if not self.is_upscaled:
            return np.arange(np.prod(self.shape)).reshape(self.shape)
        return block_numbers(self.data["owner"].values, self.data["edges_k"].values)

    def owning_column(self, fine_column: tuple[int, int]) -> tuple[int, int]:
        """Find the column that stands for a geological one."""
        if not self.is_upscaled:
            return fine_column
        return divmod(int(self.data["owner"].values[fine_column]), self.data.sizes["j"])

    def loses_block_of(self, fine_column: tuple[int, int]) -> bool:
        """Tell whether a geological column lies in a fault block that is too small to survive upscaling."""
        return self.is_upscaled and bool(self.data["displaced"].values[fine_column])
