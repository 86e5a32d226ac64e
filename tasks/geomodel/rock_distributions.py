"""The distributions of porosity and permeability in each rock type: from the study, the blocked wells or the logs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from updip.datasets.rock_physics import RockPhysicsDataset
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.inversion.rock_physics import FACIES_NAMES
from updip.tasks.geomodel.gridding_parameters import Gridding
from updip.tasks.geomodel.rock_variograms import LEAST_VALUES

LOGS = ("porosity", "log10_permeability")

# For each log, the keys of `[gridding.sand]` and `[gridding.shale]` that give its mean and its standard deviation.
_KEYS = {
    "porosity": ("porosity", "porosity_std"),
    "log10_permeability": ("permeability_md", "log10_permeability_std"),
}
_TYPICAL = {
    "shale": {"porosity": 0.01, "porosity_std": 0.002, "permeability_md": 0.03, "log10_permeability_std": 0.3},
    "sand": {"porosity": 0.22, "porosity_std": 0.03, "permeability_md": 300.0, "log10_permeability_std": 0.35},
}
SCORES = np.linspace(-5, 5, 1001)
_LARGEST_WELL_SCORE = 4  # A log far outside a distribution that the study gives would else drag its surroundings along.


@dataclass(frozen=True)
class BlockedWells:
    """The grid's cells that hold a well."""

    cells: np.ndarray
    """Rows of i, j and k."""
    zone: np.ndarray
    rock_type: np.ndarray
    facies: np.ndarray
    values: np.ndarray
    """The blocked logs, over (log, cell). They are NaN where a log is missing."""


@dataclass(frozen=True)
class RockDistribution:
    """The distributions of both logs in one kind of rock."""

    tables: np.ndarray
    """The value at each of `SCORES`, over (log, score)."""
    scores: np.ndarray
    """The normal scores of the wells' cells over (log, cell). They are NaN in other rock, and for logs set aside."""
    moments: dict[str, float]
    """The means and the standard deviations, under the keys of `[gridding.sand]`."""


@dataclass(frozen=True)
class Distributions:
    """Finds distributions. What the study gives comes first, then the blocked wells, the logs, and typical values."""

    parameters: Gridding
    wells: BlockedWells
    rock: RockPhysicsDataset
    warnings: list[str] = field(default_factory=list)

    def of_facies(self, code: int) -> RockDistribution:
        """Describe all shale, or all sand."""
        facies = FACIES_NAMES[code]
        given = getattr(self.parameters, facies).model_dump(exclude_none=True)
        return self._fit(facies, given, [self._logged("", code)], [self.wells.facies == code])

    def of_type(self, zone: int, rock_type: int, given: Mapping[str, float]) -> RockDistribution:
        """Describe a rock type in one zone. With too few cells there, it takes those of all zones."""
        in_zone = self.wells.zone == zone
        if rock_type == len(self.rock.type_names):  # Undivided rock is all that the zone holds.
            everywhere = np.ones(in_zone.shape, bool)
            return self._fit("sand", given, [self._logged("", 1)], [in_zone, everywhere], least_values=2)
        code = int(self.rock.data["type_is_sand"].values[rock_type])
        is_of_type = self.wells.rock_type == rock_type
        logged = [self._logged("type_", rock_type), self._logged("", code)]
        return self._fit(FACIES_NAMES[code], given, logged, [is_of_type & in_zone, is_of_type])

    def _logged(self, prefix: str, number: int) -> dict[str, float]:
        data = self.rock.data
        return {
            "porosity": data[f"{prefix}porosity_mean"].values[number],
            "porosity_std": data[f"{prefix}porosity_std"].values[number],
            "permeability_md": 10 ** data[f"{prefix}log10_permeability_mean"].values[number],
            "log10_permeability_std": data[f"{prefix}log10_permeability_std"].values[number],
        }

    def _fit(
        self,
        facies: str,
        given: Mapping[str, float],
        logged: Sequence[Mapping[str, float]],
        cells: Sequence[np.ndarray],
        least_values: int = LEAST_VALUES,
    ) -> RockDistribution:
        """Take the histogram of the first set of `cells` that is large enough, or else a normal distribution.

        Only the cells of the first set get scores, and none do in a log that the study overrides.
        """
        moments = {key: self._moment(facies, key, [given, *logged]) for key in _TYPICAL[facies]}
        tables = []
        scores = np.full(self.wells.values.shape, np.nan)
        for log, values, own_scores in zip(LOGS, self.wells.values, scores, strict=True):
            mean_key, std_key = _KEYS[log]
            is_logarithm = log == "log10_permeability"
            is_usable = np.isfinite(values) & (mean_key not in given and std_key not in given)
            samples = [values[each & is_usable] for each in cells if (each & is_usable).sum() >= least_values]
            if samples:
                transform = NormalScores.of_sample(samples[0])
                moments[mean_key] = float(10 ** samples[0].mean() if is_logarithm else samples[0].mean())
                moments[std_key] = float(samples[0].std())
            else:
                mean = moments[mean_key]
                transform = NormalScores.of_normal(np.log10(mean) if is_logarithm else mean, moments[std_key])
            tables.append(transform.back(SCORES))
            own = cells[0] & is_usable
            own_scores[own] = transform.forward(values[own]).clip(-_LARGEST_WELL_SCORE, _LARGEST_WELL_SCORE)
        return RockDistribution(np.array(tables), scores, moments)

    def _moment(self, facies: str, key: str, sources: Sequence[Mapping[str, float]]) -> float:
        for source in sources:
            if np.isfinite(source.get(key, np.nan)):
                return float(source[key])
        value = _TYPICAL[facies][key]
        if not key.endswith("_std"):
            self.warnings.append(
                f"No log gives gridding.{facies}.{key}, so {value:g} is assumed. The forecast rests on it."
            )
        return value
