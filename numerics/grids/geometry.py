"""Volumes, centres and connections of the cells of a corner-point grid."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from updip.numerics.checks import check_shapes, require
from updip.numerics.grids.corner_point import CornerPointGrid

_SAME_DEPTH_M = 1e-6  # Faces whose corners differ by less are taken to match.
_LEAST_OVERLAP_M = 1e-7  # Faces that only touch along an edge do not connect.


@dataclass(frozen=True)
class Connections:
    """Pairs of active cells that share some area, by flat index; `first` has the lower index along `axis`."""

    first: np.ndarray
    second: np.ndarray
    axis: np.ndarray
    halves: np.ndarray
    """Shape (n, 2), in metres: each cell's half of the transmissibility for a permeability of one."""

    def transmissibility(self, permeability: np.ndarray) -> np.ndarray:
        """Compute the two-point transmissibility of each connection.

        Parameters
        ----------
        permeability : (3, i, j, k)
            The permeability along each axis, in any unit.

        Returns
        -------
        (connection,)
            The two halves in series, in that unit times metres.
        """
        require(len(permeability) == 3, "give the permeability over (axis, i, j, k)")
        flat = permeability.reshape(3, -1)
        first_half = flat[self.axis, self.first] * self.halves[:, 0]
        second_half = flat[self.axis, self.second] * self.halves[:, 1]
        total = first_half + second_half
        return np.divide(first_half * second_half, total, out=np.zeros_like(first_half), where=total > 0)


def corner_points(grid: CornerPointGrid) -> np.ndarray:
    """Place each cell's corners on their pillars.

    Parameters
    ----------
    grid
        The grid.

    Returns
    -------
    (i, j, k, 2, 2, 2, 3)
        The easting, northing and depth of each corner, in m. The axes of length 2 run along i, j and k.
    """
    ni, nj, _ = grid.shape
    points = np.empty((*grid.corners.shape, 3))
    for a, b in product((0, 1), repeat=2):
        pillars = grid.pillars[a : a + ni, b : b + nj, None, None]
        upper = pillars[..., 0, :]
        direction = pillars[..., 1, :] - upper
        share = (grid.corners[:, :, :, a, b, :, None] - upper[..., 2:]) / direction[..., 2:]
        points[:, :, :, a, b] = upper + share * direction
    return points


def cell_volumes(points: np.ndarray) -> np.ndarray:
    """Compute the bulk volumes of trilinear cells, which 2 x 2 x 2 Gauss points give exactly.

    Parameters
    ----------
    points : (..., 2, 2, 2, 3)
        The cells' `corner_points`, in m.

    Returns
    -------
    (...)
        The volumes, in m³.
    """
    require(points.shape[-4:] == (2, 2, 2, 3), "give the cells' corner_points")
    # The weights of an edge's two ends at each of its two Gauss points.
    gauss = [np.array([0.5 - offset, 0.5 + offset]) for offset in (-(12**-0.5), 12**-0.5)]
    difference = np.array([-1.0, 1.0])
    # Map coordinates are large, so measuring from one corner keeps more digits.
    relative = (points - points[..., :1, :1, :1, :]).reshape(*points.shape[:-4], 8, 3)
    volume = np.zeros(points.shape[:-4])
    for weights in product(gauss, repeat=3):
        derivatives = [
            np.einsum("a,b,c->abc", *weights[:axis], difference, *weights[axis + 1 :]).ravel() for axis in range(3)
        ]
        along_i, along_j, along_k = np.moveaxis(np.array(derivatives) @ relative, -2, 0)
        jacobian = (np.cross(along_i, along_j) * along_k).sum(axis=-1)
        volume += jacobian / 8
    return np.abs(volume)


def cell_sizes(points: np.ndarray) -> np.ndarray:
    """Measure each cell along its three axes.

    Parameters
    ----------
    points : (i, j, k, 2, 2, 2, 3)
        The cells' `corner_points`, in m.

    Returns
    -------
    (3, i, j, k)
        The map distance between opposite sides along i and along j, and the vertical thickness, in m.
    """
    check_shapes(points=(points, "i j k 2 2 2 3"))
    along_i, along_j, along_k = (np.diff(points, axis=3 + axis).mean(axis=(3, 4, 5)) for axis in range(3))
    length = np.hypot(along_i[..., 0], along_i[..., 1])
    width = np.hypot(along_j[..., 0], along_j[..., 1])
    return np.stack([length, width, along_k[..., 2]])


def find_connections(grid: CornerPointGrid, points: np.ndarray, pinch_out: float | None = None) -> Connections:
    """Connect neighbouring active cells, and across a fault all whose faces overlap, through that overlap.

    Parameters
    ----------
    grid
        The grid.
    points : (i, j, k, 2, 2, 2, 3)
        Its `corner_points`, in m.
    pinch_out
        If given, cells also connect across inactive ones that together are no thicker than this, in m.

    Returns
    -------
    Connections
        The pairs along i, then j, then k, and then those across pinch-outs.
    """
    check_shapes(active=(grid.active, "i j k"), points=(points, "i j k 2 2 2 3"))
    cells = points.reshape(-1, 2, 2, 2, 3)
    centres = cells.mean(axis=(1, 2, 3))
    parts = [_connections_along(grid, cells, centres, axis) for axis in range(3)]
    if pinch_out is not None:
        thickness = np.diff(grid.corners).mean(axis=(3, 4, 5))
        parts.append(bridge_pinch_outs(grid, points, thickness, pinch_out))
    return Connections(
        np.concatenate([part.first for part in parts]),
        np.concatenate([part.second for part in parts]),
        np.concatenate([part.axis for part in parts]),
        np.concatenate([part.halves for part in parts]),
    )


def _connections_along(grid: CornerPointGrid, cells: np.ndarray, centres: np.ndarray, axis: int) -> Connections:
    """Find the connections along one axis, from corner points and centres by flat index."""
    number = np.arange(grid.active.size).reshape(grid.shape)
    earlier_axes = (slice(None),) * axis
    first = number[*earlier_axes, :-1]
    second = number[*earlier_axes, 1:]
    near_faces, far_faces = np.moveaxis(cells, 1 + axis, 0)
    if axis == 2:
        first = first.ravel()
        second = second.ravel()
        first_area = _area(far_faces[first])
        second_area = _area(near_faces[second])
    else:
        inner_pillars = np.moveaxis(grid.pillars, axis, 0)[1:-1]
        pillar_pairs = np.moveaxis(np.stack([inner_pillars[:, :-1], inner_pillars[:, 1:]], axis=2), 0, axis)
        first, second, first_area = _overlaps(first, second, far_faces, near_faces, pillar_pairs)
        second_area = first_area

    first_half = _half_transmissibility(first_area, far_faces[first].mean(axis=(1, 2)) - centres[first])
    second_half = _half_transmissibility(second_area, near_faces[second].mean(axis=(1, 2)) - centres[second])
    halves = np.column_stack([first_half, second_half])
    active = grid.active.ravel()
    keep = active[first] & active[second] & (halves > 0).all(axis=1)
    return Connections(first[keep], second[keep], np.full(keep.sum(), axis), halves[keep])


def _area(faces: np.ndarray) -> np.ndarray:
    """Return each face's area vector, from its corners over (face, 2, 2, 3)."""
    return np.cross(faces[:, 1, 1] - faces[:, 0, 0], faces[:, 1, 0] - faces[:, 0, 1]) / 2


def _half_transmissibility(area: np.ndarray, to_face: np.ndarray) -> np.ndarray:
    """Project an area on the line from the cell's centre to its face's, and divide by that line's length."""
    return np.abs((area * to_face).sum(axis=-1)) / np.maximum((to_face**2).sum(axis=-1), 1e-30)


def _overlaps(
    first: np.ndarray, second: np.ndarray, far_faces: np.ndarray, near_faces: np.ndarray, pillars: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the pairs of cells whose faces on the same two pillars overlap, and the vector of that area.

    Faces are over (cell, pillar, top or base, xyz), and `pillars` over (i, j, pillar, end, xyz).
    """
    first_depths = far_faces[first][..., 2]
    second_depths = near_faces[second][..., 2]
    # Most pairs of columns match layer for layer. Only the others need each layer tried against each.
    matching = (np.abs(first_depths - second_depths) < _SAME_DEPTH_M).all(axis=(2, 3, 4))
    faulted = ~matching
    first_depths = first_depths[faulted]
    second_depths = second_depths[faulted]
    top_above_base = first_depths[:, :, None, :, 0] < second_depths[:, None, :, :, 1] - _LEAST_OVERLAP_M
    base_below_top = first_depths[:, :, None, :, 1] > second_depths[:, None, :, :, 0] + _LEAST_OVERLAP_M
    column, first_k, second_k = np.nonzero(top_above_base.any(axis=3) & base_below_top.any(axis=3))
    shared = _shared_area(first_depths[column, first_k], second_depths[column, second_k], pillars[faulted][column])
    return (
        np.r_[first[matching].ravel(), first[faulted][column, first_k]],
        np.r_[second[matching].ravel(), second[faulted][column, second_k]],
        np.r_[_area(far_faces[first[matching].ravel()]), shared],
    )


def _shared_area(first: np.ndarray, second: np.ndarray, pillars: np.ndarray) -> np.ndarray:
    """Return the area vector of the overlap of two faces, whose depths are over (pair, pillar, top or base).

    The overlap's outline bends only where an edge of one face crosses an edge of the other. That happens at up to
    four places between the pillars, which cut the overlap into five strips with straight edges.
    """
    gaps = (first[:, :, :, None] - second[:, :, None, :]).reshape(-1, 2, 4)
    edges_cross = gaps.prod(axis=1) < 0
    crossing = np.divide(gaps[:, 0], gaps[:, 0] - gaps[:, 1], out=np.zeros((len(gaps), 4)), where=edges_cross)
    cuts = np.sort(np.pad(crossing, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))))
    pillar_weights = np.stack([1 - cuts, cuts], axis=-1)

    first_at_cuts = pillar_weights @ first
    second_at_cuts = pillar_weights @ second
    top = np.maximum(first_at_cuts[..., 0], second_at_cuts[..., 0])
    base = np.maximum(np.minimum(first_at_cuts[..., 1], second_at_cuts[..., 1]), top)
    depths = np.stack([top, base], axis=-1)

    # Find each depth's point on both pillars, and interpolate between the two.
    upper = pillars[:, :, 0] - pillars[:, :1, 0]
    direction = np.diff(pillars, axis=2)[:, :, 0]
    share_down = (depths[:, :, :, None] - pillars[:, None, None, :, 0, 2]) / direction[:, None, None, :, 2]
    on_pillars = upper[:, None, None] + share_down[..., None] * direction[:, None, None]
    outline = (pillar_weights[:, :, None, :, None] * on_pillars).sum(axis=3)
    strips = np.stack([outline[:, :-1], outline[:, 1:]], axis=2)
    return _area(strips.reshape(-1, 2, 2, 3)).reshape(-1, 5, 3).sum(axis=1)


def bridge_pinch_outs(grid: CornerPointGrid, points: np.ndarray, thickness: np.ndarray, most: float) -> Connections:
    """Connect the active cells of each column across thin inactive ones.

    Parameters
    ----------
    grid, points
        The grid and its `corner_points`.
    thickness : (i, j, k)
        Each cell's thickness, in m.
    most
        The largest total thickness of inactive cells that is bridged, in m.

    Returns
    -------
    Connections
        The bridges alone, all along k.
    """
    active = np.flatnonzero(grid.active)
    first = active[:-1]
    second = active[1:]
    same_column = first // grid.shape[2] == second // grid.shape[2]
    running_thickness = thickness.ravel().cumsum()
    gap = running_thickness[second - 1] - running_thickness[first]
    is_bridged = same_column & (second - first > 1) & (gap <= most + 1e-9)
    first = first[is_bridged]
    second = second[is_bridged]

    cells = points.reshape(-1, 2, 2, 2, 3)
    halves = []
    for corners, side in ((cells[first], 1), (cells[second], 0)):  # The upper cell's base and the lower one's top.
        face = corners[:, :, :, side]
        to_face = face.mean(axis=(1, 2)) - corners.mean(axis=(1, 2, 3))
        halves.append(_half_transmissibility(_area(face), to_face))
    return Connections(first, second, np.full(first.size, 2), np.column_stack(halves))
