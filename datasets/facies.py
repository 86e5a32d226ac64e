"""The geological scenarios, and the ensemble of facies models that is drawn from them."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.numerics.geostats.training_images import unpadded


class ScenariosDataset(TypedDataset):
    """The dataset `scenarios`, whose coordinate `scenario` holds their names.

    - `prior`, `probability` and `rejection_probability` (scenario), and `confusion` (scenario, found_scenario).
    - `training_image` (scenario, image_i, image_j, image_k), padded with -1 to one shape.
    - `contrast` (scenario, rock): the logarithm of impedance over shale's, for each code of a facies model.
    - `observed` (i, j, level), and one synthetic `example` (scenario, i, j, level).
    - `model_position` (scenario, model, axis) and `observed_position` (axis), on the map of pattern distances.
    - The attributes `misclassified`, `isolation`, `falsified` and `map_dimensions`.
    """

    @property
    def names(self) -> list[str]:
        """The scenarios' names."""
        return self.data["scenario"].values.tolist()

    @property
    def probability(self) -> np.ndarray:
        """Each scenario's probability, given the seismic."""
        return self.data["probability"].values

    @property
    def misclassified(self) -> float:
        """The share of the synthetic surveys that are taken for another scenario's."""
        return self.data.attrs["misclassified"]

    @property
    def isolation(self) -> float:
        """How far the real survey lies from the synthetic ones, against how far those lie from each other."""
        return self.data.attrs["isolation"]

    @property
    def is_falsified(self) -> bool:
        """Whether the real survey is unlike those of every scenario."""
        return self.data.attrs["falsified"]

    @property
    def map_dimensions(self) -> int:
        """In how many dimensions of the map the densities were estimated."""
        return self.data.attrs["map_dimensions"]

    def training_image(self, scenario: int) -> np.ndarray:
        """Give a scenario's training image without its padding, in cells of the zone's size."""
        return unpadded(self.data["training_image"][scenario].values)


@dataclass(frozen=True)
class Convergence:
    """How well the Markov chains have mixed."""

    r_hat: float
    """The worst of any scenario. It is 1 for chains that have converged."""
    effective_size: float
    """How many independent models they are worth."""


class FaciesDataset(TypedDataset):
    """The dataset `facies`: models on the zone's cells.

    - `facies` (member, i, j, k), which is 0 for shale and 1 for sand. With substitutions, `rock_code` also tells the
      sands apart, by their place along the coordinate `rock`.
    - `chain`, `scenario`, `acceptance` and `correlation` (member), and `burn_in_correlation` (chain_number, sweep).
    - `sand_probability` and `sand_variance` (i, j, k), and `rock_probability` (rock, i, j, k).
    - `observed`, and the ensemble's mean `synthetic`, over (i, j, level).
    - The attributes `r_hat` and `effective_size`, if the chains allow them to be measured.
    """

    @property
    def members(self) -> list[int]:
        """The members' numbers. Those of members that failed are missing."""
        return self.data["member"].values.tolist()

    @property
    def rock_codes(self) -> xr.DataArray:
        """Each member's model, with a code for each entry of `rock`."""
        return self.data.get("rock_code", self.data["facies"])

    @property
    def sand_fraction(self) -> float:
        """The share of sand in all members."""
        return float(self.data["sand_probability"].mean())

    @property
    def convergence(self) -> Convergence | None:
        """How well the chains have mixed, if some scenario has two that are long enough to tell."""
        if "r_hat" not in self.data.attrs:
            return None
        return Convergence(self.data.attrs["r_hat"], self.data.attrs["effective_size"])
