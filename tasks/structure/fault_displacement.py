"""Stage `fault_displacement`: the horizon patches that match across each fault, and the throw that they give."""

from collections.abc import Mapping

import dask
import numpy as np
import xarray as xr
from pydantic import Field

from updip.datasets.faults import meshes_of
from updip.datasets.survey import AXES, sample_interval
from updip.numerics.structure.extrema import dominant_period, find_extrema, waveform_reach
from updip.numerics.structure.fault_displacement import THROW_IN_PERIODS, Displacement, all_matches, throws_of
from updip.numerics.structure.fault_mesh import Sticks
from updip.numerics.structure.fault_sides import PAIR, SIDE_TRACES, pair_patches
from updip.tasks.runtime.blocks.halos import Block, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import spread_traces

_STICKS_TOGETHER = 16
Part = tuple[int, int, Sticks]
"""A fault's number, the number of its first stick here, and some of its sticks."""


class FaultDisplacement(Parameters):
    """The [matching of reflectors](methods/faults.md#displacement) across faults."""

    largest_throw_samples: float | None = Field(None, ge=1, le=100)
    """The largest throw that is looked for. By default, two and a half dominant periods."""


def run(parameters: FaultDisplacement, context: Context) -> Outcome:
    inputs = dict(context.inputs)
    period = context.compute(_period, inputs["conditioned"])
    largest_throw = parameters.largest_throw_samples or THROW_IN_PERIODS * period
    batches = dask.delayed(_batches)(inputs).persist()
    pairs = [
        dask.delayed(_pair)(inputs, batches[n], waveform_reach(period), largest_throw)
        for n in range(dask.delayed(len)(batches).compute())
    ]
    found = dask.delayed(_choose)(inputs, pairs, period).compute()
    known = found["vertex_throw"].notnull().values
    figures = {"Matched pairs of patches": found.sizes["match"]}
    if known.size:
        figures["Fault surface with a known throw (%)"] = 100 * known.mean()
    return Outcome({"displacement": found}, figures, derived={"largest_throw_samples": largest_throw})


def matches_of(displacement: xr.Dataset) -> np.ndarray:
    """The stored matches, as far as horizons need them."""
    matches = np.zeros(displacement.sizes["match"], PAIR)
    for name in ("anchor", "polarity", "weight"):
        matches[name] = displacement[name].values
    return matches


def _period(conditioned: Source) -> float:
    return dominant_period(find_extrema(spread_traces(conditioned.open())[None]))


def _batches(inputs: Mapping[str, Source]) -> list[list[Part]]:
    """Parts of faults by the chunk that holds their middle, so that each task reads little."""
    chunks, batches = chunks_of(inputs["conditioned"], "amplitude"), dict[tuple[int, ...], list[Part]]()
    for number, mesh in meshes_of(inputs["faults"].open()).items():
        sticks = Sticks.of(mesh)
        for start in range(0, len(sticks.across), _STICKS_TOGETHER):
            part = sticks.part(start, start + _STICKS_TOGETHER)
            if np.isfinite(part.across).any():
                middle = np.nanmean(part.position, axis=(0, 1))
                batches.setdefault(tuple(middle[:2] // chunks[:2]), []).append((number, start, part))
    return list(batches.values())


def _pair(
    inputs: Mapping[str, Source], parts: list[Part], reach: int, throw: float
) -> list[tuple[int, int, np.ndarray]]:
    points = np.concatenate([sticks.position.reshape(-1, 3) for _, _, sticks in parts])
    margin = np.array([SIDE_TRACES + 2, SIDE_TRACES + 2, 1])
    ends = np.maximum([np.nanmin(points, axis=0) - margin, np.nanmax(points, axis=0) + margin + 1], 0).astype(int)
    box = tuple(slice(*each) for each in ends.T.tolist())
    amplitude = Block(box, box).read(inputs["conditioned"], "amplitude")
    if not amplitude.size:
        return []
    fault_id = Block(box, box).read(inputs["faults"], "fault_id")
    return [(n, start, pair_patches(part, n, amplitude, fault_id, ends[0], reach, throw)) for n, start, part in parts]


def _choose(
    inputs: Mapping[str, Source], batches: list[list[tuple[int, int, np.ndarray]]], period: float
) -> xr.Dataset:
    faults = inputs["faults"].open()
    meshes, step, units = meshes_of(faults), sample_interval(faults), {"units": faults["z"].units}
    pairs = {number: [np.empty(0, PAIR)] for number in meshes}
    for number, start, own in sorted((part for batch in batches for part in batch), key=lambda part: part[:2]):
        pairs[number].append(own.copy())
        pairs[number][-1]["stick"] += start
    found = [
        Displacement.from_pairs(each, Sticks.of(each), np.concatenate(pairs[n]), period) for n, each in meshes.items()
    ]
    matches = all_matches(found)
    return xr.Dataset(
        {
            "vertex_throw": ("vertex", step * np.concatenate([[], *(each.throw for each in found)]), units),
            "match_fault": ("match", np.repeat(faults["fault"].values, [each.matches.size for each in found])),
            "match_throw": ("match", np.where(matches["is_direct"], step * throws_of(matches), np.nan), units),
            "anchor": (("match", "side", "axis"), matches["anchor"].copy()),
            **{name: ("match", matches[name].copy()) for name in ("polarity", "weight")},
        },
        {"side": ["footwall", "hanging wall"], "axis": list(AXES)},
    )


STAGE = Stage(
    "fault_displacement",
    run,
    table="fault_displacement",
    needs=("precondition", "ant_tracking"),
    gives=("displacement",),
)
