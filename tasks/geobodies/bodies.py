"""Stage `bodies`: the volumes that the extrema of chosen classes enclose."""

from collections.abc import Iterator
from functools import partial
from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, PositiveInt, model_validator

from updip.datasets.survey import AXES, sample_interval
from updip.numerics.structure.bodies import closure, closure_halo
from updip.tasks.geobodies.connected_parts import connected_parts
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
from updip.tasks.structure.named_horizons import NamedHorizon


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
        known = {name.casefold(): n for n, name in enumerate(names, 1)} | {str(n + 1): n + 1 for n in range(len(names))}
        if unknown := [each for each in self.classes if str(each).casefold() not in known]:
            raise ValueError(
                f"the bodies {self.name} name the class {unknown[0]}, and the classes are {', '.join(names)}"
            )
        return [known[str(each).casefold()] for each in self.classes]


class Bodies(Parameters):
    bodies: tuple[BodySet, ...]


def run(parameters: Bodies, context: Context) -> Outcome:
    source, horizons = context.inputs["extrema"], context.inputs["horizons"].open()
    extrema, parts = source.open(), {}
    survey = xr.Dataset(coords=extrema["value"].coords)
    for n, wanted in enumerate(parameters.bodies):
        limits = zone_limits(horizons, survey, wanted.top_horizon, wanted.base_horizon, f"The zone of {wanted.name}")
        stored = context.scratch(f"limits {n}", survey.assign(top=(AXES[:2], limits[0]), base=(AXES[:2], limits[1])))
        period = round(horizons.attrs["dominant_period"] / sample_interval(survey))
        gaps = wanted.largest_gap_traces, period if wanted.largest_gap_samples is None else wanted.largest_gap_samples
        close = partial(_close, source, stored, wanted.class_numbers(extrema["class_name"].values.tolist()), gaps)
        chunks = chunks_of(source, "waveform_class")
        closed = map_blocks(close, blocks_of(extrema["waveform_class"].shape, chunks, closure_halo(gaps)))
        mask = context.scratch(f"mask {n}", xr.Dataset({"mask": closed.volume("mask", chunks)}))
        parts[wanted.name] = connected_parts(mask.chunked()["mask"].data > 0, wanted.least_samples)
    centre, sizes = np.concatenate([each.centre for each in parts.values()]), [each.samples for each in parts.values()]
    table = {
        "body_set": np.repeat(list(parts), [each.size for each in sizes]),
        "body_number": np.concatenate([np.arange(1, each.size + 1) for each in sizes]),
        "body_samples": np.concatenate(sizes),
    } | {
        f"body_{axis}": np.interp(at, range(survey.sizes[axis]), survey[axis])
        for axis, at in zip(AXES, centre.T, strict=True)
    }
    bodies = survey.assign({name: (AXES, each.number) for name, each in parts.items()})
    warnings = [
        f"There are no bodies {name}. Choose other classes, or lower their least_samples."
        for name, each in parts.items()
        if not each.samples.size
    ]
    figures = {f"Bodies {name}": each.samples.size for name, each in parts.items()}
    return Outcome({"bodies": bodies.assign({name: ("body", each) for name, each in table.items()})}, figures, warnings)


def _close(
    extrema: Source, zone: Source, classes: list[int], gaps: tuple[int, int], block: Block
) -> Iterator[tuple[str, np.ndarray]]:
    level = np.arange(block.whole[2].start, block.whole[2].stop)
    inside = (level >= block.read(zone, "top")[:, :, None]) & (level <= block.read(zone, "base")[:, :, None])
    yield "mask", closure(np.isin(block.read(extrema, "waveform_class"), classes) & inside, gaps) & inside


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
