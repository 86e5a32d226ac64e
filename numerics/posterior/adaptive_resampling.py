"""Adaptive spatial resampling (Jeong 2014, algorithm 2) on latent Gaussian fields.

As in the thesis, a model heads for a fresh draw of the prior where it fits the seismic badly, and is spared that where
it fits well. Unlike in the thesis, this ends within the burn-in, as does all other adaptation. After it the moves are
fixed and reversible, and Metropolis's rule makes them exact.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage, stats

from updip.numerics.checks import check_whole
from updip.numerics.posterior.gradual_deformation import deform
from updip.numerics.posterior.latent_geology import CONTACT_SOFTNESS
from updip.numerics.posterior.seismic_posterior import SeismicPosterior, Synthetic

USUAL_BURN_IN_SWEEPS = 30
USUAL_MEMBER_SWEEPS = 4
TURNS_PER_SWEEP = 8
"""A sweep is one proposal for the whole model, which runs the forward model once for each of so many turns."""

# Each schedule is a pair of lists: shares of the burn-in, and the values there.
_SOFTNESS = ((0, 0.6), (0.4, CONTACT_SOFTNESS))
"""Contacts start soft, so that the gradient reaches the cells far from them."""
_HEAT = ((0, 0.5), (0.6, 1))
"""The strength of the fresh draws. A cool start finds a good fit sooner."""
_TRUST_IN_RESIDUAL = ((0.35, 0.55), (0, 1))
"""The first models leave mostly their own error, which would pass for noise and then never be fitted."""
_LOOSENESS = ((0.85, 1), (1, 0))
"""Steps are as long as is stable, and at the end shrink until Metropolis's rule would accept most of them."""
_ADAPTIVE_SHARE = 0.6

_WINDOW_COLUMNS = 8
_FIRST_STEP = 0.2
_LONGEST_STEP = 0.6
_STEP_FACTORS = (0.5, 1.15)  # The least and the greatest change from one sweep to the next.
_STEP_JITTER = (0.7, 1.1)  # Without it, a wavelength could return to where it was after every sweep.
_LOOSE_ENERGY_ERROR = 0.02  # For each number that the data determines.
_STRICT_ENERGY_ERROR = 0.5
_UNSTABLE_RATIO = 10


@dataclass(frozen=True)
class ChainState:
    """All that a chain needs to go on after its burn-in."""

    posterior: SeismicPosterior
    state: np.ndarray
    angles: np.ndarray
    """The angle of one turn for each number of the state, in radians."""
    is_accepted: bool = True
    """Whether the last proposal was accepted."""


class BurnIn:
    """The sweeps that lead from a draw of the prior to the posterior, and that tune the chain on the way.

    Its `posterior` may be given other wells between two sweeps.

    Parameters
    ----------
    posterior : SeismicPosterior
    state : (number,) array
        The draw to start from.
    sweeps : int
        How often `sweep` will be called.
    rng : numpy.random.Generator
    """

    def __init__(self, posterior: SeismicPosterior, state: np.ndarray, sweeps: int, rng: np.random.Generator) -> None:
        check_whole(1, sweeps=sweeps)
        self.posterior = posterior
        self.state = state
        self._sweeps = sweeps
        self._done = 0
        self._rng = rng
        self._heading = posterior.draw(rng)
        self._information = np.zeros_like(state)
        self._step = _FIRST_STEP

    @property
    def chain(self) -> ChainState:
        """The chain as it now stands."""
        return ChainState(self.posterior, self.state, self._step / np.sqrt(1 + self._information))

    def sweep(self) -> None:
        """Estimate the errors anew, and move the model once. A move is refused only if it was unstable."""
        synthetic = self._learn()
        fresh = self.posterior.draw(self._rng)
        heading = self._adapted(fresh, synthetic) if self._progress < _ADAPTIVE_SHARE else fresh
        heading = self._scheduled(_HEAT) * heading
        evaluation = self.posterior.evaluation(synthetic)
        proposal = deform(self.posterior.evaluate, self.state, evaluation, heading, self.chain.angles, TURNS_PER_SWEEP)
        self._done += 1

        determined = float((self._information / (1 + self._information)).sum())
        loose_error = max(_LOOSE_ENERGY_ERROR * determined, _STRICT_ENERGY_ERROR)
        if proposal.energy_error < _UNSTABLE_RATIO * loose_error:
            self.state = proposal.state
            self._heading = proposal.heading
        else:
            self._heading = fresh
        looseness = self._scheduled(_LOOSENESS)
        wanted_error = loose_error**looseness * _STRICT_ENERGY_ERROR ** (1 - looseness)
        # A model that is still falling towards the data loses energy, which is no sign of too long a step.
        error = proposal.energy_error if looseness == 1 else abs(proposal.energy_error)
        error = float(np.nan_to_num(error, nan=np.inf))
        factor = np.clip((wanted_error / max(error, 1e-9)) ** (1 / 6), *_STEP_FACTORS)
        self._step = min(self._step * float(factor), _LONGEST_STEP)

    @property
    def _progress(self) -> float:
        return self._done / self._sweeps

    def _scheduled(self, schedule: tuple[tuple[float, float], tuple[float, float]]) -> float:
        # The last sweep always has the final values, however short the burn-in is.
        return float(np.interp(self._progress if self._done < self._sweeps - 1 else 1, *schedule))

    def _learn(self) -> Synthetic:
        posterior = replace(self.posterior, softness=self._scheduled(_SOFTNESS))
        synthetic = posterior.synthetic(self.state)
        self.posterior = posterior.learned(synthetic, self._scheduled(_TRUST_IN_RESIDUAL))
        newest = self.posterior.information(synthetic, self._rng)
        self._information = (newest + self._information) / 2 if self._done else newest
        return synthetic

    def _adapted(self, fresh: np.ndarray, synthetic: Synthetic) -> np.ndarray:
        """Keep the last heading in windows whose chance falls linearly with the rank of their misfit (eq. 3.6)."""
        posterior = self.posterior
        misfits = ndimage.uniform_filter(posterior.column_misfits(synthetic), _WINDOW_COLUMNS)
        chance = 1 - stats.rankdata(misfits).reshape(misfits.shape) / misfits.size
        i, j = (np.indices(misfits.shape) + self._rng.integers(_WINDOW_COLUMNS, size=(2, 1, 1))) // _WINDOW_COLUMNS
        is_kept = self._rng.random((i.max() + 1, j.max() + 1))[i, j] < chance
        pairs = zip(posterior.variables, posterior.parts, strict=True)
        return np.concatenate([each.spliced(self._heading[part], fresh[part], is_kept) for each, part in pairs])


def exact_sweeps(chain: ChainState, rng: np.random.Generator) -> Iterator[ChainState]:
    """Continue a chain without end, by moves that leave its posterior exactly as it is.

    Parameters
    ----------
    chain : ChainState
        As a `BurnIn` left it.
    rng : numpy.random.Generator

    Yields
    ------
    ChainState
        The chain after each sweep.
    """
    posterior = chain.posterior
    state = chain.state
    evaluation = posterior.evaluate(state)
    while True:
        angles = rng.uniform(*_STEP_JITTER) * chain.angles
        proposal = deform(posterior.evaluate, state, evaluation, posterior.draw(rng), angles, TURNS_PER_SWEEP)
        is_accepted = proposal.energy_error < rng.exponential()  # Metropolis's rule.
        if is_accepted:
            state = proposal.state
            evaluation = proposal.evaluation
        yield replace(chain, state=state, is_accepted=is_accepted)
