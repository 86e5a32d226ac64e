"""How a study refers to a horizon, and to the zone between two."""

import numpy as np
import xarray as xr
from pydantic import NonNegativeInt

from updip.datasets.horizons import HorizonsDataset
from updip.datasets.survey import OnSurvey
from updip.numerics.errors import InputError
from updip.numerics.structure.surface_following import gapless

HorizonKey = NonNegativeInt | str
"""Its number or its name."""


def horizon_number(horizons: xr.Dataset, wanted: HorizonKey, subject: str) -> int:
    """Find a horizon's index, whatever the letter case of its name. `subject` starts the message if there is none."""
    known = HorizonsDataset(horizons)
    if isinstance(wanted, str):
        return [name.casefold() for name in known.names].index(wanted.casefold())
    if wanted >= known.count:
        raise InputError(f"{subject} follows horizon {wanted}, but there are only {known.count}, counted from 0.")
    return wanted


def zone_limits(
    horizons: xr.Dataset, survey: xr.Dataset, top: HorizonKey | None, base: HorizonKey | None, subject: str
) -> np.ndarray:
    """Give a zone's top and base in samples, over (end, inline, crossline). An end that is not given is infinite."""
    axes = OnSurvey(survey)
    numbers = {end: horizon_number(horizons, key, subject) for end, key in enumerate((top, base)) if key is not None}
    if len(numbers) == 2 and numbers[0] >= numbers[1]:
        raise InputError(f"{subject} has the top {top} and the base {base}, which is not below it. Swap them.")
    limits = np.array([np.full(axes.map_shape, -np.inf), np.full(axes.map_shape, np.inf)])
    for end, number in numbers.items():
        limits[end] = axes.to_samples(gapless(HorizonsDataset(horizons).position[number].values))
    return limits
