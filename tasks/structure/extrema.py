"""Stage `extrema`: from peaks and troughs to waveform classes and horizons."""

import pickle
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path

import dask
import dask.array as da
import numpy as np
import xarray as xr
from dask.delayed import Delayed
from numpy.polynomial import chebyshev

from updip.datasets.survey import AXES, sample_interval
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.numerics.structure import horizon_patches
from updip.numerics.structure.extrema import attribute_reach
from updip.numerics.structure.horizon_gaps import fill_halo
from updip.numerics.structure.horizon_patches import HALO, Patches, Tracking, find_patches
from updip.numerics.structure.horizons import HorizonMaps, paint_horizons
from updip.numerics.structure.patch_joining import Horizons, join_patches
from updip.tasks.runtime.blocks.halos import Block
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Blank, Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import read_traces, spread_traces
from updip.tasks.structure.ant_tracking import orientation_of
from updip.tasks.structure.exports import export_horizons
from updip.tasks.structure.extrema_parameters import Extrema
from updip.tasks.structure.fault_displacement import matches_of

_TILE_TRACES = 64
_MAPS = ("horizon", "inline", "crossline")
_TYPES = {"position": "f4", "amplitude": "f4", "confidence": "f4", "waveform_class": "i1", "filled": "?"}


def run(parameters: Extrema, context: Context) -> Outcome:
    inputs, seismic = dict(context.inputs), context.inputs["conditioned"].open()
    live, z, step = seismic["live"].values, seismic["z"], sample_interval(seismic)
    tracking, notes = context.compute(
        _train, parameters, inputs["conditioned"], int(context.seed().generate_state(1)[0])
    )
    cubes = context.scratch("extrema", _classes(parameters, tracking, seismic))
    blanks = _blank_cubes(parameters, cubes, seismic)

    context.say("linking extrema into patches")
    folder, limits = context.scratch_folder, (parameters.least_coverage * live.sum(), parameters.most_horizons)
    patches = [dask.delayed(_find)(inputs, tracking, blanks, folder, each) for each in _tiles(live.shape, *HALO)]
    joined = dask.delayed(_join)(dask.delayed(Patches.concatenate)(patches), inputs["displacement"], *limits).persist()
    polarity = joined.polarity.compute()
    tiles = _tiles(live.shape, *[fill_halo(parameters.largest_gap_traces)] * 2)
    painted = [dask.delayed(_paint)(folder, each, joined) for each in tiles]
    picked = context.scratch("picked", _assembled(painted, tiles, polarity.size))

    context.say("filling gaps")
    filled = [dask.delayed(_fill)(inputs, picked, each, parameters.largest_gap_traces) for each in tiles]
    maps = _assembled(filled, tiles, polarity.size)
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
    return Outcome({"horizons": stored, "extrema": cubes}, figures, warnings + notes.warnings, derived)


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


def _blank_cubes(parameters: Extrema, cubes: Source, seismic: xr.Dataset) -> dict[str, Blank]:
    shape, count = seismic["amplitude"].shape, parameters.waveform_attributes * parameters.keep_waveform_attributes
    types = {"value": "f4", "position": "f4", "waveform_class": "i1"} | {f"chebyshev_{n}": "f4" for n in range(count)}
    chunks, attrs = (_TILE_TRACES, _TILE_TRACES, min(shape[2], 512)), {"position": {"units": "samples"}}
    return {name: Blank.add(cubes, name, AXES, shape, chunks, attrs.get(name), kind) for name, kind in types.items()}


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
    inputs: Mapping[str, Source], tracking: Tracking, cubes: dict[str, Blank], folder: Path, tile: Block
) -> Patches:
    """Also writes the tile's part of the sparse cubes."""
    block, (rows, columns) = _traces(inputs, tile), tile.core
    picks, patches = find_patches(block, tracking, (rows, columns), matches_of(inputs["displacement"].open()))
    own, extrema = block.amplitude[rows, columns], picks.extrema
    values = {
        "value": extrema.amplitude,
        "position": extrema.position - extrema.index[:, 2],
        "waveform_class": picks.waveform_class,
    }
    if len(cubes) > len(values):
        values |= {f"chebyshev_{n}": each for n, each in enumerate(tracking.describe(own, extrema).T)}
    for name, blank in cubes.items():
        blank.fill(tile.own, extrema.sparse_cube(values[name], own.shape))
    _picks_file(folder, tile).write_bytes(pickle.dumps(picks))
    return patches


def _picks_file(folder: Path, tile: Block) -> Path:
    """A survey's picks would fill the workers' memory, so they wait on disk for the horizons to be joined."""
    return folder / f"picks {tile.own[0].start} {tile.own[1].start}"


def _paint(folder: Path, tile: Block, horizons: Horizons) -> HorizonMaps:
    return paint_horizons(pickle.loads(_picks_file(folder, tile).read_bytes()), horizons, tile.shape)


def _join(patches: Patches, displacement: Source, least_traces: float, most_horizons: int) -> Horizons:
    return join_patches(patches, displacement.open()["weight"].values, least_traces, most_horizons)


def _fill(inputs: Mapping[str, Source], picked: Source, tile: Block, largest_gap: int) -> HorizonMaps:
    stored, names = picked.open(), [each.name for each in fields(HorizonMaps)]
    maps = HorizonMaps(*(stored[name][:, tile.whole[0], tile.whole[1]].values for name in names))
    maps = maps.with_gaps_filled(_traces(inputs, tile), largest_gap)
    return HorizonMaps(*(getattr(maps, name)[:, tile.core[0], tile.core[1]] for name in names))


def _assembled(maps: list[Delayed], tiles: list[Block], count: int) -> xr.Dataset:
    dataset = xr.Dataset()
    for name, kind in _TYPES.items():
        rows: dict[int, list[da.Array]] = {}
        for tile, each in zip(tiles, maps, strict=True):
            part = da.from_delayed(getattr(each, name), (count, *tile.shape), kind)
            rows.setdefault(tile.own[0].start, []).append(part)
        whole = da.block(list(rows.values())) if count else np.empty((0, *(n.stop for n in tiles[-1].own)), kind)
        dataset[name] = _MAPS, whole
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
