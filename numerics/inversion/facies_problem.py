"""The prior and the likelihood that every sampler of facies shares."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple, get_args

import numpy as np
from scipy import linalg

from updip.numerics.checks import (
    check_between,
    check_choice,
    check_finite,
    check_positive,
    check_shapes,
    check_whole,
    require,
)
from updip.numerics.geostats.direct_sampling import Sampler
from updip.numerics.inversion.zone_seismic import ZoneSeismic

Method = Literal["local", "rejection", "isr", "asr"]
WHITE_NOISE_SHARE = 0.05
"""Of the noise's variance. Without it, frequencies outside the wavelet's band would count as free of noise."""
_WIDEST_WINDOW = 16
"""In cells: the side of the largest window where the data says nothing."""


class Sweep(NamedTuple):
    """A chain's state after it has resimulated as many cells as the model has."""

    facies: np.ndarray
    accepted: int
    proposed: int


@dataclass(frozen=True)
class InversionProblem:
    """The prior and the data of one chain of facies models."""

    seismic: ZoneSeismic
    training_image: np.ndarray
    """Over (i, j, k): facies from 0, which is shale."""
    well_facies: np.ndarray
    """Over (i, j, k), -1 where unknown."""
    sand_fraction: float
    """Every draw leans towards it."""
    window: tuple[int | None, int | None, int | None] = (None, None, None)
    """The largest that a local proposal resimulates, in cells. By default, smaller where the data says more."""
    noise_inflation: float = 1.5
    """Multiplies the noise variance, because neighbouring columns share their noise but are counted separately."""
    neighbours: int = 20
    """The known cells that direct sampling compares with the image."""
    method: Method = "local"
    """Local resampling, rejection, or Jeong's (2014) iterative (`isr`) or adaptive (`asr`) spatial resampling."""
    kept_share: float = 0.01
    """The share of the cells that `isr` and `asr` keep from one model to the next."""
    kept_trace_share: float | None = 0.05
    """The share of the columns in which `asr` keeps cells. None, if the data is impedance."""
    local_proportions: np.ndarray | None = None
    """The shares that draws lean towards, over (i, j, k, facies). They replace the sand fraction."""

    def __post_init__(self) -> None:
        seismic = self.seismic
        check_shapes(reliable=(seismic.reliable, "i j"), well_facies=(self.well_facies, f"i j {seismic.layers}"))
        check_whole(0, training_image=1 * self.training_image)
        facies = int(self.training_image.max()) + 1
        require(
            len(seismic.contrasts) >= facies, f"the seismic needs a contrast for each of the image's {facies} facies"
        )
        check_finite(contrasts=seismic.contrasts[:facies], amplitude=seismic.amplitude, noise_rms=seismic.noise_rms)
        check_whole(-1, facies - 1, well_facies=self.well_facies)
        check_between(
            0, 1, sand_fraction=self.sand_fraction, kept_share=self.kept_share, kept_trace_share=self.kept_trace_share
        )
        check_shapes(
            well_facies=(self.well_facies, "i j k"), local_proportions=(self.local_proportions, f"i j k {facies}")
        )
        check_positive(noise_inflation=self.noise_inflation)
        check_choice(get_args(Method), method=self.method)

    @cached_property
    def sampler(self) -> Sampler:
        """The training image, made ready for the grid and for the wanted proportions."""
        sampler = Sampler.of(self.training_image, self.well_facies.shape, self.neighbours)
        wanted = self.proportions if self.local_proportions is None else self.local_proportions
        return sampler.leaning_towards(wanted)

    @cached_property
    def largest_window(self) -> tuple[int, ...]:
        """The largest window of a local proposal, in cells along i, j and k.

        Large ones are refused if the data is strong. If it is weak, small ones would round the bodies off.
        """
        echoes = self.seismic.typical_operator @ Likelihood.of_tie(self).whitener * np.abs(self.contrasts).max()
        cell_signal_to_noise = float((echoes**2).sum(axis=1).mean())
        side = max(round(_WIDEST_WINDOW / (1 + cell_signal_to_noise) ** (1 / 3)), 3)
        defaults = (side, side, max(side, 8))
        return tuple(given or default for given, default in zip(self.window, defaults, strict=True))

    @cached_property
    def proportions(self) -> np.ndarray:
        """The wanted share of each facies. The sands divide the sand fraction as they do in the image."""
        if self.local_proportions is not None:
            return self.local_proportions.mean(axis=(0, 1, 2), dtype=float)
        sands = np.bincount(self.training_image.ravel())[1:]
        return np.r_[1 - self.sand_fraction, self.sand_fraction * sands / sands.sum()]

    @cached_property
    def contrasts(self) -> np.ndarray:
        """For each facies of the image, the logarithm of its impedance over that of shale."""
        return np.array(self.seismic.contrasts[: self.proportions.size], np.float32)


@dataclass(frozen=True)
class Likelihood:
    """The likelihood of a facies model: Gaussian, and independent between columns."""

    target: np.ndarray
    """The data less the background, over (i, j, level)."""
    covariance: np.ndarray
    """The noise's covariance, over (level, level)."""

    def __post_init__(self) -> None:
        check_shapes(target=(self.target, "i j level"), covariance=(self.covariance, "level level"))

    @classmethod
    def of_tie(cls, problem: InversionProblem) -> "Likelihood":
        """Take the well tie's error as the noise, and what the prior's mean leaves of the data as the background."""
        prior_mean = np.full(problem.well_facies.shape, problem.proportions @ problem.contrasts)
        predicted = problem.seismic.predict(prior_mean)
        return tie_likelihood(problem.seismic, predicted, problem.noise_inflation)

    @classmethod
    def of_model(cls, problem: InversionProblem, facies: np.ndarray) -> "Likelihood":
        """Estimate the noise and the background from the residual of a model of facies over (i, j, k).

        The tie's error makes up half of the covariance, which keeps the noise from shrinking as it is fitted.
        """
        return residual_likelihood(problem.seismic, problem.seismic.synthetic(facies), problem.noise_inflation)

    @cached_property
    def whitener(self) -> np.ndarray:
        """Rows of levels times this are independent, with a variance of one."""
        return linalg.inv(linalg.cholesky(self.covariance)).astype(np.float32)

    def residual(self, seismic: ZoneSeismic, facies: np.ndarray) -> np.ndarray:
        """Compute the whitened data less the synthetic, over (i, j, level). It is zero in unreliable columns."""
        difference = (self.target - seismic.synthetic(facies)) * seismic.reliable[:, :, None]
        return difference.astype(np.float32) @ self.whitener

    def misfit(self, seismic: ZoneSeismic, facies: np.ndarray) -> float:
        """Compute minus the logarithm of the likelihood (Jeong 2014, eq. 3.4), up to a constant."""
        return float(np.square(self.residual(seismic, facies)).sum(dtype=float) / 2)


def tie_likelihood(seismic: ZoneSeismic, predicted: np.ndarray, inflation: float) -> Likelihood:
    """Take the well tie's error as the noise, and the smooth part of what some traces leave as the background."""
    residual = seismic.anomaly(seismic.amplitude - predicted)
    return Likelihood(predicted + residual, inflation * _with_white_noise(_tie_covariance(seismic)))


def residual_likelihood(seismic: ZoneSeismic, predicted: np.ndarray, inflation: float) -> Likelihood:
    """Do as `tie_likelihood` does, but average the tie's error with what those traces leave."""
    residual = seismic.anomaly(seismic.amplitude - predicted)
    rows = residual[seismic.reliable].astype(float)
    covariance = (_tie_covariance(seismic) + rows.T @ rows / len(rows)) / 2
    return Likelihood(predicted + residual, inflation * _with_white_noise(covariance))


def _tie_covariance(seismic: ZoneSeismic) -> np.ndarray:
    return seismic.noise_rms**2 * seismic.noise_correlation


def _with_white_noise(covariance: np.ndarray) -> np.ndarray:
    return covariance + WHITE_NOISE_SHARE * np.diag(covariance).mean() * np.eye(len(covariance))
