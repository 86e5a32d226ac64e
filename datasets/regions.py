"""What a model's start needs to know of its compartments and its rock types."""

import numpy as np

from updip.datasets.grid import GridDataset
from updip.datasets.typed import TypedDataset
from updip.numerics.simulation.saturation_height import SaturationHeight


class RegionsDataset(TypedDataset):
    """Variables that a plan and the dataset `volumes` both hold. Each may be absent.

    - `compartment_number` (i, j, zone): the place in `simulation.compartments` from 1, or 0 for all other rock.
    - `type_code` (type): each rock type's value in the facies log, or -1.
    - The saturation-height function: `irreducible_water` and `saturation_scale` (type), and `saturation_exponent`.
      `logged_contact` (compartment) is the free-water level that suits the logs best, or NaN.
    - The samples that it was fitted to: `sample_height`, `sample_water`, `sample_fitted` and `sample_type` (sample).
    """

    def compartments(self, grid: GridDataset) -> np.ndarray:
        """Give each cell's compartment over (i, j, k)."""
        if "compartment_number" not in self.data:
            return np.zeros(grid.shape, int)
        return self.data["compartment_number"].values[:, :, grid.data["layer_zone"].values]

    @property
    def type_codes(self) -> np.ndarray | None:
        """Each rock type's value in the facies log, or -1."""
        return self.data["type_code"].values if "type_code" in self.data else None

    @property
    def saturation_height(self) -> SaturationHeight | None:
        """The function that gives the initial water, if one was fitted."""
        if "saturation_exponent" not in self.data:
            return None
        data = self.data
        exponent = float(data["saturation_exponent"])
        return SaturationHeight(data["irreducible_water"].values, data["saturation_scale"].values, exponent)
