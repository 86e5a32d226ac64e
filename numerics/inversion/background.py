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

_FLATTENING_ITERATIONS = 60
_LEVELS_PER_RANGE = 20
"""Kriging weights are found at so many more levels for each range that a deviated well moves sideways."""
_MOST_LEVELS = 40


@dataclass(frozen=True)
class WellColumn:
    """A well's impedance log on the inversion's samples."""

    log_impedance: np.ndarray
    """Shape (sample,): the natural logarithm of impedance, and NaN where the well is not logged."""
    position: np.ndarray
    """Shape (2, sample): the well's x and y in metres."""
    guides_ms: np.ndarray
    """Shape (guide,): the two-way time at which the well meets each guide."""


def follow_slopes(slopes: Sequence[np.ndarray], starts: Sequence[tuple[int, int, float]]) -> np.ndarray:
    """Find the surface through each start whose slopes best fit those of the reflections (Lomask et al. 2006).

    Parameters
    ----------
    slopes : two (i, j, sample) arrays
        Along i and along j, in samples per trace.
    starts : sequence of (i, j, sample)
        A point on each surface.

    Returns
    -------
    (surface, i, j) array
        In samples, sorted top down at every trace.
    """
    ni, nj, nz = slopes[0].shape
    start_i, start_j, start_level = (np.array(each) for each in zip(*starts, strict=True))
    i, j = np.ogrid[:ni, :nj]
    # The fit is a Poisson equation, which the cosine transform makes diagonal. It leaves the mean level open.
    laplacian = 4 - 2 * np.cos(np.pi * i / ni) - 2 * np.cos(np.pi * j / nj)
    laplacian[0, 0] = np.inf
    surfaces = np.zeros((len(starts), ni, nj)) + start_level[:, None, None]
    for _ in range(_FLATTENING_ITERATIONS):
        place = np.clip(surfaces, 0, nz - 1)
        above = np.minimum(place.astype(int), nz - 2)
        source = np.zeros_like(surfaces)
        for axis, slope in enumerate(slopes, start=1):
            at_traces = slope[i, j, above] + (place - above) * (slope[i, j, above + 1] - slope[i, j, above])
            between_traces = (np.delete(at_traces, 0, axis) + np.delete(at_traces, -1, axis)) / 2
            source -= np.diff(between_traces, axis=axis, prepend=0, append=0)
        fitted = fft.idctn(fft.dctn(source, axes=(1, 2)) / laplacian, axes=(1, 2))
        shift = start_level - fitted[np.arange(len(starts)), start_i, start_j]
        # The slopes change as a surface moves, so it goes only halfway.
        surfaces = (surfaces + fitted + shift[:, None, None]) / 2
    return np.sort(surfaces, axis=0)


def carried_level(
    levels_ms: np.ndarray, wells: Sequence[WellColumn], xy: np.ndarray, guides_ms: np.ndarray
) -> np.ndarray:
    """Carry a marker from the wells along the guides, and krige between the wells.

    Parameters
    ----------
    levels_ms : (well,) array
        The marker's time in each well, and NaN in a well without it.
    wells : sequence of WellColumn
    xy : (trace, 2) array
        In metres.
    guides_ms : (trace, guide) array

    Returns
    -------
    (trace,) array
        The marker's time in ms. All are NaN if no well has it.
    """
    marked = [(level, well) for level, well in zip(levels_ms, wells, strict=True) if np.isfinite(level)]
    if not marked:
        return np.full(len(xy), np.nan)
    carried = []
    for level, well in marked:
        guide_weights = np.array([np.interp(level, well.guides_ms, each) for each in np.eye(well.guides_ms.size)])
        carried.append(level + (guides_ms - well.guides_ms) @ guide_weights)
    well_xy = np.array([well.position.mean(axis=1) for _, well in marked])
    return (kriging_weights(well_xy, xy) * carried).sum(axis=0)


def low_pass(values: np.ndarray, step_ms: float, hertz: float) -> np.ndarray:
    """Smooth a log with the Gaussian that halves the amplitude at `hertz`.

    The log's samples are `step_ms` apart. Gaps of NaN are bridged by lines, and the end values are held beyond it.
    """
    known = np.isfinite(values)
    samples = np.arange(values.shape[-1])
    sigma_samples = 1000 * np.sqrt(2 * np.log(2)) / (2 * np.pi * hertz * step_ms)
    total = ndimage.gaussian_filter1d(np.where(known, values, 0), sigma_samples, mode="constant")
    weight = ndimage.gaussian_filter1d(np.where(known, 1.0, 0), sigma_samples, mode="constant")
    return np.interp(samples, samples[known], total[known] / weight[known])


def background_model(
    wells: Sequence[WellColumn],
    time_ms: np.ndarray,
    xy: np.ndarray,
    guides_ms: np.ndarray,
    hertz: float,
    range_m: float,
) -> np.ndarray:
    """Build the background model of impedance by kriging the wells' logs along the layers.

    One compaction line, fitted to all logs, holds at every trace. About it, the logs' trends are kriged everywhere,
    and their detail only near each well.

    Parameters
    ----------
    wells : sequence of WellColumn
    time_ms : (sample,) array
        Evenly spaced two-way times.
    xy : (trace, 2) array
        The traces' positions in metres.
    guides_ms : (trace, guide) array
        The times of the surfaces that the layers follow, top down.
    hertz : float
        The frequency that parts a log's trend from its detail.
    range_m : float
        The distance from a well over which its detail fades.

    Returns
    -------
    (trace, sample) float32 array
        The natural logarithm of impedance, in the logs' unit.
    """
    require(wells and np.size(time_ms) > 1 and np.size(guides_ms), "a background needs a well, a guide and two samples")
    for well in wells:
        check_shapes(
            time_ms=(time_ms, "sample"),
            xy=(xy, "trace 2"),
            guides_ms=(guides_ms, "trace guide"),
            position=(well.position, "2 sample"),
            well_guides_ms=(well.guides_ms, "guide"),
            log_impedance=(well.log_impedance, "sample"),
        )
        check_finite(position=well.position, well_guides_ms=well.guides_ms)
        require(np.isfinite(well.log_impedance).any(), "each well needs a logged sample")
    check_finite(guides_ms=guides_ms)
    check_positive(hertz=hertz, range_m=range_m)

    step_ms = float(time_ms[1] - time_ms[0])
    logs = np.array([well.log_impedance for well in wells])
    known = np.isfinite(logs)
    # Compaction follows depth, not the layers.
    compaction_line = np.polyfit(np.nonzero(known)[1], logs[known], 1)
    compaction = np.polyval(compaction_line, np.arange(time_ms.size))
    anomalies = logs - compaction
    trends = _trends(anomalies, step_ms, hertz)
    details = [np.nan_to_num(each - low_pass(each, step_ms, hertz)) for each in anomalies]

    model = np.tile(compaction.astype(np.float32), (len(xy), 1))
    well_xy = _positions_by_level(wells, time_ms.size, range_m)
    trace_guides = (guides_ms - time_ms[0]) / step_ms
    for series, fading_range in ((trends, None), (details, range_m)):
        by_level = np.array([kriging_weights(each, xy, fading_range) for each in well_xy])
        by_well = np.ascontiguousarray(by_level.transpose(1, 2, 0))
        for well, values, weights in zip(wells, series, by_well, strict=True):
            well_guides = (well.guides_ms - time_ms[0]) / step_ms
            _carry(values, well_guides, trace_guides, weights, model)
    return model


def _positions_by_level(wells: Sequence[WellColumn], samples: int, range_m: float) -> np.ndarray:
    """Give x and y over (level, well, 2) at evenly spaced levels, as a deviated well moves from layer to layer."""
    drift_m = max(float(np.ptp(well.position, axis=1).max()) for well in wells)
    count = int(np.clip(np.ceil(_LEVELS_PER_RANGE * drift_m / range_m) + 1, 2, _MOST_LEVELS))
    levels = np.linspace(0, samples - 1, count).astype(int)
    return np.array([well.position[:, levels].T for well in wells]).swapaxes(0, 1)


def _trends(logs: np.ndarray, step_ms: float, hertz: float) -> list[np.ndarray]:
    """Low-pass each log. Where a well is not logged, its trend goes on parallel to the mean trend of the wells."""
    known = np.isfinite(logs)
    samples = np.arange(logs.shape[1])
    total = np.where(known.any(axis=0), np.nansum(logs, axis=0), np.nan)
    mean_trend = low_pass(total / known.sum(axis=0).clip(1), step_ms, hertz / 3)
    trends = []
    for log, logged in zip(logs, known, strict=True):
        departure = low_pass(log, step_ms, hertz) - mean_trend
        trends.append(mean_trend + np.interp(samples, samples[logged], departure[logged]))
    return trends


@kernel
def _carry(
    values: np.ndarray, well_guides: np.ndarray, guides: np.ndarray, weights: np.ndarray, model: np.ndarray
) -> None:
    """Add a well's series to each trace, stretched from the well's guides to the trace's, and shifted beyond them.

    Guides are in samples. `weights` are over (trace, level), and are interpolated between their levels.
    """
    last = values.size - 1
    for trace in range(len(model)):
        guides_passed = 0
        for z in range(last + 1):
            while guides_passed < well_guides.size and guides[trace, guides_passed] <= z:
                guides_passed += 1
            upper = max(guides_passed - 1, 0)
            lower = min(guides_passed, well_guides.size - 1)
            stretch = 1.0
            if lower > upper:
                stretch = (well_guides[lower] - well_guides[upper]) / (guides[trace, lower] - guides[trace, upper])
            in_well = min(max(well_guides[upper] + (z - guides[trace, upper]) * stretch, 0), last)
            n = min(int(in_well), last - 1)
            value = values[n] + (in_well - n) * (values[n + 1] - values[n])

            level = z * (weights.shape[1] - 1) / last
            k = min(int(level), weights.shape[1] - 2)
            weight = weights[trace, k] + (level - k) * (weights[trace, k + 1] - weights[trace, k])
            model[trace, z] += weight * value
