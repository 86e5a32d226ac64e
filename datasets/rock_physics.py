"""The rock types that the wells show, and the two facies that they make up."""

from dataclasses import fields

import numpy as np

from updip.datasets.typed import TypedDataset
from updip.numerics.inversion.rock_physics import FACIES_NAMES
from updip.numerics.inversion.rock_types import RockType


class RockPhysicsDataset(TypedDataset):
    """The dataset `rock_physics`.

    - Over `type`, which holds the names: `type_is_sand`, `type_is_substitution`, and `type_<field>` for each field of
      `RockType`.
    - Over `facies`, which is shale and then sand: `proportion`, and `<log>_mean` and `<log>_std` for the logs
      `velocity`, `density`, `porosity`, `log_impedance` and `log10_permeability`.
    - Over (well, sample): `well_type` and `well_facies`, which are -1 where they are not known.
    - The attributes `contrast` and `porosity_impedance_correlation`.
    """

    @property
    def rock_types(self) -> list[RockType]:
        """The statistics of each rock type, in the order of the coordinate `type`."""
        columns = [self.data[f"type_{field.name}"].values for field in fields(RockType)]
        return [RockType(*row) for row in zip(*columns, strict=True)]

    @property
    def sand_fraction(self) -> float:
        """The share of sand in the wells' reservoir."""
        return float(self.data["proportion"].values[1])

    @property
    def contrast(self) -> float:
        """The logarithm of sand's impedance over shale's, with substitutions counted as sand."""
        return self.data.attrs["contrast"]

    @property
    def porosity_impedance_correlation(self) -> float:
        """The correlation of porosity with the logarithm of impedance, within the facies."""
        return self.data.attrs["porosity_impedance_correlation"]

    @property
    def facies_contrasts(self) -> dict[str, float]:
        """The logarithm of impedance over shale's, for a facies model's codes: shale, logged sand, substitutions."""
        log_impedance = self.data["type_mean"].values.sum(axis=1)
        shares = np.maximum(self.data["type_proportion"].values, 1e-9)
        is_sand = self.data["type_is_sand"].values
        is_substitution = self.data["type_is_substitution"].values
        shale = np.average(log_impedance, weights=shares * ~is_sand)
        logged_sand = np.average(log_impedance, weights=shares * (is_sand & ~is_substitution))

        contrasts = dict(zip(FACIES_NAMES, (0.0, logged_sand - shale), strict=True))
        names = self.data["type"].values[is_substitution].tolist()
        return contrasts | dict(zip(names, log_impedance[is_substitution] - shale, strict=True))
