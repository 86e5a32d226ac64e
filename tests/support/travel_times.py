"""The examples of Boukhgueim (2005), for the tests and the benchmark. Each gives the relative error of an inversion."""

import numpy as np

from updip.numerics.inversion.ray_bending import LinearVelocity, refracted_times
from updip.numerics.inversion.reflection_tomography import Layer, invert_reflections
from updip.numerics.inversion.refraction_tomography import invert_refractions

K, LENGTH, LAYER, BACKGROUND = 3.2 * np.pi, 5, Layer(1, 2.5), LinearVelocity(0.6, 1)
IN_A_LAYER = {
    1: lambda x, z: np.sin(z) + 0 * x,
    2: lambda x, z: np.sin(z) + np.sin(x),
    3: lambda x, z: np.sin(0.016 * np.pi * (x - 0.42) ** 2) * np.sin(0.016 * np.pi * z**2),
    4: lambda x, z: np.sin(K * x + np.sin(0.016 * np.pi * z**2)) * np.sin(K * z + np.sin(K * x)),
    5: lambda x, z: np.sin(K * x + np.sin(K * z)) + np.sin(K * z + np.sin(K * x)),
}


def _bump(offset, width):
    return np.exp(1 + width**2 / np.minimum(offset**2 - width**2, -1e-12))


IN_A_CAP = {
    1: lambda x, y, z: 0.15 * np.sin(5 * x) * np.sin(5 * y) / (0.6 + z),
    2: lambda x, y, z: 0.05 * np.sin(20 * x) * np.sin(20 * y) * np.sin(20 * z) / (0.6 + z),
    3: lambda x, y, z: 1 / (0.6 + z - 0.2 * _bump(z - 0.25, 0.02)) - 1 / (0.6 + z),
    4: lambda x, y, z: (
        1 / (0.6 + z - _bump(0.08 * np.sin(10 * x) * np.sin(10 * y) + z - 0.23, 0.04) / 25) - 1 / (0.6 + z)
    ),
}


def relative(found, true):
    return float(np.linalg.norm(found - true) / np.linalg.norm(true))


def reflections(perturbation, layer, stations):
    """Between every two stations, with the perturbation summed along the straight legs."""
    source, receiver = stations[np.array(np.triu_indices(stations.size))]
    paths, (nodes, weights) = layer.paths(source, receiver), np.polynomial.legendre.leggauss(120)
    legs = np.diff(paths, axis=0)
    points = paths[:2, :, None] + legs[:, :, None] * (nodes[:, None] + 1) / 2
    late = (perturbation(*np.moveaxis(points, -1, 0)) @ weights / 2 * np.linalg.norm(legs, axis=2)).sum(axis=0)
    return source, receiver, layer.times(source, receiver) + late


def in_a_layer(example, noise=0, stations=161, cell=0.125):
    """Found and true, over (x, z). The line is twice as long as this part, and `noise` is a share of the delays."""
    source, receiver, time = reflections(IN_A_LAYER[example], LAYER, np.linspace(-LENGTH / 2, 1.5 * LENGTH, stations))
    error = noise * np.sqrt(np.mean((time - LAYER.times(source, receiver)) ** 2))
    time = time + error * np.random.default_rng(example).standard_normal(time.size)
    x, z = (np.indices((200, 100)) + 0.5) / 40
    return invert_reflections(source, receiver, time, LAYER, cell, error).perturbation(x, z), IN_A_LAYER[example](x, z)


def recoverable(section):
    """Without what varies with depth alone, but with its mean."""
    return section - section.mean(axis=0) + section.mean()


def refractions(perturbation, circles, stations):
    angles = 2 * np.pi / stations * np.array(np.triu_indices(stations, 1))
    ends = np.linspace(0, 1, circles + 1)[1:, None, None, None] * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    source, receiver = ends.swapaxes(0, 1).reshape(2, -1, 2)
    origin, steps = np.array([-1.05, -1.05, 0]), np.array([0.015, 0.015, 0.005])
    nodes = (first + step * at for first, step, at in zip(origin, steps, np.ogrid[:141, :141, :141], strict=True))
    field = np.broadcast_to(perturbation(*nodes), (141,) * 3)
    return source, receiver, refracted_times(source, receiver, BACKGROUND, field, origin, steps)


def in_a_cap(example, noise=0, circles=37, stations=48, iterations=6):
    """Found, with NaN outside the cap, and true. `noise` is a share of the times."""
    source, receiver, time = refractions(IN_A_CAP[example], circles, stations)
    error = noise * np.sqrt(np.mean(time**2))
    time = time + error * np.random.default_rng(example).standard_normal(time.size)
    cap = invert_refractions(source, receiver, time, BACKGROUND, error, iterations)
    nodes = cap.origin + cap.steps * np.moveaxis(np.indices(cap.covered.shape), 0, -1)
    return tuple(
        np.where(cap.covered, each, 0) for each in (cap.perturbation, IN_A_CAP[example](*np.moveaxis(nodes, -1, 0)))
    )
