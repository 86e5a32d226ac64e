"""Where a mesh must be finer or may be coarser, and the averages on the new one (Käser and Iske 2005, §7)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from updip.numerics.checks import ArgumentError
from updip.numerics.jit import vector_kernel
from updip.numerics.simulation.ader.bisection import coarsen, refine
from updip.numerics.simulation.ader.scheme import Scheme
from updip.numerics.simulation.ader.triangulation import Triangulation

_FLAT = 1e-6  # Values that differ by less show no front.


@dataclass(frozen=True)
class Adaption:
    """When triangles are halved at a front, and joined again behind it."""

    halvings: int
    """The most for a triangle of the coarsest mesh. Two halve its width."""
    refine_above: float = 0.05
    """A triangle is halved if its error indicator is above this share of the largest."""
    coarsen_below: float = 0.01
    """Halves are joined where it is below this share."""
    every: int = 8
    """The number of time steps between adaptions."""
    fastest: float = np.inf
    """A triangle whose pores are filled more often than this in unit time is not halved, as steps would shorten."""

    def __post_init__(self) -> None:
        if not (0 <= self.halvings <= 30 and 0 < self.coarsen_below < self.refine_above < 1 and self.every > 0):
            raise ArgumentError("needs 0 to 30 halvings, and 0 < coarsen_below < refine_above < 1")


def adapt(mesh: Triangulation, u: np.ndarray, scheme: Scheme, rules: Adaption) -> tuple[Triangulation, np.ndarray]:
    """Refine and coarsen a mesh for the averages `u`, and return it with the new averages.

    The mass stays as it is, and no new extreme arises.
    """
    around = moore_neighbours(mesh)
    error = error_indicator(mesh, u, around)
    error /= max(error.max(), _FLAT)
    # A ring of fine triangles lies ready for the front to move into.
    is_rough = around @ (error > rules.refine_above) > 0
    is_smooth = (error < rules.coarsen_below) & ~is_rough
    finer = mesh
    parent = np.arange(len(mesh))
    for _ in range(2):
        is_slow = scheme.turnover[parent] * np.sqrt(mesh.areas[parent] / finer.areas) < rules.fastest
        finer, own = refine(finer, is_rough[parent] & is_slow & (finer.path < 2**rules.halvings))
        parent = parent[own]
    u = _shared_out(mesh, u, scheme, finer, parent)
    coarser, owner = coarsen(finer, is_smooth[parent] & (finer.path == mesh.path[parent]))
    return coarser, np.bincount(owner, u * finer.areas) / np.bincount(owner, finer.areas)


def moore_neighbours(mesh: Triangulation) -> csr_array:
    """Return a matrix whose rows mark the triangles that share a vertex with each, itself among them."""
    touching = csr_array((np.ones(mesh.triangles.size), mesh.triangles.ravel(), 3 * np.arange(len(mesh) + 1)))
    return touching @ touching.T


def error_indicator(mesh: Triangulation, u: np.ndarray, around: csr_array) -> np.ndarray:
    """Return how far each average lies from the thin plate spline through those of its `moore_neighbours` (eq. 23)."""
    error = np.zeros(u.size)
    most = int(np.diff(around.indptr).max())
    starts = around.indptr.astype(np.int64)
    others = around.indices.astype(np.int64)
    _miss(starts, others, mesh.centroids, np.sqrt(mesh.areas), u, np.zeros((most + 3, most + 4)), error)
    return error


def _shared_out(
    mesh: Triangulation, u: np.ndarray, scheme: Scheme, finer: Triangulation, parent: np.ndarray
) -> np.ndarray:
    """Share each average among its parts along its slope, lessened until they stay within its neighbours' range."""
    slope = np.pad(scheme.weno.polynomials(u), ((0, 0), (0, 2)))[:, 1:3] / np.sqrt(mesh.areas)[:, None]
    rise = (slope[parent] * (finer.centroids - mesh.centroids[parent])).sum(axis=1)
    low, high = scheme.bounds(u)
    margin = np.abs(np.where(rise > 0, high[parent], low[parent]) - u[parent])
    share = np.ones(u.size)
    np.minimum.at(share, parent, (margin + 1e-16) / (np.abs(rise) + 1e-16))
    return u[parent] + share[parent] * rise


@vector_kernel
def _miss(
    starts: np.ndarray,
    others: np.ndarray,
    centroids: np.ndarray,
    sizes: np.ndarray,
    u: np.ndarray,
    system: np.ndarray,
    error: np.ndarray,
) -> None:
    """Fill each triangle's error indicator.

    Eliminating the neighbours and the plane from a system whose last row is the triangle itself leaves its miss.
    """
    x = np.zeros(len(system))
    y = np.zeros(len(system))
    rise = np.zeros(len(system))
    for own in range(u.size):
        count = 0
        largest = 0.0
        for n in range(starts[own], starts[own + 1]):
            other = others[n]
            if other != own:
                x[count] = (centroids[other, 0] - centroids[own, 0]) / sizes[own]
                y[count] = (centroids[other, 1] - centroids[own, 1]) / sizes[own]
                rise[count] = u[other] - u[own]
                largest = max(largest, abs(rise[count]))
                count += 1
        if largest < _FLAT or count < 4:
            error[own] = largest
            continue
        last = count + 3
        system[:] = 0
        for a in range(count):
            for b in range(a):
                squared = (x[a] - x[b]) ** 2 + (y[a] - y[b]) ** 2
                system[a, b] = system[b, a] = squared * np.log(squared)
            system[a, count] = system[count, a] = 1
            system[a, count + 1] = system[count + 1, a] = x[a]
            system[a, count + 2] = system[count + 2, a] = y[a]
            system[a, last] = rise[a]
            system[last, a] = (x[a] ** 2 + y[a] ** 2) * np.log(x[a] ** 2 + y[a] ** 2)
        system[last, count] = 1
        for a in range(last):
            pivot = a
            for b in range(a + 1, last):
                pivot = b if abs(system[b, a]) > abs(system[pivot, a]) else pivot
            for c in range(a, last + 1):
                system[a, c], system[pivot, c] = system[pivot, c], system[a, c]
            for b in range(a + 1, last + 1):
                factor = system[b, a] / system[a, a] if abs(system[a, a]) > 1e-9 else 0.0
                for c in range(a, last + 1):
                    system[b, c] -= factor * system[a, c]
        error[own] = abs(system[last, last])
