"""The geologies that rest on Gaussian fields: pluri-Gaussian facies, and rock without facies."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from updip.numerics.errors import InputError
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.geostats.plurigaussian import plurigaussian_model
from updip.numerics.geostats.variograms import Variogram, turned_steps
from updip.tasks.facies.zone_priors import ZoneModel, model_of
from updip.tasks.facies.zone_scenario import ZoneScenario

FIELD_GEOLOGIES = ("plurigaussian", "no_facies")

_LEAST_POROSITY_CELLS = 5


def steps_in_ranges(case: ZoneScenario) -> np.ndarray:
    """Measure a step along each axis of the cells in the scenario's ranges."""
    scenario = case.scenario
    ranges = (scenario.range_m, scenario.cross_range_m or scenario.range_m, scenario.vertical_range_m)
    return turned_steps(case.steps, scenario.azimuth_degrees) / np.array(ranges, float)


def facies_rule(case: ZoneScenario) -> list[list[int]]:
    """Give a pluri-Gaussian scenario's rule in the case's codes."""
    names = case.names
    rule = [[names.index(name) for name in group] for group in case.scenario.groups]
    # A substitution is sand with another fluid, so it lies wherever the commonest sand may.
    logged = case.logged_types.size
    commonest = int((case.shares(None) * case.is_sand)[:logged].argmax())
    next(group for group in rule if commonest in group).extend(range(logged, len(names)))
    return rule


@dataclass(frozen=True)
class UndividedRock:
    """Rock without facies: one Gaussian field is the normal score of porosity, and impedance is linear in it."""

    case: ZoneScenario

    @cached_property
    def well_scores(self) -> np.ndarray:
        """The normal scores of the wells' porosity over (i, j, k), and NaN elsewhere."""
        porosity = self._blocked("well_porosity")
        is_known = np.isfinite(porosity)
        if is_known.sum() < _LEAST_POROSITY_CELLS:
            raise InputError(
                f"The scenario {self.case.scenario.name!r} has no facies, and so needs porosity logs in its zone."
            )
        scores = np.full(porosity.shape, np.nan, np.float32)
        scores[is_known] = NormalScores.of_sample(porosity[is_known]).forward(porosity[is_known])
        return scores

    @cached_property
    def line(self) -> tuple[float, float]:
        """The logarithm of impedance over shale's at a score of 0, and its change for a unit of the score."""
        scores, log_impedance = self._pairs
        has_slope = scores.size >= _LEAST_POROSITY_CELLS and np.ptp(scores)
        slope = np.polyfit(scores, log_impedance, 1)[0] if has_slope else 0
        return float(self.case.shares(None) @ self.case.contrasts), float(slope)

    @property
    def scatter(self) -> float:
        """The standard deviation of the logarithm of impedance about that line."""
        scores, log_impedance = self._pairs
        return float(np.std(log_impedance - self.line[1] * scores)) if scores.size else 0.0

    @cached_property
    def trend(self) -> np.ndarray:
        """The mean score of each cell: it is higher where the proportions hold more of the porous rock types."""
        is_known = np.isfinite(self.well_scores)
        codes = self.case.well_codes[is_known]
        counts = np.bincount(codes, minlength=self.case.types.size)
        mean_scores = np.bincount(codes, self.well_scores[is_known], counts.size) / np.maximum(counts, 1)
        return (self.case.local_shares(self.case.shares(None)) @ mean_scores).astype(np.float32)

    @property
    def unexplained(self) -> float:
        """The standard deviation of the score about the trend."""
        return float(np.sqrt(max(1 - self.trend.var(), 0.1)))

    def model_of(self, score: np.ndarray) -> ZoneModel:
        """Give the cells that have these scores their impedance."""
        score = score.astype(np.float32)
        rock_type = np.full(score.shape, len(self.case.rock.type_names), np.int8)
        return ZoneModel(rock_type, self.line[0] + self.line[1] * score, score)

    @property
    def _pairs(self) -> tuple[np.ndarray, np.ndarray]:
        log_impedance = self._blocked("well_log_impedance")
        has_both = np.isfinite(self.well_scores + log_impedance)
        return self.well_scores[has_both], log_impedance[has_both]

    def _blocked(self, name: str) -> np.ndarray:
        return self.case.box.data[name].values[:, :, self.case.layers].astype(float)


@dataclass(frozen=True)
class FieldPrior:
    """The models of a scenario whose geology is one of `FIELD_GEOLOGIES`."""

    case: ZoneScenario

    def draw(self, shares: np.ndarray, rng: np.random.Generator) -> ZoneModel:
        """Draw a model with these shares of the codes. It knows nothing of the wells or the seismic."""
        case = self.case
        if case.scenario.geology == "plurigaussian":
            return model_of(case, plurigaussian_model(self._fields, facies_rule(case), case.local_shares(shares), rng))
        rock = self._undivided
        return rock.model_of(rock.trend + rock.unexplained * self._fields.draw(rng))

    @cached_property
    def _fields(self) -> GaussianModel:
        variogram = Variogram((1, 1, 1), "matern" if self.case.scenario.geology == "plurigaussian" else "spherical")
        return GaussianModel.of(self.case.shape, variogram, steps_in_ranges(self.case))

    @cached_property
    def _undivided(self) -> UndividedRock:
        return UndividedRock(self.case)
