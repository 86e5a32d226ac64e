"""Rays between two points of the surface, in a velocity that grows with depth and is perturbed on a grid."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import check_finite, check_positive, check_shapes, require
from updip.numerics.jit import kernel, lane_function

_SEGMENTS, _MOST_BENDS, _SETTLED = 48, 60, 1e-5


@dataclass(frozen=True)
class LinearVelocity:
    """A velocity that grows with depth. Its rays are arcs of circles, whose centres lie `height` above ground."""

    surface: float
    gradient: float

    @property
    def height(self) -> float:
        return self.surface / self.gradient

    def slowness(self, depth: np.ndarray) -> np.ndarray:
        return 1 / (self.surface + self.gradient * depth)

    def times(self, distance: np.ndarray) -> np.ndarray:
        return 2 / self.gradient * np.arcsinh(distance / 2 / self.height)

    def arcs(self, source: np.ndarray, receiver: np.ndarray) -> np.ndarray:
        """Over (ray, point, axis)."""
        half = np.linalg.norm(receiver - source, axis=1, keepdims=True) / 2
        angle, radius = np.arctan(half / self.height) * np.linspace(-1, 1, _SEGMENTS + 1), np.hypot(half, self.height)
        along = (1 + radius * np.sin(angle) / half)[..., None] / 2
        return np.dstack([source[:, None] + along * (receiver - source)[:, None], radius * np.cos(angle) - self.height])


def check_rays(source: np.ndarray, receiver: np.ndarray, time: np.ndarray | None = None) -> None:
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
    """The times between rows of two coordinates. The slowness' perturbation is on a grid over those and depth.

    Each of the background's arcs is bent until its time is least. Another ray, far from it, may be faster.
    """
    check_rays(source, receiver)
    check_shapes(perturbation=(perturbation, "x y depth"), origin=(origin, "3"), steps=(steps, "3"))
    require(min(perturbation.shape) > 1, "the perturbation needs two nodes or more along each axis")
    check_finite(perturbation=perturbation, origin=origin)
    check_positive(steps=steps, surface=background.surface, gradient=background.gradient)
    field = np.ascontiguousarray(np.stack([perturbation, *np.gradient(perturbation, *steps)], axis=-1), float)
    arcs, law = background.arcs(source, receiver), (float(background.surface), float(background.gradient))
    lengths, depths = np.linalg.norm(np.diff(arcs, axis=1), axis=2), (arcs[:, 1:, 2] + arcs[:, :-1, 2]) / 2
    # What straight segments lose against the arc, they lose against the bent ray too.
    loss = background.times(np.linalg.norm(receiver - source, axis=1)) - (lengths * background.slowness(depths)).sum(1)
    return _bend(arcs, law, field, np.asarray(origin, float), np.asarray(steps, float)) + loss


@lane_function
def _sample(field: np.ndarray, x: float, y: float, z: float, out: np.ndarray) -> None:
    x, y, z = (
        min(max(x, 0), field.shape[0] - 1.0001),
        min(max(y, 0), field.shape[1] - 1.0001),
        min(max(z, 0), field.shape[2] - 1.0001),
    )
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
    """A ray is a string whose tension is the slowness, under the load of the slowness' gradient."""
    times, count = np.full(len(rays), np.inf), rays.shape[1] - 1
    local, tension, load = np.empty(4), np.empty(count), np.empty((count + 1, 3))
    ratio = np.zeros(count + 1)
    for number in range(len(rays)):
        ray, rate = rays[number], 1.0
        for _ in range(_MOST_BENDS):
            time = 0.0
            load[:] = 0
            for n in range(count):
                x, y, z = (
                    (ray[n, 0] + ray[n + 1, 0]) / 2,
                    (ray[n, 1] + ray[n + 1, 1]) / 2,
                    (ray[n, 2] + ray[n + 1, 2]) / 2,
                )
                _sample(
                    field, (x - origin[0]) / steps[0], (y - origin[1]) / steps[1], (z - origin[2]) / steps[2], local
                )
                usual = 1 / (law[0] + law[1] * z)
                length = np.sqrt(
                    (ray[n + 1, 0] - ray[n, 0]) ** 2
                    + (ray[n + 1, 1] - ray[n, 1]) ** 2
                    + (ray[n + 1, 2] - ray[n, 2]) ** 2
                )
                slowness, local[3] = max(usual + local[0], 0.1 * usual), local[3] - law[1] * usual * usual
                time, tension[n] = time + slowness * length, slowness / length
                for axis in range(3):
                    pull, weight = tension[n] * (ray[n + 1, axis] - ray[n, axis]), length * local[1 + axis] / 2
                    load[n, axis] += pull - weight
                    load[n + 1, axis] -= pull + weight
            gain, times[number] = times[number] - time, min(times[number], time)
            if abs(gain) < _SETTLED * time:
                break
            rate *= 0.6 if gain < 0 else 1
            load[0], load[count] = 0, 0
            for n in range(1, count):
                pivot = tension[n] + tension[n - 1] * (1 - ratio[n - 1])
                ratio[n] = tension[n] / pivot
                for axis in range(3):
                    load[n, axis] = (load[n, axis] + tension[n - 1] * load[n - 1, axis]) / pivot
            for n in range(count - 1, 0, -1):
                for axis in range(3):
                    load[n, axis] += ratio[n] * load[n + 1, axis]
                    ray[n, axis] += rate * load[n, axis]
                ray[n, 2] = max(ray[n, 2], 0)
    return times
