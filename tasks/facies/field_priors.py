"""The geologies that rest on Gaussian fields: pluri-Gaussian facies, and rock without facies."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from updip.numerics.errors import InputError
from updip.numerics.geostats.gaussian_fields import GaussianModel
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.geostats.plurigaussian import LatentFields, within_intervals
from updip.numerics.geostats.sparse_precision import SparsePrecision
from updip.numerics.geostats.variograms import Variogram, turned_steps
from updip.numerics.inversion.facies_problem import Likelihood, residual_likelihood
from updip.numerics.inversion.latent_fitting import ColumnMisfit, FieldFit
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.tasks.facies.zone_priors import Step, ZoneModel, ZonePrior, model_of
from updip.tasks.facies.zone_scenario import ZoneScenario

FIELD_GEOLOGIES = ("plurigaussian", "no_facies")

_SOFTNESSES = (0.4, 0.2, 0.1)  # The contacts are blurred, so that the misfit has a slope, and then sharpened in steps.
_ITERATIONS_PER_SOFTNESS = 10
_LEAST_POROSITY_CELLS = 5


@dataclass(frozen=True)
class GaussianFields:
    """The Gaussian fields of one scenario in one zone, with what they need to honour its wells."""

    model: GaussianModel
    cells: np.ndarray
    """The wells' cells, over (cell, axis)."""
    factor: SparsePrecision

    @classmethod
    def of(cls, case: ZoneScenario, factor: SparsePrecision | None = None) -> "GaussianFields":
        """Prepare them, and factor the wells' covariance unless that has been done."""
        scenario = case.scenario
        assert scenario.range_m
        assert scenario.vertical_range_m
        ranges = (scenario.range_m, scenario.cross_range_m or scenario.range_m, scenario.vertical_range_m)
        has_facies = scenario.geology == "plurigaussian"
        variogram = Variogram(ranges, "matern" if has_facies else "spherical")
        model = GaussianModel.of(case.shape, variogram, turned_steps(case.steps, scenario.azimuth_degrees))
        porosity = case.box.data["well_porosity"].values[:, :, case.layers]
        cells = np.argwhere(case.well_codes >= 0 if has_facies else np.isfinite(porosity))
        return cls(model, cells, factor or model.factor(cells))


@dataclass(frozen=True)
class FieldPrior(ABC):
    """What the geologies of Gaussian fields share. Each of their models is fitted afresh, from a draw of its own."""

    case: ZoneScenario
    shares: np.ndarray
    gaussian: GaussianFields
    noise_inflation: float = 1.0

    @cached_property
    def local_shares(self) -> np.ndarray:
        """The share of each code, over (i, j, k, code)."""
        return self.case.local_shares(self.shares)

    @abstractmethod
    def fitted(self, seismic: ZoneSeismic, rng: np.random.Generator) -> Iterator[ZoneModel]:
        """Yield a model that honours the wells, and then its states on the way to the seismic."""

    def start(
        self, seismic: ZoneSeismic, _sweeps: int, rng: np.random.Generator
    ) -> tuple[ZoneModel, Likelihood, np.ndarray]:
        """Fit a model."""
        models = list(self.fitted(seismic, rng))
        correlations = [seismic.correlation_of(seismic.predict(each.log_impedance)) for each in models]
        return models[-1], self._likelihood(seismic, models[-1]), np.array(correlations)

    def advance(
        self,
        seismic: ZoneSeismic,
        _rock_type: np.ndarray,
        _likelihood: Likelihood,
        _sweeps: int,
        rng: np.random.Generator,
    ) -> Iterator[Step]:
        """Fit another, which is independent of the last."""
        *_, model = self.fitted(seismic, rng)
        yield Step(model, 0, 0)

    def _likelihood(self, seismic: ZoneSeismic, model: ZoneModel) -> Likelihood:
        return residual_likelihood(seismic, seismic.predict(model.log_impedance), self.noise_inflation)


class PlurigaussianPrior(FieldPrior):
    """Facies that are cut from one or two Gaussian fields."""

    @cached_property
    def _rule(self) -> list[list[int]]:
        names = self.case.names
        rule = [[names.index(name) for name in group] for group in self.case.scenario.groups]
        # A substitution is sand with another fluid, so it lies wherever the commonest sand may.
        logged = self.case.logged_types.size
        commonest = int((self.case.shares(None) * self.case.is_sand)[:logged].argmax())
        next(group for group in rule if commonest in group).extend(range(logged, len(names)))
        return rule

    def draw(self, rng: np.random.Generator) -> ZoneModel:
        """Draw a model that knows nothing of the wells or the seismic."""
        latent = LatentFields.draw(self.gaussian.model, self._rule, self.local_shares, None, None, rng)
        return model_of(self.case, latent.facies())

    def fitted(self, seismic: ZoneSeismic, rng: np.random.Generator) -> Iterator[ZoneModel]:
        """Yield a model that honours the wells, and then its states on the way to the seismic."""
        case = self.case
        gaussian = self.gaussian
        known = case.well_codes
        latent = LatentFields.draw(gaussian.model, self._rule, self.local_shares, known, gaussian.factor, rng)
        model = model_of(case, latent.facies(known))
        yield model
        if case.types.size == 1:
            return

        intervals = latent.truncation.intervals(known)
        fit = FieldFit(gaussian.model, latent.fields, gaussian.cells, intervals)
        noise = rng.standard_normal(seismic.amplitude.shape)
        for softness in _SOFTNESSES:
            misfit = ColumnMisfit.of(seismic, self._likelihood(seismic, model), noise)
            blurred = partial(latent.truncation.blurred, values=case.contrasts, softness=softness)
            fit.improve(misfit, blurred, _ITERATIONS_PER_SOFTNESS)
            # The fit only leans towards the wells, and kriging takes up what is left.
            fields = []
            for own, (lower, upper) in zip(fit.fields, intervals, strict=True):
                at_wells = within_intervals(own[*gaussian.cells.T], lower, upper)
                fields.append(gaussian.model.condition(own, gaussian.cells, at_wells, gaussian.factor))
            model = model_of(case, replace(latent, fields=fields).facies(known))
            yield model


class UndividedPrior(FieldPrior):
    """Rock without facies: one Gaussian field is the normal score of porosity, and impedance is linear in it."""

    @cached_property
    def _well_scores(self) -> np.ndarray:
        porosity = self._at_wells("well_porosity")
        if porosity.size < _LEAST_POROSITY_CELLS:
            raise InputError(
                f"The scenario {self.case.scenario.name!r} has no facies, and so needs porosity logs in its zone."
            )
        return NormalScores.of_sample(porosity).forward(porosity)

    @cached_property
    def _slope(self) -> np.float32:
        """The change in the logarithm of impedance for a unit of the score."""
        log_impedance = self._at_wells("well_log_impedance")
        has_both = np.isfinite(log_impedance)
        if has_both.sum() < _LEAST_POROSITY_CELLS or not np.ptp(self._well_scores[has_both]):
            return np.float32(0)
        return np.float32(np.polyfit(self._well_scores[has_both], log_impedance[has_both], 1)[0])

    @cached_property
    def _trend(self) -> np.ndarray:
        """The mean score of each cell: it is higher where the proportions hold more of the porous rock types."""
        codes = self.case.well_codes[*self.gaussian.cells.T]
        counts = np.bincount(codes, minlength=self.shares.size)
        mean_scores = np.bincount(codes, self._well_scores, counts.size) / np.maximum(counts, 1)
        return (self.local_shares @ mean_scores).astype(np.float32)

    def _at_wells(self, name: str) -> np.ndarray:
        return self.case.box.data[name].values[:, :, self.case.layers][*self.gaussian.cells.T].astype(float)

    def _impedance(self, fields: Sequence[np.ndarray]) -> tuple[np.ndarray, list[np.ndarray]]:
        mean = np.float32(self.case.shares(None) @ self.case.contrasts)
        return mean + self._slope * fields[0], [np.full_like(fields[0], self._slope)]

    def _model(self, score: np.ndarray) -> ZoneModel:
        score = score.astype(np.float32)
        rock_type = np.full(score.shape, len(self.case.rock.type_names), np.int8)
        return ZoneModel(rock_type, self._impedance([score])[0], score)

    def draw(self, rng: np.random.Generator) -> ZoneModel:
        """Draw a model that knows nothing of the wells or the seismic."""
        unexplained = np.sqrt(max(1 - self._trend.var(), 0.1))
        return self._model(self._trend + unexplained * self.gaussian.model.draw(rng))

    def fitted(self, seismic: ZoneSeismic, rng: np.random.Generator) -> Iterator[ZoneModel]:
        """Yield a model that honours the wells, and then its states on the way to the seismic."""
        gaussian = self.gaussian
        through_wells = partial(
            gaussian.model.condition, cells=gaussian.cells, values=self._well_scores, factor=gaussian.factor
        )
        drawn = self.draw(rng).porosity_score
        assert drawn is not None
        score = through_wells(drawn)
        model = self._model(score)
        yield model
        fit = FieldFit(gaussian.model, [score], gaussian.cells, np.tile(self._well_scores, (1, 2, 1)))
        noise = rng.standard_normal(seismic.amplitude.shape)
        for _ in _SOFTNESSES:  # Nothing is blurred here, but each round estimates the noise anew.
            misfit = ColumnMisfit.of(seismic, self._likelihood(seismic, model), noise)
            fit.improve(misfit, self._impedance, _ITERATIONS_PER_SOFTNESS)
            model = self._model(through_wells(fit.fields[0]))
            yield model


def field_prior(
    case: ZoneScenario, shares: np.ndarray, gaussian: GaussianFields, noise_inflation: float = 1
) -> ZonePrior:
    """Give the prior of a scenario whose geology is one of `FIELD_GEOLOGIES`."""
    if case.scenario.geology == "plurigaussian":
        return PlurigaussianPrior(case, shares, gaussian, noise_inflation)
    return UndividedPrior(case, shares, gaussian, noise_inflation)
