"""The posterior of all zones' geology and of the picks, given the seismic and the wells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, islice, pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import optimize

from updip.numerics.posterior.forward_model import ForwardModel
from updip.numerics.posterior.latent_geology import CONTACT_SOFTNESS, LatentGeology
from updip.numerics.posterior.latent_variables import LatentVariable
from updip.numerics.posterior.lateral_waves import LateralWaves
from updip.numerics.posterior.pick_errors import PickErrors
from updip.numerics.posterior.seismic_errors import SeismicErrors

_PROBES = 2  # Draws of noise, from which the data's information is estimated.
_WIDEST_BLUR_COLUMNS = 2


class Evaluation(NamedTuple):
    """How well one state fits the data."""

    misfit: float
    """Minus the logarithm of the likelihood, up to a constant."""
    gradient: np.ndarray
    """The misfit's gradient with respect to the state."""


class Synthetic(NamedTuple):
    """What one state predicts. It does not depend on the errors or the blur."""

    waves: np.ndarray
    """The unblurred traces, over (wave, level)."""
    well_misfit: float
    gradient: Callable[[np.ndarray], np.ndarray]
    """A function from a gradient with respect to the waves to that of the state, with the wells' added."""


@dataclass(frozen=True)
class SeismicPosterior:
    """A posterior whose state is one vector of numbers that are standard normal in the prior.

    The numbers make each zone's latent variables in turn, and then the errors of the top's and the base's picks.
    """

    zones: Sequence[LatentGeology]
    """The zones from the top down. Together they have all the layers of the forward model."""
    errors: SeismicErrors
    picks: PickErrors
    blur_m: float = 0.0
    """The standard deviation of the Gaussian by which imaging blurs the seismic sideways."""
    whiteners: np.ndarray | None = None
    """The errors' whiteners over (band, level, level). Without them, the seismic does not count."""
    softness: float = CONTACT_SOFTNESS
    """The width of the contacts between facies, in the fields' standard deviations."""

    @property
    def forward(self) -> ForwardModel:
        """The model of the traces."""
        return self.errors.forward

    @property
    def waves(self) -> LateralWaves:
        """The transform in which traces are compared."""
        return self.errors.waves

    @cached_property
    def variables(self) -> list[LatentVariable]:
        """All the unknowns, in the order in which a state holds them."""
        return [*(each for zone in self.zones for each in zone.variables), self.picks.field, self.picks.field]

    @cached_property
    def parts(self) -> list[slice]:
        """Each variable's place in a state."""
        return [slice(*ends) for ends in pairwise(accumulate((each.size for each in self.variables), initial=0))]

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw a state from the prior."""
        return rng.standard_normal(self.parts[-1].stop, np.float32)

    def models(self, state: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """Give each zone's facies with sharp contacts, or its scores of porosity.

        Also give how far the top and the base lie below their picks, over (top or base, i, j).
        """
        of_zones, shifts_ms = self._values(state)
        return [zone.model(values) for zone, values in zip(self.zones, of_zones, strict=True)], shifts_ms

    def traces(
        self, models: Sequence[np.ndarray], shifts_ms: np.ndarray, scatter: np.ndarray | float = 0.0
    ) -> np.ndarray:
        """Compute the blurred traces of the zones' models, with `scatter` added to their logarithm of impedance."""
        log_impedance = np.dstack([zone.log_impedance(each) for zone, each in zip(self.zones, models, strict=True)])
        traces = self.forward.echoes(log_impedance + scatter, shifts_ms).traces
        return self.waves.inverse(self.blur * self.waves.of_traces(traces))

    def correlation(self, state: np.ndarray) -> float:
        """Correlate the lateral variation of a state's traces with that of the seismic."""
        return self.forward.seismic.correlation_of(self.traces(*self.models(state)))

    def synthetic(self, state: np.ndarray) -> Synthetic:
        """Run the forward model on a state, with soft contacts."""
        of_zones, shifts_ms = self._values(state)
        rocks = [zone.rock(values, self.softness) for zone, values in zip(self.zones, of_zones, strict=True)]
        echoes = self.forward.echoes(np.dstack([rock.log_impedance for rock in rocks]), shifts_ms)
        zone_bases = np.cumsum([rock.log_impedance.shape[2] for rock in rocks])

        def gradient(of_waves: np.ndarray) -> np.ndarray:
            of_cells, of_shifts = echoes.gradients(self.waves.adjoint(of_waves))
            of_values = []
            for rock, of_zone in zip(rocks, np.split(of_cells, zone_bases[:-1], axis=2), strict=True):
                of_values += rock.gradients(of_zone)
            of_values += list(self.picks.error_ms * of_shifts)
            pairs = zip(self.variables, of_values, strict=True)
            return np.concatenate([variable.pull_back(each) for variable, each in pairs], dtype=np.float32)

        return Synthetic(self.waves.of_traces(echoes.traces), sum(rock.well_misfit for rock in rocks), gradient)

    def evaluate(self, state: np.ndarray) -> Evaluation:
        """Compute a state's misfit to the seismic and the wells (Jeong 2014, eq. 3.4), and its gradient."""
        return self.evaluation(self.synthetic(state))

    def evaluation(self, synthetic: Synthetic) -> Evaluation:
        """Do as `evaluate` does, for a state whose forward model has been run."""
        whitened = self._whitened_residual(synthetic)
        misfit = float(np.square(whitened).sum(dtype=float) / 2) + synthetic.well_misfit
        return Evaluation(misfit, self._pulled_back(synthetic, whitened))

    def column_misfits(self, synthetic: Synthetic) -> np.ndarray:
        """Give each column's part of the seismic's misfit, over (i, j)."""
        return np.square(self.waves.inverse(self._whitened_residual(synthetic))).sum(axis=2) / 2

    def information(self, synthetic: Synthetic, rng: np.random.Generator) -> np.ndarray:
        """Estimate how much the data says of each number of the state: the diagonal of the misfit's Hessian.

        It is the variance of the gradient that pure noise would cause.
        """
        noises = rng.standard_normal((_PROBES, *synthetic.waves.shape), np.float32)
        squares = np.mean([self._pulled_back(synthetic, noise) ** 2 for noise in noises], axis=0)
        pairs = zip(self.variables, self.parts, strict=True)
        return np.concatenate([variable.pooled(squares[part]) for variable, part in pairs])

    def learned(self, synthetic: Synthetic, trust: float = 1.0) -> Self:
        """Estimate the blur and the errors' covariance from what a state leaves of the seismic.

        With a `trust` below 1, the covariance stays nearer to the one that the logs give.
        """
        blur_m = self._best_blur_m(synthetic.waves)
        blur = self.waves.blur(blur_m)
        whiteners = self.errors.whiteners(blur * synthetic.waves, blur, trust)
        return replace(self, blur_m=blur_m, whiteners=whiteners)

    @cached_property
    def blur(self) -> np.ndarray:
        """The factor by which the blur multiplies each wave, over (wave, 1)."""
        return self.waves.blur(self.blur_m)

    def _values(self, state: np.ndarray) -> tuple[list[list[np.ndarray]], np.ndarray]:
        values = (each.realise(state[part]) for each, part in zip(self.variables, self.parts, strict=True))
        of_zones = [list(islice(values, len(zone.variables))) for zone in self.zones]
        return of_zones, self.picks.error_ms * np.array(list(values))

    def _whitened_residual(self, synthetic: Synthetic) -> np.ndarray:
        residual = self.blur * synthetic.waves - self.errors.observed
        return 0 * residual if self.whiteners is None else self.waves.times(residual, self.whiteners)

    def _pulled_back(self, synthetic: Synthetic, whitened: np.ndarray) -> np.ndarray:
        of_waves = 0 * whitened if self.whiteners is None else self.waves.times(whitened, self.whiteners.mT)
        return synthetic.gradient(self.blur * of_waves)

    def _best_blur_m(self, waves: np.ndarray) -> float:
        """Fit the blur by least squares. A model that fits badly gets a wide one, so its large features move first."""
        widest_m = _WIDEST_BLUR_COLUMNS * max(self.waves.spacing_m)
        if self.whiteners is None:
            return widest_m
        synthetic = self.waves.times(waves, self.whiteners)
        agreement = (synthetic * self.waves.times(self.errors.observed, self.whiteners)).sum(axis=1, dtype=float)
        power = np.square(synthetic).sum(axis=1, dtype=float)

        def misfit(sigma_m: float) -> float:
            factor = self.waves.blur(sigma_m)[:, 0]
            return float(factor**2 @ power - 2 * factor @ agreement)

        return float(optimize.minimize_scalar(misfit, bounds=(0, widest_m), options={"xatol": 0.01 * widest_m}).x)
