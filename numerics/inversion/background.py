"""The impedance that the wells alone predict, carried along the layers.

Guides are surfaces in time, over (guide, ...) and top down. A layer keeps its share of the way between two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from updip.numerics.checks import check_finite, check_positive, check_shapes, require
from updip.numerics.geostats.kriging import kriging_weights
from updip.numerics.jit import kernel

_ROUNDS = 60


@dataclass(frozen=True)
class WellColumn:
    """A well's log on the inversion's samples."""

    log_impedance: np.ndarray
    """NaN where it is not logged."""
    position: np.ndarray
    """Shape (2, sample): where it is on the map, in metres."""
    guides_ms: np.ndarray
    """Where it meets each guide."""


def follow_slopes(slopes: Sequence[np.ndarray], starts: Sequence[tuple[int, int, float]]) -> np.ndarray:
    """For each (i, j, sample), the surface through it whose slopes fit best (Lomask et al. 2006), in samples."""
    (ni, nj, nz), (i, j, level) = slopes[0].shape, (np.array(each) for each in zip(*starts, strict=True))
    a, b = np.ogrid[:ni, :nj]
    laplacian = 4 - 2 * np.cos(np.pi * a / ni) - 2 * np.cos(np.pi * b / nj)
    laplacian[0, 0] = np.inf
    surfaces = np.zeros((len(starts), ni, nj)) + level[:, None, None]
    for _ in range(_ROUNDS):
        place, source = np.clip(surfaces, 0, nz - 1), np.zeros_like(surfaces)
        above = np.minimum(place.astype(int), nz - 2)
        for axis, slope in enumerate(slopes, start=1):
            here = slope[a, b, above] + (place - above) * (slope[a, b, above + 1] - slope[a, b, above])
            rise = (np.delete(here, 0, axis) + np.delete(here, -1, axis)) / 2
            source -= np.diff(rise, axis=axis, prepend=0, append=0)
        fitted = fft.idctn(fft.dctn(source, axes=(1, 2)) / laplacian, axes=(1, 2))
        surfaces = (surfaces + fitted + (level - fitted[np.arange(len(starts)), i, j])[:, None, None]) / 2
    return np.sort(surfaces, axis=0)


def carried_level(
    levels_ms: np.ndarray, wells: Sequence[WellColumn], xy: np.ndarray, guides_ms: np.ndarray
) -> np.ndarray:
    """The time at each trace of a marker that the wells have at these times. NaN marks a well without it."""
    having = [(level, well) for level, well in zip(levels_ms, wells, strict=True) if np.isfinite(level)]
    if not having:
        return np.full(len(xy), np.nan)
    carried = []
    for level, well in having:
        shares = np.array([np.interp(level, well.guides_ms, each) for each in np.eye(well.guides_ms.size)])
        carried.append(level + (guides_ms - well.guides_ms) @ shares)
    return (kriging_weights(np.array([well.position.mean(axis=1) for _, well in having]), xy) * carried).sum(axis=0)


def low_pass(values: np.ndarray, step_ms: float, hertz: float) -> np.ndarray:
    """Smooth a log so that this frequency is halved. Gaps and both ends are filled from the nearest."""
    known, samples = np.isfinite(values), np.arange(values.shape[-1])
    sigma = 1000 * np.sqrt(2 * np.log(2)) / (2 * np.pi * hertz * step_ms)
    total, weight = (
        ndimage.gaussian_filter1d(np.where(known, each, 0), sigma, mode="constant") for each in (values, 1.0)
    )
    return np.interp(samples, samples[known], total[known] / weight[known])


def background_model(
    wells: Sequence[WellColumn],
    time_ms: np.ndarray,
    xy: np.ndarray,
    guides_ms: np.ndarray,
    hertz: float,
    range_m: float,
) -> np.ndarray:
    """The logarithm of impedance over (trace, sample), for rows of x and y and guides over (trace, guide).

    The logs' trends are kriged everywhere, and their detail within `range_m` of each well.
    """
    require(wells and np.size(time_ms) > 1 and np.size(guides_ms), "a background needs a well, a guide and two samples")
    shared = {"time_ms": (time_ms, "sample"), "xy": (xy, "trace 2"), "guides_ms": (guides_ms, "trace guide")}
    for well in wells:
        own = {"position": (well.position, "2 sample"), "well_guides_ms": (well.guides_ms, "guide")}
        check_shapes(**shared, **own, log_impedance=(well.log_impedance, "sample"))
        check_finite(position=well.position, well_guides_ms=well.guides_ms)
        require(np.isfinite(well.log_impedance).any(), "each well needs a logged sample")
    check_finite(guides_ms=guides_ms)
    check_positive(hertz=hertz, range_m=range_m)
    step, logs = float(time_ms[1] - time_ms[0]), np.array([well.log_impedance for well in wells])
    # Compaction follows depth, not the layers.
    known = np.isfinite(logs)
    compaction = np.polyval(np.polyfit(np.nonzero(known)[1], logs[known], 1), np.arange(time_ms.size))
    trends, model = _trends(logs - compaction, step, hertz), np.tile(compaction.astype(np.float32), (len(xy), 1))
    details = [np.nan_to_num(each - low_pass(each, step, hertz)) for each in logs - compaction]
    # A deviated well stands somewhere else in each layer, so the weights are found at several levels.
    drift = max(float(np.ptp(well.position, axis=1).max()) for well in wells)
    levels = np.linspace(0, time_ms.size - 1, int(np.clip(np.ceil(20 * drift / range_m) + 1, 2, 40))).astype(int)
    places = np.array([well.position[:, levels].T for well in wells]).swapaxes(0, 1)
    for series, reach in ((trends, None), (details, range_m)):
        weights = np.array([kriging_weights(each, xy, reach) for each in places]).transpose(1, 2, 0)
        for well, values, own in zip(wells, series, np.ascontiguousarray(weights), strict=True):
            _carry(values, (well.guides_ms - time_ms[0]) / step, (guides_ms - time_ms[0]) / step, own, model)
    return model


def _trends(logs: np.ndarray, step_ms: float, hertz: float) -> list[np.ndarray]:
    """Where a well is not logged, it takes the shape of the others' trends from the end of its own."""
    known, samples = np.isfinite(logs), np.arange(logs.shape[1])
    mean = np.where(known.any(axis=0), np.nansum(logs, axis=0), np.nan) / known.sum(axis=0).clip(1)
    common = low_pass(mean, step_ms, hertz / 3)
    trends = [low_pass(log, step_ms, hertz) - common for log in logs]
    return [common + np.interp(samples, samples[own], trend[own]) for trend, own in zip(trends, known, strict=True)]


@kernel
def _carry(values: np.ndarray, own: np.ndarray, guides: np.ndarray, weights: np.ndarray, model: np.ndarray) -> None:
    """Add a well's series to each trace, stretched from its `own` guides to theirs. Beyond the guides it is shifted."""
    last = values.size - 1
    for trace in range(len(model)):
        below = 0
        for z in range(last + 1):
            while below < own.size and guides[trace, below] <= z:
                below += 1
            upper, lower = max(below - 1, 0), min(below, own.size - 1)
            apart = guides[trace, lower] - guides[trace, upper]
            stretch = (own[lower] - own[upper]) / apart if lower > upper else 1.0
            place = min(max(own[upper] + (z - guides[trace, upper]) * stretch, 0), last)
            level = z * (weights.shape[1] - 1) / last
            n, k = min(int(place), last - 1), min(int(level), weights.shape[1] - 2)
            weight = weights[trace, k] + (level - k) * (weights[trace, k + 1] - weights[trace, k])
            model[trace, z] += weight * (values[n] + (place - n) * (values[n + 1] - values[n]))
