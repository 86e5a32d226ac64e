"""The region adjacency graph, and merging its regions by the Fisher metric (Monsen et al. 2005, §2.4)."""

import heapq

import numpy as np
from scipy.sparse import coo_array

from updip.numerics.geobodies.landscape import faces
from updip.numerics.jit import kernel

_LEAST_VARIANCE = 0.05
"""It is added to two regions' variances, for attributes of variance 1. Flat ones would else be infinitely unlike."""


def adjacency(region: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List the pairs of regions that touch, the lower first, and the number of faces between them. 0 is no region."""
    touching = []
    for before, after in faces(region):
        is_boundary = (before != after) & (before > 0) & (after > 0)
        touching.append([before[is_boundary], after[is_boundary]])
    pairs = np.hstack(touching)
    count = region.max() + 1
    graph = coo_array((np.ones(pairs.shape[1]), (pairs.min(axis=0), pairs.max(axis=0))), (count, count))
    graph = graph.tocsr().tocoo()  # This adds up the faces of each pair.
    return np.column_stack(graph.coords).astype(np.int64), graph.data


@kernel
def _cost(sums: np.ndarray, a: int, b: int, shared: float, rules: tuple[float, float, float]) -> tuple[bool, float]:
    """Tell whether both regions are large enough to stand alone, and what merging them costs. Both sort the queue."""
    size_weight, shape_weight, least_samples = rules
    samples_a = sums[a, 0]
    samples_b = sums[b, 0]
    fisher = 0.0
    for n in range(2, sums.shape[1], 2):
        mean_a = sums[a, n] / samples_a
        mean_b = sums[b, n] / samples_b
        variances = sums[a, n + 1] / samples_a - mean_a * mean_a + sums[b, n + 1] / samples_b - mean_b * mean_b
        fisher += (mean_a - mean_b) ** 2 / (variances + _LEAST_VARIANCE)
    size = samples_a * samples_b / (samples_a + samples_b)
    looseness = min(sums[a, 1], sums[b, 1]) / shared
    return min(samples_a, samples_b) >= least_samples, fisher * size**size_weight * looseness**shape_weight


@kernel
def merge_regions(
    sums: np.ndarray, pairs: np.ndarray, areas: np.ndarray, rules: tuple[float, float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """Merge touching regions, the cheapest pair first, until none touch.

    Parameters
    ----------
    sums : (region, 2 + 2 x attribute) array
        Each region's samples, its surface, and then each attribute's sum and sum of squares.
    pairs, areas : (pair, 2) and (pair,) arrays
        As `adjacency` gives them.
    rules : three floats
        The power of size, the power of shape, and the size below which a region merges first.

    Returns
    -------
    children : (merge, 2) array
        The two nodes of each merge. Merge `m` makes the node `len(sums) + m`.
    costs : (merge,) array
    """
    count = len(sums)
    sums = np.concatenate((sums, np.zeros_like(sums)))
    root = np.arange(2 * count)  # What each node was merged into, or the node itself.

    # Each pair is two links, one from either side. A node's links form a chain from `first` through `following`.
    across = pairs[:, ::-1].copy().ravel()
    area = np.repeat(areas, 2)
    first = np.full(2 * count, -1)
    following = np.empty(pairs.size, np.int64)
    for link, own in enumerate(pairs.ravel()):
        following[link] = first[own]
        first[own] = link
    link_to = np.full(2 * count, -1)  # The new node's link to each neighbour, while its chain is being built.

    queue = [(*_cost(sums, a, b, areas[n], rules), a, b) for n, (a, b) in enumerate(zip(pairs[:, 0], pairs[:, 1]))]  # noqa: B905
    heapq.heapify(queue)
    children = np.empty((count, 2), np.int64)
    costs = np.empty(count)
    node = count
    while queue:
        _, cost, a, b = heapq.heappop(queue)
        if root[a] != a or root[b] != b:  # One of them has been merged since.
            continue
        root[a] = root[b] = node
        for column in range(sums.shape[1]):
            sums[node, column] = sums[a, column] + sums[b, column]
        children[node - count, 0] = a
        children[node - count, 1] = b
        costs[node - count] = cost

        # Join both chains into the new node's, with one link for each neighbour.
        for link in (first[a], first[b]):
            while link >= 0:
                other = across[link]
                later = following[link]
                while root[other] != other:
                    root[other] = root[root[other]]
                    other = root[other]
                if other == node:  # The faces between the two are no longer surface.
                    sums[node, 1] -= area[link]
                elif link_to[other] >= 0:
                    area[link_to[other]] += area[link]
                else:
                    link_to[other] = link
                    across[link] = other
                    following[link] = first[node]
                    first[node] = link
                link = later

        link = first[node]
        while link >= 0:
            heapq.heappush(queue, (*_cost(sums, across[link], node, area[link], rules), across[link], node))
            link_to[across[link]] = -1
            link = following[link]
        node += 1
    return children[: node - count], costs[: node - count]
