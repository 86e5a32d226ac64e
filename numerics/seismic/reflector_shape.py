"""The reflectors' dip, azimuth and curvature, in true units and against map north."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import ndimage

from updip.numerics.checks import ArgumentError, check_positive
from updip.numerics.lattice import Lattice
from updip.numerics.seismic.gaussian import gaussian_derivative
from updip.numerics.seismic.structure_tensor import Orientation

CURVATURE_SIGMA = 1.0
_HEADING_SIGMA_TRACES = 3.0


@dataclass(frozen=True)
class Sampling:
    """A sampling says what a volume's indices stand for, so that attributes can have true units."""

    interval: float = 4.0
    """Between samples, in ms or m."""
    metres_per_sample: float = 5.0
    """The depth that a sample spans."""
    to_map: np.ndarray | None = None
    """Turns changes per inline and per crossline into changes per metre east and north. Its shape is (2, 2), with
    the two axes of the traces added for a crooked line."""

    def __post_init__(self) -> None:
        check_positive(interval=self.interval, metres_per_sample=self.metres_per_sample)

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, interval: float, metres_per_sample: float) -> Self:
        """Derive a sampling from the traces' map coordinates. A 2D line sees only the dip along itself.

        Parameters
        ----------
        x, y : (inline, crossline) arrays
            Easting and northing in metres, or NaN where unknown.
        interval : float
            Between samples, in ms or m.
        metres_per_sample : float
            The depth that a sample spans.

        Returns
        -------
        Sampling
            It has no `to_map` unless two traces have different coordinates.
        """
        known = np.isfinite(x) & np.isfinite(y)
        if not known.any() or np.ptp(x[known]) == np.ptp(y[known]) == 0:
            return cls(interval, metres_per_sample)
        if min(x.shape) > 1:
            return cls(interval, metres_per_sample, np.linalg.inv(Lattice.fit(x, y).steps))
        return cls(interval, metres_per_sample, _line_to_map(x, y, known))

    def within(self, rows: slice, columns: slice) -> "Sampling":
        """Return the sampling of a block of the traces."""
        if self.to_map is None or self.to_map.ndim == 2:
            return self
        return Sampling(self.interval, self.metres_per_sample, self.to_map[:, :, rows, columns])

    def per_metre(self, per_inline: np.ndarray, per_crossline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Turn changes per inline and per crossline into changes per metre towards the east and the north."""
        if self.to_map is None:
            raise ArgumentError("dip, azimuth and curvature need a sampling with map coordinates")
        to_east, to_north = self.to_map.astype(np.float32)[..., None]
        east = to_east[0] * per_inline + to_east[1] * per_crossline
        north = to_north[0] * per_inline + to_north[1] * per_crossline
        return east, north


def steepness(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """Return the samples by which the layers deepen in a metre."""
    east, north = sampling.per_metre(orientation.inline_slope, orientation.crossline_slope)
    return np.sqrt(east * east + north * north)


def dip(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """Return the layers' dip, in degrees from the horizontal."""
    return np.arctan(steepness(orientation, sampling) * sampling.metres_per_sample) * (180 / np.pi)


def azimuth(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """Return the direction in which the layers deepen, in degrees clockwise from map north."""
    east, north = sampling.per_metre(orientation.inline_slope, orientation.crossline_slope)
    return 180 - np.arctan2(east, -north) * (180 / np.pi)


def curvatures(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """Return the most positive, most negative and mean curvatures in 1/km, and the Gaussian one in 1/km².

    They lie along a new first axis. A dome's are positive.
    """
    inline_slope = orientation.inline_slope
    crossline_slope = orientation.crossline_slope

    def change_per_km(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Differentiate along the reflector, towards the east and the north."""
        by_i, by_j, by_z = (1000 * gaussian_derivative(values, CURVATURE_SIGMA, axis) for axis in range(3))
        return sampling.per_metre(by_i + inline_slope * by_z, by_j + crossline_slope * by_z)

    def depth_per_metre(per_inline: np.ndarray, per_crossline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        east, north = sampling.per_metre(per_inline, per_crossline)
        return sampling.metres_per_sample * east, sampling.metres_per_sample * north

    # The slopes are differentiated before they are turned, or a bend in a 2D line would pass for one in the layers.
    inline_east, inline_north = change_per_km(inline_slope)
    crossline_east, crossline_north = change_per_km(crossline_slope)
    # These are the derivatives of the reflector's depth z by easting x and northing y.
    z_x, z_y = depth_per_metre(inline_slope, crossline_slope)
    z_xx, z_xy = depth_per_metre(inline_east, crossline_east)
    z_yx, z_yy = depth_per_metre(inline_north, crossline_north)
    z_xy = (z_xy + z_yx) / 2
    stretch = 1 + z_x * z_x + z_y * z_y
    bend = (1 + z_y * z_y) * z_xx - 2 * z_x * z_y * z_xy + (1 + z_x * z_x) * z_yy
    mean = bend / (2 * stretch * np.sqrt(stretch))
    gaussian = (z_xx * z_yy - z_xy * z_xy) / (stretch * stretch)
    spread = np.sqrt(np.maximum(mean * mean - gaussian, 0))
    return np.array([mean + spread, mean - spread, mean, gaussian])


def _line_to_map(x: np.ndarray, y: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Return `Sampling.to_map` for a 2D line, which may be crooked."""
    places = np.flatnonzero(known)
    every_place = np.arange(x.size)
    steps = np.array([np.interp(every_place, places, np.gradient(each[known], places)) for each in (x, y)])
    # Coordinates are rounded, so the steps are smoothed. Their length is smoothed apart, or it would shrink in a bend.
    spacing = ndimage.gaussian_filter1d(np.hypot(*steps), _HEADING_SIGMA_TRACES)
    heading = ndimage.gaussian_filter1d(steps, _HEADING_SIGMA_TRACES)
    length = spacing * np.hypot(*heading)
    line_axis = 1 if x.shape[0] == 1 else 0
    to_map = np.zeros((2, 2, x.size))
    np.divide(heading, length, out=to_map[:, line_axis], where=length > 0)
    return to_map.reshape(2, 2, *x.shape)
