"""What the ants leave behind, and the small oriented facets that mark its crests."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.structure.ant_controls import plane_normals

UNIT = 1024
"""What one visit deposits. Sums of whole numbers do not depend on their order."""
_BITS = 20  # Of each index in a node's key.
_WIDTH = 1.1  # The standard deviation of a painted ridge, in traces.


@dataclass(frozen=True)
class Deposits:
    """The visited nodes of the agents' lattice."""

    key: np.ndarray
    """Ascending: the axis across, the node's section and level, and the trace across, in 20 bits each."""
    sums: np.ndarray
    """Shape (n, 4): of the visits, and of their offsets across, turns and drifts."""
    steps: tuple[int, int]
    """The traces between sections, and the samples between levels."""

    @classmethod
    def from_nodes(cls, nodes: np.ndarray, axis: int, origin: Sequence[int], steps: tuple[int, int]) -> Self:
        """List the visited nodes of sums over (section, level, across, 4), whose first is `origin` in the survey."""
        visited = np.nonzero(nodes[..., 0])
        section, level, across = (each + first for each, first in zip(visited, origin, strict=True))
        key = (axis << 3 * _BITS) + (section << 2 * _BITS) + (level << _BITS) + across
        return cls(key, nodes[visited], steps)

    @classmethod
    def total(cls, parts: Sequence[Self]) -> Self:
        """Add up the deposits of several colonies or blocks."""
        key = np.concatenate([each.key for each in parts])
        sums = np.concatenate([each.sums for each in parts])
        order = np.argsort(key, kind="stable")
        starts = np.flatnonzero(np.diff(key[order], prepend=-1))
        return cls(key[order][starts], np.add.reduceat(sums[order], starts, dtype="i4"), parts[0].steps)


@dataclass(frozen=True)
class Facets:
    """Facets are small oriented pieces of fault, one for each node that a surface passes."""

    position: np.ndarray
    """Shape (n, 3): fractional indices."""
    normal: np.ndarray
    """Unit vectors in index space, of either sign."""
    strength: np.ndarray
    """The pheromone, as a share of what a perfect surface gets: 1 at most."""
    steps: tuple[int, int]

    @classmethod
    def from_deposits(cls, deposits: Deposits, full: float) -> Self:
        """Thin the pheromone to its crests, each of which takes in what lies one trace to either side.

        `full` is what a perfect surface gets, from `full_pheromone`.
        """
        key = deposits.key
        sums = deposits.sums
        before, after = np.zeros((2, *sums.shape), sums.dtype)
        touches = np.flatnonzero(np.diff(key) == 1)  # The next node is one trace further across.
        before[touches + 1] = sums[touches]
        after[touches] = sums[touches + 1]
        crest = (sums[:, 0] > before[:, 0]) & (sums[:, 0] >= after[:, 0])
        visits, offset, turn, drift = (sums[crest] + before[crest] + after[crest]).T.astype(float)
        axis, section, level, across = ((key[crest] >> _BITS * n) & (2**_BITS - 1) for n in (3, 2, 1, 0))
        across = across + (offset + after[crest, 0] - before[crest, 0]) / visits  # The visits' mean place.
        section = section * deposits.steps[0]
        i, j = np.where(axis, [section, across], [across, section])
        return cls(
            position=np.column_stack([i, j, level * deposits.steps[1]]),
            normal=plane_normals(axis, turn / visits, drift / visits),
            strength=np.minimum(visits / full, 1),
            steps=deposits.steps,
        )

    def where(self, kept: np.ndarray) -> Self:
        return type(self)(self.position[kept], self.normal[kept], self.strength[kept], self.steps)

    def painted(self, box: Sequence[slice]) -> np.ndarray:
        """Paint the pheromone in the part of the survey within three slices, as ridges about three traces wide."""
        first, last = np.array([(each.start, each.stop) for each in box]).T
        reach = 4 + 3 * max(self.steps)
        near = self.where(((self.position > first - reach) & (self.position < last + reach)).all(axis=1))
        volume = np.zeros(last - first, np.float32)
        _paint(near.position, near.normal, near.strength, self.steps, first, volume)
        return volume


@kernel
def _paint(
    position: np.ndarray,
    normal: np.ndarray,
    strength: np.ndarray,
    steps: tuple[int, int],
    origin: np.ndarray,
    volume: np.ndarray,
) -> None:
    for n in range(strength.size):
        axis = int(abs(normal[n, 1]) > abs(normal[n, 0]))  # The one across the facet.
        turn = -normal[n, 1 - axis] / normal[n, axis]
        drift = -normal[n, 2] / normal[n, axis]
        first_section = round(position[n, 1 - axis]) - steps[0] // 2
        first_level = round(position[n, 2]) - steps[1] // 2
        for section in range(first_section, first_section + steps[0]):
            for level in range(first_level, first_level + steps[1]):
                sideways = turn * (section - position[n, 1 - axis])
                centre = position[n, axis] + sideways + drift * (level - position[n, 2])
                for across in range(round(centre) - 2, round(centre) + 3):
                    i = (section if axis else across) - origin[0]
                    j = (across if axis else section) - origin[1]
                    z = level - origin[2]
                    if 0 <= i < volume.shape[0] and 0 <= j < volume.shape[1] and 0 <= z < volume.shape[2]:
                        value = strength[n] * math.exp(-0.5 * ((across - centre) / _WIDTH) ** 2)
                        volume[i, j, z] = max(volume[i, j, z], value)
