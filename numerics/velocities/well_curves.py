"""The relation between time and depth along a well."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from updip.numerics.grids.velocity_models import read_rows

TWO_WAY_MS = 2000
"""The two-way time, in ms, of one second of travel."""

_END_LENGTH = 100  # In ms or m: the last part of a well, whose velocity holds below it.
# Checkshots this near to the top of the logs would leave a short interval, whose velocity is mostly error.
_LEAST_GAP_M = 20
_LEAST_GAP_MS = 10


@dataclass(frozen=True)
class WellCurve:
    """Times and depths along a well, from the datum down. Both rise."""

    name: str
    given: np.ndarray
    """Shape (sample,): the times if the seismic is in time, and else the depths."""
    other: np.ndarray
    """Shape (sample,): the depths, or else the times."""
    xy: np.ndarray
    """Shape (sample, 2): the eastings and northings, in m."""

    @classmethod
    def of_logs(
        cls, name: str, path: np.ndarray, time: np.ndarray, checkshots: np.ndarray, datum: float, in_time: bool
    ) -> Self:
        """Build the curve from the checkshots down to the top of the logs, and from there along the logs.

        Parameters
        ----------
        name
            The well's name.
        path : (sample, 3)
            The easting, the northing and the rising depth below sea level of each log sample, in m.
        time : (sample,)
            Their rising two-way times below the datum, in ms.
        checkshots : (shot, 2)
            Depths below sea level and two-way times. There may be none.
        datum
            The height of the seismic datum above sea level, in m.
        in_time
            Whether the seismic is in time.
        """
        log_depth = path[:, 2]
        shot_depth, shot_time = checkshots.T
        below_datum = (shot_depth > -datum) & (shot_time > 0)
        above_logs = (shot_depth < log_depth[0] - _LEAST_GAP_M) & (shot_time < time[0] - _LEAST_GAP_MS)
        used = below_datum & above_logs
        depths = np.r_[-datum, shot_depth[used], log_depth]
        times = np.r_[0, shot_time[used], time]
        # Above its logs, the well is taken to be vertical.
        xy = np.column_stack([np.interp(depths, log_depth, path[:, axis]) for axis in (0, 1)])
        if in_time:
            return cls(name, times, depths + datum, xy)
        return cls(name, depths + datum, times, xy)

    def convert(self, given: np.ndarray) -> np.ndarray:
        """Convert positions to the other domain, as one row. Below the well, the velocity of its last part holds."""
        other_above_end = np.interp(self.given[-1] - _END_LENGTH, self.given, self.other)
        longer_given = np.r_[self.given, self.given[-1] + _END_LENGTH]
        longer_other = np.r_[self.other, 2 * self.other[-1] - other_above_end]
        return read_rows(given, longer_given, longer_other)

    def place(self, given: float) -> np.ndarray:
        """Give the well's easting and northing at a position in the given domain."""
        return np.array([np.interp(given, self.given, coordinate) for coordinate in self.xy.T])
