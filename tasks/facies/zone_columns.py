"""The traces on which the zone's columns stand."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Columns:
    """The columns stand on every `stride`-th trace of both axes."""

    stride: int

    @property
    def traces(self) -> dict[str, slice]:
        """The indexers with which `isel` takes them from a volume or a map."""
        return dict.fromkeys(("inline", "crossline"), slice(self.stride // 2, None, self.stride))

    def of_map(self, values: np.ndarray) -> np.ndarray:
        """Take the columns from a map of all traces."""
        return values[*self.traces.values()]

    def of_traces(self, indices: np.ndarray) -> np.ndarray:
        """Convert the indices of traces to fractional indices of columns."""
        return (indices - self.stride // 2) / self.stride


def nearest_column(points: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, ...]:
    """Round rows that start with a fractional i and j to the indices of columns within a shape."""
    return tuple(np.clip(np.rint(points[:, axis]), 0, shape[axis] - 1).astype(int) for axis in (0, 1))
