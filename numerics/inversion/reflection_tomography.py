"""The slowness within a layer, from the times of reflections off its base (Boukhgueim 2005, §2).

Boukhgueim solves the linear equation (12) by Fourier transforms, which need an endless and regular survey. Here the
same integrals along straight rays are fitted by least squares, so any offsets and a dipping reflector will do.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.optimize import least_squares

from updip.numerics.checks import ArgumentError, check_between, check_finite, check_positive, check_shapes
from updip.numerics.inversion.damping import damped_solution

_RAYS_AT_ONCE = 500


@dataclass(frozen=True)
class Layer:
    """The background of reflection tomography: one velocity above a plane.

    Positions are metres along a line, over (ray,) for sources and receivers. Times are in seconds.
    """

    velocity: float
    """In m/s."""
    depth: float
    """The reflector's depth in metres below position 0."""
    dip: float = 0.0
    """In radians, deepening towards larger positions."""

    @classmethod
    def fit(cls, source: np.ndarray, receiver: np.ndarray, time: np.ndarray, dips: bool = False) -> Self:
        """Fit a layer to the times of reflections by least squares. Its base is level unless it `dips`."""
        _check_picks(source, receiver, time)
        offset = receiver - source
        slope = intercept = 0
        if np.ptp(abs(offset)):
            slope, intercept = np.polyfit(offset**2, time**2, 1)
        if min(slope, intercept) <= 0:
            raise ArgumentError("the times do not grow with offset as those of a reflection do")
        # The unknowns are the velocity and the depth, as multiples of those of the moveout hyperbola, and the dip.
        unknowns = 3 if dips else 2
        scale = np.array([slope**-0.5, np.sqrt(intercept / slope) / 2, 1])[:unknowns]
        start = np.array([1.0, 1.0, 0.0])[:unknowns]

        def misfit(values: np.ndarray) -> np.ndarray:
            layer = cls(*(scale * values))
            return (layer.times(source, receiver) - time) / time.mean()

        best = scale * least_squares(misfit, start).x
        return cls(*best.tolist())

    def base(self, position: np.ndarray) -> np.ndarray:
        """Compute the reflector's depth below these positions."""
        return self.depth + np.tan(self.dip) * position

    def paths(self, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        """Trace the rays. Gives the position and depth of source, reflection point and receiver, over (3, ray, 2)."""
        ends = np.stack([[source, receiver], np.zeros((2, source.size))], -1)
        normal = [-np.sin(self.dip), np.cos(self.dip)]
        distance = (self.base(ends[..., 0]) * np.cos(self.dip))[..., None]
        feet = ends + distance * normal
        # Equal angles divide the way between the feet in the ratio of the ends' distances from the reflector.
        reflection_point = (feet * distance[::-1]).sum(axis=0) / distance.sum(axis=0)
        return np.array([ends[0], reflection_point, ends[1]])

    def times(self, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        """Compute the travel time of each reflection."""
        legs = np.diff(self.paths(source, receiver), axis=0)
        return np.linalg.norm(legs, axis=2).sum(axis=0) / self.velocity


@dataclass(frozen=True)
class Section:
    """The slowness less the layer's, as cubic splines."""

    layer: Layer
    knots: tuple[np.ndarray, np.ndarray]
    coefficients: np.ndarray
    residual: np.ndarray
    """Each picked time less the modelled one, in seconds."""

    def perturbation(self, position: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Compute the slowness less the layer's in s/m, at points in metres. Beyond the section, its edge's holds."""
        position, depth = np.broadcast_arrays(position, depth)
        return (_basis(self.knots, position.ravel(), depth.ravel()) @ self.coefficients).reshape(depth.shape)


def invert_reflections(
    source: np.ndarray, receiver: np.ndarray, time: np.ndarray, layer: Layer, cell: float, error: float
) -> Section:
    """Find the weakest and smoothest change of a layer's slowness that fits the times of reflections off its base.

    The model is that of Boukhgueim (2005, §2). Of what varies with depth alone, a flat reflector shows only the mean.

    Parameters
    ----------
    source, receiver : (ray,) arrays
        Positions along the line, in metres.
    time : (ray,) array
        The picked times, in seconds.
    layer : Layer
        The background, whose rays are used.
    cell : float
        The largest spacing of the splines' knots, in metres.
    error : float
        The picks' RMS error in seconds. They are fitted no closer.

    Returns
    -------
    Section
    """
    _check_picks(source, receiver, time)
    check_positive(velocity=layer.velocity, cell=cell)
    check_between(0, error=error)
    span = np.array([min(source.min(), receiver.min()), max(source.max(), receiver.max())])
    if layer.base(span).min() <= 0:
        raise ArgumentError("the reflector reaches the surface within the line")

    paths = layer.paths(source, receiver)
    positions, depths = paths[..., 0], paths[..., 1]
    knots = (_knots(positions.min(), positions.max(), cell), _knots(0, depths.max(), cell))
    batches = np.array_split(paths, math.ceil(source.size / _RAYS_AT_ONCE), axis=1)
    design = sparse.vstack([_integrals(each, knots, cell) for each in batches]).toarray()

    across, down = (np.eye(each.size - 4) for each in knots)
    lateral_roughness = np.kron(_stiffness(len(across)), down)
    # The small weight on the size itself picks the perturbation with no part that varies with depth alone.
    vertical_roughness = np.kron(across, _stiffness(len(down)) + 0.01 * down)
    delay = time - layer.times(source, receiver)
    coefficients = damped_solution(design, lateral_roughness + vertical_roughness, delay, error)
    return Section(layer, knots, coefficients, delay - design @ coefficients)


def _check_picks(source: np.ndarray, receiver: np.ndarray, time: np.ndarray) -> None:
    check_shapes(source=(source, "ray"), receiver=(receiver, "ray"), time=(time, "ray"))
    check_finite(source=source, receiver=receiver, time=time)


def _stiffness(size: int) -> np.ndarray:
    """Build the matrix whose quadratic form is the sum of a series' squared steps."""
    steps = np.diff(np.eye(size), axis=0)
    return steps.T @ steps


def _knots(first: float, last: float, cell: float) -> np.ndarray:
    """Space knots evenly and at most a cell apart, with the three more at each end that cubic splines need."""
    count = max(int(np.ceil((last - first) / cell)), 1)
    return first + (last - first) / count * np.arange(-3, count + 4)


def _basis(knots: tuple[np.ndarray, np.ndarray], position: np.ndarray, depth: np.ndarray) -> sparse.csr_array:
    """Evaluate the bicubic splines over (point, coefficient). At each point, 4 x 4 of them are not zero."""
    across = BSpline.design_matrix(position.clip(knots[0][3], knots[0][-4]), knots[0], 3)
    down = BSpline.design_matrix(depth.clip(knots[1][3], knots[1][-4]), knots[1], 3)
    values = across.data.reshape(-1, 4, 1) * down.data.reshape(-1, 1, 4)
    columns = across.indices.reshape(-1, 4, 1) * down.shape[1] + down.indices.reshape(-1, 1, 4)
    row_starts = 16 * np.arange(depth.size + 1)
    shape = (depth.size, across.shape[1] * down.shape[1])
    return sparse.csr_array((values.ravel(), columns.ravel(), row_starts), shape)


def _integrals(paths: np.ndarray, knots: tuple[np.ndarray, np.ndarray], cell: float) -> sparse.csr_array:
    """Integrate each spline along both legs of each ray by Gauss's rule. The result is over (ray, coefficient)."""
    legs = np.diff(paths, axis=0)
    length = np.linalg.norm(legs, axis=2)
    nodes, weights = np.polynomial.legendre.leggauss(int(2 * length.max() / cell) + 2)
    points = paths[:2, :, None] + legs[:, :, None] * (nodes[:, None] + 1) / 2
    ray = np.broadcast_to(np.arange(paths.shape[1])[:, None], points.shape[:3]).ravel()
    sums = sparse.csr_array(((length[..., None] * weights / 2).ravel(), (ray, np.arange(ray.size))))
    return sums @ _basis(knots, *points.reshape(-1, 2).T)
