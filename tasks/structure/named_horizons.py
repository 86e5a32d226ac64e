"""Stage `named_horizons`: horizons that are tracked from seeds, from picks or from the wells' tops."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.structure.surface_following import compare_levels
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.input_keys import check_names_differ
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import top_number
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.seismic.sample_traces import locate
from updip.tasks.structure.named_parameters import NamedHorizon, NamedHorizons
from updip.tasks.structure.named_seeds import Points, seeds_of
from updip.tasks.structure.seeded_tracking import LEAST_CONFIDENCE, track_survey

_LARGEST_DOUBTFUL_SHARE = 0.1
_ORDERING_TRACES = 60  # Horizons are put in order on about so many traces along each axis.


@dataclass(frozen=True)
class _Tracked:
    horizon: xr.Dataset
    """A dataset `horizons` that holds it alone."""
    replaces: int | None
    misses: dict[str, float]
    """How far it lies below its seed, or below the top in each well."""
    warnings: list[str]


def run(parameters: NamedHorizons, context: Context) -> Outcome:
    inputs = dict(context.inputs)
    tracked = {wanted.name: context.compute(_track, wanted, inputs) for wanted in parameters.named_horizons}
    names_by_number: dict[int, str] = {}
    for name, each in tracked.items():
        if each.replaces is not None and names_by_number.setdefault(each.replaces, name) != name:
            first = names_by_number[each.replaces]
            raise InputError(f"The names {first} and {name} fall on the same horizon. Remove one.")

    horizons = _among(HorizonsDataset(inputs["horizons"].chunked()), list(tracked.values()))
    numbers = {name: horizons.names.index(name) for name in tracked}
    figures = {}
    for name, each in tracked.items():
        figures[name] = f"horizon {numbers[name]}"
        if np.isfinite(list(each.misses.values())).any():
            figures[name] += f", {np.nanmedian(list(each.misses.values())):+.1f} {horizons.z_unit} from its point"
        figures[f"Traces on which {name} is picked (%)"] = f"{100 * each.horizon['coverage'].item():.0f}"
    warnings = [text for each in tracked.values() for text in each.warnings]
    return Outcome({"horizons": horizons}, figures, warnings, {"horizons": numbers})


def _track(wanted: NamedHorizon, inputs: Mapping[str, Source]) -> _Tracked:
    seismic = SurveyDataset(inputs["conditioned"].open())
    period = HorizonsDataset(inputs["horizons"].open()).dominant_period
    notes = Notes()
    seeds = seeds_of(wanted, inputs, notes)
    is_exact = np.isfinite(seeds.exact)
    tracked = track_survey(seismic, np.where(is_exact, seeds.exact, seeds.loose), period)
    position = np.where(is_exact, seeds.exact, tracked.level)
    confidence = np.where(is_exact, 1, tracked.confidence)
    # A doubtful pick stays to be seen, but counts as filled, so that nothing is built on it.
    maps = (position[None], confidence[None], confidence[None] < LEAST_CONFIDENCE)
    horizon = HorizonsDataset.of_maps(seismic, [wanted.name], *maps, period)
    misses = _misses(horizon, seeds.points)
    return _Tracked(horizon.data, seeds.replaces, misses, [*notes.warnings, *_doubts(wanted.name, misses, horizon)])


def _misses(horizon: HorizonsDataset, points: Points) -> dict[str, float]:
    return {place: float(horizon.levels_near(i, j, 1)[0] - level) for place, (i, j, level) in points.items()}


def _doubts(name: str, misses: Mapping[str, float], horizon: HorizonsDataset) -> Iterator[str]:
    for place, miss in misses.items():
        if np.isnan(miss):
            yield f"The horizon {name} does not reach {place}."
        elif abs(miss) > horizon.dominant_period / 2:
            yield f"The horizon {name} misses {place} by {miss:+.0f} {horizon.z_unit}: it may jump reflectors."
    doubtful = 1 - horizon.coverage[0]
    if doubtful > _LARGEST_DOUBTFUL_SHARE:
        yield f"The horizon {name} is absent or doubtful on {doubtful:.0%} of the traces. Give it some picks there."


def _among(horizons: HorizonsDataset, tracked: Sequence[_Tracked]) -> HorizonsDataset:
    """Put each tracked horizon in the place of the one that it replaces, or else where it belongs from the top down."""
    others = _with_all_maps(horizons)
    everything = xr.concat(
        [others, *(each.horizon for each in tracked)], "horizon", coords="minimal", compat="override"
    )
    order = list(range(horizons.count))
    for number, each in enumerate(tracked, start=horizons.count):
        if each.replaces is not None:
            order[each.replaces] = number
    steps = [slice(None, None, size // _ORDERING_TRACES + 1) for size in horizons.map_shape]
    position = everything["position"][:, *steps].values
    for number, each in enumerate(tracked, start=horizons.count):
        if each.replaces is None:
            above = [compare_levels(position[other], position[number]) < 0 for other in order]
            order.insert(sum(above), number)

    has_name = np.r_[horizons.has_name, np.ones(len(tracked), bool)]
    names = [str(everything["name"].values[old]) if has_name[old] else str(new) for new, old in enumerate(order)]
    ordered = everything.isel(horizon=order).assign_coords(horizon=np.arange(len(order)))
    return HorizonsDataset(ordered.assign(name=("horizon", np.array(names, str))).chunk(horizon=1))


def _with_all_maps(horizons: HorizonsDataset) -> xr.Dataset:
    """Give imported horizons the maps that extracted ones have, and both their names as a variable."""
    data = horizons.data.drop_vars("name", errors="ignore").assign(name=("horizon", np.array(horizons.names, str)))
    if horizons.is_extracted:
        return data
    is_picked = data["position"].notnull()
    return data.assign(
        confidence=is_picked.where(is_picked).astype("f4"),
        waveform_class=xr.zeros_like(is_picked, "i1"),
        filled=xr.zeros_like(is_picked),
    )


def _parameters(named_horizons: tuple[NamedHorizon, ...]) -> NamedHorizons:
    return NamedHorizons(named_horizons=named_horizons)


def _also_needs(named_horizons: tuple[NamedHorizon, ...]) -> list[str]:
    return ["import_wells", "well_tie"] if any(each.well_top for each in named_horizons) else []


def _check_tables(
    horizons: tuple[Horizon, ...], named_horizons: tuple[NamedHorizon, ...], wells: tuple[Well, ...]
) -> None:
    imported = [each.name_or_stem.casefold() for each in horizons]
    for each in named_horizons:
        for key in each.join:
            if isinstance(key, str) and key.casefold() not in imported:
                raise ValueError(f"the horizon {each.name} joins {key!r}, which is not among the [[horizons]]")
    if not wells and any(each.well_top for each in named_horizons):
        raise ValueError("one of the [[named_horizons]] has a well_top, and the study has no [[wells]]")
    check_names_differ("[[named_horizons]]", [*imported, *(each.name.casefold() for each in named_horizons)])


def _check_inputs(named_horizons: tuple[NamedHorizon, ...], previews: Datasets) -> None:
    for horizon in named_horizons:
        subject = f"The horizon {horizon.name}"
        for pick in filter(None, (horizon.seed, *horizon.picks)):
            locate(previews["seismic"], pick, subject)
        if horizon.well_top:
            top_number(previews["wells"], horizon.well_top, subject)


STAGE = Stage(
    "named_horizons",
    run,
    group="interpretation",
    table="named_horizons",
    parameters=_parameters,
    needs=("precondition", "extrema"),
    also_needs=_also_needs,
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("horizons",),
)
