"""A conforming mesh of triangles, and quadrature on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.special import roots_jacobi, roots_legendre

from updip.numerics.checks import ArgumentError, check_masks, check_positive, check_shapes, check_whole, require


class Links(NamedTuple):
    """The edges between two triangles."""

    first: np.ndarray
    second: np.ndarray
    ends: np.ndarray
    """Over (link, end, axis), anticlockwise around the first."""
    shift: np.ndarray
    """What brings the second beside the first. It is zero except across a periodic side."""


@dataclass(frozen=True)
class Triangulation:
    """Triangles in the plane, each of which knows how it was halved from a coarsest mesh."""

    points: np.ndarray
    triangles: np.ndarray
    """Anticlockwise. Refinement splits the edge opposite the first corner."""
    root: np.ndarray
    """The triangle of the coarsest mesh in which each lies."""
    path: np.ndarray
    """1 for a root; the halves of `p` are `2p` and `2p + 1`."""
    period: float | None = None
    """The side of a square domain whose opposite sides are joined."""

    @classmethod
    def of(cls, points: np.ndarray, triangles: np.ndarray, period: float | None = None) -> Self:
        """Build a coarsest mesh.

        Parameters
        ----------
        points : (point, 2)
            The vertices.
        triangles : (triangle, 3)
            Each triangle's vertices, anticlockwise.
        period
            The side of a square domain whose opposite sides are joined.
        """
        check_shapes(points=(points, "point 2"), triangles=(triangles, "triangle 3"))
        require(len(triangles), "a mesh needs at least one triangle")
        check_whole(0, len(points) - 1, triangles=triangles)
        check_positive(period=period)
        triangles = triangles.astype(np.int64)  # The keys of the edges would overflow SciPy's 32 bits.
        mesh = cls(points.astype(float), triangles, np.arange(len(triangles)), np.ones(len(triangles), int), period)
        if not (mesh.areas > 0).all():
            raise ArgumentError("every triangle must be anticlockwise, and have an area")
        require(np.bincount(mesh.edges.ravel()).max() <= 2, "an edge may belong to two triangles at most")
        return mesh

    @classmethod
    def of_squares(cls, active: np.ndarray, side: float = 1.0, origin: float = 0.0, periodic: bool = False) -> Self:
        """Cut each square of a mask in two, so that triangles `2n` and `2n + 1` fill the n-th that is set.

        Parameters
        ----------
        active : (i, j)
            The mask.
        side, origin
            The side of a square, and both coordinates of the first one's first corner.
        periodic
            Whether the opposite sides of the domain, which must then be square, are joined.
        """
        check_shapes(active=(active, "side side" if periodic else "i j"))
        check_masks(active=active)
        index = np.arange((active.shape[0] + 1) * (active.shape[1] + 1)).reshape(np.add(active.shape, 1))
        a, b, c, d = (each[active] for each in (index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]))
        points = origin + side * np.indices(index.shape).reshape(2, -1).T
        period = side * len(active) if periodic else None
        return cls.of(points, np.column_stack([a, b, d, c, d, b]).reshape(-1, 3), period)

    def __len__(self) -> int:
        return len(self.triangles)

    @cached_property
    def corners(self) -> np.ndarray:
        return self.points[self.triangles]

    @cached_property
    def areas(self) -> np.ndarray:
        u, v = (self.corners[:, n] - self.corners[:, 0] for n in (1, 2))
        return (u[:, 0] * v[:, 1] - u[:, 1] * v[:, 0]) / 2

    @cached_property
    def centroids(self) -> np.ndarray:
        return (self.corners[:, 0] + self.corners[:, 1] + self.corners[:, 2]) / 3

    @cached_property
    def edges(self) -> np.ndarray:
        """Over (triangle, corner): the number of the edge opposite."""
        a, b = self.triangles[:, [1, 2, 0]], self.triangles[:, [2, 0, 1]]
        key = np.minimum(a, b) * len(self.points) + np.maximum(a, b)
        if self.period:
            middles = np.rint((self.points[a] + self.points[b]) / self.period * 2**23).astype(int) % 2**24
            key = middles @ [2**24, 1]
        return np.unique(key, return_inverse=True)[1].reshape(-1, 3)

    @cached_property
    def links(self) -> Links:
        order = np.argsort(self.edges.ravel(), kind="stable")
        twins = np.flatnonzero(np.diff(self.edges.ravel()[order]) == 0)
        first, side = np.divmod(order[twins], 3)
        second, facing = np.divmod(order[twins + 1], 3)
        ends = self.corners[first[:, None], (side[:, None] + [1, 2]) % 3]
        return Links(first, second, ends, ends[:, 0] - self.corners[second, (facing + 2) % 3])

    def averages(self, function: Callable[[np.ndarray], np.ndarray], degree: int = 7) -> np.ndarray:
        """Average a function of points over (..., axis) on each triangle, exactly for polynomials up to `degree`."""
        shares, weights = triangle_rule(degree)
        return function(shares @ self.corners) @ weights


@cache
def line_rule(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's points from 0 to 1, and weights that add up to 1."""
    nodes, weights = roots_legendre(degree // 2 + 1)
    return (nodes + 1) / 2, weights / 2


@cache
def triangle_rule(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Stroud's conical product: rows of barycentric coordinates, and weights that add up to 1."""
    nodes, weights = roots_jacobi(degree // 2 + 1, 1, 0)
    along, shares = line_rule(degree)
    a = (nodes[:, None] + 1) / 2 + np.zeros(along.size)
    points = np.dstack([a, (1 - a) * along, (1 - a) * (1 - along)]).reshape(-1, 3)
    return points, np.outer(weights / 2, shares).ravel()
