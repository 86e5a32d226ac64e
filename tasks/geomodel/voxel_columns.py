"""The columns of a voxel model, and how maps and volumes of the survey are read in them."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.placement import require_coordinates
from updip.datasets.survey import OnSurvey
from updip.numerics.errors import InputError
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.lattice import Lattice
from updip.tasks.geomodel.gridding_parameters import MOST_CELLS

_ROUNDING = 1e-3  # Coordinates are seldom exact. A count or an index this near to the next higher one is taken for it.


@dataclass(frozen=True)
class VoxelColumns:
    """Square columns along the survey's axes. Each reads the trace nearest to its middle."""

    lattice: Lattice
    inlines: np.ndarray
    """For each i, the index of that trace's inline."""
    crosslines: np.ndarray
    """For each j, that of its crossline."""

    @classmethod
    def on(cls, survey: OnSurvey, width_m: float) -> Self:
        """Lay out as many as fit into the survey, centred on it."""
        traces = require_coordinates(survey.lattice)
        shape = np.array(survey.map_shape)
        steps = width_m / traces.spacing  # In traces.
        counts = np.floor(shape / steps + _ROUNDING).astype(int)
        if counts.min() < 2 or counts.prod() > MOST_CELLS / 2:
            raise InputError(
                f"The voxel model would have {counts[0]} x {counts[1]} columns. Change voxel_model.voxel_m."
            )
        first = (shape - 1 - (counts - 1) * steps) / 2

        def nearest_lines(axis: int) -> np.ndarray:
            middles = first[axis] + steps[axis] * np.arange(counts[axis])
            return (middles + (0.5 + _ROUNDING)).astype(int).clip(0, shape[axis] - 1)

        lattice = Lattice(np.array(traces.to_map(*first)), traces.steps * steps[:, None])
        return cls(lattice, nearest_lines(0), nearest_lines(1))

    @property
    def shape(self) -> tuple[int, int]:
        """The number of columns along i and j."""
        return self.inlines.size, self.crosslines.size

    def of_map(self, values: np.ndarray) -> np.ndarray:
        """Take the columns' values from an array that ends with the axes (inline, crossline)."""
        return values[..., self.inlines[:, None], self.crosslines]

    def levels_around(self, volume: xr.DataArray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Read the levels of a volume that span some times. Gives their times, and the values over (column, level)."""
        z = volume["z"].values
        # With a margin, and never fewer than the two levels that interpolation needs.
        first = min(max(z.searchsorted(time.min()) - 2, 0), z.size - 2)
        last = max(z.searchsorted(time.max()) + 2, 2)
        values = volume.isel(inline=self.inlines, crossline=self.crosslines, z=slice(first, last)).values
        return z[first:last], values.reshape(-1, values.shape[2])

    def sample(self, volume: xr.DataArray, time: np.ndarray) -> np.ndarray:
        """Interpolate a volume at times over (i, j, ...). Beyond its ends, its first or last value holds."""
        z, values = self.levels_around(volume, time)
        by_column = time.reshape(len(values), -1).clip(z[0], z[-1])
        return read_rows(by_column, z, values).reshape(time.shape).astype(np.float32)
