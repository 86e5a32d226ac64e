"""A zone's geology as a smooth function of latent variables: facies that are cut from fields, or rock without them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy import stats
from scipy.special import expit, ndtr, ndtri

from updip.numerics.geostats.truncation import Rule, Truncation
from updip.numerics.posterior.latent_variables import LatentVariable, Scalars, SpectralField

CONTACT_SOFTNESS = 0.08
"""A contact is a logistic step of this width in the field, so that the misfit has a gradient there."""
_WELL_SOFTNESS = 0.1
_WELL_SCORE_ERROR = 0.3  # The error of a well's normal score of porosity, as a cell's mean.
_KNOTS = np.linspace(-2.5, 2.5, 11)
"""The normal scores at which the prior of a threshold is tabulated."""
_TRIED_SHIFTS = np.linspace(-5, 5, 41)
_SAMPLED_CELLS = 2000


class Rock(NamedTuple):
    """What some values of a geology's latent variables amount to."""

    log_impedance: np.ndarray
    """The logarithm of impedance over shale's, over (i, j, k)."""
    well_misfit: float
    """Minus the logarithm of the wells' likelihood."""
    gradients: Callable[[np.ndarray], list[np.ndarray]]
    """A function from a gradient with respect to `log_impedance` to that of each variable, with the wells' added."""


class LatentGeology(Protocol):
    """The prior of one zone, with its wells."""

    @property
    def variables(self) -> Sequence[LatentVariable]:
        """The zone's unknowns."""

    def rock(self, values: Sequence[np.ndarray], softness: float) -> Rock:
        """Evaluate the model that these values of its variables give, with contacts of this softness."""

    def model(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Give each cell's facies, or its normal score of porosity. The wells are not put in."""

    def log_impedance(self, model: np.ndarray) -> np.ndarray:
        """Give the logarithm of impedance over shale's for such a model."""

    def with_outline_errors(self, error: float, rng: np.random.Generator) -> Self:
        """Draw how much wider or narrower the seismic sees the bodies of each facies than they are."""

    def without_wells(self, is_withheld: np.ndarray) -> Self:
        """Forget what the wells show in the cells that a mask over (i, j, k) marks."""

    def well_errors(self, model: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Measure a model's error in each well cell among the marked ones. It lies between 0 and 1."""


@dataclass(frozen=True)
class ThresholdShifts:
    """The prior of a zone's proportions, as shifts of its thresholds. They are joined by a Gaussian copula."""

    tables: np.ndarray
    """The shift at each of some normal scores, over (threshold, knot)."""
    mixing: np.ndarray
    """The matrix that turns independent numbers into those scores, over (threshold, threshold)."""

    @classmethod
    def of(cls, truncation: Truncation, drawn_shares: np.ndarray) -> Self:
        """Find the shifts that give the zone each of many draws of its shares, which are over (draw, facies)."""
        wanted = Truncation.of(truncation.rule, drawn_shares).thresholds
        shifts = np.zeros((len(wanted), len(drawn_shares)))
        for row, local, overall in zip(shifts, truncation.thresholds, wanted, strict=True):
            sample = np.quantile(local, (np.arange(_SAMPLED_CELLS) + 0.5) / _SAMPLED_CELLS)
            reached = ndtri(ndtr(sample + _TRIED_SHIFTS[:, None]).mean(axis=1).clip(1e-12, 1 - 1e-12))
            row[:] = np.interp(overall, reached, _TRIED_SHIFTS)
        scores = ndtri(stats.rankdata(shifts, "ordinal", axis=1) / (len(drawn_shares) + 1))
        scores /= np.linalg.norm(scores, axis=1, keepdims=True)
        variances, directions = np.linalg.eigh(scores @ scores.T)
        tables = np.array([np.quantile(row, ndtr(_KNOTS)) for row in shifts]).reshape(-1, _KNOTS.size)
        return cls(tables, directions * np.sqrt(np.maximum(variances, 0)))

    def __call__(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Give each threshold's shift, and its derivatives over (threshold, number)."""
        scores = self.mixing @ numbers
        shifts = np.zeros(scores.size, np.float32)
        slopes = np.zeros(scores.size)
        for number, (score, table) in enumerate(zip(scores, self.tables, strict=True)):
            shifts[number] = np.interp(score, _KNOTS, table)
            slopes[number] = np.r_[0, np.diff(table) / np.diff(_KNOTS), 0][np.searchsorted(_KNOTS, score)]
        return shifts, slopes[:, None] * self.mixing


@dataclass(frozen=True)
class LatentFacies:
    """Facies that a rule cuts from one or two Gaussian fields, with proportions that are unknown too."""

    field: SpectralField
    truncation: Truncation
    shifts: ThresholdShifts
    contrasts: Sequence[np.ndarray]
    """Each facies' logarithm of impedance over shale's, which broadcasts over (i, j, k)."""
    known: np.ndarray
    """The wells' facies over (i, j, k), and -1 elsewhere."""
    outline_errors: np.ndarray
    """For each threshold, by how much the seismic overstates the field's excess over it."""

    @classmethod
    def of(
        cls,
        field: SpectralField,
        rule: Rule,
        local_shares: np.ndarray,
        drawn_shares: np.ndarray,
        contrasts: Sequence[np.ndarray | float] | np.ndarray,
        known: np.ndarray,
    ) -> Self:
        """Set up the prior of a zone's facies.

        Parameters
        ----------
        field : SpectralField
            It should be centred, so that the thresholds alone decide the proportions.
        rule : sequence of sequences of int
            As in `plurigaussian_model`.
        local_shares : array that broadcasts over (i, j, k, facies)
            The trend of the proportions.
        drawn_shares : (draw, facies) array
            Some hundred draws from the prior of the whole zone's proportions.
        contrasts : sequence
            For each facies, the logarithm of its impedance over shale's: one value, or one for each cell.
        known : (i, j, k) integer array
            The wells' facies, and -1 elsewhere.

        Returns
        -------
        LatentFacies
        """
        truncation = Truncation.of(rule, local_shares)
        shifts = ThresholdShifts.of(truncation, drawn_shares)
        contrasts = [np.asarray(each, np.float32) for each in contrasts]
        return cls(field, truncation, shifts, contrasts, known, np.zeros(len(truncation.thresholds), np.float32))

    def with_outline_errors(self, error: float, rng: np.random.Generator) -> Self:
        """Let the seismic see all bodies of a facies a little wider or narrower than they are, by one draw.

        Where the seismic cannot resolve an outline, the fields round it off, and they do so alike in every body.
        That error does not average out over a reservoir. `error` is its standard deviation, in that of the fields.
        """
        return replace(self, outline_errors=rng.normal(0, error, self.outline_errors.size).astype(np.float32))

    @property
    def variables(self) -> list[LatentVariable]:
        """The fields, and then the numbers that shift the thresholds."""
        return [*[self.field] * self.truncation.field_count, Scalars(len(self.truncation.thresholds))]

    @cached_property
    def _well_cells(self) -> tuple[np.ndarray, ...]:
        return np.nonzero(self.known >= 0)

    @cached_property
    def _well_sides(self) -> np.ndarray:
        return self.truncation.sides(self.known[self._well_cells])

    def rock(self, values: Sequence[np.ndarray], softness: float) -> Rock:
        """Blur the contacts, and penalise each well cell whose fields lie on the wrong side of a threshold."""
        *fields, numbers = values
        shifts, shift_slopes = self.shifts(numbers)
        excesses = self.truncation.shifted(shifts).excesses(fields)
        seen = [excess + error for excess, error in zip(excesses, self.outline_errors, strict=True)]
        log_impedance, slopes = self.truncation.blurred(seen, self.contrasts, softness)
        sides = self._well_sides
        at_wells = np.array([each[self._well_cells] for each in excesses]).reshape(sides.shape)
        wrongness = -sides * at_wells / _WELL_SOFTNESS
        well_misfit = float(np.logaddexp(0, wrongness)[sides != 0].sum())
        well_slopes = -sides * expit(wrongness) / _WELL_SOFTNESS

        def gradients(of_cells: np.ndarray) -> list[np.ndarray]:
            of_fields = [np.zeros_like(each) for each in fields]
            of_shifts = np.zeros(len(slopes))
            for number, field_number in enumerate(self.truncation.field_numbers):
                of_excess = slopes[number] * of_cells
                of_excess[self._well_cells] += well_slopes[number]
                of_fields[field_number] += of_excess
                of_shifts[number] = -of_excess.sum()
            return [*of_fields, of_shifts @ shift_slopes]

        return Rock(np.broadcast_to(log_impedance, self.known.shape), well_misfit, gradients)

    def model(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Cut the fields with sharp contacts."""
        *fields, numbers = values
        return self.truncation.shifted(self.shifts(numbers)[0]).facies(fields)

    def log_impedance(self, model: np.ndarray) -> np.ndarray:
        """Give each cell its facies' contrast."""
        return np.select([model == number for number in range(len(self.contrasts))], self.contrasts, np.float32(0))

    def without_wells(self, is_withheld: np.ndarray) -> Self:
        """Forget the facies of some cells."""
        return replace(self, known=np.where(is_withheld, -1, self.known))

    def well_errors(self, model: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Count 1 for each wrong facies."""
        return (model != self.known)[cells & (self.known >= 0)].astype(float)


@dataclass(frozen=True)
class LatentPorosity:
    """Rock without facies. One field gives the normal score of porosity, in which impedance is linear."""

    field: SpectralField
    trend: np.ndarray
    """The mean score, over (i, j, k)."""
    spread: float
    """The standard deviation of the score about that."""
    line: tuple[float, float]
    """The logarithm of impedance over shale's at a score of 0, and its change for a unit of the score."""
    known: np.ndarray
    """The wells' scores over (i, j, k), and NaN elsewhere."""

    @property
    def variables(self) -> list[LatentVariable]:
        """The zone's only unknown, which is its field."""
        return [self.field]

    def rock(self, values: Sequence[np.ndarray], softness: float) -> Rock:
        """Give the impedance, and the squared errors of the scores in the wells."""
        score = self.model(values)
        errors = np.nan_to_num(score - self.known) / _WELL_SCORE_ERROR

        def gradients(of_cells: np.ndarray) -> list[np.ndarray]:
            return [self.spread * (self.line[1] * of_cells + errors / _WELL_SCORE_ERROR)]

        return Rock(self.log_impedance(score), float(np.square(errors).sum() / 2), gradients)

    def model(self, values: Sequence[np.ndarray]) -> np.ndarray:
        """Give the scores."""
        return (self.trend + self.spread * values[0]).astype(np.float32)

    def log_impedance(self, model: np.ndarray) -> np.ndarray:
        """Give the impedance that the line has at each score."""
        return self.line[0] + self.line[1] * model

    def with_outline_errors(self, error: float, rng: np.random.Generator) -> Self:
        """Change nothing, since this rock has no bodies."""
        return self

    def without_wells(self, is_withheld: np.ndarray) -> Self:
        """Forget the scores of some cells."""
        return replace(self, known=np.where(is_withheld, np.nan, self.known))

    def well_errors(self, model: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Take the difference of the porosities' ranks, as a share of all."""
        is_scored = cells & np.isfinite(self.known)
        return np.abs(ndtr(model[is_scored]) - ndtr(self.known[is_scored]))
