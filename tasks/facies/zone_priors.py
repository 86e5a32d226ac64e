"""How a zone's geology draws a model and fits it to the seismic; and the geologies that rest on an image."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np

from updip.numerics.geostats.direct_sampling import Sampler, simulate_facies
from updip.numerics.geostats.neighbourhoods import UNKNOWN
from updip.numerics.inversion.chains import burn_in, continue_chain
from updip.numerics.inversion.facies_problem import InversionProblem, Likelihood
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.tasks.facies.body_models import body_model
from updip.tasks.facies.zone_scenario import ZoneScenario


class ZoneModel(NamedTuple):
    """One zone's cells in one member."""

    rock_type: np.ndarray
    log_impedance: np.ndarray
    """The logarithm of impedance over shale's."""
    porosity_score: np.ndarray | None = None
    """The normal score of porosity, in a model without facies."""


class Step(NamedTuple):
    """A zone's model after some changes were proposed to it."""

    model: ZoneModel
    accepted: int
    proposed: int


class ZonePrior(Protocol):
    """A zone's geology, with one draw of its proportions."""

    @property
    def local_shares(self) -> np.ndarray:
        """The share of each code, over (i, j, k, code)."""

    def draw(self, rng: np.random.Generator) -> ZoneModel:
        """Draw a model that knows nothing of the wells or the seismic."""

    def start(
        self, seismic: ZoneSeismic, sweeps: int, rng: np.random.Generator
    ) -> tuple[ZoneModel, Likelihood, np.ndarray]:
        """Fit a first model. Also give the likelihood to go on with, and the correlations on the way."""

    def advance(
        self, seismic: ZoneSeismic, rock_type: np.ndarray, likelihood: Likelihood, sweeps: int, rng: np.random.Generator
    ) -> Iterator[Step]:
        """Move on from a model to another that fits as well."""


@dataclass(frozen=True)
class ImagePrior:
    """Direct sampling from a training image, which may be one of channels or of lobes."""

    case: ZoneScenario
    shares: np.ndarray
    image: np.ndarray
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The keyword arguments of `InversionProblem`."""
    sampler: Sampler | None = None
    """The image made ready for the zone, if many priors are to share that."""

    @cached_property
    def local_shares(self) -> np.ndarray:
        """The share of each code, over (i, j, k, code)."""
        return self.case.local_shares(self.shares)

    def draw(self, rng: np.random.Generator) -> ZoneModel:
        """Draw bodies as they are, unless they must follow a trend."""
        case = self.case
        if not (case.scenario.training_image or case.has_trend):
            return model_of(case, body_model(case, case.shape, self.shares, rng))
        sampler = (self.sampler or Sampler.of(self.image, case.shape)).leaning_towards(self._shares_of_image)
        return model_of(case, simulate_facies(sampler, np.full(case.shape, UNKNOWN), rng))

    def start(
        self, seismic: ZoneSeismic, sweeps: int, rng: np.random.Generator
    ) -> tuple[ZoneModel, Likelihood, np.ndarray]:
        """Run a Markov chain through its burn-in."""
        codes, likelihood, correlations = burn_in(self._problem(seismic), sweeps, rng)
        return model_of(self.case, codes), likelihood, correlations

    def advance(
        self, seismic: ZoneSeismic, rock_type: np.ndarray, likelihood: Likelihood, sweeps: int, rng: np.random.Generator
    ) -> Iterator[Step]:
        """Continue the chain, and yield its state after each sweep."""
        for sweep in continue_chain(self._problem(seismic), self.case.codes_of(rock_type), likelihood, sweeps, rng):
            yield Step(model_of(self.case, sweep.facies), sweep.accepted, sweep.proposed)

    @property
    def _shares_of_image(self) -> np.ndarray:
        """The local shares, without the last substitutions if the image holds none of them."""
        shares = self.local_shares[..., : self.image.max() + 1]
        return shares / shares.sum(axis=3, keepdims=True)

    def _problem(self, seismic: ZoneSeismic) -> InversionProblem:
        case = self.case
        seismic = replace(seismic, contrasts=tuple(case.contrasts.tolist()))
        sand_fraction = min(float(self.shares @ case.is_sand), 1)
        return InversionProblem(
            seismic,
            self.image,
            case.well_codes,
            sand_fraction,
            local_proportions=self._shares_of_image,
            **self.settings,
        )


def model_of(case: ZoneScenario, codes: np.ndarray) -> ZoneModel:
    """Give cells the rock types and the impedances of their codes."""
    return ZoneModel(case.types.astype(np.int8)[codes], case.contrasts[codes])
