"""How much of each rock type each zone holds, and where."""

import numpy as np

from updip.datasets.typed import TypedDataset
from updip.numerics.geostats.proportions import ProportionRanges


class ProportionsDataset(TypedDataset):
    """The dataset `proportions`, whose coordinate `type` holds the logged rock types.

    - Over (zone, type): `is_present`; `in_wells`, the declustered share; and `least`, `likeliest` and `greatest`, from
      which the members draw. With an impedance, also `impedance_least` and `impedance_greatest`.
    - `is_given` (zone): whether the study sets any of its proportions. `is_sand` (type).
    - `local` (i, j, k, type): the share in each cell, with all trends, at the likeliest proportions.
    - `in_layers` (k, type): the share in the wells' cells of each layer, or NaN.
    - The attribute `warnings`.
    """

    @property
    def type_names(self) -> list[str]:
        """The names of the logged rock types."""
        return self.data["type"].values.tolist()

    @property
    def is_sand(self) -> np.ndarray:
        """Whether each is reservoir rock."""
        return self.data["is_sand"].values

    @property
    def warnings(self) -> list[str]:
        """What the wells or the impedance left in doubt."""
        return list(self.data.attrs["warnings"])

    def types_of(self, zone: int) -> np.ndarray:
        """List the rock types that a zone holds, with the reservoir rocks last."""
        present = np.flatnonzero(self.data["is_present"].values[zone])
        return present[np.argsort(self.is_sand[present], kind="stable")]

    def ranges(self, zone: int) -> ProportionRanges:
        """Give the ranges of a zone's rock types, in the order of `types_of`."""
        types = self.types_of(zone)
        return ProportionRanges(*(self.data[name].values[zone, types] for name in ("least", "likeliest", "greatest")))
