"""Stage `extrema`: from peaks and troughs to horizons."""

from collections.abc import Mapping

import dask
import dask.array as da
import numpy as np
import xarray as xr
from pydantic import Field

from updip.formats.volume import sample_interval
from updip.numerics.structure.horizon_patches import (
    HALO,
    Block,
    Patches,
    Picks,
    Tracking,
    find_patches,
    training_traces,
)
from updip.numerics.structure.horizons import Horizons, join_patches, paint_horizons
from updip.tasks.runtime.blockwise import Tile, tiles
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_TILE_TRACES = 64


class Extrema(Parameters):
    """Horizon extraction by classifying and linking peaks and troughs."""

    waveform_attributes: int = Field(8, ge=2, le=12)
    """How many Chebyshev coefficients describe the waveform around an extremum."""
    classes: int = Field(8, ge=1, le=40)
    """How many waveform classes to find."""
    largest_throw_samples: float | None = Field(None, ge=1, le=100)
    """The largest offset across which horizons are joined. By default, two and a half dominant periods."""
    least_coverage: float = Field(0.25, gt=0, le=1)
    """The share of the live traces that a horizon must cover to be kept."""
    most_horizons: int = Field(200, ge=1, le=1000)
    """Only this many of the largest are kept."""


def run(parameters: Extrema, context: Context) -> Outcome:
    seismic = context.inputs["conditioned"].open()
    live = seismic["live"].values
    seed = int(context.seed().generate_state(1)[0])
    tracking = context.compute(_train, parameters, context.inputs["conditioned"], seed)

    context.say("linking extrema into patches")
    squares = list(tiles(live.shape, _TILE_TRACES))
    found = dask.persist(*(dask.delayed(_find)(dict(context.inputs), tracking, tile) for tile in squares))
    least_traces = parameters.least_coverage * live.sum()
    joined = dask.delayed(_join)([each[1] for each in found], least_traces, parameters.most_horizons).persist()
    polarity = joined.polarity.compute()
    rows: dict[int, list[da.Array]] = {}
    for tile, each in zip(squares, found, strict=True):
        painted = dask.delayed(paint_horizons)(each[0], joined, tile.shape)
        rows.setdefault(tile.rows.start, []).append(da.from_delayed(painted, (2, polarity.size, *tile.shape), "f4"))
    maps = da.block(list(rows.values())) if polarity.size else np.empty((2, 0, *live.shape), np.float32)

    z, step, axes = seismic["z"], sample_interval(seismic), ("horizon", "inline", "crossline")
    horizons = xr.Dataset(
        {
            "position": (axes, float(z[0]) + step * maps[0], z.attrs),
            "amplitude": (axes, maps[1]),
            "polarity": ("horizon", polarity),
            "coverage": ("horizon", np.isfinite(maps[0]).sum(axis=(1, 2)) / live.sum()),
        },
        {**seismic["live"].coords, "horizon": np.arange(polarity.size)},
        {"dominant_period": tracking.period * step},
    )
    stored = context.scratch("horizons", horizons)
    figures = {
        "Horizons": polarity.size,
        "Horizons covering over 80% of the survey": int((stored.open()["coverage"] > 0.8).sum()),
        f"Dominant period ({z.units})": tracking.period * step,
    }
    warnings = [] if polarity.size else ["No horizon was found. Lower extrema.least_coverage, or smooth more."]
    return Outcome({"horizons": stored}, figures, warnings, {"largest_throw_samples": tracking.largest_throw})


def _train(parameters: Extrema, conditioned: Source, seed: int) -> Tracking:
    seismic = conditioned.open()
    i, j = (xr.Variable("trace", each) for each in training_traces(seismic["live"].values))
    traces = seismic["amplitude"].isel(inline=i, crossline=j).transpose("trace", "z").values
    return Tracking.learn(
        traces, parameters.waveform_attributes, parameters.classes, parameters.largest_throw_samples, seed
    )


def _find(inputs: Mapping[str, Source], tracking: Tracking, tile: Tile) -> tuple[Picks, Patches]:
    rows, columns = (slice(max(each.start - HALO[0], 0), each.stop + HALO[1]) for each in (tile.rows, tile.columns))

    def read(dataset: str, variable: str) -> np.ndarray:
        return inputs[dataset].open()[variable][rows, columns].values

    slopes = read("attributes", "inline_slope"), read("attributes", "crossline_slope")
    block = Block(read("conditioned", "amplitude"), slopes, read("faults", "fault_id") > 0, (rows.start, columns.start))
    own_rows = slice(tile.rows.start - rows.start, tile.rows.stop - rows.start)
    own_columns = slice(tile.columns.start - columns.start, tile.columns.stop - columns.start)
    return find_patches(block, tracking, (own_rows, own_columns))


def _join(parts: list[Patches], least_traces: float, most_horizons: int) -> Horizons:
    return join_patches(Patches.concatenate(parts), least_traces, most_horizons)


STAGE = Stage("extrema", run, needs=("precondition", "attributes", "ant_tracking"), seeded=True)
