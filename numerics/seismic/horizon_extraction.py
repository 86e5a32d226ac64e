"""Maps of a volume along a surface, or between two."""

from typing import Literal

import numpy as np

from updip.numerics.checks import ArgumentError, as_floats, check_shapes

Statistic = Literal["mean", "rms", "sum", "maximum", "minimum", "largest_magnitude"]
_ROUNDING = 1e-3  # In samples. A position that is so little beyond the first or the last sample is still inside.


def along_horizon(volume: np.ndarray, position: np.ndarray, cubic: bool = False) -> np.ndarray:
    """Extract a volume's values along a surface.

    Parameters
    ----------
    volume : (inline, crossline, z) array
    position : (inline, crossline) array
        The surface on each trace, in samples from the first, with a fraction.
    cubic : bool
        Cubic interpolation keeps the peaks of a waveform. Linear interpolation keeps an attribute within its range.

    Returns
    -------
    (inline, crossline) float32 array
        In the volume's unit. It is NaN where the position is NaN or outside the volume.
    """
    check_shapes(volume=(volume, "inline crossline z"), position=(position, "inline crossline"))
    last = volume.shape[2] - 1
    is_inside = (position >= -_ROUNDING) & (position <= last + _ROUNDING)
    position = np.where(is_inside, position, 0).clip(0, last)
    sample, fraction = np.divmod(position, 1)
    four_samples = (sample.astype(int)[:, :, None] + np.arange(-1, 3)).clip(0, last)
    four_values = as_floats(np.take_along_axis(volume, four_samples, axis=2))
    before, upper, lower, after = np.moveaxis(four_values, 2, 0)
    values = upper + fraction * (lower - upper)
    if cubic:
        upper_curvature = before - 2 * upper + lower
        lower_curvature = upper - 2 * lower + after
        curvature = upper_curvature * (1 - fraction) + lower_curvature * fraction
        values = values - curvature * fraction * (1 - fraction) / 2
    return np.where(is_inside, values, np.nan).astype(np.float32)


def between_horizons(volume: np.ndarray, top: np.ndarray, base: np.ndarray, statistic: Statistic = "rms") -> np.ndarray:
    """Map a statistic of a volume's samples between two surfaces.

    A sample counts for the share of its own interval that lies between them, so maps have no steps along contours.

    Parameters
    ----------
    volume : (inline, crossline, z) array
    top, base : (inline, crossline) arrays
        The surfaces on each trace, in samples from the first, with a fraction.
    statistic : {"mean", "rms", "sum", "maximum", "minimum", "largest_magnitude"}

    Returns
    -------
    (inline, crossline) float32 array
        In the volume's unit, which for a sum is times samples. It is NaN where a surface is absent or outside the
        volume, or the base lies above the top.
    """
    check_shapes(volume=(volume, "inline crossline z"), top=(top, "inline crossline"), base=(base, "inline crossline"))
    volume = as_floats(volume)
    levels = np.arange(volume.shape[2])
    is_inside = (top >= -_ROUNDING) & (base <= levels[-1] + _ROUNDING) & (base >= top)
    top = np.where(is_inside, top, 0)[:, :, None].astype(float)
    base = np.where(is_inside, base, 0)[:, :, None].astype(float)
    base = np.maximum(base, top + 1e-6)  # Where the surfaces meet, the sample there still has some weight.
    overlap = np.minimum(base, levels + 0.5) - np.maximum(top, levels - 0.5)
    weight = overlap.clip(0)
    match statistic:
        case "sum":
            result = (weight * volume).sum(axis=2)
        case "mean":
            result = np.average(volume, axis=2, weights=weight)
        case "rms":
            result = np.sqrt(np.average(np.square(volume, dtype=float), axis=2, weights=weight))
        case "maximum":
            result = np.max(volume, axis=2, where=weight > 0, initial=-np.inf)
        case "largest_magnitude":
            result = np.max(np.abs(volume), axis=2, where=weight > 0, initial=-np.inf)
        case "minimum":
            result = np.min(volume, axis=2, where=weight > 0, initial=np.inf)
        case _:
            raise ArgumentError(f"there is no statistic {statistic!r}")
    return np.where(is_inside, result, np.nan).astype(np.float32)
