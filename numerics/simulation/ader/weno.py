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
_STENCILS = 7
_SEARCHED = 8  # The search for a triangle's stencils visits so many times as many triangles as one holds.
_CENTRED_WEIGHT = 1e3  # Where the solution is smooth, the centred stencil is the most accurate.
_EPSILON = 1e-5  # Keeps the weight of a stencil that does not oscillate finite.
_WORST_CONDITION = 1e9
_AT_ONCE = 1000  # Triangles are fitted in batches of about so many, to bound the memory.


def terms(degree: int) -> int:
    """Return the number of terms of a polynomial in two variables."""
    return (degree + 1) * (degree + 2) // 2


class Weno:
    """The reconstruction on one mesh, from a centred stencil and three each in the forward and backward sectors."""

    def __init__(self, mesh: Triangulation, degree: int) -> None:
        self._mesh = mesh
        self._degree = degree
        count = terms(degree)
        own = np.arange(len(mesh))
        shape = (len(mesh), _STENCILS)
        self._cells = np.full((*shape, _OTHERS[degree]), -1)
        shifts = np.zeros((*shape, _OTHERS[degree], 2))
        self._fits = np.zeros((*shape, count - 1, _OTHERS[degree]))
        self._weights = np.zeros(shape)
        moments = self._moments(own, mesh.corners[:, None], max(degree, 2 * degree - 2))[:, 0]
        self._means = np.ascontiguousarray(moments[:, 1:count])
        self._roughness = np.tensordot(moments, _roughness(degree, moments.shape[1]), 1)
        if not degree:
            return
        _select(*_neighbours(mesh), mesh.corners, mesh.centroids, self._cells, shifts)
        for part in np.array_split(own, len(mesh) // _AT_ONCE + 1):
            self._fit(part, shifts[part])

    def polynomials(self, averages: np.ndarray) -> np.ndarray:
        """Reconstruct the coefficients, over (triangle, term), of polynomials that have the triangles' averages."""
        found = np.zeros((averages.size, terms(self._degree)))
        _blend(averages, self._cells, self._fits, self._weights, self._roughness, found)
        found[:, 0] = averages - np.einsum("ij,ij->i", found[:, 1:], self._means)
        return found

    def _moments(self, own: np.ndarray, corners: np.ndarray, degree: int) -> np.ndarray:
        """Average each triangle's monomials over other triangles, as (own, other, term)."""
        found = np.zeros((*corners.shape[:2], terms(degree)))
        origins = self._mesh.centroids[own]
        sizes = np.sqrt(self._mesh.areas[own])
        _integrate(np.ascontiguousarray(corners), origins, sizes, *triangle_rule(degree), degree, found)
        return found

    def _fit(self, own: np.ndarray, shifts: np.ndarray) -> None:
        """Prepare each stencil's least-squares fit, in which near cells count for more.

        A stencil that is short or singular gets no weight.
        """
        cells = self._cells[own]
        corners = (self._mesh.corners[cells] + shifts[..., None, :]).reshape(own.size, -1, 3, 2)
        rows = (self._moments(own, corners, self._degree)[..., 1:] - self._means[own, None]).reshape(*cells.shape, -1)
        weighted = (rows / (rows[..., :1] ** 2 + rows[..., 1:2] ** 2 + 1e-9)).swapaxes(2, 3)
        normal = weighted @ rows
        size = np.einsum("...ii", normal) + 1e-9
        inverse = np.linalg.inv(normal + 1e-14 * size[..., None, None] * np.eye(rows.shape[-1]))
        is_full = cells[..., -1] >= 0
        condition = np.abs(np.einsum("...ii", inverse)) * size
        self._fits[own] = inverse @ weighted
        self._weights[own] = is_full & (condition < _WORST_CONDITION)
        self._weights[own, 0] *= _CENTRED_WEIGHT


@cache
def _roughness(degree: int, moments: int) -> np.ndarray:
    """Return the tensor that turns a triangle's moments into the matrix of the oscillation indicator (eq. 8)."""
    powers = POWERS[1 : terms(degree)]
    number = {tuple(power): n for n, power in enumerate(POWERS)}
    tensor = np.zeros((moments, len(powers), len(powers)))
    for a, b, d in np.ndindex(*[len(powers)] * 3):
        # Terms a and b are both differentiated as often as the powers of term d say.
        factor = np.prod([perm(powers[n, axis], powers[d, axis]) for n in (a, b) for axis in (0, 1)])
        if factor:
            tensor[number[tuple(powers[a] + powers[b] - 2 * powers[d])], a, b] += factor
    return tensor


def _neighbours(mesh: Triangulation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """List the neighbours by triangle. Return where each triangle's begin, the neighbours, and their shifts."""
    first, second, _, shift = mesh.links
    own = np.r_[first, second]
    order = np.argsort(own, kind="stable")
    start = own[order].searchsorted(np.arange(len(mesh) + 1))
    return start, np.r_[second, first][order], np.r_[shift, -shift][order]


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
    seen = np.full(len(cells), -1)
    filled = np.zeros(_STENCILS, np.int64)
    queue = np.zeros(_SEARCHED * size + 3, np.int64)
    moved = np.zeros((_SEARCHED * size + 3, 2))  # The shifts across periodic sides on the way to each queued triangle.
    barycentric = np.zeros(3)
    for own in range(len(cells)):
        queue[0] = own
        seen[own] = own
        head = 0
        tail = 1
        filled[:] = 0
        ax, ay = corners[own, 0, 0], corners[own, 0, 1]
        ux, uy = corners[own, 1, 0] - ax, corners[own, 1, 1] - ay
        vx, vy = corners[own, 2, 0] - ax, corners[own, 2, 1] - ay
        determinant = ux * vy - uy * vx
        while head < tail < _SEARCHED * size:
            for n in range(start[queue[head]], start[queue[head] + 1]):
                other = beside[n]
                if seen[other] == own:
                    continue
                seen[other] = own
                queue[tail] = other
                moved[tail, 0] = moved[head, 0] + shift[n, 0]
                moved[tail, 1] = moved[head, 1] + shift[n, 1]
                x = centroids[other, 0] + moved[tail, 0] - ax
                y = centroids[other, 1] + moved[tail, 1] - ay
                barycentric[1] = (x * vy - y * vx) / determinant
                barycentric[2] = (ux * y - uy * x) / determinant
                barycentric[0] = 1 - barycentric[1] - barycentric[2]
                for stencil in range(_STENCILS):
                    p = barycentric[stencil % 3]
                    q = barycentric[(stencil + 1) % 3]
                    # Stencil 0 is the centred one, 1 to 3 lie in the forward sectors and the rest in the backward.
                    in_sector = min(p, q) > -1e-9 if stencil <= 3 else max(p, q) < 0.5 + 1e-9
                    slot = filled[stencil]
                    if slot < size and (stencil == 0 or in_sector):
                        cells[own, stencil, slot] = other
                        shifts[own, stencil, slot, 0] = moved[tail, 0]
                        shifts[own, stencil, slot, 1] = moved[tail, 1]
                        filled[stencil] += 1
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
    """Add the means of each triangle's monomials over other triangles to `found`, by quadrature."""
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
    """Blend the stencils' polynomials, with less weight for those that oscillate (eq. 9, with r = 4)."""
    count = fits.shape[2]
    size = fits.shape[3]
    rises = np.zeros(size)
    coefficients = np.zeros(count)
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
                coefficients[a] = value
            indicator = _EPSILON
            for a in range(count):
                for b in range(count):
                    indicator += coefficients[a] * roughness[own, a, b] * coefficients[b]
            weight = weights[own, s] / indicator**4
            total += weight
            for a in range(count):
                found[own, a + 1] += weight * coefficients[a]
        for a in range(count):
            found[own, a + 1] /= total
