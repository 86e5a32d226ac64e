"""The kinds of velocities that a model can start from: wells, layers, a volume in depth, and a cube of traces."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np
from scipy import ndimage

from updip.numerics.grids.velocity_models import read_rows, through_layers, through_velocities
from updip.numerics.lattice import Lattice
from updip.numerics.velocities.geometry import Geometry
from updip.numerics.velocities.well_curves import TWO_WAY_MS, WellCurve

_FAR_M = 20_000  # Deeper than any seismic reaches.
_SAMPLED_TRACES = 20  # Along each axis, to estimate a share of the survey.
_TINY = 1e-9


class Background(Protocol):
    """Velocities for the whole survey, without bodies or ties."""

    def convert(self, geometry: Geometry, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Convert the samples of the traces with these indices to the other domain, over (trace, sample)."""


@dataclass(frozen=True)
class WellVelocities:
    """The wells' own curves, mixed by their nearness. They follow no horizon."""

    wells: Sequence[WellCurve]

    def convert(self, geometry: Geometry, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        places = np.array([well.place(geometry.given.mean()) for well in self.wells])
        at_wells = np.concatenate([well.convert(geometry.given) for well in self.wells])
        return _nearness_weights(places, geometry.xy(i, j)) @ at_wells


@dataclass(frozen=True)
class IntervalVelocities:
    """One layer's velocity in the wells that pass it."""

    places: np.ndarray
    """Shape (well, 2): each one's easting and northing in the middle of the layer."""
    velocities: np.ndarray
    """Shape (well,), in m/s."""

    @classmethod
    def of_layer(cls, geometry: Geometry, layer: int, wells: Sequence[WellCurve]) -> Self | None:
        """Measure them, down to the layer's base or the well's end. It is None if no well enters the layer."""
        places = []
        velocities = []
        for well in wells:
            limits = geometry.layer_limits(*geometry.nearest_traces(well.xy))
            top = limits[:, layer]
            base = limits[:, layer + 1]
            inside = (well.given >= top) & (well.given <= base)
            if inside.sum() < 2:
                continue
            ends = np.array([top[inside][0], min(base[inside][-1], well.given[-1])])
            rate = np.diff(well.convert(ends)).item() / np.diff(ends).item()
            places.append(well.place(ends.mean()))
            velocities.append(TWO_WAY_MS * rate if geometry.in_time else TWO_WAY_MS / rate)
        return cls(np.array(places), np.array(velocities)) if velocities else None


@dataclass(frozen=True)
class LayerVelocities:
    """A velocity for each layer between the horizons, and one below the last."""

    velocities: Sequence[float | IntervalVelocities]
    """At each layer's top, in m/s: one number for the whole survey, or the wells' values to spread."""
    gradients: np.ndarray
    """Shape (layer,): the velocity's rise with depth, in 1/s."""

    def convert(self, geometry: Geometry, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        at_tops = np.empty((i.size, len(self.velocities)))
        for layer, velocity in enumerate(self.velocities):
            if isinstance(velocity, IntervalVelocities):
                at_tops[:, layer] = _nearness_weights(velocity.places, geometry.xy(i, j)) @ velocity.velocities
            else:
                at_tops[:, layer] = velocity
        bases = geometry.layer_limits(i, j)[:, 1:]
        return through_layers(geometry.given, bases, at_tops, self.gradients, geometry.in_time)


@dataclass(frozen=True)
class VolumeVelocities:
    """Interval velocities on a regular grid in depth, as tomography gives them. Beyond it, the nearest one holds."""

    lattice: Lattice
    depth: np.ndarray
    """Shape (level,): evenly spaced from 0, in m."""
    velocity: np.ndarray
    """Shape (i, j, level), in m/s."""
    covered: np.ndarray
    """In that shape: whether rays constrain the velocity."""

    def convert(self, geometry: Geometry, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        nodes = self._nodes(geometry.xy(i, j), np.arange(self.depth.size))
        velocity = ndimage.map_coordinates(self.velocity, nodes, order=1, mode="nearest")
        depth = np.r_[self.depth, self.depth[-1] + _FAR_M]
        time = through_velocities(depth, np.column_stack([velocity, velocity[:, -1]]), "interval", in_time=False)
        if geometry.in_time:
            return read_rows(geometry.given, time, depth)
        return read_rows(geometry.given, depth, time)

    def share_without_rays(self, geometry: Geometry) -> float:
        """Estimate the share of the seismic's samples that no ray reaches."""
        rows, columns, _ = geometry.bases.shape
        i, j = np.meshgrid(np.linspace(0, rows - 1, _SAMPLED_TRACES), np.linspace(0, columns - 1, _SAMPLED_TRACES))
        depth = self.convert(geometry, i.ravel(), j.ravel()) if geometry.in_time else geometry.given
        nodes = self._nodes(geometry.xy(i.ravel(), j.ravel()), depth / self.depth[1])
        return 1 - float(ndimage.map_coordinates(self.covered, nodes, order=0, mode="grid-constant").mean())

    def _nodes(self, xy: np.ndarray, levels: np.ndarray) -> tuple[np.ndarray, ...]:
        """Give the fractional indices, each over (trace, level), of some levels beneath each map position."""
        i, j = self.lattice.to_index(xy[:, 0], xy[:, 1])
        return np.broadcast_arrays(i[:, None], j[:, None], levels)


@dataclass(frozen=True)
class BilinearStencil:
    """How to interpolate between the live traces of a cube, so that only those that are needed get read."""

    traces: np.ndarray
    """Shape (needed trace, 2): their indices."""
    corners: np.ndarray
    """Shape (position, 4): the rows of `traces` around each position."""
    weights: np.ndarray
    """In that shape, and 0 for a dead trace."""

    @classmethod
    def of(cls, lattice: Lattice, live: np.ndarray, xy: np.ndarray) -> Self:
        """Set it up for rows of eastings and northings. `live` is over the cube's (inline, crossline)."""
        place = np.transpose(lattice.to_index(xy[:, 0], xy[:, 1]))
        place = np.clip(place, 0, np.subtract(live.shape, 1) - _TINY)
        corners = np.floor(place).astype(int)[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        # No weight is quite 0, so that a position right on a dead trace takes its neighbours' values.
        weights = np.prod(1 - np.abs(place[:, None] - corners), axis=2) + _TINY
        weights *= live[corners[..., 0], corners[..., 1]]
        traces, rows = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
        return cls(traces, rows.reshape(-1, 4), weights)

    def interpolate(self, values: np.ndarray) -> np.ndarray:
        """Turn the needed traces (needed trace, sample) into one for each position. Amid dead traces it is 0."""
        weighted = np.einsum("pc,pcs->ps", self.weights, values[self.corners])
        return weighted / np.maximum(self.weights.sum(axis=1, keepdims=True), 1e-300)


def _nearness_weights(wells: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Weigh by inverse squared distance, over (trace, well). Being positive, such weights keep depth rising."""
    nearness = 1 / (((xy[:, None] - wells) ** 2).sum(axis=2) + 1)
    return nearness / nearness.sum(axis=1, keepdims=True)
