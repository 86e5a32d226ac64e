"""The examples of Käser and Iske (2005), §6 and §8, with their exact solutions."""

import numpy as np

from updip.numerics.simulation.ader import Adaption, FiveSpot, FluxFunction, Medium, Solution, Triangulation, advance
from updip.numerics.simulation.ader.bisection import refine

DISTORTIONS = {"regular": 0, "distorted": 0.15, "strongly_distorted": 0.35}
RADIUS, FLOOD_TIME, SHOCK = 0.05, 0.06, 0.5**0.5


def periodic_mesh(kind, level):
    """8 x 8 squares whose inner vertices are moved, with each triangle then cut into four, `level` times."""
    mesh = Triangulation.of_squares(np.ones((8, 8), bool), 1 / 8, -0.5)
    moves = np.random.default_rng(5).uniform(-1, 1, mesh.points.shape) * (np.abs(mesh.points) < 0.49).all(1)[:, None]
    points, triangles = mesh.points + DISTORTIONS[kind] / 8 * moves, mesh.triangles
    for _ in range(level):
        mesh = Triangulation.of(points, triangles)
        middles = np.zeros((mesh.edges.max() + 1, 2))
        middles[mesh.edges] = (mesh.corners.sum(axis=1, keepdims=True) - mesh.corners) / 2
        (a, b, c), (bc, ca, ab) = triangles.T, (mesh.edges + len(points)).T
        triangles = np.column_stack([a, ab, ca, ab, b, bc, ca, bc, c, bc, ca, ab]).reshape(-1, 3)
        points = np.vstack([points, middles])
    return Triangulation.of(points, triangles, 1.0)


def wave(points):
    return np.sin(2 * np.pi * points.sum(axis=-1))


def burgers(points, time=0.0):
    u, s = np.full(points.shape[:-1], 0.3), points.sum(axis=-1)
    for _ in range(120):
        u = 0.3 + 0.7 * np.sin(2 * np.pi * (s - 2 * u * time))
    return u


def smooth_error(problem, kind, level, order):
    """In the L1 norm, at h = 1 / 8 / 2**level and with the chapter's steps."""
    mesh, step = periodic_mesh(kind, level), (0.0125 if kind == "strongly_distorted" else 0.025) / 2**level
    if problem == "advection":
        flux, time, first, last = FluxFunction.linear(), 1.0, wave, wave
    else:
        flux, time, first, last = FluxFunction.burgers(), 0.25 / np.pi, burgers, lambda x: burgers(x, 0.25 / np.pi)
    found = advance(Solution.of(mesh, first), flux, Medium(), time, order, bounded=False, step=step)
    return float(np.abs(found.values - mesh.averages(last)) @ mesh.areas)


def from_injector(points):
    return np.linalg.norm(0.5 - np.abs(points), axis=-1)


def five_spot(halvings, order, adaptive):
    """From 16 x 16 squares."""
    mesh, adaption = Triangulation.of_squares(np.ones((16, 16), bool), 1 / 16, -0.5), Adaption(halvings)
    for _ in range(0 if adaptive else halvings):
        mesh = refine(mesh, np.ones(len(mesh), bool))[0]
    start = Solution.of(mesh, lambda x: 1.0 * (from_injector(x) <= RADIUS), adaption if adaptive else None)
    flux = FluxFunction.buckley_leverett()
    return start, advance(start, flux, FiveSpot(), FLOOD_TIME, order, adaption if adaptive else None)


def exact_five_spot(points):
    """Buckley and Leverett's profile along each streamline, by its time of flight from the injector's circle."""

    def back(z):
        """The way towards the injector for a unit fall of half the squared distance from it, and its time."""
        velocity = np.conj(sum(1 / (z - each) for each in (0.5 + 0.5j, 0.5 - 0.5j, 0.5j - 0.5, -0.5 - 0.5j)) - 1 / z)
        rate = np.maximum((velocity * np.conj(z - 0.5 - 0.5j)).real, 0.05)
        return -velocity / rate, 1 / rate

    z, flight = np.abs(points) @ [1, 1j], 0.0
    part = np.maximum(from_injector(points) ** 2 - RADIUS**2, 0) / 2 / 24
    for _ in range(24):
        way, time = back(z + part / 2 * back(z)[0])
        z, flight = z + part * way, flight + part * time
    u = np.linspace(1, SHOCK, 2000)
    return np.interp(flight / FLOOD_TIME, 2 * u * (1 - u) / (u**2 + (1 - u) ** 2) ** 2, u, right=0)


def five_spot_error(solution):
    """Of the averages, in the L1 norm."""
    return float(np.abs(solution.values - solution.mesh.averages(exact_five_spot, 13)) @ solution.mesh.areas)
