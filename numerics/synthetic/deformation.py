"""The fold and the faults of the demonstration field, as shifts in two-way time."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class NormalFault:
    """A gently curved surface whose hanging wall has dropped. Lengths are in traces."""

    centre: tuple[float, float]
    """A point on the fault at the reference time."""
    normal_degrees: float
    """The direction towards the hanging wall, from the inline axis towards the crossline axis."""
    traces_per_ms: float
    bend: float
    throw_ms: float
    half_length: float

    def offset_and_throw(self, i: np.ndarray, j: np.ndarray, lag_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Lateral distance into the hanging wall, and the throw there, at a time after the reference."""
        cos, sin = np.cos(np.radians(self.normal_degrees)), np.sin(np.radians(self.normal_degrees))
        di, dj = i - self.centre[0], j - self.centre[1]
        along = dj * cos - di * sin
        offset = di * cos + dj * sin + self.bend * along**2 - self.traces_per_ms * lag_ms
        return offset, self.throw_ms * np.maximum(1 - (along / self.half_length) ** 2, 0)


@dataclass(frozen=True)
class Deformation:
    """Moves flat layers to where the seismic sees them."""

    fold_ms: np.ndarray
    """Shape (inlines, crosslines)."""
    faults: tuple[NormalFault, ...]
    reference_ms: float

    @classmethod
    def draw(cls, size: int, reference_ms: float, rng: np.random.Generator) -> Self:
        """A dome cut by a graben and a cross fault, over `size` x `size` traces."""
        u, v = np.indices((size, size)) / size - rng.uniform(0.42, 0.58, (2, 1, 1))
        fold = size / 96 * (12 - 48 * np.exp(-(u**2) / 0.28 - v**2 / 0.16) + 4 * np.sin(7 * u + 3 * v))
        layouts = [((0.5, 0.3), 96, 20, 1.0), ((0.5, 0.7), 262, 16, 0.9), ((0.66, 0.0), 8, 14, 0.62)]
        faults = tuple(
            NormalFault(
                centre=(size * centre[0], size * centre[1]),
                normal_degrees=normal + rng.uniform(-4, 4),
                traces_per_ms=rng.uniform(0.025, 0.045),
                bend=rng.uniform(-0.15, 0.15) / size,
                throw_ms=throw * rng.uniform(0.9, 1.15),
                half_length=size * length,
            )
            for centre, normal, throw, length in layouts
        )
        return cls(fold, faults, reference_ms)

    def shift_ms(self, time_ms: np.ndarray) -> np.ndarray:
        """How far the rock at these times has moved down; the result has shape (inlines, crosslines, times)."""
        shift = np.repeat(self.fold_ms[:, :, None], time_ms.size, axis=2)
        for offset, throw in self._each_fault(time_ms):
            shift += throw * (offset > 0)
        return shift

    def fault_id(self, time_ms: np.ndarray, least_throw_ms: float) -> np.ndarray:
        """Surfaces one trace thick, numbered from 1."""
        ids = np.zeros((*self.fold_ms.shape, time_ms.size), np.int32)
        for number, (offset, throw) in enumerate(self._each_fault(time_ms), start=1):
            ids[(np.abs(offset) <= 0.5) & (throw >= least_throw_ms)] = number
        return ids

    def fault_faces(self, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For columns on these traces of both axes, the fault towards i + 1 and j + 1 at the reference time."""
        fault_i, fault_j = np.zeros((2, traces.size, traces.size), np.int32)
        for number, maps in enumerate(self._each_fault(np.array([self.reference_ms])), start=1):
            hanging, moved = (each[np.ix_(traces, traces)][:, :, 0] > 0 for each in maps)
            fault_i[:-1][(hanging[:-1] != hanging[1:]) & moved[:-1]] = number
            fault_j[:, :-1][(hanging[:, :-1] != hanging[:, 1:]) & moved[:, :-1]] = number
        return fault_i, fault_j

    def _each_fault(self, time_ms: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        i, j = np.indices(self.fold_ms.shape)[..., None]
        return [fault.offset_and_throw(i, j, time_ms - self.reference_ms) for fault in self.faults]
