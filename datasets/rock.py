"""The rock of the members, and the statistics that it is drawn from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.grid import rock_from_dataset
from updip.datasets.typed import TypedDataset

_LEAST_FLOWING_SHARE = 1e-3


class RockDataset(TypedDataset):
    """The rock of one member on a grid, or of an ensemble, whose variables then start with the dimension `member`.

    It always has `porosity`, and `permeability_i`, `permeability_j` and `permeability_k` in mD, over (i, j, k).
    Each step may add to that:

    - `gridding`: `facies` (1 for reservoir rock, else 0), `rock_type`, `net_to_gross`, `score` (log, i, j, k) with the
      normal scores of porosity and permeability within the type, and for shale gouge `multiplier_i` and `multiplier_j`.
    - `voxel_model`, with seismic facies: `seismic_facies`, from 1, and `redrawn`.
    - `structural_uncertainty`: the variables of `own_structure`.
    - `upscaling`: `net_to_gross`; `net_pore_share`; over (type, i, j, k), `type_share` of the net pores and their
      `type_quality`; and the `rock_type` with most of them.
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
    def net_to_gross(self) -> np.ndarray:
        """The share of each cell's volume that is net. Rock that does not say is all net."""
        return self.data.get("net_to_gross", xr.ones_like(self.data["porosity"])).values

    @property
    def net_pore_share(self) -> np.ndarray:
        """The share of each cell's pores that lie in net rock. Only those hold fluids that can move."""
        return self.data["net_pore_share"].values if "net_pore_share" in self.data else self.net_to_gross

    @property
    def flowing_pore_share(self) -> np.ndarray:
        """The net share of the pores for a simulator. Other cells keep a trace, so that all members have them."""
        return np.maximum(self.net_pore_share, _LEAST_FLOWING_SHARE)

    @property
    def rock_type(self) -> np.ndarray | None:
        """Each cell's rock type, if it has one."""
        return self._optional("rock_type")

    @property
    def quality(self) -> np.ndarray:
        """The logarithm of the root of the net rock's permeability over its porosity, as in Leverett's function."""
        net_permeability = self.data["permeability_i"].values / np.where(self.net_to_gross > 0, self.net_to_gross, 1)
        return np.log(np.maximum(net_permeability, 1e-6) / np.maximum(self.porosity, 1e-3)) / 2

    def type_mixture(self) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """List the cells' parts: a rock type, its share of the net pores and its `quality`, each over (i, j, k)."""
        assert self.rock_type is not None
        if "type_share" not in self.data:
            return [(self.rock_type, np.ones(self.rock_type.shape), self.quality)]
        parts = zip(self.data["type_share"].values, self.data["type_quality"].values, strict=True)
        return [(np.full(share.shape, number), share, quality) for number, (share, quality) in enumerate(parts)]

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
    - `type_value` (zone, type, log, score): the same for each rock type. The last type is undivided rock.
    - Over (zone, type): `net_to_gross`, `vertical_permeability_ratio`, `lateral_range_m`, `vertical_range_m`, and
      `stands_for`, the type whose rock a substitution has. `type_is_sand` (type), and `cell_zone` (i, j, k).
    - `well_cell` (datum, axis), `well_facies` and `well_type` (datum), and `well_value`, `well_score` and
      `well_zone_score` (log, datum): the grid's cells that hold a well, with their blocked logs.
    - `well_neighbour` and `well_coefficient` (division, log, datum, neighbour): the sparse factors of those cells'
      covariance, within each rock type and then within each zone.
    - `steps` (axis, xyz): the mean displacement from one cell to the next, in m; and each zone's `layer_m`.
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

    @property
    def cell_zone(self) -> np.ndarray:
        """The geological zone of each of the grid's cells."""
        return self.data["cell_zone"].values

    @property
    def is_sand(self) -> np.ndarray:
        """Whether each rock type is reservoir rock."""
        return self.data["type_is_sand"].values

    @property
    def undivided_type(self) -> int:
        """The number of the rock type of a zone without facies."""
        return self.data.sizes["type"] - 1

    def mean_porosity(self, facies: str) -> float:
        """Give the mean porosity of "sand" or of "shale"."""
        return self.settings[facies]["porosity"]
