"""One quantity of one well through time, as every reader of a history gives it."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Series:
    """A series has one value for each of its dates, in m3/day, in bar, or as a share of the time."""

    well: str
    quantity: str
    dates: np.ndarray
    """Rising, as days. A rate is the mean over the period that ends on its date."""
    values: np.ndarray
    """NaN where nothing was measured."""


def one_spelling(wells: Iterable[str], study_names: Collection[str]) -> dict[str, str]:
    """Make names that differ only in case one well, spelt as in the study or as it first appears."""
    by_folded = {name.casefold(): name for name in study_names}
    return {well: well if well in study_names else by_folded.setdefault(well.casefold(), well) for well in wells}
