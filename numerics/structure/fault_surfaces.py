"""From pheromone to thin, numbered fault surfaces."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Self

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from updip.numerics.seismic.gaussian import gaussian_smooth
from updip.numerics.structure.ant_tracking import AntControls, Tracks, fault_evidence, track_ants

LEAST_PHEROMONE, LEAST_SURFACE_SAMPLES = 1.5, 400
THINNING_HALO = (5, 5, 6)
_SIGMA = (0.9, 0.9, 2.0)
_LEAST_AGREEMENT = 0.8
_LARGEST_BEND_DEGREES = 8.0


@dataclass(frozen=True)
class Ridges:
    """The crests of the pheromone, as volumes."""

    strength: np.ndarray
    """Smoothed pheromone on the crests, and zero elsewhere."""
    strike: np.ndarray
    """The angle in radians of the lateral normal, from the inline axis towards the crossline axis."""
    lean: np.ndarray
    """Traces that the surface moves along that normal for each sample downwards."""


@dataclass(frozen=True)
class FaultPoints:
    """The samples on the crests."""

    index: np.ndarray
    """Shape (n, 3): positions in the whole survey."""
    normal: np.ndarray
    """Shape (n, 3): unit normals in index space, of either sign."""

    @classmethod
    def from_ridges(cls, ridges: Ridges, origin: Sequence[int] = (0, 0, 0)) -> Self:
        """List the crests of a block whose first sample has index `origin`."""
        on = ridges.strength > 0
        normal = np.column_stack([np.cos(ridges.strike[on]), np.sin(ridges.strike[on]), -ridges.lean[on]])
        return cls((np.argwhere(on) + origin).astype(np.int32), normal / np.linalg.norm(normal, axis=1, keepdims=True))


def extract_faults(
    variance: np.ndarray,
    controls: AntControls | None = None,
    *,
    seed: int = 0,
    least_pheromone: float = LEAST_PHEROMONE,
    least_samples: int = LEAST_SURFACE_SAMPLES,
) -> np.ndarray:
    """Ant tracking on a whole volume of a discontinuity attribute: thin surfaces numbered from 1, and 0 elsewhere."""
    points = FaultPoints.from_ridges(thin_tracks(track_ants(fault_evidence(variance), controls, seed), least_pheromone))
    fault_id = np.zeros(variance.shape, np.int32)
    fault_id[tuple(points.index.T)] = label_surfaces(points, least_samples)
    return fault_id


def thin_tracks(tracks: Tracks, least_pheromone: float) -> Ridges:
    """Keep the samples that are strongest across the surface (Randen and Sønneland 2005, §5.5).

    Where the agents disagree on the strike, two faults meet. Those samples are dropped, to keep the faults apart.
    """
    pheromone = gaussian_smooth(tracks.pheromone, _SIGMA)
    cos2, sin2 = (gaussian_smooth(each, _SIGMA) for each in tracks.planes[:2])
    strike = np.arctan2(sin2, cos2) / 2
    lean = np.cos(strike) * gaussian_smooth(tracks.planes[2], _SIGMA)
    lean += np.sin(strike) * gaussian_smooth(tracks.planes[3], _SIGMA)
    lean /= np.maximum(pheromone, np.float32(1e-6))
    crest = np.where(cos2 >= 0, _is_peak(pheromone, 0), _is_peak(pheromone, 1))
    crest &= (pheromone >= least_pheromone) & (np.hypot(cos2, sin2) >= _LEAST_AGREEMENT * pheromone)
    return Ridges(pheromone * crest, strike * crest, lean * crest)


def label_surfaces(points: FaultPoints, least_samples: int) -> np.ndarray:
    """Number each point by its surface, from 1 for the largest; 0 for surfaces of fewer than `least_samples` points.

    Touching points of nearly the same orientation share a surface. The order of the points does not matter.
    """
    count = len(points.index)
    if not count:
        return np.zeros(0, np.int32)
    sizes = points.index.max(axis=0).astype(np.int64) + 3
    strides = np.array([sizes[1] * sizes[2], sizes[2], 1])
    order = np.argsort((points.index + 1) @ strides)
    keys, normal = (points.index[order] + 1) @ strides, points.normal[order]
    pairs = []
    for offset in list(product((-1, 0, 1), repeat=3))[14:]:
        wanted = keys + strides @ offset
        found = np.minimum(np.searchsorted(keys, wanted), count - 1)
        near = np.flatnonzero(keys[found] == wanted)
        alike = np.abs((normal[near] * normal[found[near]]).sum(axis=1)) >= np.cos(np.radians(_LARGEST_BEND_DEGREES))
        pairs.append(np.stack([near[alike], found[near[alike]]], dtype=np.int32))
    first, second = np.concatenate(pairs, axis=1)
    component = connected_components(coo_array((np.ones(first.size, bool), (first, second)), (count, count)), False)[1]
    size = np.bincount(component)
    number = np.empty(size.size, np.int32)
    number[np.argsort(-size, kind="stable")] = np.arange(1, size.size + 1)
    labels = np.empty(count, np.int32)
    labels[order] = np.where(size >= least_samples, number, 0)[component]
    return labels


def _is_peak(values: np.ndarray, axis: int) -> np.ndarray:
    values = np.moveaxis(values, axis, 0)
    peak = np.zeros(values.shape, bool)
    peak[1:-1] = (values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:])
    peak[2:] &= values[2:] > values[:-2]
    peak[:-2] &= values[:-2] >= values[2:]
    return np.moveaxis(peak, 0, axis)
