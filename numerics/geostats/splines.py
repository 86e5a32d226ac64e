"""Surfaces through scattered points: radial basis functions (Farmer 2005, §4.1) and B-splines (Werther 2005, §5)."""

from collections.abc import Callable
from typing import Literal, get_args

import numpy as np
import scipy
from scipy import sparse
from scipy.sparse.linalg import splu

from updip.numerics.checks import ArgumentError, check_between, check_choice, check_masks, check_positive, check_shapes
from updip.numerics.geostats.kriging import merge_duplicates

Surface = Callable[[np.ndarray], np.ndarray]
"""Of rows of x and y."""
RadialKind = Literal["thin_plate", "linear", "cubic", "multiquadric"]
_MOST_AT_ONCE, _NEIGHBOURS = 4000, 80


def radial_surface(
    points: np.ndarray, values: np.ndarray, kind: RadialKind = "thin_plate", smoothing: float = 0.0
) -> Surface:
    """By radial basis functions and a linear trend. Of over 4,000 points, each place uses its nearest 80."""
    check_choice(get_args(RadialKind), kind=kind)
    check_between(0, smoothing=smoothing)
    points, values = _spanning(points, values)
    spacing = np.sqrt(np.ptp(points, axis=0).prod() / len(points))
    surface: Surface = scipy.interpolate.RBFInterpolator(
        points,
        values,
        _NEIGHBOURS if len(points) > _MOST_AT_ONCE else None,
        smoothing,
        kind.replace("plate", "plate_spline"),
        1 / spacing if kind == "multiquadric" else 1,
        degree=1,
    )
    return surface


def b_spline_surface(
    points: np.ndarray,
    values: np.ndarray,
    spacing: float,
    smoothing: float = 0.0,
    is_exact: np.ndarray | None = None,
    bounds: np.ndarray | None = None,
) -> Surface:
    """The bicubic spline of least bending energy, on knots `spacing` apart, within rows of least and greatest x and y.

    As published, it passes through every point, which allows about one in each cell. With `smoothing`, the weight
    of that energy against the squared misses, it fits any number, and passes through those that are `is_exact`.
    """
    check_shapes(points=(points, "point 2"), is_exact=(is_exact, "point"), bounds=(bounds, "2 2"))
    check_masks(is_exact=is_exact)
    check_positive(spacing=spacing)
    check_between(0, smoothing=smoothing)
    _spanning(points, values)
    is_exact = np.full(len(points), not smoothing) if is_exact is None or not smoothing else is_exact
    low, high = (points.min(axis=0), points.max(axis=0)) if bounds is None else bounds
    knots = [np.arange(-3, np.floor(extent / spacing) + 5) for extent in high - low]

    def design(rows: np.ndarray) -> sparse.csr_array:
        x, y = (
            scipy.interpolate.BSpline.design_matrix(each, own, 3, extrapolate=True)
            for each, own in zip(((rows - low) / spacing).T, knots, strict=True)
        )
        entries = (x.data.reshape(-1, 4, 1) * y.data.reshape(-1, 1, 4)).ravel()
        columns = (x.indices.reshape(-1, 4, 1) * y.shape[1] + y.indices.reshape(-1, 1, 4)).ravel()
        return sparse.csr_array((entries, columns, 16 * np.arange(len(rows) + 1)), (len(rows), x.shape[1] * y.shape[1]))

    x, y, level = *map(_gram_matrices, knots), values.mean()
    system = sparse.kron(x[2], y[0]) + 2 * sparse.kron(x[1], y[1]) + sparse.kron(x[0], y[2])
    right = np.zeros(system.shape[0])
    if not is_exact.all():
        loose = design(points[~is_exact])
        system, right = smoothing / spacing**2 * system + loose.T @ loose, loose.T @ (values[~is_exact] - level)
    coefficients = _constrained(system, right, design, points[is_exact], values[is_exact] - level)
    return lambda rows: level + design(rows) @ coefficients


def _constrained(
    system: sparse.csr_array,
    right: np.ndarray,
    design: Callable[[np.ndarray], sparse.csr_array],
    points: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """Eq. 17. A trace of slack keeps it solvable when the points cannot all be met."""
    if values.size:
        points, values = merge_duplicates(points, values)
        ties = design(points)
        system = sparse.block_array([[system + ties.T @ ties, ties.T], [ties, -1e-12 * sparse.eye_array(values.size)]])
        right = np.r_[right + ties.T @ values, values]
    found = splu(sparse.csc_array(system), "MMD_AT_PLUS_A", 1e-4).solve(right)[: right.size - values.size]
    if values.size and np.abs(ties @ found - values).max() > 1e-5 * np.abs(values).max() + 1e-9:
        raise ArgumentError("the knots are too far apart to meet every point; lower the spacing, or give a smoothing")
    return found


def _gram_matrices(knots: np.ndarray) -> list[sparse.csr_array]:
    """The integrals of products of the B-splines, of their slopes and of their curvatures; exact, by Gauss's rule."""
    nodes, weights = np.polynomial.legendre.leggauss(4)
    basis = scipy.interpolate.BSpline(knots, np.eye(knots.size - 4), 3)
    places, weights = (knots[3:-4, None] + (nodes + 1) / 2).ravel(), np.tile(weights / 2, knots.size - 7)
    return [sparse.csr_array(each.T @ (weights[:, None] * each)) for each in (basis(places, n) for n in range(3))]


def _spanning(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    points, values = merge_duplicates(points, values)
    if len(points) < 3 or np.linalg.matrix_rank(points - points.mean(axis=0)) < 2:
        raise ArgumentError("a surface needs three points that are not on one line")
    return points, values
