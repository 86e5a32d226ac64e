"""A volume of velocities from the sections that reflection tomography gives on straight lines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from updip.numerics.inversion.reflection_tomography import Section
from updip.numerics.lattice import Lattice
from updip.numerics.velocities.backgrounds import VolumeVelocities

_MAP_NODES = (101, 41)  # Along the first line, and across it.
_LEVELS = 61
# A cubic B-spline holds between its fourth knot and its fourth from last.
_FIRST_KNOT = 3
_LAST_KNOT = -4


@dataclass(frozen=True)
class LineFrame:
    """Coordinates along a straight line on the map, and across it."""

    centre: np.ndarray
    """The easting and northing of the origin, in m."""
    axes: np.ndarray
    """Rows of the unit vectors along the line and across it."""

    @classmethod
    def through(cls, points: np.ndarray) -> Self:
        """Fit the line to rows of eastings and northings."""
        centre = points.mean(axis=0)
        return cls(centre, np.linalg.svd(points - centre, full_matrices=False)[2])

    def coordinates(self, xy: np.ndarray) -> np.ndarray:
        """Convert eastings and northings, along the last axis, to the distances along the line and across it."""
        return (xy - self.centre) @ self.axes.T


def blend_sections(
    sections: Sequence[Section], frames: Sequence[LineFrame], stations: np.ndarray
) -> tuple[VolumeVelocities, np.ndarray]:
    """Fill a volume with the sections' slowness, weighted by the inverse squared distance from each line.

    Parameters
    ----------
    sections, frames
        Each line's result, and where that line lies. The volume is turned like the first.
    stations : (station, 2)
        The eastings and northings of all sources and receivers, in m, which the volume spans.

    Returns
    -------
    volume
        The velocities. A node is covered if it lies above the reflector, and within half the depth of a line.
    background : (i, j, level)
        The same blend of the lines' constant velocities, in m/s.
    """
    deepest = max(section.knots[1][_LAST_KNOT] for section in sections)
    frame = frames[0]
    places = frame.coordinates(stations)
    margin = np.array([0, deepest / 2])
    low = places.min(axis=0) - margin
    high = places.max(axis=0) + margin
    spacing = (high - low) / np.subtract(_MAP_NODES, 1)
    lattice = Lattice(frame.centre + low @ frame.axes, frame.axes * spacing[:, None])
    xy = np.dstack(lattice.to_map(*np.indices(_MAP_NODES)))
    depth = np.linspace(0, deepest, _LEVELS)

    shape = (*_MAP_NODES, _LEVELS)
    slowness_sum = np.zeros(shape)
    background_sum = np.zeros(shape)
    weight_sum = np.zeros(shape)
    covered = np.zeros(shape, bool)
    for section, frame in zip(sections, frames, strict=True):
        along, across = np.moveaxis(frame.coordinates(xy), -1, 0)[..., None]
        on_line = along.clip(section.knots[0][_FIRST_KNOT], section.knots[0][_LAST_KNOT])
        distance = np.hypot(across, along - on_line)
        reflector = section.layer.base(on_line)
        background = 1 / section.layer.velocity
        weight = 1 / (distance**2 + (deepest / 100) ** 2)  # The second term keeps it finite on the line.
        slowness_sum += weight * (background + section.perturbation(on_line, np.minimum(depth, reflector)))
        background_sum += weight * background
        weight_sum += weight
        # Both limits are a little wide, so that the nodes that lie exactly on them count.
        covered |= (distance <= 0.51 * deepest) & (depth <= 1.001 * reflector)
    return VolumeVelocities(lattice, depth, weight_sum / slowness_sum, covered), weight_sum / background_sum
