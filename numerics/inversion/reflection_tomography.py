"""The slowness within a layer, from the times of reflections off its base (Boukhgueim 2005, §2).

The chapter solves its linear equation (12) by Fourier transforms, which need an endless and regular survey. Here the
same integrals along straight rays are fitted by least squares, so any offsets and a dipping reflector will do.
"""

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
    """The background of reflection tomography: one velocity above a plane."""

    velocity: float
    depth: float
    """Of the reflector, below position 0."""
    dip: float = 0.0
    """In radians, deepening towards larger positions."""

    @classmethod
    def fit(cls, source: np.ndarray, receiver: np.ndarray, time: np.ndarray, dips: bool = False) -> Self:
        _check_picks(source, receiver, time)
        slope, intercept = (
            np.polyfit((receiver - source) ** 2, time**2, 1) if np.ptp(abs(receiver - source)) else (0, 0)
        )
        if min(slope, intercept) <= 0:
            raise ArgumentError("the times do not grow with offset as those of a reflection do")
        first = np.array([slope**-0.5, np.sqrt(intercept / slope) / 2, 1])[: 2 + dips]

        def misfit(values: np.ndarray) -> np.ndarray:
            return (cls(*first * values).times(source, receiver) - time) / time.mean()

        return cls(*(first * least_squares(misfit, np.array([1.0, 1.0, 0.0])[: 2 + dips]).x).tolist())

    def base(self, position: np.ndarray) -> np.ndarray:
        return self.depth + np.tan(self.dip) * position

    def paths(self, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        """Over (source, bounce or receiver; ray; position or depth)."""
        ends, normal = (
            np.stack([[source, receiver], np.zeros((2, source.size))], -1),
            [-np.sin(self.dip), np.cos(self.dip)],
        )
        above = (self.base(ends[..., 0]) * np.cos(self.dip))[..., None]
        feet = ends + above * normal
        return np.array([ends[0], (feet * above[::-1]).sum(axis=0) / above.sum(axis=0), ends[1]])

    def times(self, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        return np.linalg.norm(np.diff(self.paths(source, receiver), axis=0), axis=2).sum(axis=0) / self.velocity


@dataclass(frozen=True)
class Section:
    """The slowness less the layer's, as cubic splines."""

    layer: Layer
    knots: tuple[np.ndarray, np.ndarray]
    coefficients: np.ndarray
    residual: np.ndarray
    """Of each time."""

    def perturbation(self, position: np.ndarray, depth: np.ndarray) -> np.ndarray:
        """Beyond the section, that of its edge."""
        position, depth = np.broadcast_arrays(position, depth)
        return (_basis(self.knots, position.ravel(), depth.ravel()) @ self.coefficients).reshape(depth.shape)


def invert_reflections(
    source: np.ndarray, receiver: np.ndarray, time: np.ndarray, layer: Layer, cell: float, error: float
) -> Section:
    """The weakest and smoothest change of slowness that fits the reflections' times to within their `error`.

    Of what varies with depth alone, a flat reflector shows only the mean.
    """
    _check_picks(source, receiver, time)
    check_positive(velocity=layer.velocity, cell=cell)
    check_between(0, error=error)
    span = np.array([min(source.min(), receiver.min()), max(source.max(), receiver.max())])
    if layer.base(span).min() <= 0:
        raise ArgumentError("the reflector reaches the surface within the line")
    paths = layer.paths(source, receiver)
    knots = _knots(paths[..., 0].min(), paths[..., 0].max(), cell), _knots(0, paths[..., 1].max(), cell)
    parts = np.array_split(paths, -(-source.size // _RAYS_AT_ONCE), axis=1)
    rays = sparse.vstack([_integrals(each, knots, cell) for each in parts]).toarray()
    across, down = (np.eye(each.size - 4) for each in knots)
    # The small weight on the size itself picks the perturbation with no part that varies with depth alone.
    rough = np.kron(_stiffness(len(across)), down) + np.kron(across, _stiffness(len(down)) + 0.01 * down)
    late = time - layer.times(source, receiver)
    found = damped_solution(rays, rough, late, error)
    return Section(layer, knots, found, late - rays @ found)


def _check_picks(source: np.ndarray, receiver: np.ndarray, time: np.ndarray) -> None:
    check_shapes(source=(source, "ray"), receiver=(receiver, "ray"), time=(time, "ray"))
    check_finite(source=source, receiver=receiver, time=time)


def _stiffness(size: int) -> np.ndarray:
    steps = np.diff(np.eye(size), axis=0)
    return steps.T @ steps


def _knots(first: float, last: float, cell: float) -> np.ndarray:
    count = max(int(np.ceil((last - first) / cell)), 1)
    return first + (last - first) / count * np.arange(-3, count + 4)


def _basis(knots: tuple[np.ndarray, np.ndarray], position: np.ndarray, depth: np.ndarray) -> sparse.csr_array:
    a, b = (BSpline.design_matrix(at.clip(t[3], t[-4]), t, 3) for at, t in zip((position, depth), knots, strict=True))
    values, columns = a.data.reshape(-1, 4, 1) * b.data.reshape(-1, 1, 4), a.indices.reshape(-1, 4, 1) * b.shape[1]
    starts, shape = 16 * np.arange(depth.size + 1), (depth.size, a.shape[1] * b.shape[1])
    return sparse.csr_array((values.ravel(), (columns + b.indices.reshape(-1, 1, 4)).ravel(), starts), shape)


def _integrals(paths: np.ndarray, knots: tuple[np.ndarray, np.ndarray], cell: float) -> sparse.csr_array:
    legs = np.diff(paths, axis=0)
    length = np.linalg.norm(legs, axis=2)
    nodes, weights = np.polynomial.legendre.leggauss(int(2 * length.max() / cell) + 2)
    points = paths[:2, :, None] + legs[:, :, None] * (nodes[:, None] + 1) / 2
    ray = np.broadcast_to(np.arange(paths.shape[1])[:, None], points.shape[:3]).ravel()
    sums = sparse.csr_array(((length[..., None] * weights / 2).ravel(), (ray, np.arange(ray.size))))
    return sums @ _basis(knots, *points.reshape(-1, 2).T)
