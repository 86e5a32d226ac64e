"""The traces and samples that a velocity model converts, and the layers that they are divided into."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.lattice import Lattice


@dataclass(frozen=True)
class Geometry:
    """Where the seismic's samples lie."""

    given: np.ndarray
    """Shape (sample,): the samples' two-way times in ms, or their depths in m, below the datum."""
    in_time: bool
    """Whether they are times."""
    bases: np.ndarray
    """Shape (inline, crossline, layer): horizons in that domain, top down and without gaps. There may be none."""
    lattice: Lattice | None = None
    """The traces' map positions. Only a model of layers with given velocities can do without them."""

    def xy(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Give the eastings and northings of traces, as rows."""
        return np.column_stack(self._on_map().to_map(i, j))

    def nearest_traces(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Find the indices of the traces nearest to rows of eastings and northings."""
        i, j = self._on_map().to_index(xy[:, 0], xy[:, 1])
        rows, columns, _ = self.bases.shape
        return np.rint(i).clip(0, rows - 1).astype(int), np.rint(j).clip(0, columns - 1).astype(int)

    def layer_limits(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Give the datum, each horizon and infinity, over (trace, limit). Layer n lies between limits n and n + 1."""
        return np.column_stack([np.zeros(i.size), self.bases[i, j], np.full(i.size, np.inf)])

    def _on_map(self) -> Lattice:
        if self.lattice is None:
            raise ArgumentError("this velocity model needs the lattice of the traces")
        return self.lattice
