"""Stage `fault_displacement`: the horizon patches that match across each fault, and the throw that they give."""

from collections.abc import Mapping
from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import dask
import numpy as np
import xarray as xr
from pydantic import Field

from updip.datasets.faults import DisplacementDataset, FaultsDataset
from updip.numerics.structure.extrema import dominant_period, find_extrema, waveform_reach
from updip.numerics.structure.fault_displacement import THROW_IN_PERIODS, Displacement
from updip.numerics.structure.fault_mesh import Sticks
from updip.numerics.structure.fault_sides import PAIR, SIDE_TRACES, pair_patches
from updip.tasks.runtime.blocks.halos import Block, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import spread_traces

_STICKS_TOGETHER = 16


class _Part(NamedTuple):
    """Some neighbouring sticks of one fault."""

    fault: int
    first_stick: int
    sticks: Sticks


class _Candidates(NamedTuple):
    """The pairs of patches that may match across a part. Their `stick` counts from its first."""

    fault: int
    first_stick: int
    pairs: np.ndarray


class FaultDisplacement(Parameters):
    """The [matching of reflectors](methods/faults.md#displacement) across faults."""

    largest_throw_samples: float | None = Field(None, ge=1, le=100)
    """The largest throw that is looked for. By default, two and a half dominant periods."""


def run(parameters: FaultDisplacement, context: Context) -> Outcome:
    inputs = dict(context.inputs)
    period = context.compute(_period, inputs["conditioned"])
    largest_throw = parameters.largest_throw_samples or THROW_IN_PERIODS * period
    batches = dask.delayed(_batches)(inputs).persist()
    candidates = [
        dask.delayed(_pair)(inputs, batches[number], waveform_reach(period), largest_throw)
        for number in range(dask.delayed(len)(batches).compute())
    ]
    displacement = DisplacementDataset(dask.delayed(_choose)(inputs["faults"], candidates, period).compute())
    is_known = ~np.isnan(displacement.vertex_throw)
    figures: dict[str, float] = {"Matched pairs of patches": displacement.match_count}
    if is_known.size:
        figures["Fault surface with a known throw (%)"] = 100 * is_known.mean()
    return Outcome({"displacement": displacement}, figures, derived={"largest_throw_samples": largest_throw})


def _period(conditioned: Source) -> float:
    """Measure the dominant period, in samples."""
    return dominant_period(find_extrema(spread_traces(conditioned.open())[None]))


def _batches(inputs: Mapping[str, Source]) -> list[list[_Part]]:
    """Group the parts of the faults by the chunk that holds their middle, so that each task reads little."""
    chunks = chunks_of(inputs["conditioned"], "amplitude")
    batches: dict[tuple[int, ...], list[_Part]] = {}
    for number, mesh in FaultsDataset(inputs["faults"].open()).meshes.items():
        sticks = Sticks.of(mesh)
        for start in range(0, len(sticks.across), _STICKS_TOGETHER):
            some = sticks.part(start, start + _STICKS_TOGETHER)
            if np.isfinite(some.across).any():
                middle = np.nanmean(some.position, axis=(0, 1))
                chunk = tuple(middle[:2] // chunks[:2])
                batches.setdefault(chunk, []).append(_Part(number, start, some))
    return list(batches.values())


def _pair(inputs: Mapping[str, Source], parts: list[_Part], reach: int, largest_throw: float) -> list[_Candidates]:
    """Read the box around some parts, and pair the patches on their two sides."""
    points = np.concatenate([part.sticks.position.reshape(-1, 3) for part in parts])
    margin = np.array([SIDE_TRACES + 2, SIDE_TRACES + 2, 1])
    start = np.maximum(np.nanmin(points, axis=0) - margin, 0).astype(int)
    stop = np.maximum(np.nanmax(points, axis=0) + margin + 1, 0).astype(int)
    box = tuple(map(slice, start.tolist(), stop.tolist()))
    block = Block(box, box)
    amplitude = block.read(inputs["conditioned"], "amplitude")
    if not amplitude.size:  # An imported fault may reach beyond the survey.
        return []
    fault_id = block.read(inputs["faults"], "fault_id")
    found = []
    for part in parts:
        pairs = pair_patches(part.sticks, part.fault, amplitude, fault_id, start, reach, largest_throw)
        found.append(_Candidates(part.fault, part.first_stick, pairs))
    return found


def _choose(source: Source, batches: list[list[_Candidates]], period: float) -> xr.Dataset:
    """Gather each fault's candidates in the order of its sticks, and choose the matches among them."""
    faults = FaultsDataset(source.open())
    meshes = faults.meshes
    pairs_by_fault = {number: [np.empty(0, PAIR)] for number in meshes}
    for candidates in sorted(chain.from_iterable(batches), key=attrgetter("fault", "first_stick")):
        pairs = candidates.pairs.copy()
        pairs["stick"] += candidates.first_stick
        pairs_by_fault[candidates.fault].append(pairs)
    displacements = [
        Displacement.from_pairs(mesh, Sticks.of(mesh), np.concatenate(pairs_by_fault[number]), period)
        for number, mesh in meshes.items()
    ]
    return DisplacementDataset.build(faults, displacements).data


STAGE = Stage(
    "fault_displacement",
    run,
    table="fault_displacement",
    needs=("precondition", "ant_tracking"),
    gives=("displacement",),
)
