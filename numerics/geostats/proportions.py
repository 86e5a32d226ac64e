"""The proportions of facies: what wells say of them, how they are drawn, and how they follow trends."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import betaincinv

_ORIGINS = 4  # The declustering cells are laid out from so many origins along each axis.
_USUAL_BEDS = 4  # Until the wells show otherwise, each is taken to meet about so many independent beds.
_USUAL_BEDS_WEIGHT = 2  # That belief counts as so many wells.
_TAIL = 0.025
_SCALING_ITERATIONS = 50
_SCALING_TOLERANCE = 1e-4
_CURVE_SMOOTHING_LAYERS = 0.15  # As a share of the zone's layers.


def declustering_weights(xy: np.ndarray, cell_m: float) -> np.ndarray:
    """Weigh wells by cell declustering (Deutsch 1989): those in one square share its weight.

    Parameters
    ----------
    xy : (well, 2) array
        Eastings and northings, in m.
    cell_m : float
        The side of the squares.

    Returns
    -------
    (well,) array
        The weights, which add up to 1.
    """
    weights = np.zeros(len(xy))
    for origin in np.ndindex(_ORIGINS, _ORIGINS):
        squares = np.floor((xy - xy.min(axis=0)) / cell_m + np.divide(origin, _ORIGINS))
        _, square, counts = np.unique(squares, axis=0, return_inverse=True, return_counts=True)
        weights += 1 / (counts[square] * counts.size)
    return weights / weights.sum()


@dataclass(frozen=True)
class ProportionRanges:
    """The least, the likeliest and the greatest share of each facies."""

    least: np.ndarray
    likeliest: np.ndarray
    greatest: np.ndarray

    @classmethod
    def of_wells(cls, shares: np.ndarray, weights: np.ndarray) -> Self:
        """Estimate the field's shares from those of the wells, over (well, facies), with a range of 95%.

        The range is that of a beta distribution with the variance of the weighted mean.
        """
        weights = weights / weights.sum()
        effective_wells = 1 / (weights @ weights)
        mean = weights @ shares
        # One more bed of each facies keeps a range open for those that no well has met.
        beds = _USUAL_BEDS * effective_wells
        eased = (beds * mean + 1 / mean.size) / (beds + 1)
        largest_variance = np.maximum(eased * (1 - eased), 1e-12)
        seen_squares = effective_wells * (weights @ (shares - mean) ** 2)
        usual_squares = _USUAL_BEDS_WEIGHT * largest_variance / (_USUAL_BEDS + 1)
        between_wells = (seen_squares + usual_squares) / (effective_wells - 1 + _USUAL_BEDS_WEIGHT)
        concentration = np.maximum(largest_variance / (between_wells / effective_wells) - 1, 1)
        alpha = concentration * eased
        beta = np.maximum(concentration * (1 - eased), 1e-9)
        least = np.minimum(betaincinv(alpha, beta, _TAIL), mean)
        greatest = np.maximum(betaincinv(alpha, beta, 1 - _TAIL), mean)
        return cls(least, mean, greatest)

    @property
    def is_possible(self) -> bool:
        """Whether shares within the ranges can add up to 1."""
        return bool(self.least.sum() <= 1 + 1e-6 and self.greatest.sum() >= 1 - 1e-6)

    def closed(self, shares: np.ndarray) -> np.ndarray:
        """Make shares add up to 1 within the ranges. Each moves in proportion to how far it still can."""
        shares = np.clip(shares, self.least, self.greatest)
        missing = 1 - shares.sum()
        room = self.greatest - shares if missing > 0 else shares - self.least
        return shares + missing * room / max(room.sum(), 1e-12)

    def draw(self, rng: np.random.Generator) -> np.ndarray:
        """Draw shares that add up to 1. Each is as likely to start below its likeliest value as above."""
        place = rng.uniform(-1, 1, self.likeliest.size)
        reach = np.where(place < 0, self.likeliest - self.least, self.greatest - self.likeliest)
        return self.closed(self.likeliest + place * reach)


def vertical_proportion_curve(shares: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Estimate each facies' share by layer, as far as the wells agree on a trend.

    The curve is smoothed, and then shrunk towards its mean by the part of its variance that the wells' differences
    would give by chance.

    Parameters
    ----------
    shares : (well, layer, facies) array
        They add up to 1 in a layer that the well meets, and are 0 in any other.
    weights : (well,) array

    Returns
    -------
    (layer, facies) array
    """
    layers = np.arange(shares.shape[1])
    smoother = np.exp(-0.5 * ((layers[:, None] - layers) / max(_CURVE_SMOOTHING_LAYERS * layers.size, 0.5)) ** 2)
    smoothed = smoother @ shares
    presence = smoothed.sum(axis=2, keepdims=True)
    own_curves = smoothed / np.maximum(presence, 1e-30)
    votes = weights[:, None, None] * presence + 1e-30
    votes /= votes.sum(axis=0)
    curve = (votes * own_curves).sum(axis=0)

    # A well's own mean says nothing of a vertical trend.
    trends = own_curves - own_curves.mean(axis=1, keepdims=True)
    mean = curve.mean(axis=0)
    concentration = (votes**2).sum(axis=0)
    scatter = (votes * (trends - (curve - mean)) ** 2).sum(axis=0)
    by_chance = (scatter * concentration / np.maximum(1 - concentration, 1e-6)).sum()
    kept = max(1 - by_chance / max(((curve - mean) ** 2).sum(), 1e-12), 0)
    return mean + kept * (curve - mean)


def with_mean_shares(local: np.ndarray, shares: np.ndarray, volume: np.ndarray | float = 1.0) -> np.ndarray:
    """Scale the odds of each facies, by iterative proportional fitting, until it has its share of the whole.

    `local` holds weights over (..., facies), `shares` is over (facies,), and `volume` weighs the cells.
    """
    rows = local.reshape(-1, shares.size) + 1e-9
    weights = np.broadcast_to(volume, local.shape[:-1]).ravel() + 1e-12
    weights = weights / weights.sum()
    factors = np.ones(shares.size)
    for _ in range(_SCALING_ITERATIONS):
        found = factors * ((weights / (rows @ factors)) @ rows)
        if np.abs(found - shares).max() < _SCALING_TOLERANCE:
            break
        factors *= (shares + 1e-12) / (found + 1e-12)
    scaled = rows * factors
    return (scaled / scaled.sum(axis=1, keepdims=True)).reshape(local.shape)


def shares_by_impedance(
    log_impedance: np.ndarray, error: float, means: np.ndarray, deviations: np.ndarray, prior: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Bound the facies' shares by a naive Bayes classification of an impedance cube (Jeong 2014, §4.5.3).

    Jeong reads one classification as a guide. Here the cube is also raised and lowered by its error, and the cells
    are counted both for their likeliest facies and by their probabilities. The bounds are the extremes of all these.

    Parameters
    ----------
    log_impedance : (cell,) array
    error : float
        Its RMS error.
    means, deviations, prior : (facies,) arrays
        The mean and the standard deviation of each facies' logarithm of impedance, and its share in the wells.

    Returns
    -------
    least, greatest : (facies,) arrays
    """
    spread = np.hypot(deviations, error)
    found = []
    for shift in (-error, 0, error):
        distance = (log_impedance[:, None] + shift - means) / spread
        log_odds = np.log(np.maximum(prior, 1e-3) / spread) - distance**2 / 2
        odds = np.exp(log_odds - log_odds.max(axis=1, keepdims=True))
        found.append((odds / odds.sum(axis=1, keepdims=True)).mean(axis=0))
        found.append(np.bincount(odds.argmax(axis=1), minlength=means.size) / len(odds))
    return np.min(found, axis=0), np.max(found, axis=0)
