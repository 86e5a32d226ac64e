"""Fault blocks whose faults need not quite meet, as those mapped from seismic seldom do."""

import numpy as np
from scipy import ndimage
from skimage.morphology import reconstruction
from skimage.segmentation import watershed

from updip.numerics.structure.fault_traces import FaultFaces

_LEAST_WIDENING = 2  # A gap closes a block only if that is at least so many times wider. Else it is a mere waist.
_TIP_COLUMNS = 8  # A fault's strike at its tip is measured over this length.
_EDGES = ndimage.generate_binary_structure(2, 1)


class ClosedBlocks:
    """The map is parted at its faults, and across the narrowest place of any short gap between them."""

    def __init__(self, faults: FaultFaces, active: np.ndarray, spacing_m: np.ndarray, widest_gap_m: float) -> None:
        """Find the blocks of the `active` columns, which lie `spacing_m` apart along i and j."""
        # Columns are on the even places of a doubled map, and the faces between them on the odd ones.
        self._faults = np.zeros(2 * np.array(active.shape), int)
        self._faults[1::2, ::2] = faults.along_i
        self._faults[::2, 1::2] = faults.along_j
        self._is_clear = self._faults == 0
        self._is_clear[::2, ::2] = active
        self._step_m = spacing_m / 2
        is_open = self._is_clear.copy()
        is_open[1::2, 1::2] = False  # Nothing passes through a pillar.

        clearance = self._clearance(self._is_clear)
        wide, _ = ndimage.label(is_open & (clearance > widest_gap_m / 2))
        prominent = wide[_stands_out(clearance * is_open) & (wide > 0)]
        labels = watershed(-clearance, np.where(np.isin(wide, prominent), wide, 0), mask=is_open)
        # A block that is narrower than a gap has no core. If nothing has flowed into it, it is closed all round.
        slivers, _ = ndimage.label(is_open & (labels == 0))
        self._labels = np.where(slivers > 0, slivers + wide.max(), labels)

    @property
    def numbers(self) -> np.ndarray:
        """Each column's block over (i, j), from 1. An inactive column has 0."""
        return self._labels[::2, ::2]

    def owners(self, seeds: np.ndarray) -> np.ndarray:
        """Spread the numbers of a map that is 0 but for some seeds through their blocks.

        A block with different seeds is parted between them: along the faults' strike beyond their tips, or else where
        it is narrowest.
        """
        markers = np.zeros(self._labels.shape, int)
        markers[::2, ::2] = seeds
        # The second term lets the shorter of two extensions win.
        relief = -self._clearance(self._is_clear & ~self._extensions()) - 1e-3 * self._clearance(self._is_clear)
        owners = np.zeros_like(markers)
        for block in np.unique(self.numbers[seeds > 0]):
            inside = self._labels == block
            owners += watershed(relief, markers * inside, mask=inside)
        return owners[::2, ::2]

    def _clearance(self, is_clear: np.ndarray) -> np.ndarray:
        """Measure the distance in m to the nearest place that is not clear, or to the map's edge."""
        return ndimage.distance_transform_edt(np.pad(is_clear, 1), self._step_m)[1:-1, 1:-1]

    def _extensions(self) -> np.ndarray:
        """Mark straight lines from both tips of each fault, up to the next fault or the map's edge."""
        marked = np.zeros(self._faults.shape, bool)
        near_fault = ndimage.grey_dilation(self._faults, size=3)
        for number in np.setdiff1d(self._faults, 0):
            points = np.argwhere(self._faults == number)
            along = (points - points.mean(axis=0)) @ np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[
                2
            ][0]
            for tip in points[[along.argmin(), along.argmax()]]:
                strike = tip - points[np.linalg.norm(points - tip, axis=1) <= 2 * _TIP_COLUMNS].mean(axis=0)
                if not strike.any():
                    continue
                steps = np.arange(2 * max(marked.shape))[:, None] * strike / np.linalg.norm(strike)
                line = np.rint(tip + steps).astype(int)
                line = line[((line >= 0) & (line < marked.shape)).all(axis=1)]
                has_ended = np.logical_or.accumulate(~np.isin(near_fault[*line.T], (0, number)))
                marked[*line[~has_ended].T] = True
        return marked


def _stands_out(clearance: np.ndarray) -> np.ndarray:
    """Mark the summits of the clearance from which every way to a higher one leads through a much narrower place."""
    lowered = clearance / _LEAST_WIDENING
    return (reconstruction(lowered, clearance, footprint=_EDGES) <= lowered) & (clearance > 0)
