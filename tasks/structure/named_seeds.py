"""What a named horizon is tracked from."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.imports.import_horizons import Horizon
from updip.tasks.imports.well_placement import top_number
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import locate
from updip.tasks.structure.horizon_keys import horizon_number
from updip.tasks.structure.named_parameters import NamedHorizon
from updip.tasks.structure.seeded_tracking import Markers

Points = dict[str, tuple[int, int, float]]
"""The indices of a trace and a level on it, by a name for messages."""


@dataclass(frozen=True)
class Seeds:
    """The maps are in the survey's ms or m, and NaN where they say nothing."""

    exact: np.ndarray
    """The interpreter's picks, which the horizon keeps as they are."""
    loose: np.ndarray
    """The seed or the wells' tops, which only say where to start."""
    points: Points
    """The seed or the tops, before they were moved onto a reflector."""
    replaces: int | None
    """The number of the extracted horizon whose place it takes."""


def seeds_of(wanted: NamedHorizon, inputs: Mapping[str, Source], notes: Notes) -> Seeds:
    """Gather what the study says of one horizon."""
    seismic = SurveyDataset(inputs["conditioned"].open())
    horizons = HorizonsDataset(inputs["horizons"].open())
    subject = f"The horizon {wanted.name}"
    joined = [horizon_number(horizons.data, key, subject) for key in wanted.join]
    exact = np.full(seismic.map_shape, np.nan)
    parts = [HorizonsDataset(horizons.data.isel(horizon=number)).picked_position for number in reversed(joined)]
    if wanted.path:
        parts.append(Horizon(path=wanted.path).on_survey(seismic.data, notes))
    for part in parts:
        exact = np.where(np.isnan(part), exact, part)
    for pick in wanted.picks:
        i, j, _ = locate(seismic.data, pick, subject)
        exact[i, j] = pick[2]

    loose = np.full(seismic.map_shape, np.nan)
    points: Points = {}
    if wanted.seed:
        i, j, _ = locate(seismic.data, wanted.seed, subject)
        loose[i, j] = wanted.seed[2]
        points["its seed"] = (i, j, wanted.seed[2])
    if wanted.well_top:
        markers = _markers(wanted, inputs)
        loose = markers.seeds(seismic)
        for name, i, j, level in zip(markers.names, *markers.traces(seismic.data), markers.level, strict=True):
            points[f"the top in {name}"] = (i, j, level)

    replaces = next((number for number in joined if not horizons.has_name[number]), None)
    if points:
        nearest, miss = _nearest_reflector(wanted, points, horizons)
        loose += miss
        replaces = nearest if replaces is None else replaces
    return Seeds(exact, loose, points, replaces)


def _markers(wanted: NamedHorizon, inputs: Mapping[str, Source]) -> Markers:
    wells = WellsDataset(inputs["wells"].load())
    top = top_number(wells.data, str(wanted.well_top), f"The horizon {wanted.name}")
    markers = Markers.of(wells, TiesDataset(inputs["ties"].load()), wells.top_depth[:, top])
    if not markers.names:
        raise InputError(f"The top {wanted.well_top} lies outside the logs of every well. Name the horizon by a seed.")
    return markers


def _nearest_reflector(wanted: NamedHorizon, points: Points, horizons: HorizonsDataset) -> tuple[int | None, float]:
    """Find the extracted horizon that the points lie on, and how far below them it is. There may be none."""
    misses = np.array([horizons.levels_near(i, j, 1) - z for i, j, z in points.values()]).T  # Over (horizon, point).
    reach = horizons.dominant_period / (2 if wanted.polarity or wanted.well_top else 4)
    is_near = (np.abs(misses) <= reach).any(axis=1) & ~horizons.has_name
    if wanted.polarity:
        is_near &= horizons.polarity == (1 if wanted.polarity == "peak" else -1)
        if not is_near.any():
            raise InputError(
                f"The horizon {wanted.name} has no extracted {wanted.polarity} within {reach:.0f} {horizons.z_unit} of "
                f"{' or '.join(points)}. Move it onto one, or leave out its polarity to track it from where it is."
            )
    if not is_near.any():
        return None, 0.0
    # A miss is capped, so that one well where the horizon is absent or astray does not outweigh the others.
    mean_miss = np.fmin(np.abs(misses), 2 * reach).mean(axis=1)
    best = int(np.where(is_near, mean_miss, np.inf).argmin())
    return best, float(np.median(misses[best][np.abs(misses[best]) <= reach]))
