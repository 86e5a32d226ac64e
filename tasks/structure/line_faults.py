"""Faults on a 2D line. The agents need surfaces to walk on, so the line is repeated sideways into a thin cube."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.survey import MAP_AXES
from updip.numerics.structure.fault_mesh import FaultMesh, Sticks

_COPIES = 15


@dataclass(frozen=True)
class Ribbon:
    """A line, repeated across itself."""

    axis: int
    """The axis along which the line has one trace."""

    def widened(self, line: xr.Dataset) -> xr.Dataset:
        """Repeat a dataset that lies on the line."""
        name = MAP_AXES[self.axis]
        return line.isel({name: np.zeros(_COPIES, int)}).assign_coords({name: np.arange(_COPIES)}).chunk({name: -1})

    def middle(self, volume: np.ndarray) -> np.ndarray:
        """Take the line from a volume on the thin cube."""
        middle = slice(_COPIES // 2, _COPIES // 2 + 1)
        return volume[middle] if self.axis == 0 else volume[:, middle]

    def narrowed(self, mesh: FaultMesh) -> FaultMesh:
        """Cut a surface of the thin cube down to a strip that is as wide as the line's traces."""
        sticks = Sticks.of(mesh).position
        trace = np.ma.median(np.ma.masked_invalid(sticks), axis=0).filled(np.nan)
        trace = trace[np.isfinite(trace).all(axis=1)]
        points = np.repeat(trace, 2, axis=0)
        points[:, self.axis] = np.tile([-0.5, 0.5], len(trace))
        first = np.arange(len(points) - 2)
        triangles = np.column_stack([first, first + 1, first + 2])
        return FaultMesh(points, triangles, np.full(len(points), mesh.confidence))
