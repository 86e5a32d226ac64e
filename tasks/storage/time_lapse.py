"""Stage `time_lapse`: pull-down and differences from repeated surveys, and the outlines of the plume."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import product

import dask
import numpy as np
import pandas as pd
import scipy
import xarray as xr

from updip.datasets.survey import AXES, map_lattice, sample_interval
from updip.datasets.typed import Datasets
from updip.formats.exports import Exports, map_export
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.storage.time_shifts import denoise_map, measure_time_shift, smooth_map
from updip.tasks.imports.import_seismic import import_survey
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.chunks import even_chunks
from updip.tasks.runtime.blocks.halos import Block, blocks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.storage.storage_evidence import outline_shares
from updip.tasks.storage.storage_grid import layer_number
from updip.tasks.storage.storage_seismic import dated
from updip.tasks.storage.time_lapse_parameters import EARLIEST_MS, Monitor, TimeLapse, geometry_difference

_STATIC_SMOOTHING_TRACES = 5


def run(parameters: TimeLapse, context: Context) -> Outcome:
    notes, monitors = Notes(), sorted(parameters.monitors, key=lambda each: each.date)
    notes.warnings += parameters.check_surveys()
    datasets: dict[str, xr.Dataset | Source] = {}
    figures: dict[str, float | str] = {}
    if any(each.outlines for each in monitors):
        datasets["outlines"] = _outlines(monitors, notes)
        figures["Outlines"] = sum(len(each.outlines) for each in monitors)
    if parameters.base and (surveys := [each for each in monitors if each.seismic or each.horizon]):
        base = import_survey(parameters.base, context, "base", notes)
        pull_down = base.open()[["live"]].assign_coords(z=base.open()["z"]).load()
        delay, quality = np.swapaxes(
            [_measure(parameters, each, base, pull_down, context, notes) for each in surveys], 0, 1
        )
        lattice, axes = map_lattice(base.open()), ("date", *AXES[:2])
        volume = np.nansum(delay, axis=(1, 2)) * (abs(np.linalg.det(lattice.steps)) if lattice else np.nan) / 1000
        maps = {
            "pull_down": (axes, delay.astype(np.float32), {"units": "ms"}),
            "correlation": (axes, quality.astype(np.float32)),
            "volume": ("date", volume, {"units": "m2 s"}),
        }
        dates = pd.to_datetime([each.date for each in surveys]).as_unit("ns")
        datasets["pull_down"] = pull_down.assign_coords(date=dates).assign(maps)
        for each, own, total in zip(surveys, delay, volume, strict=True):
            figures[f"{each.date}: greatest pull-down (ms)"] = float(np.nanmax(own))
            figures |= {f"{each.date}: pull-down volume (m2 s)": float(total)} if lattice else {}
            if (missing := np.isnan(own[base.open()["live"].values]).mean()) > 0.01:
                notes.warn(f"{missing:.0%} of the traces have no pull-down for {each.date}, and its volume lacks them.")
    return Outcome(datasets, figures, notes.warnings, {"assumed": notes.assumed})


def _outlines(monitors: list[Monitor], notes: Notes) -> xr.Dataset:
    given = [(monitor.date, each) for monitor in monitors for each in monitor.outlines]
    rings = [(n, ring) for n, (_, each) in enumerate(given) for ring in each.rings(notes)]
    sizes = [len(ring) for _, ring in rings]
    return xr.Dataset(
        {
            "points": (("point", "xy"), np.concatenate([ring for _, ring in rings]), {"units": "m"}),
            "ring_number": ("point", np.repeat(range(len(rings)), sizes)),
            "outline_number": ("point", np.repeat([n for n, _ in rings], sizes)),
            "outline_date": ("outline", pd.to_datetime([date for date, _ in given]).as_unit("ns")),
            "outline_layer": ("outline", [each.layer for _, each in given]),
        }
    )


@dataclass(frozen=True)
class _Pair:
    base: Source
    monitor: Source
    is_resampled: bool

    def traces(self, tile: Block) -> tuple[np.ndarray, np.ndarray]:
        """Both on the base's traces and samples. The monitor is zero where it has none."""
        base, monitor = self.base.open()["amplitude"][tile.own], self.monitor.open()["amplitude"]
        if not self.is_resampled:
            return base.values, monitor[tile.own].values
        lattice, last = map_lattice(monitor), np.array(monitor.shape[:2]) - 1
        assert lattice
        places = np.stack(lattice.to_index(base["x"].values, base["y"].values), axis=-1)
        inside, places = (np.abs(places - last / 2) <= last / 2 + 0.01).all(axis=-1), places.clip(0, last)
        corner = np.minimum(places.astype(int), last - 1)
        low, high, part = corner.min(axis=(0, 1)), corner.max(axis=(0, 1)) + 2, (places - corner).astype(np.float32)
        block, found = monitor[low[0] : high[0], low[1] : high[1]].values, np.zeros((), np.float32)
        for step in product((0, 1), repeat=2):
            weight = inside * np.where(step, part, 1 - part).prod(axis=-1)
            found = found + weight[..., None] * block[*np.moveaxis(corner - low + step, -1, 0)]
        spline = scipy.interpolate.make_interp_spline(monitor["z"].values, found, 5, axis=2)
        return base.values, np.nan_to_num(spline(base["z"].values, extrapolate=False)).astype(np.float32)


def _measure(
    parameters: TimeLapse, given: Monitor, base: Source, pull_down: xr.Dataset, context: Context, notes: Notes
) -> tuple[np.ndarray, np.ndarray]:
    """Give a monitor's maps of pull-down and correlation, and add its difference from the base to `pull_down`."""
    survey, shape = base.open(), base.open()["amplitude"].shape
    delay, quality = np.full((2, *shape[:2]), np.nan)
    if given.seismic:
        monitor = import_survey(given.seismic, context, f"monitor {given.date}", notes)
        pair, chunks = _Pair(base, monitor, bool(geometry_difference(survey, monitor.open()))), even_chunks(shape)
        squares, maps = blocks_of(shape[:2], chunks[:2], (0, 0)), np.empty((5, *shape[:2]))
        parts = dask.compute(
            *(dask.delayed(_correlate)(pair, each, parameters, given.is_correlated) for each in squares)
        )
        for tile, part in zip(squares, parts, strict=True):
            maps[:, *tile.own] = part
        static = np.nan_to_num(smooth_map(maps[2], _STATIC_SMOOTHING_TRACES))
        gain = float(np.sqrt(np.nansum(maps[3]) / np.nansum(maps[4]))) if np.nansum(maps[4]) else 1.0
        if parameters.above_ms and np.isnan(maps[2]).mean() > 0.5:
            notes.warn(f"In time_lapse.above_ms, most traces of {given.date} do not correlate with the base.")
        delay, quality = denoise_map(maps[0], parameters.smoothing_sigma_traces) - static, maps[1]
        subtracted = map_blocks(partial(_subtract, pair, gain), squares, static)
        difference = subtracted.volume("difference", chunks, samples=shape[2])
        pull_down[dated("difference", np.datetime64(given.date))] = difference
    if given.horizon and parameters.base_horizon:
        delay = given.horizon.on_survey(survey, notes) - parameters.base_horizon.on_survey(survey, notes)
    if np.isnan(delay := np.where(survey["live"].values, delay, np.nan)).all():
        raise InputError(f"No trace of {given.date} could be compared with the base. Check the files and the window.")
    if np.nanmedian(delay) < -1 or np.nanpercentile(delay, 10) > 1:
        notes.warn(
            f"The monitor of {given.date} is shifted nearly everywhere, by {np.nanmedian(delay):.1f} ms. Unless the "
            "plume fills the survey, that is no pull-down: set time_lapse.above_ms, or check the picks."
        )
    return delay, quality


def _correlate(pair: _Pair, tile: Block, parameters: TimeLapse, is_wanted: bool) -> np.ndarray:
    """Maps of the shift below, its correlation, the shift above, and the energy there of the base and the monitor."""
    survey, (base, monitor), found = pair.base.open(), pair.traces(tile), np.full((5, *tile.shape), np.nan)

    def shift(times: tuple[float, float], latest: float) -> tuple[np.ndarray, np.ndarray, slice]:
        window, step = slice(*survey["z"].values.searchsorted(times)), sample_interval(survey)
        samples, correlation = measure_time_shift(base, monitor, window, -EARLIEST_MS / step, latest / step)
        return np.where(correlation >= parameters.least_correlation, step * samples, np.nan), correlation, window

    if is_wanted and parameters.window_ms:
        found[0], found[1], _ = shift(parameters.window_ms, parameters.largest_pull_down_ms)
    if parameters.above_ms:
        found[2], _, window = shift(parameters.above_ms, EARLIEST_MS)
        found[3:] = [
            np.isfinite(found[2]) * np.square(each[..., window], dtype=float).sum(axis=2) for each in (base, monitor)
        ]
    return found


def _subtract(pair: _Pair, gain: float, tile: Block, static_ms: np.ndarray) -> Iterator[tuple[str, np.ndarray]]:
    base, monitor = pair.traces(tile)
    is_live, size = base.any(axis=2, keepdims=True) & monitor.any(axis=2, keepdims=True), base.shape[2] + 32
    turn = 2j * np.pi * static_ms[..., None] * scipy.fft.rfftfreq(size, sample_interval(pair.base.open()))
    monitor = scipy.fft.irfft(scipy.fft.rfft(monitor, size) * np.exp(turn), size)[..., : base.shape[2]]
    yield "difference", (is_live * (gain * monitor - base)).astype(np.float32)


def _check_inputs(time_lapse: TimeLapse, previews: Datasets) -> None:
    time_lapse.check_surveys()
    for horizon in (time_lapse.base_horizon, *(monitor.horizon for monitor in time_lapse.monitors)):
        if horizon:
            horizon.read(Notes())

    grid = previews.get("storage_grid")
    for monitor in time_lapse.monitors:
        for outline in monitor.outlines:
            rings = outline.rings(Notes())
            if grid is not None:
                layer_number(grid, outline.layer, f"The outline {outline.path.name}")
                outline_shares(grid, rings, outline.path.name)


def _export(name: str, data: Datasets) -> Exports:
    """Export the map of each monitor survey."""
    for pull_down in data[name]["pull_down"]:
        label = dated("pull_down.map", pull_down["date"].values[()])
        yield label, map_export(pull_down.drop_vars("date"), data[name], "pull_down_ms")


STAGE = Stage(
    "time_lapse",
    run,
    group="storage",
    table="time_lapse",
    check_inputs=_check_inputs,
    gives=("outlines", "pull_down"),
    exports={"pull_down": _export},
)
