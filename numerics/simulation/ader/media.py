"""Velocity fields, with the porosity that they flow through and the places where fluid is injected."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.ader.triangulation import Triangulation, line_rule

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
        """At points over (row, point, axis), of which each row lies in one triangle of the coarsest mesh."""
        return np.ones(points.shape)

    def flows(self, ends: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Through segments over (row, end, axis), to their right."""
        along, weights = line_rule(3)
        way = np.diff(ends, axis=1)
        return across(self.velocity(ends[:, :1] + along[:, None] * way, root), way) @ weights

    def porosity(self, root: np.ndarray) -> np.ndarray:
        return np.ones(root.size)

    def injects(self, mesh: Triangulation) -> np.ndarray:
        return np.zeros(len(mesh), bool)


def across(velocity: np.ndarray, way: np.ndarray) -> np.ndarray:
    return velocity[..., 0] * way[..., 1] - velocity[..., 1] * way[..., 0]


class FiveSpot(Medium):
    """A producer amid four injectors at the corners of the square from -0.5 to 0.5 (eq. 31)."""

    def velocity(self, points: np.ndarray, root: np.ndarray) -> np.ndarray:
        away = points[..., :1] + 1j * points[..., 1:] - _WELLS @ [1, 1j]
        found = np.conj((1 / away) @ _STRENGTHS)
        return np.stack([found.real, found.imag], axis=-1)

    def flows(self, ends: np.ndarray, root: np.ndarray) -> np.ndarray:
        """Exactly: the angles under which the wells see the segment."""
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
        return np.maximum(*(np.maximum(each, 0).sum(axis=(1, 2)) for each in (outward, -outward))) / self.pore_volume

    def velocity(self, points: np.ndarray, root: np.ndarray) -> np.ndarray:
        own, within = self.faces[root // 2, None], points - self.place[root // 2, None]
        return own[..., 0] + within * (own[..., 1] - own[..., 0])

    def porosity(self, root: np.ndarray) -> np.ndarray:
        return self.pore_volume[root // 2]

    def injects(self, mesh: Triangulation) -> np.ndarray:
        return self.is_injector[mesh.root // 2]
