"""A volume's watershed basins and the tree of their merges (Monsen, Randen, Sønneland and Odegard 2005)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from skimage.morphology import local_minima, reconstruction
from skimage.segmentation import watershed

from updip.numerics.checks import ArgumentError, check_between, check_finite, check_masks, check_whole, require
from updip.numerics.geobodies.landscape import as_stack, steepness
from updip.numerics.geobodies.merging import adjacency, merge_regions


@dataclass(frozen=True)
class Hierarchy:
    """A tree of regions. Its nodes are 0 for no region, the basins from 1, and then one for each merge."""

    basin: np.ndarray
    """The volume of the basins' numbers."""
    children: np.ndarray
    """The two nodes of each merge, in order."""
    cost: np.ndarray

    @cached_property
    def basins(self) -> int:
        return int(self.basin.max())

    @cached_property
    def samples(self) -> np.ndarray:
        """Of each node."""
        samples = np.r_[np.bincount(self.basin.ravel()), np.zeros(len(self.children), int)]
        for node, (a, b) in enumerate(self.children.tolist(), self.basins + 1):
            samples[node] = samples[a] + samples[b]
        return samples

    def level(self, regions: int) -> np.ndarray:
        """The volume in so many regions, each under its node. A region of any level lies within one of any coarser."""
        fewest = self.basins - len(self.children)
        if not fewest <= regions <= self.basins:
            raise ArgumentError(f"the hierarchy has levels of {fewest} to {self.basins} regions")
        return self._owners(range(self.basins + 1, 2 * self.basins - regions + 1))[self.basin]

    def region(self, node: int) -> np.ndarray:
        """The mask of one node."""
        check_whole(0, self.samples.size - 1, node=node)
        return (self._owners(range(self.basins + 1, node + 1)) == node)[self.basin]

    def ancestors(self, point: Iterable[int]) -> np.ndarray:
        """The nodes that hold a sample, from its basin up."""
        parent, line = np.zeros(self.samples.size, int), [int(self.basin[tuple(point)])]
        parent[self.children] = self.basins + 1 + np.arange(len(self.children))[:, None]
        while parent[line[-1]]:
            line.append(parent[line[-1]])
        return np.array(line)

    def most_distinct(self, point: Iterable[int]) -> int:
        """The node around a sample whose merge cost rose most above that of the merges within it."""
        line = self.ancestors(point)
        if line.size < 2:
            return int(line[0])
        height = np.maximum.accumulate(np.r_[0, self.cost[line[1:] - self.basins - 1]])
        share = self.samples[line[:-1]] / self.samples[line[-1]]
        return int(line[np.where(share <= max(0.5, share[0]), np.diff(height), -1).argmax()])

    def largest_without(self, point: Iterable[int], outside: Iterable[Iterable[int]]) -> int:
        """The largest node around a sample that holds none of the others, or 0 if one is in its own basin."""
        line = self.ancestors(point)
        return int(line[~np.isin(line, np.concatenate([self.ancestors(each) for each in outside]))].max(initial=0))

    def _owners(self, merges: range) -> np.ndarray:
        owner = np.arange(self.samples.size, dtype=np.int32)
        for node in reversed(merges):
            owner[self.children[node - self.basins - 1]] = owner[node]
        return owner


def segment(
    stack: np.ndarray,
    h: float = 0.05,
    size_weight: float = 0.5,
    shape_weight: float = 0.5,
    least_samples: int = 50,
    relief: np.ndarray | None = None,
    inside: np.ndarray | None = None,
) -> Hierarchy:
    """Flood a relief, by default the gradient of attributes over (attribute, i, j, z), and merge its basins.

    Minima that are shallower than `h` standard deviations of the relief are filled first. A merge costs the Fisher
    metric, times powers of the regions' size and of how little of its surface the smaller one shares.
    """
    stack = as_stack(stack, relief=relief, inside=inside)
    check_masks(inside=inside)
    require(inside is None or inside.any(), "no sample is inside")
    check_between(0, h=h)
    check_finite(size_weight=size_weight, shape_weight=shape_weight)
    relief, inside = (
        steepness(stack) if relief is None else relief,
        np.ones(stack.shape[1:], bool) & (inside is None or inside),
    )
    cross, depth = ndimage.generate_binary_structure(3, 1), h * relief[inside].std()
    relief = np.where(inside, relief, relief.max() + 2 * depth + 1).astype(np.float32)
    filled = reconstruction(relief + np.float32(depth), relief, "erosion", cross) if h else relief
    minima = local_minima(filled, connectivity=1) & inside
    basin = watershed(relief, ndimage.label(minima if minima.any() else inside)[0], mask=inside).astype(np.int32)
    pairs, areas = adjacency(basin)
    columns = [np.bincount(basin.ravel()), np.bincount(pairs.ravel(), np.repeat(areas, 2), basin.max() + 1)]
    columns += [np.bincount(basin.ravel(), each.ravel().astype(float) ** power) for each in stack for power in (1, 2)]
    rules = float(size_weight), float(shape_weight), float(least_samples)
    return Hierarchy(basin, *merge_regions(np.column_stack(columns).astype(float), pairs, areas, rules))
