"""Rays between two points of the surface, in a velocity that grows with depth and is perturbed on a grid."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import check_finite, check_positive, check_shapes, require
from updip.numerics.jit import kernel, lane_function

_SEGMENTS = 48
"""The straight pieces of a ray."""
_MOST_BENDS = 60
_SETTLED = 1e-5
"""Bending stops when it changes the ray's time by less than this share."""


@dataclass(frozen=True)
class LinearVelocity:
    """A velocity that grows linearly with depth, in which rays are arcs of circles."""

    surface: float
    """The velocity at depth 0, in m/s."""
    gradient: float
    """Its growth with depth, in 1/s."""

    @property
    def height(self) -> float:
        """The metres above ground at which the velocity would be 0. The rays' centres lie there."""
        return self.surface / self.gradient

    def slowness(self, depth: np.ndarray) -> np.ndarray:
        """Compute the slowness in s/m at depths in metres."""
        return 1 / (self.surface + self.gradient * depth)

    def times(self, distance: np.ndarray) -> np.ndarray:
        """Compute the travel times in seconds between points of the surface that are so many metres apart."""
        return 2 / self.gradient * np.arcsinh(distance / 2 / self.height)

    def arcs(self, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        """Trace the rays between rows of x and y. Gives x, y and depth in metres, over (ray, point, 3)."""
        half_offset = np.linalg.norm(receiver - source, axis=1, keepdims=True) / 2
        radius = np.hypot(half_offset, self.height)
        angle = np.arctan(half_offset / self.height) * np.linspace(-1, 1, _SEGMENTS + 1)
        share_of_way = (1 + radius * np.sin(angle) / half_offset)[..., None] / 2
        xy = source[:, None] + share_of_way * (receiver - source)[:, None]
        depth = radius * np.cos(angle) - self.height
        return np.dstack([xy, depth])


def check_rays(source: np.ndarray, receiver: np.ndarray, time: np.ndarray | None = None) -> None:
    """Check that sources and receivers are matching rows of x and y, and that each ray has a length."""
    check_shapes(source=(source, "ray 2"), receiver=(receiver, "ray 2"), time=(time, "ray"))
    check_finite(source=source, receiver=receiver, time=time)
    require((source != receiver).any(axis=1).all(), "a source and its receiver must not be in one place")


def refracted_times(
    source: np.ndarray,
    receiver: np.ndarray,
    background: LinearVelocity,
    perturbation: np.ndarray,
    origin: np.ndarray,
    steps: np.ndarray,
) -> np.ndarray:
    """Compute the travel times of diving rays between points of the surface, by ray bending.

    Each of the background's arcs is bent until its time is least. Another ray, far from it, may be faster.

    Parameters
    ----------
    source, receiver : (ray, 2) arrays
        x and y in metres.
    background : LinearVelocity
    perturbation : (x, y, depth) array
        The slowness less the background's, in s/m. Beyond the grid, that of its edge holds.
    origin, steps : (3,) arrays
        The grid's first node and its spacing, in metres.

    Returns
    -------
    (ray,) array
        In seconds.
    """
    check_rays(source, receiver)
    check_shapes(perturbation=(perturbation, "x y depth"), origin=(origin, "3"), steps=(steps, "3"))
    require(min(perturbation.shape) > 1, "the perturbation needs two nodes or more along each axis")
    check_finite(perturbation=perturbation, origin=origin)
    check_positive(steps=steps, surface=background.surface, gradient=background.gradient)
    field = np.ascontiguousarray(np.stack([perturbation, *np.gradient(perturbation, *steps)], axis=-1), float)
    arcs = background.arcs(source, receiver)

    # The error that straight segments make on the arc, they make on the bent ray too.
    lengths = np.linalg.norm(np.diff(arcs, axis=1), axis=2)
    depths = (arcs[:, 1:, 2] + arcs[:, :-1, 2]) / 2
    exact_times = background.times(np.linalg.norm(receiver - source, axis=1))
    correction = exact_times - (lengths * background.slowness(depths)).sum(axis=1)

    law = (float(background.surface), float(background.gradient))
    return _bend(arcs, law, field, np.asarray(origin, float), np.asarray(steps, float)) + correction


@lane_function
def _sample(field: np.ndarray, x: float, y: float, z: float, out: np.ndarray) -> None:
    """Interpolate the perturbation and its three derivatives trilinearly, at fractional indices."""
    # Stopping just short of the last node keeps all eight corners within the grid.
    x = min(max(x, 0), field.shape[0] - 1.0001)
    y = min(max(y, 0), field.shape[1] - 1.0001)
    z = min(max(z, 0), field.shape[2] - 1.0001)
    i, j, k = int(x), int(y), int(z)
    for n in range(4):
        out[n] = 0
    for corner in range(8):
        a, b, c = i + (corner & 1), j + (corner >> 1 & 1), k + (corner >> 2)
        weight = (1 - abs(x - a)) * (1 - abs(y - b)) * (1 - abs(z - c))
        for n in range(4):
            out[n] += weight * field[a, b, c, n]


@kernel
def _bend(
    rays: np.ndarray, law: tuple[float, float], field: np.ndarray, origin: np.ndarray, steps: np.ndarray
) -> np.ndarray:
    """Bend each ray in place, and give the least time that it reached.

    A ray is a string whose tension is the slowness, under the load of the slowness' gradient.
    """
    surface_velocity, velocity_gradient = law
    segments = rays.shape[1] - 1
    times = np.full(len(rays), np.inf)
    local = np.empty(4)  # The perturbation, and the slowness' derivatives along x, y and depth.
    tension = np.empty(segments)
    load = np.empty((segments + 1, 3))
    ratio = np.zeros(segments + 1)
    for number in range(len(rays)):
        ray = rays[number]
        relaxation = 1.0
        for _ in range(_MOST_BENDS):
            time = 0.0
            load[:] = 0
            for n in range(segments):
                x = (ray[n, 0] + ray[n + 1, 0]) / 2
                y = (ray[n, 1] + ray[n + 1, 1]) / 2
                z = (ray[n, 2] + ray[n + 1, 2]) / 2
                _sample(
                    field, (x - origin[0]) / steps[0], (y - origin[1]) / steps[1], (z - origin[2]) / steps[2], local
                )
                background = 1 / (surface_velocity + velocity_gradient * z)
                slowness = max(background + local[0], 0.1 * background)
                local[3] -= velocity_gradient * background * background
                length = np.sqrt(
                    (ray[n + 1, 0] - ray[n, 0]) ** 2
                    + (ray[n + 1, 1] - ray[n, 1]) ** 2
                    + (ray[n + 1, 2] - ray[n, 2]) ** 2
                )
                time += slowness * length
                tension[n] = slowness / length
                for axis in range(3):
                    pull = tension[n] * (ray[n + 1, axis] - ray[n, axis])
                    weight = length * local[1 + axis] / 2
                    load[n, axis] += pull - weight
                    load[n + 1, axis] -= pull + weight
            gain = times[number] - time
            times[number] = min(times[number], time)
            if abs(gain) < _SETTLED * time:
                break
            if gain < 0:  # The last step overshot.
                relaxation *= 0.6
            _relax(ray, tension, load, ratio, relaxation)
    return times


@lane_function
def _relax(ray: np.ndarray, tension: np.ndarray, load: np.ndarray, ratio: np.ndarray, relaxation: float) -> None:
    """Move a ray's inner points towards the string's balance, by Thomas's algorithm. `load` and `ratio` are scratch."""
    segments = tension.size
    for axis in range(3):
        load[0, axis] = 0
        load[segments, axis] = 0
    for n in range(1, segments):
        pivot = tension[n] + tension[n - 1] * (1 - ratio[n - 1])
        ratio[n] = tension[n] / pivot
        for axis in range(3):
            load[n, axis] = (load[n, axis] + tension[n - 1] * load[n - 1, axis]) / pivot
    for n in range(segments - 1, 0, -1):
        for axis in range(3):
            load[n, axis] += ratio[n] * load[n + 1, axis]
            ray[n, axis] += relaxation * load[n, axis]
        ray[n, 2] = max(ray[n, 2], 0)
