"""The hexagonal image of pixels, edges and vertices (Borgos, Omre and Townsend 2000, §3.1)."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from updip.numerics.checks import check_positive, check_shapes

# Pixels have whole axial coordinates, along two axes that are 60 degrees apart. These are the steps to a pixel's six
# neighbours, and the two axes on the map.
_STEPS = np.array([(1, 0), (0, 1), (-1, 1), (-1, 0), (0, -1), (1, -1)])
_BASIS = np.array([[1, 0], [0.5, np.sqrt(0.75)]])


class Hexagons(NamedTuple):
    """An image of hexagonal pixels. Only edges between two count, and -1 stands for what lies beyond it."""

    centres: np.ndarray
    """Over (pixel, 2), in fractional trace indices."""
    vertices: np.ndarray
    """Over (vertex, 2), likewise."""
    edge_pixels: np.ndarray
    """Over (edge, 2). The first pixel lies to the left of the way from the edge's first vertex to its second."""
    edge_vertices: np.ndarray
    """Over (edge, 2)."""
    vertex_edges: np.ndarray
    """Over (vertex, 3)."""
    neighbours: np.ndarray
    """Over (pixel, 6), turning from the first axis towards the second."""
    cliques: np.ndarray
    """Over (pixel, 12): the edges to those six, and then the six spokes between each of them and the next."""
    edge_cliques: np.ndarray
    """Over (edge, 4): the pixels whose cliques hold the edge. They are its own two, and those at its ends."""

    @property
    def spacing(self) -> float:
        """The distance between the centres of neighbours, in traces."""
        return float(np.linalg.norm(np.diff(self.centres[self.edge_pixels[0]], axis=0)))

    @property
    def segments(self) -> np.ndarray:
        """The edges, over (edge, end, axis)."""
        return self.vertices[self.edge_vertices]


def bands(count: int, spacing: float = 1, centre: tuple[float, float] = (0, 0)) -> Hexagons:
    """Make the image of Borgos, Omre and Townsend: so many rings of pixels, of which the middle pixel is the first."""
    axial = _rhombus(count - 1)
    return _image(axial[np.abs(axial.sum(axis=1)) < count], spacing, np.array(centre))


def covering_hexagons(shape: tuple[int, ...], spacing: float) -> Hexagons:
    """Cover a rectangle of traces with hexagonal pixels, of which one lies at its middle.

    Parameters
    ----------
    shape : two ints
        The numbers of inlines and crosslines.
    spacing : float
        The distance between the centres of neighbours, in traces.

    Returns
    -------
    Hexagons
        The pixels whose centres lie among the traces.
    """
    check_shapes(shape=(shape, "2"))
    check_positive(shape=shape, spacing=spacing)
    axial = _rhombus(int(np.ceil(max(shape) / spacing)) + 1)
    middle = (np.array(shape) - 1) / 2
    is_inside = (np.abs(spacing * axial @ _BASIS) <= middle + 1e-9).all(axis=1)
    return _image(axial[is_inside], spacing, middle)


def _rhombus(reach: int) -> np.ndarray:
    """Return rows of all axial coordinates from `-reach` to `reach`."""
    side = 2 * reach + 1
    return np.indices((side, side)).reshape(2, -1).T - reach


def _image(axial: np.ndarray, spacing: float, origin: np.ndarray) -> Hexagons:
    """Number the edges and vertices of the pixels with these axial coordinates, and link them to each other."""
    low = axial.min(axis=0) - 1
    pixel_at = np.full(axial.max(axis=0) - low + 2, -1)
    pixel_at[*(axial - low).T] = np.arange(len(axial))
    neighbours = pixel_at[*(axial[:, None] + _STEPS - low).transpose(2, 0, 1)]

    # An edge is listed by the pixel that has it on one of its first three sides.
    first, side = np.nonzero(neighbours[:, :3] >= 0)
    second = neighbours[first, side]
    pixel_edges = np.full((len(axial) + 1, 6), -1)  # The spare last row is that of the missing neighbour, -1.
    pixel_edges[first, side] = pixel_edges[second, side + 3] = np.arange(first.size)
    spokes = pixel_edges[neighbours, (np.arange(6) + 2) % 6]

    # A vertex is the mean of three pixels' centres, so three times its axial coordinates are whole numbers.
    thirds = 3 * axial[first, None] + _STEPS[side, None] + _STEPS[np.column_stack([side - 1, side + 1])]
    places, ends = np.unique(thirds.reshape(-1, 2), axis=0, return_inverse=True)
    by_vertex = np.argsort(ends.ravel(), kind="stable")
    vertex = ends.ravel()[by_vertex]
    slot = np.arange(vertex.size) - vertex.searchsorted(vertex)
    vertex_edges = np.full((len(places), 3), -1)
    vertex_edges[vertex, slot] = by_vertex // 2
    return Hexagons(
        centres=origin + spacing * axial @ _BASIS,
        vertices=origin + spacing * places @ _BASIS / 3,
        edge_pixels=np.column_stack([first, second]),
        edge_vertices=ends.reshape(-1, 2),
        vertex_edges=vertex_edges,
        neighbours=np.ascontiguousarray(neighbours),
        cliques=np.ascontiguousarray(np.hstack([pixel_edges[:-1], spokes])),
        edge_cliques=np.column_stack([first, second, neighbours[first, side - 1], neighbours[first, side + 1]]),
    )


def crosses(ways: np.ndarray, walls: np.ndarray) -> np.ndarray:
    """Tell which straight ways end on the other side of some straight walls.

    Parameters
    ----------
    ways, walls : (segment, 2, 2) arrays
        The two coordinates of each segment's two ends.

    Returns
    -------
    (way,) array of bool
        Whether the way crosses an odd number of walls.
    """
    if not len(walls):
        return np.zeros(len(ways), bool)
    walls = walls + np.array([1.3e-6, 0.7e-6])  # So that no way runs through the point where two walls meet.
    # Two segments can only cross if their middles are within half of their summed lengths.
    longest_way = np.linalg.norm(np.diff(ways, axis=1), axis=2).max()
    longest_wall = np.linalg.norm(np.diff(walls, axis=1), axis=2).max()
    way_middles = KDTree(ways.mean(axis=1))
    wall_middles = KDTree(walls.mean(axis=1))
    near = way_middles.sparse_distance_matrix(wall_middles, (longest_way + longest_wall) / 2, output_type="ndarray")
    way = ways[near["i"]]
    wall = walls[near["j"]]
    crossings = np.bincount(near["i"], _parts(way, wall) & _parts(wall, way), minlength=len(ways))
    return crossings % 2 == 1


def _parts(line: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Tell whether the line through each segment has the other segment's ends on different sides."""
    along = np.diff(line, axis=1)
    offsets = other - line[:, :1]
    is_left = along[..., 0] * offsets[..., 1] > along[..., 1] * offsets[..., 0]
    return is_left[:, 0] != is_left[:, 1]
