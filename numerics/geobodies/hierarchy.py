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
    """The cost of each merge."""

    @cached_property
    def basins(self) -> int:
        """The number of basins."""
        return int(self.basin.max())

    @cached_property
    def samples(self) -> np.ndarray:
        """The number of samples in each node."""
        samples = np.r_[np.bincount(self.basin.ravel()), np.zeros(len(self.children), int)]
        for node, (a, b) in enumerate(self.children.tolist(), self.basins + 1):
            samples[node] = samples[a] + samples[b]
        return samples

    def level(self, regions: int) -> np.ndarray:
        """Divide the volume into so many regions, and give each sample its region's node.

        A region of any level lies within one region of any coarser level.
        """
        fewest = self.basins - len(self.children)
        if not fewest <= regions <= self.basins:
            raise ArgumentError(f"the hierarchy has levels of {fewest} to {self.basins} regions")
        first_merge = self.basins + 1
        merges = self.basins - regions
        return self._owners(range(first_merge, first_merge + merges))[self.basin]

    def region(self, node: int) -> np.ndarray:
        """Give the mask of one node, over (i, j, z)."""
        check_whole(0, self.samples.size - 1, node=node)
        return (self._owners(range(self.basins + 1, node + 1)) == node)[self.basin]

    def ancestors(self, point: Iterable[int]) -> np.ndarray:
        """List the nodes that hold the sample with these three indices, from its basin up."""
        parent = np.zeros(self.samples.size, int)
        parent[self.children] = self.basins + 1 + np.arange(len(self.children))[:, None]
        line = [int(self.basin[tuple(point)])]
        while parent[line[-1]]:
            line.append(parent[line[-1]])
        return np.array(line)

    def most_distinct(self, point: Iterable[int]) -> int:
        """Find the node around a sample whose merge cost rose most above that of the merges within it."""
        line = self.ancestors(point)
        if line.size < 2:
            return int(line[0])
        costs = self.cost[line[1:] - self.basins - 1]
        rise = np.diff(np.maximum.accumulate(np.r_[0, costs]))
        # More than half of the whole would be the background, and no body. The basin itself is always allowed.
        share = self.samples[line[:-1]] / self.samples[line[-1]]
        is_allowed = share <= max(0.5, share[0])
        return int(line[np.where(is_allowed, rise, -1).argmax()])

    def largest_without(self, point: Iterable[int], outside: Iterable[Iterable[int]]) -> int:
        """Find the largest node around a sample that holds none of the others, or 0 if one is in its own basin."""
        line = self.ancestors(point)
        excluded = np.concatenate([self.ancestors(each) for each in outside])
        return int(line[~np.isin(line, excluded)].max(initial=0))

    def _owners(self, merges: range) -> np.ndarray:
        """Give, for each node, the node that it is part of once these merges are made."""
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
    """Divide a volume into watershed basins, and merge them into a tree of regions (Monsen et al. 2005).

    A merge costs the Fisher metric, times powers of the regions' size and of how little of its surface the smaller
    one shares. The cheapest comes first.

    Parameters
    ----------
    stack : (attribute, i, j, z) array
        Attributes with a variance of 1, as `standardised` gives them.
    h : float
        Minima that are shallower than so many standard deviations of the relief are filled first.
    size_weight, shape_weight : float
        The two powers in a merge's cost.
    least_samples : int
        Smaller regions merge before all others.
    relief : (i, j, z) array, optional
        What is flooded. By default, the length of the attributes' gradient.
    inside : (i, j, z) bool array, optional
        The other samples belong to no region.

    Returns
    -------
    Hierarchy
    """
    stack = as_stack(stack, relief=relief, inside=inside)
    check_masks(inside=inside)
    require(inside is None or inside.any(), "no sample is inside")
    check_between(0, h=h)
    check_finite(size_weight=size_weight, shape_weight=shape_weight)
    if relief is None:
        relief = steepness(stack)
    if inside is None:
        inside = np.ones(stack.shape[1:], bool)
    basin = _watershed_basins(relief, np.ascontiguousarray(inside), h)
    pairs, areas = adjacency(basin)
    rules = (float(size_weight), float(shape_weight), float(least_samples))
    children, cost = merge_regions(_basin_sums(stack, basin, pairs, areas), pairs, areas, rules)
    return Hierarchy(basin, children, cost)


def _watershed_basins(relief: np.ndarray, inside: np.ndarray, h: float) -> np.ndarray:
    """Flood the relief from its minima that are deep enough, and number the basins from 1."""
    least_depth = h * relief[inside].std()
    wall = relief.max() + 2 * least_depth + 1
    relief = np.where(inside, relief, wall).astype(np.float32)
    filled = relief
    if h:
        through_faces = ndimage.generate_binary_structure(3, 1)
        filled = reconstruction(relief + np.float32(least_depth), relief, "erosion", through_faces)
    minima = local_minima(filled, connectivity=1) & inside
    # A flat relief has no minimum.
    markers, _ = ndimage.label(minima if minima.any() else inside)
    return watershed(relief, markers, mask=inside).astype(np.int32)


def _basin_sums(stack: np.ndarray, basin: np.ndarray, pairs: np.ndarray, areas: np.ndarray) -> np.ndarray:
    """Tabulate each basin's samples, its surface, and each attribute's sum and sum of squares."""
    samples = np.bincount(basin.ravel())
    surface = np.bincount(pairs.ravel(), np.repeat(areas, 2), basin.max() + 1)
    columns = [samples, surface]
    for attribute in stack:
        values = attribute.ravel().astype(float)
        columns.append(np.bincount(basin.ravel(), values))
        columns.append(np.bincount(basin.ravel(), values**2))
    return np.column_stack(columns).astype(float)
