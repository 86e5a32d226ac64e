"""The rock of the members, and the statistics that it is drawn from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.grid import rock_from_dataset
from updip.datasets.typed import TypedDataset


class RockDataset(TypedDataset):
    """The rock of one member on a grid, or of an ensemble, whose variables then start with the dimension `member`.

    It always has `porosity`, and `permeability_i`, `permeability_j` and `permeability_k` in mD, over (i, j, k).
    Each step may add to that:

    - `gridding`: `facies` (0 is shale, and 1 sand), `score` (log, i, j, k) with the normal scores of porosity and
      permeability within the facies, and for shale gouge `multiplier_i` and `multiplier_j`.
    - `voxel_model`, with seismic facies: `seismic_facies`, from 1, and `redrawn`.
    - `structural_uncertainty`: the variables of `own_structure`.
    - `upscaling`, by the periodic method: `permeability_ij`, `permeability_ik` and `permeability_jk`.
    - `simulation`: `multiplier_k`, `fingering`, `well_factor` (perforation) and `deviate` (key).
    - `history_matching`: `origin`, the member that it came from, and `matched_facies` (fine_i, fine_j, fine_k).
    """

    @property
    def porosity(self) -> np.ndarray:
        """Each cell's porosity, in double precision."""
        return self.data["porosity"].values.astype(float)

    @property
    def permeability(self) -> np.ndarray:
        """The permeability in mD, with the axis first, in double precision."""
        return rock_from_dataset(self.data)[1]

    @property
    def has_own_structure(self) -> bool:
        """Whether each member has its own depths and faults."""
        return "shift" in self.data

    @property
    def seismic_facies(self) -> np.ndarray | None:
        """Each voxel's seismic facies, from 1, if the voxel model drew any."""
        return self._optional("seismic_facies")

    @property
    def redrawn(self) -> np.ndarray | None:
        """Whether each voxel's porosity was drawn again to suit its seismic facies."""
        return self._optional("redrawn")

    @property
    def permeability_ij(self) -> xr.DataArray | None:
        """The permeability tensor's horizontal term off its diagonal, if upscaling found one."""
        return self.data.get("permeability_ij")

    @property
    def fingering(self) -> np.ndarray | None:
        """How much each cell's relative permeability curves are bent to stand for the cells within it, if they are."""
        return self._optional("fingering")

    @property
    def well_factors(self) -> np.ndarray | None:
        """The factor on the well index of each of the plan's perforations, if upscaling fitted them."""
        return self._optional("well_factor")

    @property
    def deviates(self) -> xr.DataArray | None:
        """The standard normal number for each of `simulation.uncertain`, along `key`, if there are any."""
        return self.data.get("deviate")

    @property
    def uncertain_keys(self) -> list[str]:
        """The keys of the study in which the members differ."""
        return self.data["key"].values.tolist() if "key" in self.data.coords else []

    @property
    def matched_facies(self) -> np.ndarray | None:
        """The facies on the geological grid after a history match, if that changed them."""
        return self._optional("matched_facies")

    def multiplier(self, axis: str) -> np.ndarray | None:
        """Give the member's own transmissibility multipliers along "i", "j" or "k", if it has any."""
        return self._optional(f"multiplier_{axis}")

    def _optional(self, name: str) -> np.ndarray | None:
        return self.data[name].values if name in self.data else None


class RockStatisticsDataset(TypedDataset):
    """The dataset `rock_statistics`: what the rock of all members rests on.

    The coordinate `log` is porosity, then log10 of the permeability in mD.

    - `value` (facies, log, score): each facies' distribution, as the value at each normal score.
    - `well_cell` (datum, axis), `well_facies` (datum), and `well_value` and `well_score` (log, datum): the grid's
      cells that hold a well, with their blocked logs.
    - `steps` (axis, xyz): the mean displacement from one cell to the next, in m.
    - `vertical_variogram` and `lateral_variogram`: rows of distance, semivariance and number of pairs.
    - With an impedance to follow, `guide` (i, j, k).
    - The attributes `settings`, `fitted` (the names of those that the data may have decided) and `warnings`.
    """

    @property
    def settings(self) -> Mapping[str, Any]:
        """The keys of `[gridding]` that concern the rock, with what the study left open filled in."""
        return self.data.attrs["settings"]

    @property
    def fitted_settings(self) -> dict[str, Any]:
        """Those of the settings that the study may leave to the data."""
        return {name: self.settings[name] for name in self.data.attrs["fitted"]}

    @property
    def warnings(self) -> list[str]:
        """What had to be assumed for want of logs."""
        return list(self.data.attrs["warnings"])

    @property
    def impedance_guide(self) -> np.ndarray | None:
        """The part of each cell's normal score of porosity that the impedance predicts, if the rock follows it."""
        return self.data["guide"].values if "guide" in self.data else None

    def mean_porosity(self, facies: str) -> float:
        """Give the mean porosity of "sand" or of "shale"."""
        return self.settings[facies]["porosity"]
