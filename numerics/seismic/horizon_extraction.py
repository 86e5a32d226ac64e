"""Maps of a volume along a surface, or between two."""

from typing import Literal

import numpy as np

from updip.numerics.checks import ArgumentError, as_floats, check_shapes

Statistic = Literal["mean", "rms", "sum", "maximum", "minimum", "largest_magnitude"]
_ROUNDING = 1e-3


def along_horizon(volume: np.ndarray, position: np.ndarray, cubic: bool = False) -> np.ndarray:
    """The value at each trace's position, in samples; NaN where that is NaN or outside the volume.

    Cubic interpolation keeps the peaks of a waveform. Linear interpolation keeps an attribute within its range.
    """
    check_shapes(volume=(volume, "inline crossline z"), position=(position, "inline crossline"))
    last = volume.shape[2] - 1
    is_inside = (position >= -_ROUNDING) & (position <= last + _ROUNDING)
    whole, t = np.divmod(np.where(is_inside, position, 0).clip(0, last), 1)
    around = (whole.astype(int)[:, :, None] + np.arange(-1, 3)).clip(0, last)
    a, b, c, d = np.moveaxis(as_floats(np.take_along_axis(volume, around, 2)), 2, 0)
    bend = ((a - 2 * b + c) * (1 - t) + (b - 2 * c + d) * t) * t * (1 - t) / 2 if cubic else 0
    return np.where(is_inside, b + t * (c - b) - bend, np.nan).astype(np.float32)


def between_horizons(volume: np.ndarray, top: np.ndarray, base: np.ndarray, statistic: Statistic = "rms") -> np.ndarray:
    """A statistic of the samples between two positions; NaN where those are absent, reversed or outside the volume.

    A sample counts for the share of its own interval that lies between them, so maps have no steps along contours.
    """
    check_shapes(volume=(volume, "inline crossline z"), top=(top, "inline crossline"), base=(base, "inline crossline"))
    volume = as_floats(volume)
    levels = np.arange(volume.shape[2])
    is_inside = (top >= -_ROUNDING) & (base <= levels[-1] + _ROUNDING) & (base >= top)
    top, base = (np.where(is_inside, each, 0)[:, :, None].astype(float) for each in (top, base))
    weight = (np.minimum(np.maximum(base, top + 1e-6), levels + 0.5) - np.maximum(top, levels - 0.5)).clip(0)
    match statistic:
        case "sum":
            result = (weight * volume).sum(axis=2)
        case "mean":
            result = np.average(volume, axis=2, weights=weight)
        case "rms":
            result = np.sqrt(np.average(np.square(volume, dtype=float), axis=2, weights=weight))
        case "maximum" | "largest_magnitude":
            result = np.max(volume if statistic == "maximum" else np.abs(volume), 2, where=weight > 0, initial=-np.inf)
        case "minimum":
            result = np.min(volume, 2, where=weight > 0, initial=np.inf)
        case _:
            raise ArgumentError(f"there is no statistic {statistic!r}")
    return np.where(is_inside, result, np.nan).astype(np.float32)
