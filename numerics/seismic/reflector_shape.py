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
    """What a volume's indices stand for."""

    interval: float = 4.0
    """Between samples, in ms or m."""
    metres_per_sample: float = 5.0
    to_map: np.ndarray | None = None
    """Turns changes per inline and per crossline into changes per metre east and north. Its shape is (2, 2), with
    the two axes of the traces added for a crooked line."""

    def __post_init__(self) -> None:
        check_positive(interval=self.interval, metres_per_sample=self.metres_per_sample)

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, interval: float, metres_per_sample: float) -> Self:
        """From the traces' map coordinates in metres, which may be NaN. A 2D line sees only the dip along itself."""
        known = np.isfinite(x) & np.isfinite(y)
        if not known.any() or np.ptp(x[known]) == np.ptp(y[known]) == 0:
            return cls(interval, metres_per_sample)
        if min(x.shape) > 1:
            return cls(interval, metres_per_sample, np.linalg.inv(Lattice.fit(x, y).steps))
        places = np.flatnonzero(known)
        steps = np.array([np.interp(np.arange(x.size), places, np.gradient(each[known], places)) for each in (x, y)])
        # Coordinates are rounded, and the spacing of the traces must not shrink in a bend.
        spacing, heading = (
            ndimage.gaussian_filter1d(each, _HEADING_SIGMA_TRACES) for each in (np.hypot(*steps), steps)
        )
        to_map, length = np.zeros((2, 2, x.size)), spacing * np.hypot(*heading)
        np.divide(heading, length, out=to_map[:, int(x.shape[0] == 1)], where=length > 0)
        return cls(interval, metres_per_sample, to_map.reshape(2, 2, *x.shape))

    def within(self, rows: slice, columns: slice) -> "Sampling":
        """For a block of the traces."""
        if self.to_map is None or self.to_map.ndim == 2:
            return self
        return Sampling(self.interval, self.metres_per_sample, self.to_map[:, :, rows, columns])

    def per_metre(self, per_inline: np.ndarray, per_crossline: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Towards the east and the north."""
        if self.to_map is None:
            raise ArgumentError("dip, azimuth and curvature need a sampling with map coordinates")
        east, north = (
            row[0] * per_inline + row[1] * per_crossline for row in self.to_map.astype(np.float32)[..., None]
        )
        return east, north


def steepness(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """Samples by which the layers deepen in a metre."""
    east, north = sampling.per_metre(orientation.inline_slope, orientation.crossline_slope)
    return np.sqrt(east * east + north * north)


def dip(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """Degrees from the horizontal."""
    return np.arctan(steepness(orientation, sampling) * sampling.metres_per_sample) * (180 / np.pi)


def azimuth(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """The direction in which the layers deepen, in degrees clockwise from map north."""
    east, north = sampling.per_metre(orientation.inline_slope, orientation.crossline_slope)
    return 180 - np.arctan2(east, -north) * (180 / np.pi)


def curvatures(orientation: Orientation, sampling: Sampling) -> np.ndarray:
    """The most positive, most negative and mean curvatures in 1/km, and the Gaussian one. A dome's are positive."""
    p, q = orientation.inline_slope, orientation.crossline_slope

    def along_reflector(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        by_i, by_j, by_z = (1000 * gaussian_derivative(values, CURVATURE_SIGMA, axis) for axis in range(3))
        return sampling.per_metre(by_i + p * by_z, by_j + q * by_z)

    # The slopes are differentiated before they are turned, or a bend in a 2D line would pass for one in the layers.
    (p_east, p_north), (q_east, q_north) = along_reflector(p), along_reflector(q)
    pairs = (p, q), (p_east, q_east), (p_north, q_north)
    x, y, xx, xy, yx, yy = (sampling.metres_per_sample * each for pair in pairs for each in sampling.per_metre(*pair))
    xy, stretch = (xy + yx) / 2, 1 + x * x + y * y
    mean = ((1 + y * y) * xx - 2 * x * y * xy + (1 + x * x) * yy) / (2 * stretch * np.sqrt(stretch))
    gaussian = (xx * yy - xy * xy) / (stretch * stretch)
    spread = np.sqrt(np.maximum(mean * mean - gaussian, 0))
    return np.array([mean + spread, mean - spread, mean, gaussian])
