"""WENO polynomials from the triangles' averages (Käser and Iske 2005, §3).

A polynomial is in the monomials of `POWERS`, about the centroid and in units of the root of the area.
"""

from functools import cache
from math import perm

import numpy as np

from updip.numerics.jit import kernel, vector_kernel
from updip.numerics.simulation.ader.triangulation import Triangulation, triangle_rule

POWERS = np.array([(degree - n, n) for degree in range(7) for n in range(degree + 1)])
_OTHERS = 0, 3, 9, 18
"""The cells in a stencil besides its own, by degree: whole rings of neighbours, so that the centred one is even."""
_STENCILS, _SEARCHED = 7, 8
_CENTRED_WEIGHT, _EPSILON, _WORST_CONDITION, _AT_ONCE = 1e3, 1e-5, 1e9, 1000


def terms(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


class Weno:
    """One centred stencil, three in the forward sectors and three in the backward ones."""

    def __init__(self, mesh: Triangulation, degree: int) -> None:
        self._mesh, self._degree, count = mesh, degree, terms(degree)
        shape, own = (len(mesh), _STENCILS), np.arange(len(mesh))
        self._cells, shifts = np.full((*shape, _OTHERS[degree]), -1), np.zeros((*shape, _OTHERS[degree], 2))
        self._fits, self._weights = np.zeros((*shape, count - 1, _OTHERS[degree])), np.zeros(shape)
        moments = self._moments(own, mesh.corners[:, None], max(degree, 2 * degree - 2))[:, 0]
        self._means = np.ascontiguousarray(moments[:, 1:count])
        self._roughness = np.tensordot(moments, _roughness(degree, moments.shape[1]), 1)
        if not degree:
            return
        _select(*_neighbours(mesh), mesh.corners, mesh.centroids, self._cells, shifts)
        for part in np.array_split(own, len(mesh) // _AT_ONCE + 1):
            self._fit(part, shifts[part])

    def polynomials(self, averages: np.ndarray) -> np.ndarray:
        """Over (triangle, term). Each has its triangle's average."""
        found = np.zeros((averages.size, terms(self._degree)))
        _blend(averages, self._cells, self._fits, self._weights, self._roughness, found)
        found[:, 0] = averages - np.einsum("ij,ij->i", found[:, 1:], self._means)
        return found

    def _moments(self, own: np.ndarray, corners: np.ndarray, degree: int) -> np.ndarray:
        """Over (own, other, term): the means of each one's monomials over other triangles."""
        found = np.zeros((*corners.shape[:2], terms(degree)))
        origins, sizes = self._mesh.centroids[own], np.sqrt(self._mesh.areas[own])
        _integrate(np.ascontiguousarray(corners), origins, sizes, *triangle_rule(degree), degree, found)
        return found

    def _fit(self, own: np.ndarray, shifts: np.ndarray) -> None:
        """Least squares, in which near cells count for more. A stencil that is short or singular gets no weight."""
        cells = self._cells[own]
        corners = (self._mesh.corners[cells] + shifts[..., None, :]).reshape(own.size, -1, 3, 2)
        rows = (self._moments(own, corners, self._degree)[..., 1:] - self._means[own, None]).reshape(*cells.shape, -1)
        weighted = (rows / (rows[..., :1] ** 2 + rows[..., 1:2] ** 2 + 1e-9)).swapaxes(2, 3)
        normal = weighted @ rows
        size = np.einsum("...ii", normal) + 1e-9
        inverse = np.linalg.inv(normal + 1e-14 * size[..., None, None] * np.eye(rows.shape[-1]))
        is_admissible = (cells[..., -1] >= 0) & (np.abs(np.einsum("...ii", inverse)) * size < _WORST_CONDITION)
        self._fits[own], self._weights[own] = inverse @ weighted, is_admissible
        self._weights[own, 0] *= _CENTRED_WEIGHT


@cache
def _roughness(degree: int, moments: int) -> np.ndarray:
    """What turns a triangle's moments into the matrix of the oscillation indicator (eq. 8)."""
    powers, number = POWERS[1 : terms(degree)], {tuple(each): n for n, each in enumerate(POWERS)}
    tensor = np.zeros((moments, len(powers), len(powers)))
    for a, b, d in np.ndindex(*[len(powers)] * 3):
        if factor := np.prod([perm(powers[n, axis], powers[d, axis]) for n in (a, b) for axis in (0, 1)]):
            tensor[number[tuple(powers[a] + powers[b] - 2 * powers[d])], a, b] += factor
    return tensor


def _neighbours(mesh: Triangulation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each triangle's, with their shifts, as rows that begin at the first array's entries."""
    first, second, _, shift = mesh.links
    order = np.argsort(own := np.r_[first, second], kind="stable")
    return own[order].searchsorted(np.arange(len(mesh) + 1)), np.r_[second, first][order], np.r_[shift, -shift][order]


@kernel
def _select(
    start: np.ndarray,
    beside: np.ndarray,
    shift: np.ndarray,
    corners: np.ndarray,
    centroids: np.ndarray,
    cells: np.ndarray,
    shifts: np.ndarray,
) -> None:
    """Walk outwards through the edges, and give each triangle to every stencil whose sector holds its centroid."""
    size = cells.shape[2]
    seen, filled = np.full(len(cells), -1), np.zeros(_STENCILS, np.int64)
    queue, moved = np.zeros(_SEARCHED * size + 3, np.int64), np.zeros((_SEARCHED * size + 3, 2))
    share = np.zeros(3)
    for own in range(len(cells)):
        queue[0], seen[own], head, tail = own, own, 0, 1
        filled[:] = 0
        ax, ay = corners[own, 0, 0], corners[own, 0, 1]
        ux, uy, vx, vy = (
            corners[own, 1, 0] - ax,
            corners[own, 1, 1] - ay,
            corners[own, 2, 0] - ax,
            corners[own, 2, 1] - ay,
        )
        while head < tail < _SEARCHED * size:
            for n in range(start[queue[head]], start[queue[head] + 1]):
                other = beside[n]
                if seen[other] == own:
                    continue
                seen[other], queue[tail] = own, other
                moved[tail, 0], moved[tail, 1] = moved[head, 0] + shift[n, 0], moved[head, 1] + shift[n, 1]
                x, y = centroids[other, 0] + moved[tail, 0] - ax, centroids[other, 1] + moved[tail, 1] - ay
                share[1], share[2] = (x * vy - y * vx) / (ux * vy - uy * vx), (ux * y - uy * x) / (ux * vy - uy * vx)
                share[0] = 1 - share[1] - share[2]
                for s in range(_STENCILS):
                    p, q = share[s % 3], share[(s + 1) % 3]
                    if filled[s] < size and (s == 0 or (min(p, q) > -1e-9 if s <= 3 else max(p, q) < 0.5 + 1e-9)):
                        cells[own, s, filled[s]] = other
                        shifts[own, s, filled[s], 0], shifts[own, s, filled[s], 1] = moved[tail, 0], moved[tail, 1]
                        filled[s] += 1
                tail += 1
            head += 1


@vector_kernel
def _integrate(
    corners: np.ndarray,
    origins: np.ndarray,
    sizes: np.ndarray,
    shares: np.ndarray,
    weights: np.ndarray,
    degree: int,
    found: np.ndarray,
) -> None:
    for own in range(found.shape[0]):
        for other in range(found.shape[1]):
            for g in range(weights.size):
                x, y = -origins[own, 0], -origins[own, 1]
                for c in range(3):
                    x += shares[g, c] * corners[own, other, c, 0]
                    y += shares[g, c] * corners[own, other, c, 1]
                of_x = weights[g]
                for p in range(degree + 1):
                    value = of_x
                    for q in range(degree + 1 - p):
                        found[own, other, (p + q) * (p + q + 1) // 2 + q] += value
                        value *= y / sizes[own]
                    of_x *= x / sizes[own]


@vector_kernel
def _blend(
    u: np.ndarray, cells: np.ndarray, fits: np.ndarray, weights: np.ndarray, roughness: np.ndarray, found: np.ndarray
) -> None:
    """Eq. 9, with r = 4."""
    count, size = fits.shape[2], fits.shape[3]
    rises, one = np.zeros(size), np.zeros(count)
    for own in range(u.size):
        total = 1e-300
        for s in range(_STENCILS):
            if weights[own, s] == 0:
                continue
            for n in range(size):
                rises[n] = u[cells[own, s, n]] - u[own]
            for a in range(count):
                value = 0.0
                for n in range(size):
                    value += fits[own, s, a, n] * rises[n]
                one[a] = value
            indicator = _EPSILON
            for a in range(count):
                for b in range(count):
                    indicator += one[a] * roughness[own, a, b] * one[b]
            weight = weights[own, s] / indicator**4
            total += weight
            for a in range(count):
                found[own, a + 1] += weight * one[a]
        for a in range(count):
            found[own, a + 1] /= total
