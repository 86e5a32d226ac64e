"""The rock types that the wells show, and the two facies that they make up."""

from dataclasses import fields

import numpy as np

from updip.datasets.typed import TypedDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.rock_physics import FACIES_NAMES
from updip.numerics.inversion.rock_types import RockType

UNDIVIDED = "undivided"
"""The rock type of a zone that is modelled without facies. It follows those of the dataset `rock_physics`."""


class RockPhysicsDataset(TypedDataset):
    """The dataset `rock_physics`.

    - Over `type`, which holds the names: `type_is_sand`, `type_is_substitution`, and `type_<field>` for each field of
      `RockType`; `type_code`, its one value in the facies log or -1; and `type_<log>_mean` and `type_<log>_std` for
      `porosity` and `log10_permeability`.
    - Over `facies`, which is shale and then sand: `proportion`, and `<log>_mean` and `<log>_std` for the logs
      `velocity`, `density`, `porosity`, `log_impedance` and `log10_permeability`.
    - Over (well, sample): `well_type` and `well_facies`, which are -1 where they are not known; and
      `well_porosity` and, within the reservoir, `well_water_saturation`, on the basis that the models have.
    - The attributes `contrast` and `porosity_impedance_correlation`.
    """

    @property
    def rock_types(self) -> list[RockType]:
        """The statistics of each rock type, in the order of the coordinate `type`."""
        columns = [self.data[f"type_{field.name}"].values for field in fields(RockType)]
        return [RockType(*row) for row in zip(*columns, strict=True)]

    @property
    def type_names(self) -> list[str]:
        """The names of the rock types: the logged ones, and then the substitutions."""
        return self.data["type"].values.tolist()

    @property
    def logged_names(self) -> list[str]:
        """The names of the rock types that the wells have."""
        return self.data["type"].values[~self.data["type_is_substitution"].values].tolist()

    @property
    def substitution_shares(self) -> dict[str, float]:
        """The share of the sand that each substitution takes, unless a scenario gives another."""
        shares = self.data["type_proportion"].isel(type=self.data["type_is_substitution"].values)
        return dict(zip(shares["type"].values.tolist(), (shares.values / self.sand_fraction).tolist(), strict=True))

    @property
    def sand_types(self) -> np.ndarray:
        """The numbers of the rock types that are reservoir rock."""
        return np.flatnonzero(self.data["type_is_sand"].values)

    @property
    def rock_codes(self) -> np.ndarray:
        """Each type's place among `facies_contrasts`, and last that of undivided rock, which counts as sand."""
        substitutions_so_far = self.data["type_is_substitution"].values.cumsum()
        return np.r_[self.data["type_is_sand"].values + substitutions_so_far, 1].astype(np.int8)

    def type_number(self, name: str, subject: str) -> int:
        """Find a logged rock type by its name. `subject` is the part of the study that names it."""
        if name not in self.logged_names:
            raise InputError(f"{subject} names the facies {name!r}. The facies are: {', '.join(self.logged_names)}.")
        return self.logged_names.index(name)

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
    def type_contrasts(self) -> np.ndarray:
        """The logarithm of each rock type's impedance, over the mean of those that are not sand."""
        log_impedance = self.data["type_mean"].values.sum(axis=1)
        shares = np.maximum(self.data["type_proportion"].values, 1e-9)
        return log_impedance - np.average(log_impedance, weights=shares * ~self.data["type_is_sand"].values)

    @property
    def facies_contrasts(self) -> dict[str, float]:
        """The logarithm of impedance over shale's, for a facies model's codes: shale, logged sand, substitutions."""
        log_impedance = self.type_contrasts
        shares = np.maximum(self.data["type_proportion"].values, 1e-9)
        is_sand = self.data["type_is_sand"].values
        is_substitution = self.data["type_is_substitution"].values
        logged_sand = np.average(log_impedance, weights=shares * (is_sand & ~is_substitution))

        contrasts = dict(zip(FACIES_NAMES, (0.0, logged_sand), strict=True))
        names = self.data["type"].values[is_substitution].tolist()
        return contrasts | dict(zip(names, log_impedance[is_substitution], strict=True))
