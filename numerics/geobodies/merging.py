"""The region adjacency graph, and merging its regions by the Fisher metric (Monsen et al. 2005, §2.4)."""

import heapq

import numpy as np
from scipy.sparse import coo_array

from updip.numerics.geobodies.landscape import faces
from updip.numerics.jit import kernel

_LEAST_VARIANCE = 0.05
"""Of attributes with variance 1. Two tiny flat regions would otherwise be infinitely unlike."""


def adjacency(region: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rows of two regions that touch, the lower first, and the number of faces between them. 0 is no region."""
    pairs = np.hstack([[a[cut := (a != b) & (a > 0) & (b > 0)], b[cut]] for a, b in faces(region)])
    graph = coo_array((np.ones(pairs.shape[1]), (pairs.min(axis=0), pairs.max(axis=0))), (region.max() + 1,) * 2)
    graph = graph.tocsr().tocoo()
    return np.column_stack(graph.coords).astype(np.int64), graph.data


@kernel
def _cost(sums: np.ndarray, a: int, b: int, shared: float, rules: tuple[float, float, float]) -> tuple[bool, float]:
    """Whether both are large enough to stand alone, and how unlike they are."""
    size_weight, shape_weight, least = rules
    na, nb, fisher = sums[a, 0], sums[b, 0], 0.0
    for n in range(2, sums.shape[1], 2):
        ma, mb = sums[a, n] / na, sums[b, n] / nb
        fisher += (ma - mb) ** 2 / (sums[a, n + 1] / na - ma * ma + sums[b, n + 1] / nb - mb * mb + _LEAST_VARIANCE)
    size, looseness = na * nb / (na + nb), min(sums[a, 1], sums[b, 1]) / shared
    return min(na, nb) >= least, fisher * size**size_weight * looseness**shape_weight


@kernel
def merge_regions(
    sums: np.ndarray, pairs: np.ndarray, areas: np.ndarray, rules: tuple[float, float, float]
) -> tuple[np.ndarray, np.ndarray]:
    """The two nodes of each merge, and its cost. Merge `m` makes the node `len(sums) + m`.

    A row of `sums` is a region's samples, its surface, and then each attribute's sum and sum of squares. `rules` are
    the power of size, the power of shape, and the size below which a region merges first.
    """
    count = len(sums)
    sums, root = np.concatenate((sums, np.zeros_like(sums))), np.arange(2 * count)
    across, area = pairs[:, ::-1].copy().ravel(), np.repeat(areas, 2)
    first, following, seen = np.full(2 * count, -1), np.empty(pairs.size, np.int64), np.full(2 * count, -1)
    for link, own in enumerate(pairs.ravel()):
        following[link], first[own] = first[own], link
    queue = [(*_cost(sums, a, b, areas[n], rules), a, b) for n, (a, b) in enumerate(zip(pairs[:, 0], pairs[:, 1]))]  # noqa: B905
    heapq.heapify(queue)
    children, costs, node = np.empty((count, 2), np.int64), np.empty(count), count
    while queue:
        _, cost, a, b = heapq.heappop(queue)
        if root[a] != a or root[b] != b:
            continue
        root[a] = root[b] = node
        sums[node], children[node - count, 0], children[node - count, 1] = sums[a] + sums[b], a, b
        costs[node - count] = cost
        for link in (first[a], first[b]):
            while link >= 0:
                other, later = across[link], following[link]
                while root[other] != other:
                    root[other] = root[root[other]]
                    other = root[other]
                if other == node:
                    sums[node, 1] -= area[link]
                elif seen[other] >= 0:
                    area[seen[other]] += area[link]
                else:
                    seen[other], across[link], following[link], first[node] = link, other, first[node], link
                link = later
        link = first[node]
        while link >= 0:
            heapq.heappush(queue, (*_cost(sums, across[link], node, area[link], rules), across[link], node))
            seen[across[link]], link = -1, following[link]
        node += 1
    return children[: node - count], costs[: node - count]
