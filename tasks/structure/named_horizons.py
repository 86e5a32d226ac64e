"""Stage `named_horizons`: names for extracted horizons, from a point on each or from the wells' tops."""

from collections.abc import Iterator, Mapping
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import model_validator

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.typed import Datasets
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.input_keys import Name, check_names_differ
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import time_at, top_number, trace_indices
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, extend_dataset
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.runtime.store.entries import link_tree
from updip.tasks.seismic.sample_traces import Pick, locate

_REMEDY = "Move it onto a peak or a trough, or lower extrema.least_coverage to keep smaller horizons."


class NamedHorizon(Parameters):
    """A name for an extracted horizon, which other tables can use. Unlike its number, it outlasts a change of keys."""

    name: Name
    """It cannot be a number."""
    seed: Pick | None = None
    """A point within a quarter of a period of it, as [inline, crossline, time or depth]."""
    well_top: str | None = None
    """Instead of a seed: the horizon that is nearest to this top in the tied wells."""
    polarity: Literal["peak", "trough"] | None = None
    """Only such a horizon is taken, and it may then be half a period away."""

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if (self.seed is None) == (self.well_top is None):
            raise ValueError("give either seed or well_top")
        if self.name.isdigit():
            raise ValueError(f"the name {self.name} would be taken for a horizon's number")
        return self


class NamedHorizons(Parameters):
    """All the names that a study gives."""

    named_horizons: tuple[NamedHorizon, ...]


def run(parameters: NamedHorizons, context: Context) -> Outcome:
    horizons = HorizonsDataset(context.inputs["horizons"].open())
    chosen: dict[int, str] = {}
    figures = {}
    warnings: list[str] = []
    for wanted in parameters.named_horizons:
        number, misses = context.compute(_choose, wanted, dict(context.inputs))
        if number in chosen:
            raise InputError(f"The names {chosen[number]} and {wanted.name} fall on the same horizon. Remove one.")
        chosen[number] = wanted.name
        usual_miss = np.nanmedian(list(misses.values()))
        figures[wanted.name] = f"horizon {number}, {usual_miss:+.1f} {horizons.z_unit} from its point"
        warnings += _doubts(wanted.name, misses, horizons)

    # The maps are linked and not copied, since only the names are new.
    named = Source(context.scratch_folder / "horizons.zarr")
    link_tree(context.inputs["horizons"].path, named.path)
    names = [chosen.get(number, str(number)) for number in range(horizons.count)]
    extend_dataset(named, xr.Dataset({"name": ("horizon", np.array(names, str))}))
    derived = {"horizons": {name: number for number, name in chosen.items()}}
    return Outcome({"horizons": named}, figures, warnings, derived)


def _doubts(name: str, misses: Mapping[str, float], horizons: HorizonsDataset) -> Iterator[str]:
    for place, miss in misses.items():
        if np.isnan(miss):
            yield f"The horizon {name} does not reach {place}."
        elif abs(miss) > horizons.dominant_period / 2:
            yield f"The horizon {name} misses {place} by {miss:+.0f} {horizons.z_unit}: it may jump reflectors."


def _choose(wanted: NamedHorizon, inputs: Mapping[str, Source]) -> tuple[int, dict[str, float]]:
    """Find the horizon's number, and how far it lies below each of its points."""
    horizons = HorizonsDataset(inputs["horizons"].open())
    subject = f"The horizon {wanted.name}"
    if wanted.seed:
        i, j, _ = locate(inputs["extrema"].open(), wanted.seed, subject)
        points = {"its seed": (i, j, wanted.seed[2])}
    else:
        points = _tops(wanted, WellsDataset(inputs["wells"].load()), inputs["ties"].load(), horizons)

    misses = np.array([horizons.levels_near(i, j, 1) - z for i, j, z in points.values()]).T  # Over (horizon, point).
    reach = horizons.dominant_period / (2 if wanted.polarity or wanted.well_top else 4)
    is_near = (np.abs(misses) <= reach).any(axis=1)
    if wanted.polarity:
        is_near &= horizons.polarity == (1 if wanted.polarity == "peak" else -1)
    if not is_near.any():
        raise InputError(
            f"{subject} has no extracted {wanted.polarity or 'horizon'} within {reach:.0f} "
            f"{horizons.z_unit} of {' or '.join(points)}. {_REMEDY}"
        )
    # A miss is capped, so that one well where the horizon is absent or astray does not outweigh the others.
    mean_miss = np.fmin(np.abs(misses), 2 * reach).mean(axis=1)
    best = int(np.where(is_near, mean_miss, np.inf).argmin())
    return best, dict(zip(points, misses[best].tolist(), strict=True))


def _tops(wanted: NamedHorizon, wells: WellsDataset, ties: xr.Dataset, horizons: HorizonsDataset) -> dict[str, Pick]:
    """Give the trace indices and the time of the top in each well that logs it, by a name for messages."""
    top = top_number(wells.data, str(wanted.well_top), f"The horizon {wanted.name}")
    points = {}
    for well, name in enumerate(wells.names):
        depth = wells.top_depth[well, top]
        time = time_at(wells.depth[well], ties["time"].values[well], depth)
        if np.isfinite(time):
            x = time_at(wells.depth[well], wells.x[well], depth)
            y = time_at(wells.depth[well], wells.y[well], depth)
            i, j = trace_indices(horizons.lattice, x, y, horizons.map_shape)
            points[f"the top in {name}"] = (int(i), int(j), float(time))
    if not points:
        raise InputError(f"The top {wanted.well_top} lies outside the logs of every well. Name the horizon by a seed.")
    return points


def _parameters(named_horizons: tuple[NamedHorizon, ...]) -> NamedHorizons:
    return NamedHorizons(named_horizons=named_horizons)


def _also_needs(named_horizons: tuple[NamedHorizon, ...]) -> list[str]:
    return ["import_wells", "well_tie"] if any(each.well_top for each in named_horizons) else []


def _check_tables(
    horizons: tuple[Horizon, ...], named_horizons: tuple[NamedHorizon, ...], wells: tuple[Well, ...]
) -> None:
    if horizons:
        raise ValueError("[[named_horizons]] need extracted horizons; remove them, or [[horizons]]")
    if not wells and any(each.well_top for each in named_horizons):
        raise ValueError("one of the [[named_horizons]] has a well_top, and the study has no [[wells]]")
    check_names_differ("[[named_horizons]]", [each.name.casefold() for each in named_horizons])


def _check_inputs(named_horizons: tuple[NamedHorizon, ...], previews: Datasets) -> None:
    for horizon in named_horizons:
        subject = f"The horizon {horizon.name}"
        if horizon.seed:
            locate(previews["seismic"], horizon.seed, subject)
        else:
            top_number(previews["wells"], str(horizon.well_top), subject)


STAGE = Stage(
    "named_horizons",
    run,
    group="interpretation",
    table="named_horizons",
    parameters=_parameters,
    needs=("extrema",),
    also_needs=_also_needs,
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("horizons",),
)
