"""Volumes, centres and connections of the cells of a corner-point grid."""

from dataclasses import astuple, dataclass
from itertools import product

import numpy as np

from updip.numerics.checks import check_shapes, require
from updip.numerics.grids.corner_point import CornerPointGrid


@dataclass(frozen=True)
class Connections:
    """Pairs of active cells that share some area, by flat index; `first` has the lower index along `axis`."""

    first: np.ndarray
    second: np.ndarray
    axis: np.ndarray
    halves: np.ndarray
    """Shape (n, 2), in metres: each cell's half of the transmissibility for a permeability of one."""

    def transmissibility(self, permeability: np.ndarray) -> np.ndarray:
        """Two-point transmissibility, from permeability over (axis, i, j, k), in that unit times metres."""
        require(len(permeability) == 3, "give the permeability over (axis, i, j, k)")
        flat = permeability.reshape(3, -1)
        a, b = flat[self.axis, self.first] * self.halves[:, 0], flat[self.axis, self.second] * self.halves[:, 1]
        return np.divide(a * b, a + b, out=np.zeros_like(a), where=a + b > 0)


def corner_points(grid: CornerPointGrid) -> np.ndarray:
    """The easting, northing and depth of each cell's corners, over (i, j, k, 2, 2, 2, 3)."""
    ni, nj, _ = grid.shape
    points = np.empty((*grid.corners.shape, 3))
    for a, b in product((0, 1), repeat=2):
        upper, lower = (grid.pillars[a : a + ni, b : b + nj, None, None, end] for end in (0, 1))
        share = (grid.corners[:, :, :, a, b, :, None] - upper[..., 2:]) / (lower - upper)[..., 2:]
        points[:, :, :, a, b] = upper + share * (lower - upper)
    return points


def cell_volumes(points: np.ndarray) -> np.ndarray:
    """The volumes of the trilinear cells with these `corner_points`, which 2 x 2 x 2 Gauss points give exactly."""
    require(points.shape[-4:] == (2, 2, 2, 3), "give the cells' corner_points")
    gauss = [np.array([0.5 - sign, 0.5 + sign]) for sign in (-(12**-0.5), 12**-0.5)]
    relative = (points - points[..., :1, :1, :1, :]).reshape(*points.shape[:-4], 8, 3)
    difference, total = np.array([-1.0, 1.0]), np.zeros(points.shape[:-4])
    for weights in product(gauss, repeat=3):
        rows = [np.einsum("a,b,c->abc", *weights[:axis], difference, *weights[axis + 1 :]).ravel() for axis in range(3)]
        u, v, w = np.moveaxis(np.array(rows) @ relative, -2, 0)
        total += (np.cross(u, v) * w).sum(axis=-1) / 8
    return np.abs(total)


def cell_sizes(points: np.ndarray) -> np.ndarray:
    """From `corner_points`, over (axis, i, j, k): the map distance between opposite sides, and the thickness."""
    check_shapes(points=(points, "i j k 2 2 2 3"))
    spans = [np.diff(points, axis=3 + axis).mean(axis=(3, 4, 5)) for axis in range(3)]
    return np.stack([*(np.hypot(span[..., 0], span[..., 1]) for span in spans[:2]), spans[2][..., 2]])


def find_connections(grid: CornerPointGrid, points: np.ndarray, pinch_out: float | None = None) -> Connections:
    """Connect neighbours, and across a fault all cells whose faces overlap, through that overlap.

    With `pinch_out`, cells also connect across inactive ones that are no thicker than that together.
    """
    check_shapes(active=(grid.active, "i j k"), points=(points, "i j k 2 2 2 3"))
    number, active = np.arange(grid.active.size).reshape(grid.shape), grid.active.ravel()
    cells, parts = points.reshape(-1, 2, 2, 2, 3), []
    centres = cells.mean(axis=(1, 2, 3))
    for axis in range(3):
        before, after = ((slice(None),) * axis + (part,) for part in (slice(None, -1), slice(1, None)))
        first, second, (entering, leaving) = number[before], number[after], np.moveaxis(cells, 1 + axis, 0)
        if axis == 2:
            first, second = first.ravel(), second.ravel()
            areas = _area(leaving[first]), _area(entering[second])
        else:
            pillars = np.moveaxis(grid.pillars, axis, 0)[1:-1]
            sides = np.moveaxis(np.stack([pillars[:, :-1], pillars[:, 1:]], axis=2), 0, axis)
            first, second, area = _overlaps(first, second, leaving, entering, sides)
            areas = area, area
        lines = leaving[first].mean(axis=(1, 2)) - centres[first], entering[second].mean(axis=(1, 2)) - centres[second]
        halves = np.column_stack([_half(area, line) for area, line in zip(areas, lines, strict=True)])
        keep = active[first] & active[second] & (halves > 0).all(axis=1)
        parts.append((first[keep], second[keep], np.full(keep.sum(), axis), halves[keep]))
    if pinch_out is not None:
        parts.append(astuple(bridge_pinch_outs(grid, points, np.diff(grid.corners).mean(axis=(3, 4, 5)), pinch_out)))
    return Connections(*(np.concatenate(each) for each in zip(*parts, strict=True)))


def _area(faces: np.ndarray) -> np.ndarray:
    """The vector of each, from its corners over (face, 2, 2, 3)."""
    return np.cross(faces[:, 1, 1] - faces[:, 0, 0], faces[:, 1, 0] - faces[:, 0, 1]) / 2


def _half(area: np.ndarray, line: np.ndarray) -> np.ndarray:
    """The area, projected on the line from the cell's centre to its face's, over that line's length."""
    return np.abs((area * line).sum(axis=-1)) / np.maximum((line**2).sum(axis=-1), 1e-30)


def _overlaps(
    first: np.ndarray, second: np.ndarray, leaving: np.ndarray, entering: np.ndarray, pillars: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Pairs of cells whose faces on the same two pillars overlap, and the vector of that area.

    Faces are over (cell, pillar, top or base, xyz), and `pillars` over (i, j, pillar, end, xyz).
    """
    ours, theirs = leaving[first][..., 2], entering[second][..., 2]
    matching = (np.abs(ours - theirs) < 1e-6).all(axis=(2, 3, 4))
    first_cut, second_cut, ours, theirs, pillars = (each[~matching] for each in (first, second, ours, theirs, pillars))
    meet = (ours[:, :, None, :, 0] < theirs[:, None, :, :, 1] - 1e-7).any(axis=3)
    meet &= (ours[:, :, None, :, 1] > theirs[:, None, :, :, 0] + 1e-7).any(axis=3)
    column, k, other_k = np.nonzero(meet)
    shared = _shared_area(ours[column, k], theirs[column, other_k], pillars[column])
    return (
        np.r_[first[matching].ravel(), first_cut[column, k]],
        np.r_[second[matching].ravel(), second_cut[column, other_k]],
        np.r_[_area(leaving[first[matching].ravel()]), shared],
    )


def _shared_area(ours: np.ndarray, theirs: np.ndarray, pillars: np.ndarray) -> np.ndarray:
    """Its outline bends only where an edge of one face crosses an edge of the other."""
    apart = (ours[:, :, :, None] - theirs[:, :, None, :]).reshape(-1, 2, 4)
    crossing = np.divide(
        apart[:, 0], apart[:, 0] - apart[:, 1], out=np.zeros((len(apart), 4)), where=apart.prod(axis=1) < 0
    )
    along = np.sort(np.pad(crossing, ((0, 0), (1, 1)), constant_values=((0, 0), (0, 1))))
    weights = np.stack([1 - along, along], axis=-1)
    a, b = weights @ ours, weights @ theirs
    top = np.maximum(a[..., 0], b[..., 0])
    depths = np.stack([top, np.maximum(np.minimum(a[..., 1], b[..., 1]), top)], axis=-1)
    upper, direction = pillars[:, :, 0] - pillars[:, :1, 0], np.diff(pillars, axis=2)[:, :, 0]
    down = (depths[:, :, :, None] - pillars[:, None, None, :, 0, 2]) / direction[:, None, None, :, 2]
    outline = (weights[:, :, None, :, None] * (upper[:, None, None] + down[..., None] * direction[:, None, None])).sum(
        axis=3
    )
    strips = np.stack([outline[:, :-1], outline[:, 1:]], axis=2)
    return _area(strips.reshape(-1, 2, 2, 3)).reshape(-1, 5, 3).sum(axis=1)


def bridge_pinch_outs(grid: CornerPointGrid, points: np.ndarray, thickness: np.ndarray, most: float) -> Connections:
    """Connect the active cells of a column across inactive ones whose `thickness`, over (i, j, k), sums to `most`."""
    cells = np.flatnonzero(grid.active)
    first, second, below = cells[:-1], cells[1:], thickness.ravel().cumsum()
    is_apart = (second - first > 1) & (first // grid.shape[2] == second // grid.shape[2])
    first, second = first[is_apart], second[is_apart]
    is_thin = below[second - 1] - below[first] <= most + 1e-9
    first, second, flat = first[is_thin], second[is_thin], points.reshape(-1, 2, 2, 2, 3)
    faces = [(each[:, :, :, side], each.mean(axis=(1, 2, 3))) for each, side in ((flat[first], 1), (flat[second], 0))]
    halves = np.column_stack([_half(_area(face), face.mean(axis=(1, 2)) - centre) for face, centre in faces])
    return Connections(first, second, np.full(first.size, 2), halves)
