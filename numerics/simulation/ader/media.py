"""Velocity fields, with the porosity that they flow through and the places where fluid is injected."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.ader.triangulation import Triangulation, line_rule

# The five-spot's producer and its four injectors.
_WELLS = np.array([[0, 0], [-0.5, -0.5], [-0.5, 0.5], [0.5, -0.5], [0.5, 0.5]])
_STRENGTHS = np.array([-1, 1, 1, 1, 1])


class Medium:
    """The velocity (1, 1) and a porosity of 1. Derive from it for others.

    What a triangle's edges bring and do not carry on, such as at a producer or the domain's side, leaves with the
    triangle's own value. So does a deficit enter, except where fluid is injected.
    """

    injected: float = 1.0
    """The value of what is injected."""

    def velocity(self, points: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Return the velocity at points over (row, point, axis). Each row lies in the coarsest triangle `root`."""
        return np.ones(points.shape)

    def flows(self, ends: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Return the flow through segments over (row, end, axis), positive to their right."""
        along, weights = line_rule(3)
        way = np.diff(ends, axis=1)
        return across(self.velocity(ends[:, :1] + along[:, None] * way, root), way) @ weights

    def porosity(self, root: np.ndarray) -> np.ndarray:
        """Return the porosity of the coarsest mesh's triangles `root`."""
        return np.ones(root.size)

    def injects(self, mesh: Triangulation) -> np.ndarray:
        """Mark the triangles in which fluid is injected."""
        return np.zeros(len(mesh), bool)


def across(velocity: np.ndarray, way: np.ndarray) -> np.ndarray:
    """Return the flow at a velocity through a segment with the vector `way`, positive to its right."""
    return velocity[..., 0] * way[..., 1] - velocity[..., 1] * way[..., 0]


class FiveSpot(Medium):
    """A producer amid four injectors at the corners of the square from -0.5 to 0.5 (eq. 31)."""

    def velocity(self, points: np.ndarray, root: np.ndarray) -> np.ndarray:
        away = points[..., :1] + 1j * points[..., 1:] - _WELLS @ [1, 1j]
        found = np.conj((1 / away) @ _STRENGTHS)
        return np.stack([found.real, found.imag], axis=-1)

    def flows(self, ends: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Return the exact flow through segments, from the angles under which the wells see them."""
        away = ends[..., :1] + 1j * ends[..., 1:] - _WELLS @ [1, 1j]
        turn = away[:, 1] * away[:, 0].conj()
        return np.where(np.abs(turn) > 1e-14, np.angle(turn), 0) @ _STRENGTHS

    def injects(self, mesh: Triangulation) -> np.ndarray:
        return (np.abs(mesh.corners).min(axis=2) > 0.5 - 1e-9).any(axis=1)


@dataclass(frozen=True)
class CellFlows(Medium):
    """The flows through the faces of a layer's cells, on `Triangulation.of_squares`.

    Each component is linear along its own axis within a cell, as in Pollock's tracing, so that it has no false sources.
    """

    place: np.ndarray
    """Rows of i and j."""
    pore_volume: np.ndarray
    faces: np.ndarray
    """Over (cell, axis, end), along the axis."""
    is_injector: np.ndarray
    injected: float = 1.0

    @property
    def turnover(self) -> np.ndarray:
        """How often each cell's pores are filled in unit time."""
        outward = self.faces * [-1, 1]
        outflow = np.maximum(outward, 0).sum(axis=(1, 2))
        inflow = np.maximum(-outward, 0).sum(axis=(1, 2))
        return np.maximum(outflow, inflow) / self.pore_volume

    def velocity(self, points: np.ndarray, root: np.ndarray) -> np.ndarray:
        cell = root // 2
        faces = self.faces[cell, None]
        within = points - self.place[cell, None]
        return faces[..., 0] + within * (faces[..., 1] - faces[..., 0])

    def porosity(self, root: np.ndarray) -> np.ndarray:
        return self.pore_volume[root // 2]

    def injects(self, mesh: Triangulation) -> np.ndarray:
        return self.is_injector[mesh.root // 2]
