"""The hexagonal image of pixels, edges and vertices (Borgos, Omre and Townsend 2000, §3.1)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.checks import check_positive, check_shapes

_STEPS = np.array([(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)])
_BASIS = np.array([[1, 0], [0.5, np.sqrt(0.75)]])


class Hexagons(NamedTuple):
    """An image of hexagonal pixels. Only edges between two count, and -1 stands for what lies beyond it."""

    centres: np.ndarray
    vertices: np.ndarray
    edge_pixels: np.ndarray
    """The first lies to the left of the way from the edge's first vertex to its second."""
    edge_vertices: np.ndarray
    vertex_edges: np.ndarray
    neighbours: np.ndarray
    """Of each pixel: six, from the first axis towards the second."""
    cliques: np.ndarray
    """Of each pixel: the edges to those six, and then the six spokes between each of them and the next."""
    edge_cliques: np.ndarray

    @property
    def spacing(self) -> float:
        return float(np.linalg.norm(np.diff(self.centres[self.edge_pixels[0]], axis=0)))

    @property
    def segments(self) -> np.ndarray:
        """The edges, over (edge, end, axis)."""
        return self.vertices[self.edge_vertices]


def bands(count: int, spacing: float = 1, centre: tuple[float, float] = (0, 0)) -> Hexagons:
    """The paper's image: so many rings of pixels, of which the middle one is the first."""
    axial = np.indices((2 * count - 1,) * 2).reshape(2, -1).T - (count - 1)
    return _image(axial[np.abs(axial.sum(axis=1)) < count], spacing, np.array(centre))


def covering_hexagons(shape: tuple[int, ...], spacing: float) -> Hexagons:
    """The image of the hexagons whose centres lie among so many traces."""
    check_shapes(shape=(shape, "2"))
    check_positive(shape=shape, spacing=spacing)
    reach = int(np.ceil(max(shape) / spacing)) + 1
    axial, half = np.indices((2 * reach + 1,) * 2).reshape(2, -1).T - reach, (np.array(shape) - 1) / 2
    return _image(axial[(np.abs(spacing * axial @ _BASIS) <= half + 1e-9).all(axis=1)], spacing, half)


def _image(axial: np.ndarray, spacing: float, origin: np.ndarray) -> Hexagons:
    low = axial.min(axis=0) - 1
    number = np.full(axial.max(axis=0) - low + 2, -1)
    number[*(axial - low).T] = np.arange(len(axial))
    neighbours = number[*(axial[:, None] + _STEPS - low).transpose(2, 0, 1)]
    first, side = np.nonzero(neighbours[:, :3] >= 0)
    second, inner = neighbours[first, side], np.full((len(axial) + 1, 6), -1)
    inner[first, side] = inner[second, side + 3] = np.arange(first.size)
    spokes = inner[neighbours, (np.arange(6) + 2) % 6]
    thirds = 3 * axial[first, None] + _STEPS[side, None] + _STEPS[np.column_stack([side - 1, side + 1])]
    places, ends = np.unique(thirds.reshape(-1, 2), axis=0, return_inverse=True)
    order, vertex_edges = np.argsort(ends.ravel(), kind="stable"), np.full((len(places), 3), -1)
    sorted_ends = np.sort(ends.ravel())
    vertex_edges[sorted_ends, np.arange(order.size) - sorted_ends.searchsorted(sorted_ends)] = order // 2
    return Hexagons(
        origin + spacing * axial @ _BASIS,
        origin + spacing * places @ _BASIS / 3,
        np.column_stack([first, second]),
        ends.reshape(-1, 2),
        vertex_edges,
        np.ascontiguousarray(neighbours),
        np.ascontiguousarray(np.hstack([inner[:-1], spokes])),
        np.column_stack([first, second, neighbours[first, side - 1], neighbours[first, side + 1]]),
    )


def crosses(ways: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """Whether each way ends on the other side of the walls. Both are straight, and over (segment, end, axis)."""
    if not len(walls):
        return np.zeros(len(ways), bool)
    walls = walls + np.array([1.3e-6, 0.7e-6])  # So that no way runs through the point where two walls meet.
    reach = sum(np.linalg.norm(np.diff(each, axis=1), axis=2).max() for each in (ways, walls)) / 2
    near = KDTree(ways.mean(axis=1)).sparse_distance_matrix(KDTree(walls.mean(axis=1)), reach, output_type="ndarray")
    way, wall = ways[near["i"]], walls[near["j"]]
    return np.bincount(near["i"], _parts(way, wall) & _parts(wall, way), len(ways)) % 2 == 1


def _parts(line: np.ndarray, other: np.ndarray) -> np.ndarray:
    along, offsets = np.diff(line, axis=1), other - line[:, :1]
    left = along[..., 0] * offsets[..., 1] > along[..., 1] * offsets[..., 0]
    return left[:, 0] != left[:, 1]
