"""Comparing one monitor cube with the base, tile by tile: its time shifts, its gain and its difference."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import dask
import numpy as np
import scipy
import xarray as xr

from updip.datasets.survey import SurveyDataset, map_lattice
from updip.numerics.storage.time_shifts import denoise_map, measure_time_shift, smooth_map
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.chunks import even_chunks
from updip.tasks.runtime.blocks.halos import Block, blocks_of
from updip.tasks.runtime.datasets import Source
from updip.tasks.storage.time_lapse_parameters import EARLIEST_MS, TimeLapse

_STATIC_SMOOTHING_TRACES = 5
_EDGE_TOLERANCE_TRACES = 0.01  # Rounded coordinates must not put the monitor's outermost traces outside it.
_SPLINE_DEGREE = 5
_PADDING_SAMPLES = 32  # A shift by Fourier transform wraps round, into these zeros.


@dataclass(frozen=True)
class SurveyPair:
    """The base and one monitor."""

    base: Source
    monitor: Source
    is_resampled: bool
    """Whether the monitor has other traces or samples than the base."""

    def traces(self, tile: Block) -> tuple[np.ndarray, np.ndarray]:
        """Read both on the base's traces and samples. The monitor is zero where it has none."""
        base = SurveyDataset(self.base.open()).amplitude[tile.own]
        monitor = SurveyDataset(self.monitor.open()).amplitude
        if not self.is_resampled:
            return base.values, monitor[tile.own].values
        on_traces = _interpolate_traces(monitor, base["x"].values, base["y"].values)
        spline = scipy.interpolate.make_interp_spline(monitor["z"].values, on_traces, _SPLINE_DEGREE, axis=2)
        return base.values, np.nan_to_num(spline(base["z"].values, extrapolate=False)).astype(np.float32)


@dataclass(frozen=True)
class Comparison:
    """What a monitor cube shows. The maps are over (inline, crossline), and NaN where nothing was measured."""

    pull_down_ms: np.ndarray
    correlation: np.ndarray
    difference: xr.DataArray | xr.Variable
    """The monitor less the base, once its static shift and gain are taken out. It is computed when it is stored."""
    uncorrelated_above: float
    """The share of the traces that gave no static shift."""


def compare_surveys(pair: SurveyPair, parameters: TimeLapse, measures_pull_down: bool) -> Comparison:
    """Cross-equalise a monitor above the plume, and correlate it with the base beneath it."""
    shape = SurveyDataset(pair.base.open()).shape
    chunks = even_chunks(shape)
    tiles = blocks_of(shape[:2], chunks[:2], (0, 0))
    parts = dask.compute(*(dask.delayed(_correlate)(pair, tile, parameters, measures_pull_down) for tile in tiles))
    maps = np.empty((len(parts[0]), *shape[:2]))
    for tile, part in zip(tiles, parts, strict=True):
        maps[:, *tile.own] = part
    shift_below, correlation, shift_above, base_energy, monitor_energy = maps

    static_ms = np.nan_to_num(smooth_map(shift_above, _STATIC_SMOOTHING_TRACES))
    gain = 1.0
    if np.nansum(monitor_energy):
        gain = float(np.sqrt(np.nansum(base_energy) / np.nansum(monitor_energy)))
    subtracted = map_blocks(partial(_subtract, pair, gain), tiles, static_ms)
    return Comparison(
        pull_down_ms=denoise_map(shift_below, parameters.smoothing_sigma_traces) - static_ms,
        correlation=correlation,
        difference=subtracted.volume("difference", chunks, samples=shape[2]),
        uncorrelated_above=float(np.isnan(shift_above).mean()),
    )


def _interpolate_traces(volume: xr.DataArray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Interpolate bilinearly between a volume's traces, reading only those around the places."""
    lattice = map_lattice(volume)
    assert lattice
    last = np.array(volume.shape[:2]) - 1
    places = np.stack(lattice.to_index(x, y), axis=-1)
    is_inside = (np.abs(places - last / 2) <= last / 2 + _EDGE_TOLERANCE_TRACES).all(axis=-1)
    places = places.clip(0, last)
    corners = np.minimum(places.astype(int), last - 1)
    fractions = (places - corners).astype(np.float32)

    start = corners.min(axis=(0, 1))
    stop = corners.max(axis=(0, 1)) + 2
    block = volume[start[0] : stop[0], start[1] : stop[1]].values
    traces = np.zeros((), np.float32)
    for step in product((0, 1), repeat=2):
        weight = is_inside * np.where(step, fractions, 1 - fractions).prod(axis=-1)
        i, j = np.moveaxis(corners - start + step, -1, 0)
        traces = traces + weight[..., None] * block[i, j]
    return traces


def _correlate(pair: SurveyPair, tile: Block, parameters: TimeLapse, measures_pull_down: bool) -> np.ndarray:
    """Map the shift below the plume and its correlation, the shift above it, and both surveys' energy above it."""
    survey = SurveyDataset(pair.base.open())
    step_ms = survey.sample_interval
    base, monitor = pair.traces(tile)
    maps = np.full((5, *tile.shape), np.nan)
    shift_below, correlation_below, shift_above, base_energy, monitor_energy = maps

    def shift_ms(window: slice, latest_ms: float) -> tuple[np.ndarray, np.ndarray]:
        samples, correlation = measure_time_shift(base, monitor, window, -EARLIEST_MS / step_ms, latest_ms / step_ms)
        return np.where(correlation >= parameters.least_correlation, step_ms * samples, np.nan), correlation

    if measures_pull_down and parameters.window_ms:
        below = slice(*survey.z.searchsorted(parameters.window_ms))
        shift_below[:], correlation_below[:] = shift_ms(below, parameters.largest_pull_down_ms)
    if parameters.above_ms:
        above = slice(*survey.z.searchsorted(parameters.above_ms))
        shift_above[:], _ = shift_ms(above, EARLIEST_MS)
        is_alike = np.isfinite(shift_above)  # Only traces that correlate say anything of the gain.
        base_energy[:] = is_alike * np.square(base[..., above], dtype=float).sum(axis=2)
        monitor_energy[:] = is_alike * np.square(monitor[..., above], dtype=float).sum(axis=2)
    return maps


def _subtract(pair: SurveyPair, gain: float, tile: Block, static_ms: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    base, monitor = pair.traces(tile)
    is_live = base.any(axis=2, keepdims=True) & monitor.any(axis=2, keepdims=True)
    samples = base.shape[2]
    padded = samples + _PADDING_SAMPLES
    frequencies = scipy.fft.rfftfreq(padded, SurveyDataset(pair.base.open()).sample_interval)
    advance = np.exp(2j * np.pi * static_ms[..., None] * frequencies)
    aligned = scipy.fft.irfft(scipy.fft.rfft(monitor, padded) * advance, padded)[..., :samples]
    yield "difference", (is_live * (gain * aligned - base)).astype(np.float32)
