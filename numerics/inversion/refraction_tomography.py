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

_NODES = 81
"""The grid's size along each axis."""
_HIGHEST_DEGREE = 30
_LEAST_RAYS = 15
_OFF_CIRCLE = 0.005
"""Stations whose radii differ by less than this share of the largest radius are on one circle."""
_UNFITTED = 0.3
"""The share of the residual that a step leaves. Its rays are not the true ones, and it would fit their error too."""


@dataclass(frozen=True)
class Circles:
    """The concentric circles on which a survey's stations lie."""

    centre: np.ndarray
    """x and y in metres."""
    radii: np.ndarray
    """In metres, rising."""
    number: np.ndarray
    """For each ray, the index of its circle."""

    @classmethod
    def of(cls, source: np.ndarray, receiver: np.ndarray) -> Self:
        """Find the circles from the x and y of the rays' ends, each over (ray, 2)."""
        # The centre lies on the perpendicular bisector of every chord.
        mean = source.mean(axis=0)
        chord = receiver - source
        middle = (source + receiver) / 2 - mean
        centre = mean + np.linalg.lstsq(chord, (chord * middle).sum(axis=1))[0]

        end_radii = np.linalg.norm(np.array([source, receiver]) - centre, axis=2)
        tolerance = _OFF_CIRCLE * end_radii.max()
        order = end_radii[0].argsort()
        starts_circle = np.diff(end_radii[0, order]) > tolerance
        number = np.r_[0, np.cumsum(starts_circle)][order.argsort()]
        radii = np.bincount(number, end_radii.mean(axis=0)) / np.bincount(number)
        if np.abs(end_radii - radii[number]).max() > 2 * tolerance:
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
    """The x, y and depth of the grid's first node, in metres."""
    steps: np.ndarray
    """The grid's spacing, in metres."""
    perturbation: np.ndarray
    """In s/m. Beyond the outermost cap, that of its nearest point."""
    covered: np.ndarray
    """Whether each node lies within the outermost cap."""
    residual: np.ndarray
    """Each picked time less the modelled one, in seconds."""
    misfits: list[float]
    """The RMS residual of the background, and of each iteration that lowered it."""


def fit_background(source: np.ndarray, receiver: np.ndarray, time: np.ndarray) -> LinearVelocity:
    """Fit a velocity that grows linearly with depth to the times of diving rays, by relative least squares.

    Parameters
    ----------
    source, receiver : (ray, 2) arrays
        x and y in metres.
    time : (ray,) array
        In seconds.

    Returns
    -------
    LinearVelocity
    """
    check_rays(source, receiver, time)
    distance = np.linalg.norm(receiver - source, axis=1)
    first_guess = np.median(distance / time) / np.array([1, distance.max()])

    def misfit(log_factors: np.ndarray) -> np.ndarray:
        return LinearVelocity(*(first_guess * np.exp(log_factors))).times(distance) / time - 1

    best = first_guess * np.exp(least_squares(misfit, np.zeros(2)).x)
    background = LinearVelocity(*best.tolist())
    if background.height > 10 * distance.max():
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
    """Find the slowness in 3D from the times of diving rays between points on concentric circles.

    This is the modified Newton's method of Boukhgueim (2005, §3): rays are traced anew in each iteration, and the
    background's inverse is kept.

    Parameters
    ----------
    source, receiver : (ray, 2) arrays
        x and y in metres. Both ends of a ray lie on one circle. It takes two circles or more, each with 15 rays.
    time : (ray,) array
        The picked times, in seconds.
    background : LinearVelocity
    error : float
        The picks' RMS error in seconds. The iterations stop within 5% of it.
    iterations : int
        The most that are made.

    Returns
    -------
    Cap
        The slowness less the background's, on a grid of 81 nodes each way.
    """
    check_rays(source, receiver, time)
    check_positive(surface=background.surface, gradient=background.gradient)
    check_between(0, error=error, iterations=iterations)
    circles = Circles.of(source, receiver)
    source = source - circles.centre
    receiver = receiver - circles.centre
    height = background.height
    radius = circles.radii[-1]
    origin = np.array([-radius, -radius, 0])
    steps = np.array([2 * radius, 2 * radius, np.hypot(radius, height) - height]) / (_NODES - 1)

    # Each node lies on the cap of one radius, and at some place in that circle's disc.
    x, y, z = origin[:, None, None, None] + steps[:, None, None, None] * np.indices((_NODES,) * 3)
    cap_radius = np.maximum(np.sqrt(x * x + y * y + z * (z + 2 * height)), 1e-9 * radius)
    cap_index = np.interp(cap_radius, circles.radii, range(circles.radii.size))
    disc_indices = (np.array([x, y]) / cap_radius + 1) * (_NODES - 1) / 2

    disc = np.indices((_NODES, _NODES)) * 2 / (_NODES - 1) - 1
    disc_radius = np.minimum(np.hypot(*disc), 1)
    disc_angle = np.arctan2(disc[1], disc[0])
    polynomials = np.array([_zernike(n, m, disc_radius, disc_angle) for n, m in _orders(_HIGHEST_DEGREE)])

    def newton_step(residual: np.ndarray) -> np.ndarray:
        """Invert each circle's residuals on its own cap, and interpolate between the caps."""
        caps = []
        for n, size in enumerate(circles.radii):
            rays = circles.number == n
            left_over = max(error, _UNFITTED * _rms(residual[rays]))
            weights = _radon_inverse(
                source[rays] / size, receiver[rays] / size, residual[rays], height / size, left_over
            )
            on_disc = np.tensordot(weights, polynomials[: weights.size], 1)
            caps.append(on_disc * np.sqrt(1 + (height / size) ** 2 - disc_radius**2) / size)
        return ndimage.map_coordinates(caps, (cap_index, *disc_indices), order=1, mode="nearest")

    perturbation = np.zeros(x.shape)
    residual = time - background.times(np.linalg.norm(receiver - source, axis=1))
    misfits = [float(_rms(residual))]
    for _ in range(iterations):
        change = newton_step(residual)
        for divisor in (1, 2, 4):
            tried = perturbation + change / divisor
            tried_residual = time - refracted_times(source, receiver, background, tried, origin, steps)
            misfit = float(_rms(tried_residual))
            if misfit < misfits[-1]:
                break
        else:
            break  # Not even a quarter of the step lowers the misfit.
        perturbation = tried
        residual = tried_residual
        misfits.append(misfit)
        if misfit <= 1.05 * error:
            break
    map_origin = origin + np.r_[circles.centre, 0]
    return Cap(background, map_origin, steps, perturbation, cap_radius <= radius, residual, misfits)


def _rms(values: np.ndarray) -> float:
    return np.sqrt(np.mean(values**2))


def _orders(degree: int) -> list[tuple[int, int]]:
    """List the radial and the angular order of Zernike's polynomials, up to this degree."""
    return [(n, m) for n in range(degree + 1) for m in range(-n, n + 1, 2)]


def _harmonic(m: int | np.ndarray, angle: np.ndarray) -> np.ndarray:
    """Compute cos(m angle), or for a negative order sin(m angle)."""
    return np.cos(m * angle - np.pi / 2 * (m < 0))


def _zernike(n: int, m: int, radius: np.ndarray, angle: np.ndarray) -> np.ndarray:
    k = (n - abs(m)) // 2
    return (-1) ** k * radius ** abs(m) * eval_jacobi(k, abs(m), 0, 1 - 2 * radius**2) * _harmonic(m, angle)


def _radon_inverse(
    source: np.ndarray, receiver: np.ndarray, delay: np.ndarray, height: float, error: float
) -> np.ndarray:
    """Fit the weights of the polynomials to the delays along chords of the unit disc.

    There are at most two polynomials for every three chords. A ray and its reverse count as one chord.
    """
    # A chord is given by its normal's angle and its distance from the centre.
    angle = np.arctan2((receiver - source)[:, :1], (source - receiver)[:, 1:])
    offset = (source[:, :1] * np.cos(angle) + source[:, 1:] * np.sin(angle)).clip(-1, 1)
    identity = np.column_stack([(source + receiver) / 2, np.cos(2 * angle)])
    chords = len(np.unique(np.round(identity, 3), axis=0))
    degree = min(int(np.sqrt(4 * chords / 3) - 1.5), _HIGHEST_DEGREE)
    n, m = np.transpose(_orders(degree))
    transforms = 2 / (n + 1) * np.sin((n + 1) * np.arccos(offset)) * _harmonic(m, angle)
    design = transforms * np.sqrt(1 + height**2 - offset**2)
    return damped_solution(design, np.diag(n + 1.0), delay, error)
