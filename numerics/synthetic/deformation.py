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
    """How far the fault moves towards the hanging wall for each ms downwards."""
    bend: float
    """Half of its curvature along the strike."""
    throw_ms: float
    """The throw at the centre."""
    half_length: float
    """The distance along the strike at which the throw has fallen to 0."""

    def offset_and_throw(self, i: np.ndarray, j: np.ndarray, lag_ms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the lateral distance into the hanging wall, and the throw there, at a time after the reference."""
        cos = np.cos(np.radians(self.normal_degrees))
        sin = np.sin(np.radians(self.normal_degrees))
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
        """Draw a dome cut by a graben and a cross fault, over `size` x `size` traces."""
        u, v = np.indices((size, size)) / size - rng.uniform(0.42, 0.58, (2, 1, 1))
        fold = size / 96 * (12 - 48 * np.exp(-(u**2) / 0.28 - v**2 / 0.16) + 4 * np.sin(7 * u + 3 * v))
        # Each fault's centre and half length are shares of the size; its normal is in degrees and its throw in ms.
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
        """Return how far the rock at these times has moved down, over (inline, crossline, time)."""
        shift = np.repeat(self.fold_ms[:, :, None], time_ms.size, axis=2)
        for offset, throw in self._each_fault(time_ms):
            shift += throw * (offset > 0)
        return shift

    def fault_id(self, time_ms: np.ndarray, least_throw_ms: float) -> np.ndarray:
        """Mark the faults over (inline, crossline, time), as surfaces one trace thick and numbered from 1."""
        ids = np.zeros((*self.fold_ms.shape, time_ms.size), np.int32)
        for number, (offset, throw) in enumerate(self._each_fault(time_ms), start=1):
            ids[(np.abs(offset) <= 0.5) & (throw >= least_throw_ms)] = number
        return ids

    def fault_faces(self, traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Number the faults towards i + 1 and j + 1 at the reference time, for columns on these traces of both axes."""
        fault_i, fault_j = np.zeros((2, traces.size, traces.size), np.int32)
        columns = np.ix_(traces, traces)
        for number, (offset, throw) in enumerate(self._each_fault(np.array([self.reference_ms])), start=1):
            in_hanging_wall = offset[columns][:, :, 0] > 0
            has_throw = throw[columns][:, :, 0] > 0
            fault_i[:-1][(in_hanging_wall[:-1] != in_hanging_wall[1:]) & has_throw[:-1]] = number
            fault_j[:, :-1][(in_hanging_wall[:, :-1] != in_hanging_wall[:, 1:]) & has_throw[:, :-1]] = number
        return fault_i, fault_j

    def _each_fault(self, time_ms: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        i, j = np.indices(self.fold_ms.shape)[..., None]
        return [fault.offset_and_throw(i, j, time_ms - self.reference_ms) for fault in self.faults]
