"""The slowness in 3D, from the times of rays that turn between points on concentric circles (Boukhgueim 2005, §3).

In the background, the rays of one circle lie on one spherical cap, where their times are a Radon transform (eq. 21).
It is inverted in Zernike's polynomials, whose transforms are known, so the stations need not be evenly spaced.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.optimize import least_squares
from scipy.special import eval_jacobi

from updip.numerics.checks import ArgumentError, check_between, check_positive
from updip.numerics.inversion.damping import damped_solution
from updip.numerics.inversion.ray_bending import LinearVelocity, check_rays, refracted_times

_NODES, _HIGHEST_DEGREE, _LEAST_RAYS, _OFF_CIRCLE, _UNFITTED = 81, 30, 15, 0.005, 0.3


@dataclass(frozen=True)
class Circles:
    centre: np.ndarray
    radii: np.ndarray
    number: np.ndarray
    """Of each ray's circle."""

    @classmethod
    def of(cls, source: np.ndarray, receiver: np.ndarray) -> Self:
        chord, middle = receiver - source, (source + receiver) / 2 - (mean := source.mean(axis=0))
        centre = mean + np.linalg.lstsq(chord, (chord * middle).sum(axis=1))[0]
        ends = np.linalg.norm(np.array([source, receiver]) - centre, axis=2)
        order, tolerance = ends[0].argsort(), _OFF_CIRCLE * ends.max()
        number = np.r_[0, np.cumsum(np.diff(ends[0, order]) > tolerance)][order.argsort()]
        radii = np.bincount(number, ends.mean(axis=0)) / np.bincount(number)
        if np.abs(ends - radii[number]).max() > 2 * tolerance:
            raise ArgumentError(
                "each source and its receiver must lie on one circle, and all circles around one centre"
            )
        if radii.size < 2 or np.bincount(number).min() < _LEAST_RAYS:
            raise ArgumentError(f"it takes two circles or more, each with {_LEAST_RAYS} rays")
        return cls(centre, radii, number)


@dataclass(frozen=True)
class Cap:
    """The slowness less the background's, over the map's two axes and depth."""

    background: LinearVelocity
    origin: np.ndarray
    steps: np.ndarray
    perturbation: np.ndarray
    """Beyond the outermost cap, that of its nearest point."""
    covered: np.ndarray
    residual: np.ndarray
    """Of each time."""
    misfits: list[float]
    """The RMS residual of the background, and of each iteration that lowered it."""


def fit_background(source: np.ndarray, receiver: np.ndarray, time: np.ndarray) -> LinearVelocity:
    """The linear velocity that best gives the times between rows of two coordinates."""
    check_rays(source, receiver, time)
    distance = np.linalg.norm(receiver - source, axis=1)
    first = np.median(distance / time) / np.array([1, distance.max()])
    found = least_squares(lambda x: LinearVelocity(*first * np.exp(x)).times(distance) / time - 1, np.zeros(2)).x
    if (background := LinearVelocity(*(first * np.exp(found)).tolist())).height > 10 * distance.max():
        raise ArgumentError("the times show no growth of velocity with depth, so the rays do not dive")
    return background


def invert_refractions(
    source: np.ndarray,
    receiver: np.ndarray,
    time: np.ndarray,
    background: LinearVelocity,
    error: float,
    iterations: int = 6,
) -> Cap:
    """The slowness less the background's, from the times of rays between points on concentric circles.

    By the modified Newton's method: rays are traced anew each time, and the background's inverse is kept.
    """
    check_rays(source, receiver, time)
    check_positive(surface=background.surface, gradient=background.gradient)
    check_between(0, error=error, iterations=iterations)
    circles, height = Circles.of(source, receiver), background.height
    radius, source, receiver = circles.radii[-1], source - circles.centre, receiver - circles.centre
    origin = np.array([-radius, -radius, 0])
    steps = np.array([2 * radius, 2 * radius, np.hypot(radius, height) - height]) / (_NODES - 1)
    x, y, z = origin[:, None, None, None] + steps[:, None, None, None] * np.indices((_NODES,) * 3)
    # Each node lies on the cap of one radius, and at some place in that circle's disc.
    own = np.maximum(np.sqrt(x * x + y * y + z * (z + 2 * height)), 1e-9 * radius)
    places = (
        np.interp(own, circles.radii, range(circles.radii.size)),
        *((np.array([x, y]) / own + 1) * (_NODES - 1) / 2),
    )
    terms = [(n, m) for n in range(_HIGHEST_DEGREE + 1) for m in range(-n, n + 1, 2)]
    disc = np.indices((_NODES, _NODES)) * 2 / (_NODES - 1) - 1
    away = np.minimum(np.hypot(*disc), 1)
    shapes = np.array([_zernike(n, m, away, np.arctan2(disc[1], disc[0])) for n, m in terms])
    found, residual = np.zeros(x.shape), time - background.times(np.linalg.norm(receiver - source, axis=1))
    misfits = [float(np.sqrt(np.mean(residual**2)))]
    for _ in range(iterations):
        caps = []
        for n, each in enumerate(circles.radii):
            rays = circles.number == n
            # The background's rays are not the true ones, so a step that fitted all would fit their error too.
            left_over = max(error, _UNFITTED * np.sqrt(np.mean(residual[rays] ** 2)))
            weights = _radon_inverse(
                source[rays] / each, receiver[rays] / each, residual[rays], height / each, left_over
            )
            caps.append(
                np.tensordot(weights, shapes[: weights.size], 1) * np.sqrt(1 + (height / each) ** 2 - away**2) / each
            )
        change = ndimage.map_coordinates(caps, places, order=1, mode="nearest")
        for tried in (found + change, found + change / 2, found + change / 4):
            left = time - refracted_times(source, receiver, background, tried, origin, steps)
            if (misfit := float(np.sqrt(np.mean(left**2)))) < misfits[-1]:
                break
        else:
            break
        found, residual, misfits = tried, left, [*misfits, misfit]
        if misfit <= 1.05 * error:
            break
    return Cap(background, origin + np.r_[circles.centre, 0], steps, found, own <= radius, residual, misfits)


def _harmonic(m: int | np.ndarray, angle: np.ndarray) -> np.ndarray:
    return np.cos(m * angle - np.pi / 2 * (m < 0))


def _zernike(n: int, m: int, radius: np.ndarray, angle: np.ndarray) -> np.ndarray:
    k = (n - abs(m)) // 2
    return (-1) ** k * radius ** abs(m) * eval_jacobi(k, abs(m), 0, 1 - 2 * radius**2) * _harmonic(m, angle)


def _radon_inverse(
    source: np.ndarray, receiver: np.ndarray, late: np.ndarray, height: float, error: float
) -> np.ndarray:
    """The weights of the polynomials in the unit disc. There are at most two for every three chords."""
    angle = np.arctan2((receiver - source)[:, :1], (source - receiver)[:, 1:])
    offset = ((source[:, :1] * np.cos(angle)) + source[:, 1:] * np.sin(angle)).clip(-1, 1)
    chords = len(np.unique(np.round(np.column_stack([(source + receiver) / 2, np.cos(2 * angle)]), 3), axis=0))
    degree = min(int(np.sqrt(4 * chords / 3) - 1.5), _HIGHEST_DEGREE)
    n, m = np.transpose([(n, m) for n in range(degree + 1) for m in range(-n, n + 1, 2)])
    design = (
        2 / (n + 1) * np.sin((n + 1) * np.arccos(offset)) * _harmonic(m, angle) * np.sqrt(1 + height**2 - offset**2)
    )
    return damped_solution(design, np.diag(n + 1.0), late, error)
