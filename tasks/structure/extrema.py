"""Stage `extrema`: from peaks and troughs to waveform classes and horizons."""

import pickle
from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Any

import dask
import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev

from updip.datasets.survey import sample_interval
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.numerics.structure import horizon_patches
from updip.numerics.structure.extrema import attribute_reach
from updip.numerics.structure.horizon_gaps import fill_halo
from updip.numerics.structure.horizon_patches import HALO, Patches, Tracking, find_patches
from updip.numerics.structure.horizons import HorizonMaps, paint_horizons
from updip.numerics.structure.patch_joining import Horizons, join_patches
from updip.tasks.runtime.blocks.arrays import BlockResults, map_blocks
from updip.tasks.runtime.blocks.halos import Block
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import read_traces, spread_traces
from updip.tasks.structure.ant_tracking import orientation_of
from updip.tasks.structure.exports import export_horizons
from updip.tasks.structure.extrema_parameters import Extrema
from updip.tasks.structure.fault_displacement import matches_of

_TILE_TRACES = 64
_CHUNK_SAMPLES = 512
_MAPS = ("horizon", "inline", "crossline")
_TYPES = {"position": "f4", "amplitude": "f4", "confidence": "f4", "waveform_class": "i1", "filled": "?"}


def run(parameters: Extrema, context: Context) -> Outcome:
    inputs, seismic = dict(context.inputs), context.inputs["conditioned"].open()
    live, z, step = seismic["live"].values, seismic["z"], sample_interval(seismic)
    tracking, notes = context.compute(
        _train, parameters, inputs["conditioned"], int(context.seed().generate_state(1)[0])
    )

    context.say("linking extrema into patches")
    folder = context.scratch_folder
    kept_attributes = parameters.waveform_attributes if parameters.keep_waveform_attributes else 0
    found = map_blocks(partial(_find, inputs, tracking, kept_attributes, folder), _tiles(live.shape, *HALO))
    cubes = _classes(parameters, tracking, seismic).assign(_sparse_cubes(found, kept_attributes, z.size))
    least_traces = parameters.least_coverage * live.sum()
    joining = dask.delayed(_join)(
        found.gathered("patches"), inputs["displacement"], least_traces, parameters.most_horizons
    )
    stored_cubes, joined = context.scratch_with({"extrema": cubes}, joining)

    polarity = joined.polarity
    gap_halo = fill_halo(parameters.largest_gap_traces)
    tiles = _tiles(live.shape, gap_halo, gap_halo)
    painted = map_blocks(partial(_paint, folder, joined), tiles)
    picked = context.scratch("picked", _assembled(painted, polarity.size, live.shape))

    context.say("filling gaps")
    filled = map_blocks(partial(_fill, inputs, picked, parameters.largest_gap_traces), tiles)
    maps = _assembled(filled, polarity.size, live.shape)
    horizons = maps.assign(
        position=(float(z[0]) + step * maps["position"]).assign_attrs(z.attrs),
        polarity=("horizon", polarity),
        coverage=picked.chunked()["position"].count(_MAPS[1:]) / live.sum(),
    ).assign_coords({**seismic["live"].coords, "horizon": np.arange(polarity.size)})
    stored = context.scratch("horizons", horizons.assign_attrs(dominant_period=tracking.period * step))
    figures = {
        "Horizons": polarity.size,
        "Horizons picked on over 80% of the survey": int((stored.open()["coverage"] > 0.8).sum()),
        f"Dominant period ({z.units})": tracking.period * step,
    }
    warnings = [] if polarity.size else ["No horizon was found. Lower extrema.least_coverage, or smooth more."]
    derived = {"classes": len(parameters.class_names)}
    return Outcome({"horizons": stored, **stored_cubes}, figures, warnings + notes.warnings, derived)


def _train(parameters: Extrema, conditioned: Source, seed: int) -> tuple[Tracking, Notes]:
    seismic, notes, examples = conditioned.open(), Notes(), []
    for levels in (each.on_survey(seismic, notes) for each in parameters.training):
        i, j = np.nonzero(np.isfinite(levels) & seismic["live"].values)
        examples.append((read_traces(seismic, i, j), levels[i, j]))
    classes = examples or len(parameters.class_names)
    return Tracking.learn(spread_traces(seismic), parameters.waveform_attributes, classes, seed), notes


def _classes(parameters: Extrema, tracking: Tracking, seismic: xr.Dataset) -> xr.Dataset:
    reach, step = attribute_reach(tracking.period, parameters.waveform_attributes), sample_interval(seismic)
    lag, names = np.linspace(-reach, reach, 8 * reach + 1), parameters.class_names
    return xr.Dataset(
        {"mean_waveform": (("class", "lag"), chebyshev.chebval(lag / reach, tracking.classes.means.T))},
        {
            **seismic.coords,
            "class": np.arange(1, len(names) + 1),
            "class_name": ("class", names),
            "lag": ("lag", lag * step, seismic["z"].attrs),
        },
    )


def _sparse_cubes(found: BlockResults, kept_attributes: int, samples: int) -> dict[str, xr.Variable]:
    """Give the volumes that are zero but at the extrema."""
    chunks = (_TILE_TRACES, _TILE_TRACES, min(samples, _CHUNK_SAMPLES))
    volume = partial(found.volume, chunks=chunks, samples=samples)
    cubes = {
        "value": volume("value"),
        "position": volume("position", attrs={"units": "samples"}),
        "waveform_class": volume("waveform_class", dtype="i1"),
    }
    for order in range(kept_attributes):
        cubes[f"chebyshev_{order}"] = volume(f"chebyshev_{order}")
    return cubes


def _tiles(shape: tuple[int, ...], before: int, after: int) -> list[Block]:
    """Squares of whole traces, row by row, with so many more before and after their own."""
    axes = [
        [
            (slice(n, min(n + _TILE_TRACES, size)), slice(max(n - before, 0), min(n + _TILE_TRACES + after, size)))
            for n in range(0, size, _TILE_TRACES)
        ]
        for size in shape
    ]
    return [Block(*zip(rows, columns, strict=True)) for rows in axes[0] for columns in axes[1]]


def _traces(inputs: Mapping[str, Source], tile: Block) -> horizon_patches.Block:
    amplitude, faulted = tile.read(inputs["conditioned"], "amplitude"), tile.read(inputs["faults"], "fault_id") > 0
    slopes = orientation_of(inputs["attributes"], tile).slopes(amplitude.shape)
    return horizon_patches.Block(amplitude, slopes, faulted, (tile.whole[0].start, tile.whole[1].start))


def _find(
    inputs: Mapping[str, Source], tracking: Tracking, kept_attributes: int, folder: Path, tile: Block
) -> Iterator[tuple[str, Any]]:
    """Give a tile's patches and its part of the sparse cubes, and put its picks aside."""
    block = _traces(inputs, tile)
    rows, columns = tile.core
    picks, patches = find_patches(block, tracking, (rows, columns), matches_of(inputs["displacement"].open()))
    _picks_file(folder, tile).write_bytes(pickle.dumps(picks))
    yield "patches", patches

    own = block.amplitude[rows, columns]
    extrema = picks.extrema
    offsets = (extrema.position - extrema.index[:, 2]).astype(np.float32)
    yield "value", extrema.sparse_cube(extrema.amplitude, own.shape)
    yield "position", extrema.sparse_cube(offsets, own.shape)
    yield "waveform_class", extrema.sparse_cube(picks.waveform_class, own.shape)
    if kept_attributes:
        for order, coefficients in enumerate(tracking.describe(own, extrema).T):
            yield f"chebyshev_{order}", extrema.sparse_cube(coefficients.astype(np.float32), own.shape)


def _picks_file(folder: Path, tile: Block) -> Path:
    """A survey's picks would fill the workers' memory, so they wait on disk for the horizons to be joined."""
    return folder / f"picks {tile.own[0].start} {tile.own[1].start}"


def _join(patches: list[Patches], displacement: Source, least_traces: float, most_horizons: int) -> Horizons:
    weights = displacement.open()["weight"].values
    return join_patches(Patches.concatenate(patches), weights, least_traces, most_horizons)


def _paint(folder: Path, horizons: Horizons, tile: Block) -> Iterator[tuple[str, np.ndarray]]:
    picks = pickle.loads(_picks_file(folder, tile).read_bytes())
    maps = paint_horizons(picks, horizons, tile.shape)
    for name in _TYPES:
        yield name, getattr(maps, name)


def _fill(
    inputs: Mapping[str, Source], picked: Source, largest_gap: int, tile: Block
) -> Iterator[tuple[str, np.ndarray]]:
    stored = picked.open()
    maps = HorizonMaps(*(stored[field.name][:, *tile.whole].values for field in fields(HorizonMaps)))
    maps = maps.with_gaps_filled(_traces(inputs, tile), largest_gap)
    for name in _TYPES:
        yield name, getattr(maps, name)[:, *tile.core]


def _assembled(tiles: BlockResults, count: int, map_shape: tuple[int, ...]) -> xr.Dataset:
    """Join the tiles' maps of `count` horizons."""
    dataset = xr.Dataset()
    for name, dtype in _TYPES.items():
        maps = tiles.array(name, dtype, before=(count,)) if count else np.empty((0, *map_shape), dtype)
        dataset[name] = _MAPS, maps
    return dataset


def _check_inputs(extrema: Extrema, previews: Datasets) -> None:
    for training in extrema.training:
        training.on_survey(previews["seismic"], Notes())


STAGE = Stage(
    "extrema",
    run,
    table="extrema",
    seeded=True,
    needs=("precondition", "attributes", "ant_tracking", "fault_displacement"),
    check_inputs=_check_inputs,
    gives=("horizons", "extrema"),
    exports={"horizons": export_horizons},
)
