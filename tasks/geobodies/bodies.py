"""Stage `bodies`: the volumes that the extrema of chosen classes enclose."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, PositiveInt, model_validator

from updip.datasets.horizons import ExtremaDataset, HorizonsDataset
from updip.datasets.survey import AXES, MAP_AXES
from updip.numerics.structure.bodies import closure, closure_halo
from updip.tasks.geobodies.connected_parts import Parts, connected_parts
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.input_keys import VariableName, check_names_differ
from updip.tasks.runtime.blocks.arrays import map_blocks
from updip.tasks.runtime.blocks.halos import Block, blocks_of, chunks_of
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.structure.extrema_parameters import Extrema
from updip.tasks.structure.horizon_keys import HorizonKey, zone_limits
from updip.tasks.structure.horizon_names import check_horizon_names
from updip.tasks.structure.named_parameters import NamedHorizon


class BodySet(Parameters):
    """[Bodies](methods/horizons.md#bodies) made of the extrema of some waveform classes."""

    name: VariableName
    """Their variable in `bodies.zarr`, of letters, digits and underscores."""
    classes: tuple[PositiveInt | str, ...] = Field(min_length=1)
    """By number, as the report shows them, or by the name of an `[[extrema.training]]`."""
    top_horizon: HorizonKey | None = None
    """Only extrema below this horizon count."""
    base_horizon: HorizonKey | None = None
    """And above this."""
    largest_gap_traces: int = Field(2, ge=0, le=20)
    """Lateral gaps up to this wide are closed."""
    largest_gap_samples: int | None = Field(None, ge=0, le=60)
    """Likewise downwards. By default, one dominant period."""
    least_samples: int = Field(500, ge=1)
    """Smaller bodies are dropped."""

    @model_validator(mode="after")
    def _has_a_free_name(self) -> Self:
        if self.name in (*AXES, "x", "y", "body") or self.name.startswith("body_"):
            raise ValueError(f"the name {self.name} is that of a coordinate or a column of the result")
        return self

    def class_numbers(self, names: list[str]) -> list[int]:
        """Give the numbers of its classes, from 1, among the classes with these names."""
        known = {name.casefold(): number for number, name in enumerate(names, start=1)}
        known |= {str(number): number for number in range(1, len(names) + 1)}
        if unknown := [key for key in self.classes if str(key).casefold() not in known]:
            raise ValueError(
                f"the bodies {self.name} name the class {unknown[0]}, and the classes are {', '.join(names)}"
            )
        return [known[str(key).casefold()] for key in self.classes]


class Bodies(Parameters):
    """All the sets of bodies of a study."""

    bodies: tuple[BodySet, ...]


def run(parameters: Bodies, context: Context) -> Outcome:
    survey = xr.Dataset(coords=context.inputs["extrema"].open()["value"].coords)
    parts = {}
    for number, wanted in enumerate(parameters.bodies):
        mask = _stored_mask(wanted, number, survey, context)
        parts[wanted.name] = connected_parts(mask.chunked()["mask"].data > 0, wanted.least_samples)
    bodies = survey.assign({name: (AXES, found.number) for name, found in parts.items()})
    bodies = bodies.assign({name: ("body", column) for name, column in _table(parts, survey).items()})

    figures = {f"Bodies {name}": found.samples.size for name, found in parts.items()}
    warnings = [
        f"There are no bodies {name}. Choose other classes, or lower their least_samples."
        for name, found in parts.items()
        if not found.samples.size
    ]
    return Outcome({"bodies": bodies}, figures, warnings)


def _stored_mask(wanted: BodySet, number: int, survey: xr.Dataset, context: Context) -> Source:
    """Mark the extrema of one set's classes within its zone, and close the gaps between them."""
    source = context.inputs["extrema"]
    extrema = ExtremaDataset(source.open())
    horizons = HorizonsDataset(context.inputs["horizons"].open())
    subject = f"The zone of {wanted.name}"
    top, base = zone_limits(horizons.data, survey, wanted.top_horizon, wanted.base_horizon, subject)
    zone = context.scratch(f"limits {number}", survey.assign(top=(MAP_AXES, top), base=(MAP_AXES, base)))

    gap_samples = wanted.largest_gap_samples
    if gap_samples is None:
        gap_samples = round(horizons.dominant_period / extrema.sample_interval)
    gaps = (wanted.largest_gap_traces, gap_samples)
    close = partial(_close, source, zone, wanted.class_numbers(extrema.class_names), gaps)
    chunks = chunks_of(source, "waveform_class")
    closed = map_blocks(close, blocks_of(extrema.shape, chunks, closure_halo(gaps)))
    return context.scratch(f"mask {number}", xr.Dataset({"mask": closed.volume("mask", chunks)}))


def _close(
    extrema: Source, zone: Source, classes: list[int], gaps: tuple[int, int], block: Block
) -> Iterator[tuple[str, np.ndarray]]:
    level = np.arange(block.whole[2].start, block.whole[2].stop)
    is_in_zone = (level >= block.read(zone, "top")[:, :, None]) & (level <= block.read(zone, "base")[:, :, None])
    is_chosen = np.isin(block.read(extrema, "waveform_class"), classes)
    yield "mask", closure(is_chosen & is_in_zone, gaps) & is_in_zone


def _table(parts: Mapping[str, Parts], survey: xr.Dataset) -> dict[str, np.ndarray]:
    """Give the columns of the table of all sets' bodies."""
    counts = [found.samples.size for found in parts.values()]
    table = {
        "body_set": np.repeat(list(parts), counts),
        "body_number": np.concatenate([np.arange(1, count + 1) for count in counts]),
        "body_samples": np.concatenate([found.samples for found in parts.values()]),
    }
    centres = np.concatenate([found.centre for found in parts.values()])
    for axis, indices in zip(AXES, centres.T, strict=True):
        table[f"body_{axis}"] = np.interp(indices, range(survey.sizes[axis]), survey[axis])
    return table


def _parameters(bodies: tuple[BodySet, ...]) -> Bodies:
    return Bodies(bodies=bodies)


def _check_tables(
    bodies: tuple[BodySet, ...],
    extrema: Extrema,
    horizons: tuple[Horizon, ...],
    named_horizons: tuple[NamedHorizon, ...],
) -> None:
    if horizons:
        raise ValueError("[[bodies]] need extracted horizons; remove them, or [[horizons]]")
    check_names_differ("[[bodies]]", [each.name.casefold() for each in bodies])
    for each in bodies:
        check_horizon_names(f"the zone of {each.name}", (each.top_horizon, each.base_horizon), horizons, named_horizons)
        each.class_numbers(extrema.class_names)


STAGE = Stage(
    "bodies",
    run,
    group="interpretation",
    table="bodies",
    parameters=_parameters,
    needs=("extrema",),
    uses_if_present=("named_horizons",),
    check_tables=_check_tables,
    gives=("bodies",),
)
