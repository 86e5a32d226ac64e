"""Stage `extrema`: from peaks and troughs to waveform classes and horizons."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import chebyshev

from updip.datasets.faults import DisplacementDataset
from updip.datasets.horizons import HORIZON_AXES, HorizonsDataset
from updip.datasets.survey import MAP_AXES, SurveyDataset
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.numerics.structure import horizon_patches
from updip.numerics.structure.extrema import attribute_reach
from updip.numerics.structure.horizon_gaps import fill_halo
from updip.numerics.structure.horizon_patches import HALO, Tracking, find_patches
from updip.numerics.structure.horizons import HorizonMaps, paint_horizons
from updip.tasks.runtime.blocks.arrays import BlockResults, map_blocks
from updip.tasks.runtime.blocks.halos import Block
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import read_traces, spread_traces
from updip.tasks.structure.ant_tracking import orientation_of
from updip.tasks.structure.exports import export_horizons
from updip.tasks.structure.extrema_joining import JoiningRules, Shelf, SurveyHorizons, corner_of, join_survey
from updip.tasks.structure.extrema_parameters import Extrema

_TILE_TRACES = 64
_CHUNK_SAMPLES = 512
_TYPES = {"position": "f4", "amplitude": "f4", "confidence": "f4", "waveform_class": "i1", "filled": "?"}
"""The fields of `HorizonMaps`, with the types that they are stored in."""


def run(parameters: Extrema, context: Context) -> Outcome:
    inputs = dict(context.inputs)
    seismic = SurveyDataset(inputs["conditioned"].open())
    seed = int(context.seed().generate_state(1)[0])
    tracking, notes = context.compute(_train, parameters, inputs["conditioned"], seed)

    context.say("linking extrema into patches")
    kept_attributes = parameters.waveform_attributes if parameters.keep_waveform_attributes else 0
    shelf = Shelf(context.scratch_folder)
    tiles = _tiles(seismic.map_shape, *HALO)
    found = map_blocks(partial(_find, inputs, tracking, kept_attributes, shelf), tiles)
    cubes = _classes(parameters, tracking, seismic).assign(_sparse_cubes(found, kept_attributes, seismic.z.size))
    stored_cubes = context.scratch("extrema", cubes)

    context.say("joining patches into horizons")
    least_traces = parameters.least_coverage * seismic.live.sum()
    rules = JoiningRules(inputs["displacement"], least_traces, parameters.most_horizons, min(seismic.map_shape))
    joined = join_survey(shelf, tiles, rules)

    period = tracking.period * seismic.sample_interval
    maps = _horizon_maps(joined, parameters.largest_gap_traces, seismic, context)
    stored = context.scratch("horizons", HorizonsDataset.build(maps, period))
    horizons = HorizonsDataset(stored.open())
    figures = {
        "Horizons": horizons.count,
        "Horizons picked on over 80% of the survey": int((horizons.coverage > 0.8).sum()),
        f"Dominant period ({seismic.z_unit})": period,
    }
    warnings = [] if horizons.count else ["No horizon was found. Lower extrema.least_coverage, or smooth more."]
    derived = {"classes": len(parameters.class_names)}
    return Outcome({"horizons": stored, "extrema": stored_cubes}, figures, warnings + notes.warnings, derived)


def _horizon_maps(joined: SurveyHorizons, largest_gap: int, seismic: SurveyDataset, context: Context) -> xr.Dataset:
    """Paint the joined patches as maps, and fill their gaps. The result is still to compute."""
    count = joined.polarity.size
    halo = fill_halo(largest_gap)
    tiles = _tiles(seismic.map_shape, halo, halo)
    painted = map_blocks(partial(_paint, joined), tiles)
    picked = context.scratch("picked", _assembled(painted, count, seismic.map_shape))

    context.say("filling gaps")
    filled = map_blocks(partial(_fill, dict(context.inputs), picked, largest_gap), tiles)
    maps = _assembled(filled, count, seismic.map_shape)
    maps = maps.assign(
        position=seismic.from_samples(maps["position"]).assign_attrs(seismic.data["z"].attrs),
        polarity=("horizon", joined.polarity),
        coverage=picked.chunked()["position"].count(MAP_AXES) / seismic.live.sum(),
    )
    return maps.assign_coords({**seismic.map_coordinates, "horizon": np.arange(count)})


def _train(parameters: Extrema, conditioned: Source, seed: int) -> tuple[Tracking, Notes]:
    """Learn the waveform classes, from the study's picks if it has any."""
    seismic = conditioned.open()
    live = SurveyDataset(seismic).live
    notes = Notes()
    examples = []
    for training in parameters.training:
        levels = training.on_survey(seismic, notes)
        i, j = np.nonzero(np.isfinite(levels) & live)
        examples.append((read_traces(seismic, i, j), levels[i, j]))
    classes = examples or len(parameters.class_names)
    return Tracking.learn(spread_traces(seismic), parameters.waveform_attributes, classes, seed), notes


def _classes(parameters: Extrema, tracking: Tracking, seismic: SurveyDataset) -> xr.Dataset:
    """Start the dataset `extrema` with each class's mean waveform, at four points to a sample."""
    names = parameters.class_names
    reach = attribute_reach(tracking.period, parameters.waveform_attributes)
    lag = np.linspace(-reach, reach, 8 * reach + 1)
    waveforms = chebyshev.chebval(lag / reach, tracking.classes.means.T)
    coordinates = {
        **seismic.data.coords,
        "class": np.arange(1, len(names) + 1),
        "class_name": ("class", names),
        "lag": ("lag", lag * seismic.sample_interval, seismic.data["z"].attrs),
    }
    return xr.Dataset({"mean_waveform": (("class", "lag"), waveforms)}, coordinates)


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
    """Cut a survey into squares of whole traces, row by row, with a halo of so many traces before and after."""
    own_by_axis = []
    whole_by_axis = []
    for size in shape:
        starts = range(0, size, _TILE_TRACES)
        own = [slice(start, min(start + _TILE_TRACES, size)) for start in starts]
        own_by_axis.append(own)
        whole_by_axis.append([slice(max(part.start - before, 0), min(part.stop + after, size)) for part in own])
    return list(map(Block, product(*own_by_axis), product(*whole_by_axis)))


def _traces(inputs: Mapping[str, Source], tile: Block) -> horizon_patches.Block:
    amplitude = tile.read(inputs["conditioned"], "amplitude")
    is_fault = tile.read(inputs["faults"], "fault_id") > 0
    slopes = orientation_of(inputs["attributes"], tile).slopes(amplitude.shape)
    rows, columns = tile.whole
    return horizon_patches.Block(amplitude, slopes, is_fault, (rows.start, columns.start))


def _find(
    inputs: Mapping[str, Source], tracking: Tracking, kept_attributes: int, shelf: Shelf, tile: Block
) -> Iterator[tuple[str, Any]]:
    """Give a tile's part of the sparse cubes, and put its picks and patches aside."""
    block = _traces(inputs, tile)
    rows, columns = tile.core
    matches = DisplacementDataset(inputs["displacement"].open()).matches
    picks, patches = find_patches(block, tracking, (rows, columns), matches)
    shelf.put("picks", corner_of(tile), picks)
    shelf.put("patches", corner_of(tile), patches)

    own = block.amplitude[rows, columns]
    extrema = picks.extrema
    offsets = (extrema.position - extrema.index[:, 2]).astype(np.float32)
    yield "value", extrema.sparse_cube(extrema.amplitude, own.shape)
    yield "position", extrema.sparse_cube(offsets, own.shape)
    yield "waveform_class", extrema.sparse_cube(picks.waveform_class, own.shape)
    if kept_attributes:
        for order, coefficients in enumerate(tracking.describe(own, extrema).T):
            yield f"chebyshev_{order}", extrema.sparse_cube(coefficients.astype(np.float32), own.shape)


def _paint(joined: SurveyHorizons, tile: Block) -> Iterator[tuple[str, np.ndarray]]:
    maps = paint_horizons(joined.shelf.get("picks", corner_of(tile)), joined.around(tile), tile.shape)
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
        dataset[name] = HORIZON_AXES, maps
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
