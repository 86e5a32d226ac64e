"""The prior and the likelihood that every sampler of facies shares."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, NamedTuple, Self, get_args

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
_WIDEST_WINDOW = 16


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
    well_facies: np.ndarray
    """Over (i, j, k), -1 where unknown."""
    sand_fraction: float
    """Every draw leans towards it."""
    window: tuple[int | None, int | None, int | None] = (None, None, None)
    """The largest that a local proposal resimulates, in cells. By default, smaller where the data says more."""
    noise_inflation: float = 1.5
    """Multiplies the noise variance, because neighbouring columns share their noise but are counted separately."""
    neighbours: int = 20
    method: Method = "local"
    kept_share: float = 0.01
    """Of the cells, for `isr` and `asr`."""
    kept_trace_share: float | None = 0.05
    """Of the columns, in which `asr` keeps them. None, if the data is impedance."""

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
        check_positive(noise_inflation=self.noise_inflation)
        check_choice(get_args(Method), method=self.method)

    @cached_property
    def sampler(self) -> Sampler:
        sampler = Sampler.of(self.training_image, self.well_facies.shape, self.neighbours)
        return replace(sampler, proportions=self.proportions)

    @cached_property
    def largest_window(self) -> tuple[int, ...]:
        """Large ones are refused if the data is strong. If it is weak, small ones would round the bodies off."""
        echoes = self.seismic.typical_operator @ Likelihood.of_tie(self).whitener * np.abs(self.contrasts).max()
        side = max(round(_WIDEST_WINDOW / (1 + float((echoes**2).sum(axis=1).mean())) ** (1 / 3)), 3)
        return tuple(given or usual for given, usual in zip(self.window, (side, side, max(side, 8)), strict=True))

    @cached_property
    def proportions(self) -> np.ndarray:
        """Of each facies."""
        sands = np.bincount(self.training_image.ravel())[1:]
        return np.r_[1 - self.sand_fraction, self.sand_fraction * sands / sands.sum()]

    @cached_property
    def contrasts(self) -> np.ndarray:
        return np.array(self.seismic.contrasts[: self.proportions.size], np.float32)


@dataclass(frozen=True)
class Likelihood:
    """The likelihood of a facies model: Gaussian, and independent between columns."""

    target: np.ndarray
    """The data less the background, over (i, j, level)."""
    covariance: np.ndarray
    """Of the noise, between levels."""

    def __post_init__(self) -> None:
        check_shapes(target=(self.target, "i j level"), covariance=(self.covariance, "level level"))

    @classmethod
    def of_tie(cls, problem: InversionProblem) -> Self:
        """The noise is the tie's error, and the background is whatever the prior's mean leaves."""
        seismic, mean = problem.seismic, np.full(problem.well_facies.shape, problem.proportions @ problem.contrasts)
        predicted = seismic.predict(mean)
        return cls._of(problem, predicted + seismic.anomaly(seismic.amplitude - predicted), None)

    @classmethod
    def of_model(cls, problem: InversionProblem, facies: np.ndarray) -> Self:
        """Both come from this model's residual. The tie's error keeps the noise from shrinking as it is fitted."""
        seismic = problem.seismic
        predicted = seismic.synthetic(facies)
        residual = seismic.anomaly(seismic.amplitude - predicted)
        return cls._of(problem, predicted + residual, residual[seismic.reliable].astype(float))

    @classmethod
    def _of(cls, problem: InversionProblem, target: np.ndarray, residuals: np.ndarray | None) -> Self:
        covariance = problem.seismic.noise_rms**2 * problem.seismic.noise_correlation
        if residuals is not None:
            covariance = (covariance + residuals.T @ residuals / len(residuals)) / 2
        covariance = covariance + WHITE_NOISE_SHARE * np.diag(covariance).mean() * np.eye(len(covariance))
        return cls(target, problem.noise_inflation * covariance)

    @cached_property
    def whitener(self) -> np.ndarray:
        """Rows of levels times this are independent, with a variance of one."""
        return linalg.inv(linalg.cholesky(self.covariance)).astype(np.float32)

    def residual(self, seismic: ZoneSeismic, facies: np.ndarray) -> np.ndarray:
        """Whitened, and zero in unreliable columns."""
        return ((self.target - seismic.synthetic(facies)) * seismic.reliable[:, :, None]).astype("f") @ self.whitener

    def misfit(self, seismic: ZoneSeismic, facies: np.ndarray) -> float:
        """Minus the logarithm of the likelihood (Jeong 2014, eq. 3.4), up to a constant."""
        return float(np.square(self.residual(seismic, facies)).sum(dtype=float) / 2)
