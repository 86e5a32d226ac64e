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
"""A function from x and y over (point, 2) to the values over (point,)."""
RadialKind = Literal["thin_plate", "linear", "cubic", "multiquadric"]
_MOST_AT_ONCE = 4000
"""The dense system of more points would be slow, so each place then uses only its neighbours."""
_NEIGHBOURS = 80


def radial_surface(
    points: np.ndarray, values: np.ndarray, kind: RadialKind = "thin_plate", smoothing: float = 0.0
) -> Surface:
    """Fit a surface to scattered points by radial basis functions and a linear trend (Farmer 2005, §4.1).

    Of more than 4,000 points, each place uses its nearest 80.

    Parameters
    ----------
    points : (point, 2) array
        x and y. They must not all lie on one line.
    values : (point,) array
        Several values at one point are averaged.
    kind : {"thin_plate", "linear", "cubic", "multiquadric"}
    smoothing : float
        At 0, the surface passes through the points.

    Returns
    -------
    function
        From x and y over (target, 2) to the surface's values over (target,).
    """
    check_choice(get_args(RadialKind), kind=kind)
    check_between(0, smoothing=smoothing)
    points, values = _spanning(points, values)
    mean_spacing = np.sqrt(np.ptp(points, axis=0).prod() / len(points))
    surface: Surface = scipy.interpolate.RBFInterpolator(
        points,
        values,
        neighbors=_NEIGHBOURS if len(points) > _MOST_AT_ONCE else None,
        smoothing=smoothing,
        kernel="thin_plate_spline" if kind == "thin_plate" else kind,
        epsilon=1 / mean_spacing if kind == "multiquadric" else 1,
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
    """Fit the bicubic spline of least bending energy to scattered points (Werther 2005, §5).

    As published, it passes through every point, which allows about one in each cell. With smoothing it fits any number.

    Parameters
    ----------
    points : (point, 2) array
        x and y. They must not all lie on one line.
    values : (point,) array
    spacing : float
        The distance between knots, in the points' unit.
    smoothing : float
        The weight of the bending energy against the squared misses. At 0, every point is met.
    is_exact : (point,) bool array, optional
        The points that a smoothed surface still passes through, such as wells.
    bounds : (2, 2) array, optional
        A row of the least x and y, and one of the greatest. By default, those of the points.

    Returns
    -------
    function
        From x and y over (target, 2) to the surface's values over (target,).
    """
    check_shapes(points=(points, "point 2"), is_exact=(is_exact, "point"), bounds=(bounds, "2 2"))
    check_masks(is_exact=is_exact)
    check_positive(spacing=spacing)
    check_between(0, smoothing=smoothing)
    _spanning(points, values)
    if not smoothing:
        is_exact = np.ones(len(points), bool)
    elif is_exact is None:
        is_exact = np.zeros(len(points), bool)
    low, high = (points.min(axis=0), points.max(axis=0)) if bounds is None else bounds
    # Knots count in spacings from the low corner. Cubic splines need three more beyond each end.
    x_knots, y_knots = (np.arange(-3, np.floor(extent / spacing) + 5) for extent in high - low)

    def design(rows: np.ndarray) -> sparse.csr_array:
        """Evaluate the splines over (point, coefficient). At each point, 4 x 4 of them are not zero."""
        x, y = ((rows - low) / spacing).T
        along_x = scipy.interpolate.BSpline.design_matrix(x, x_knots, 3, extrapolate=True)
        along_y = scipy.interpolate.BSpline.design_matrix(y, y_knots, 3, extrapolate=True)
        entries = along_x.data.reshape(-1, 4, 1) * along_y.data.reshape(-1, 1, 4)
        columns = along_x.indices.reshape(-1, 4, 1) * along_y.shape[1] + along_y.indices.reshape(-1, 1, 4)
        row_starts = 16 * np.arange(len(rows) + 1)
        shape = (len(rows), along_x.shape[1] * along_y.shape[1])
        return sparse.csr_array((entries.ravel(), columns.ravel(), row_starts), shape)

    mean = values.mean()
    system = _bending_energy(x_knots, y_knots)
    right_side = np.zeros(system.shape[0])
    if not is_exact.all():
        loose = design(points[~is_exact])
        system = smoothing / spacing**2 * system + loose.T @ loose
        right_side = loose.T @ (values[~is_exact] - mean)
    coefficients = _constrained(system, right_side, design, points[is_exact], values[is_exact] - mean)
    return lambda rows: mean + design(rows) @ coefficients


def _bending_energy(x_knots: np.ndarray, y_knots: np.ndarray) -> sparse.csr_array:
    """Build the matrix whose quadratic form is the integral of f_xx² + 2 f_xy² + f_yy²."""
    x_value, x_slope, x_curvature = _gram_matrices(x_knots)
    y_value, y_slope, y_curvature = _gram_matrices(y_knots)
    return sparse.kron(x_curvature, y_value) + 2 * sparse.kron(x_slope, y_slope) + sparse.kron(x_value, y_curvature)


def _constrained(
    system: sparse.csr_array,
    right: np.ndarray,
    design: Callable[[np.ndarray], sparse.csr_array],
    points: np.ndarray,
    values: np.ndarray,
) -> np.ndarray:
    """Solve the system so that the surface meets these points, by Lagrange multipliers (Werther 2005, eq. 17)."""
    if values.size:
        points, values = merge_duplicates(points, values)
        ties = design(points)
        # A trace of slack keeps the system solvable when the points cannot all be met.
        slack = -1e-12 * sparse.eye_array(values.size)
        system = sparse.block_array([[system + ties.T @ ties, ties.T], [ties, slack]])
        right = np.r_[right + ties.T @ values, values]
    factors = splu(sparse.csc_array(system), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-4)
    coefficients = factors.solve(right)[: right.size - values.size]
    if values.size and np.abs(ties @ coefficients - values).max() > 1e-5 * np.abs(values).max() + 1e-9:
        raise ArgumentError("the knots are too far apart to meet every point; lower the spacing, or give a smoothing")
    return coefficients


def _gram_matrices(knots: np.ndarray) -> list[sparse.csr_array]:
    """Integrate the products of the B-splines, of their slopes and of their curvatures; exactly, by Gauss's rule."""
    nodes, node_weights = np.polynomial.legendre.leggauss(4)
    basis = scipy.interpolate.BSpline(knots, np.eye(knots.size - 4), 3)
    cell_starts = knots[3:-4]
    places = (cell_starts[:, None] + (nodes + 1) / 2).ravel()
    weights = np.tile(node_weights / 2, cell_starts.size)
    derivatives = (basis(places, order) for order in range(3))
    return [sparse.csr_array(each.T @ (weights[:, None] * each)) for each in derivatives]


def _spanning(points: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Merge duplicate points, and refuse points that span no area."""
    points, values = merge_duplicates(points, values)
    if len(points) < 3 or np.linalg.matrix_rank(points - points.mean(axis=0)) < 2:
        raise ArgumentError("a surface needs three points that are not on one line")
    return points, values
