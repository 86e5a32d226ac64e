"""The faults that offset the zone, on the zone's columns."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.numerics.structure.fault_traces import FaultFaces, trace_faults
from updip.numerics.structure.surface_following import agreed, breaks
from updip.tasks.facies.zone_columns import Columns

_CENTRAL_REACH = 0.3  # Faults are traced from their samples within this share of the thickness from the middle.
_THROW_QUANTILE = 0.75  # A fault's throw is what it reaches along a quarter of its length.
_WIDE_TRACES = 9  # A throw still shows over this width, while the static of an acquisition stripe has stepped back.
_SLAB_INLINES = 64
_LEAST_HEIGHT_SAMPLES = 4  # A thinner zone looks for its faults this far around its middle.


@dataclass(frozen=True)
class FaultSamples:
    """The samples of the fault volume that lie in the zone."""

    traces: np.ndarray
    """Rows of the indices of the inline and the crossline."""
    height: np.ndarray
    """The share of the way from the zone's top to its base."""
    number: np.ndarray
    level: np.ndarray
    """In the survey's ms or m."""

    @classmethod
    def between(cls, top: np.ndarray, base: np.ndarray, fault_id: xr.DataArray) -> Self:
        """Read those between two maps without gaps."""
        z = fault_id["z"].values
        middle = (top + base) / 2
        thickness = np.maximum(base - top, _LEAST_HEIGHT_SAMPLES * (z[1] - z[0]))
        first, last = np.searchsorted(z, [(middle - thickness / 2).min(), (middle + thickness / 2).max()])
        indices = []
        numbers = []
        for start in range(0, fault_id.shape[0], _SLAB_INLINES):
            slab = fault_id[start : start + _SLAB_INLINES, :, first:last].values
            indices.append(np.argwhere(slab) + np.array([start, 0, first]))
            numbers.append(slab[slab > 0])
        index = np.concatenate(indices)
        i, j, sample = index.T
        height = 0.5 + (z[sample] - middle[i, j]) / thickness[i, j]
        samples = cls(index[:, :2], height, np.concatenate(numbers).astype(int), z[sample])
        return samples.where((height >= 0) & (height <= 1))

    def where(self, kept: np.ndarray) -> Self:
        """Keep some of the samples."""
        return type(self)(self.traces[kept], self.height[kept], self.number[kept], self.level[kept])

    def throws(self, top: np.ndarray, base: np.ndarray) -> dict[int, float]:
        """Measure each fault's throw, by its number. Only a step that the top and the base both take counts.

        A sloping fault cuts the two at different places, so each is searched as far as the fault's samples spread.
        """
        throws = {}
        top_breaks, base_breaks = (agreed(breaks(each), breaks(each, _WIDE_TRACES)) for each in (top, base))
        for number in np.unique(self.number).tolist():
            own = self.where(self.number == number)
            reach = 1 + own._half_width()
            steps = agreed(_largest_near(top_breaks, own.traces, reach), _largest_near(base_breaks, own.traces, reach))
            throws[number] = float(np.quantile(np.abs(steps).max(axis=0), _THROW_QUANTILE))
        return throws

    def faces(self, columns: Columns, shape: tuple[int, int]) -> FaultFaces:
        """Trace the faults between the columns, at the middle of the zone."""
        central = self.where(np.abs(self.height - 0.5) <= _CENTRAL_REACH)
        three_traces = max(3 / columns.stride, 0.75)  # In columns, and never much less than one.
        return trace_faults(columns.of_traces(central.traces), central.number, shape, three_traces)

    def _half_width(self) -> int:
        """Say how many traces the samples of one fault spread to each side of its middle, on the map."""
        corner = self.traces.min(axis=0)
        covered = np.zeros(np.ptp(self.traces, axis=0) + 3, bool)
        covered[*(self.traces - corner + 1).T] = True
        return int(np.quantile(ndimage.distance_transform_edt(covered)[covered], 0.9))


def _largest_near(steps: np.ndarray, traces: np.ndarray, reach: int) -> np.ndarray:
    """Find the signed step of the largest size within reach of each of some traces, over (axis, trace)."""
    offsets = np.argwhere(np.ones((2 * reach + 1,) * 2)) - reach
    i, j = np.moveaxis((traces[:, None] + offsets).clip(0, np.array(steps.shape[1:]) - 1), 2, 0)
    near = steps[:, i, j]
    return np.take_along_axis(near, np.abs(near).argmax(axis=2, keepdims=True), axis=2)[:, :, 0]
