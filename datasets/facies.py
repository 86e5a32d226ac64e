"""The geological scenarios, and the ensemble of facies models that is drawn from them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.typed import TypedDataset
from updip.numerics.geostats.training_images import unpadded

PRIOR_PERCENTILES = (2, 10, 50, 90, 98)
"""The percentiles, from the least, at which the prior of the share of reservoir rock is stored."""


class ScenariosDataset(TypedDataset):
    """The dataset `scenarios`, whose coordinate `scenario` holds their names.

    - `prior`, `probability` and `rejection_probability` (scenario), and `confusion` (scenario, found_scenario).
      The probabilities add up to 1 in each zone. `scenario_zone` (scenario) indexes the coordinate `zone`.
    - `training_image` (scenario, image_i, image_j, image_k), padded with -1 to one shape; and `type_image`, which holds
      the rock types. For Gaussian fields, both show one model.
    - `type_contrast` (scenario, type): the logarithm of each rock type's impedance over shale's.
    - `contrast` (scenario, rock): the logarithm of impedance over shale's, for each code of a facies model.
    - `observed` (i, j, level), and one synthetic `example` (scenario, i, j, level).
    - `model_position` (scenario, model, axis) and `observed_position` (axis), on the map of pattern distances.
    - `is_zone_falsified` (zone), and the attributes `settings`, `misclassified`, `isolation`, `falsified` and
      `map_dimensions`.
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

    def of_zone(self, zone: int) -> list[int]:
        """List the numbers of one zone's scenarios."""
        return np.flatnonzero(self.data["scenario_zone"].values == zone).tolist()

    def settings(self, scenario: int) -> dict[str, Any]:
        """Give a scenario's keys, with nothing left open."""
        return dict(self.data.attrs["settings"][scenario])

    def type_image(self, scenario: int) -> np.ndarray:
        """Give the rock types of a scenario's training image, without its padding."""
        return unpadded(self.data["type_image"][scenario].values)

    def training_image(self, scenario: int) -> np.ndarray:
        """Give a scenario's training image without its padding, in cells of the zone's size."""
        return unpadded(self.data["training_image"][scenario].values)


@dataclass(frozen=True)
class Convergence:
    """How well the Markov chains have mixed."""

    r_hat: float
    """The split R-hat of the worst chain. It is 1 for chains that have converged."""
    effective_size: float
    """How many independent models they are worth."""


@dataclass(frozen=True)
class WithheldWells:
    """The errors of the chains in the wells that each was not shown."""

    cells: int
    """How many cells were tested. A cell counts once for each chain that withheld it."""
    error: float
    """The share with the wrong rock type. In rock without facies, a cell counts by the error of its porosity's rank."""
    prior_error: float
    """The share of wrong cells in draws of the prior."""


class FaciesDataset(TypedDataset):
    """The dataset `facies`: models on the zone's cells.

    - `facies` (member, i, j, k), which is 1 for any reservoir rock and else 0. With substitutions, `rock_code` also
      tells the sands apart, by their place along the coordinate `rock`.
    - `rock_type` (member, i, j, k), which indexes the coordinate `type`; `type_probability` (type, i, j, k); and
      `type_share` (member, zone, type). If a zone has no facies, `porosity_score` (member, i, j, k) holds its rock.
    - `zone_scenario` (member, zone). `scenario` joins those of all zones.
    - `chain`, `scenario`, `acceptance` and `correlation` (member), and `burn_in_correlation` (chain_number, sweep).
    - `sand_probability` and `sand_variance` (i, j, k), and `rock_probability` (rock, i, j, k).
    - `observed`, and the ensemble's mean `synthetic`, over (i, j, level).
    - The attributes `r_hat` and `effective_size`, which are NaN unless the chains are long enough to measure them.

    ASR adds:

    - `porosity_guide` (member, i, j, k): the part of porosity's normal score that the seismic tells.
    - `top_shift` and `base_shift` (member, i, j): how far below its pick each surface was taken to lie, in ms.
    - `rock_correlation`, which counts the scatter too, `blur_m`, `wavelet_phase` and `contact_time` (member).
    - `sand_share` (member, zone), of all reservoir rock; and its `prior_sand_share` (member, zone, percentile). Both
      are NaN in rock without facies.
    - `prior_correlation` (chain_number), of the draw of the prior with which each chain began.
    - `withheld_cells`, and the sums of the errors in them, `withheld_error` and `withheld_prior_error` (chain_number).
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
    def correlation(self) -> float:
        """The mean correlation of the lateral variation of the members' traces with that of the seismic."""
        return float(self.data["correlation"].mean())

    @property
    def prior_correlation(self) -> float | None:
        """The mean correlation of the seismic with the draws of the prior from which the chains of ASR began."""
        return float(self.data["prior_correlation"].mean()) if "prior_correlation" in self.data else None

    @property
    def withheld_wells(self) -> WithheldWells | None:
        """How well the chains predicted wells that they had not seen, if they were tested so."""
        cells = int(self.data["withheld_cells"].sum()) if "withheld_cells" in self.data else 0
        if not cells:
            return None
        error, prior_error = (float(self.data[f"withheld_{name}"].sum()) / cells for name in ("error", "prior_error"))
        return WithheldWells(cells, error, prior_error)

    @property
    def convergence(self) -> Convergence | None:
        """How well the chains have mixed, if they are long enough to tell."""
        if not np.isfinite(self.data.attrs.get("r_hat", np.nan)):
            return None
        return Convergence(self.data.attrs["r_hat"], self.data.attrs["effective_size"])
