"""How a study refers to a horizon, and to the zone between two."""

import numpy as np
import xarray as xr
from pydantic import NonNegativeInt
from scipy import ndimage

from updip.datasets.survey import sample_interval
from updip.numerics.errors import InputError

HorizonKey = NonNegativeInt | str
"""Its number or its name."""


def horizon_number(horizons: xr.Dataset, wanted: HorizonKey, subject: str) -> int:
    names = [each.casefold() for each in horizons["name"].values.tolist()] if "name" in horizons else []
    number = names.index(wanted.casefold()) if isinstance(wanted, str) else wanted
    if number >= horizons.sizes["horizon"]:
        raise InputError(
            f"{subject} follows horizon {wanted}, but there are only {horizons.sizes['horizon']}, counted from 0."
        )
    return number


def gapless(position: np.ndarray) -> np.ndarray:
    """A gap takes the value of the nearest trace."""
    return position[
        tuple(ndimage.distance_transform_edt(np.isnan(position), return_distances=False, return_indices=True))
    ]


def zone_limits(
    horizons: xr.Dataset, survey: xr.Dataset, top: HorizonKey | None, base: HorizonKey | None, subject: str
) -> np.ndarray:
    """Two maps in samples, infinite for an end that is not given."""
    limits = np.full((2, *survey["x"].shape), np.inf) * [[[-1]], [[1]]]
    numbers = {n: horizon_number(horizons, each, subject) for n, each in enumerate((top, base)) if each is not None}
    if len(numbers) == 2 and numbers[0] >= numbers[1]:
        raise InputError(f"{subject} has the top {top} and the base {base}, which is not below it. Swap them.")
    for n, number in numbers.items():
        limits[n] = (gapless(horizons["position"][number].values) - float(survey["z"][0])) / sample_interval(survey)
    return limits
