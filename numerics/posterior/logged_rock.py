"""What the logs say of the rock around a zone, and of the effect of the fluid within it."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import softmax

from updip.numerics.posterior.forward_model import Surroundings

_CELLS_IN_PERIOD = 10
_SURROUNDING_CELLS = 13
_USUAL_SPREAD = 0.03  # In the logarithm of impedance. It counts as one more well.
_UNLOGGED_SPREAD = 0.1
_CORRELATION_LIMITS = (0.3, 0.9)
_WET_SATURATION = 0.7
_LEAST_FLUID_SAMPLES = 20
_CONTACT_LEVELS = 200
_CONTACT_TOLERANCE = (
    0.03  # A contact that puts this share more of the samples on its wrong side is e times less likely.
)


def logged_surroundings(
    above_top_ms: np.ndarray, below_base_ms: np.ndarray, log_impedance: np.ndarray, period_ms: float
) -> Surroundings:
    """Average the wells' impedance in thin cells above the top and below the base.

    Parameters
    ----------
    above_top_ms, below_base_ms : (well, sample) arrays
        How far each sample lies outside its well's own top and base. NaN where that is unknown.
    log_impedance : (well, sample) array
        The logarithm of impedance over that of the zone's shale.
    period_ms : float
        The seismic's dominant period. The cells reach a little further than that.

    Returns
    -------
    Surroundings
        A cell that no log reaches repeats the last one that some log does, with a wide error.
    """
    cell_ms = period_ms / _CELLS_IN_PERIOD
    blocked = np.array([_blocked(each / cell_ms, log_impedance) for each in (above_top_ms, below_base_ms)])
    is_logged = np.isfinite(blocked)
    wells = is_logged.sum(axis=1)
    mean = np.nansum(blocked, axis=1) / np.maximum(wells, 1)
    for cell in range(1, _SURROUNDING_CELLS):
        mean[:, cell] = np.where(wells[:, cell], mean[:, cell], mean[:, cell - 1])
    deviations = np.nan_to_num(blocked - mean[:, None])
    variance = ((deviations**2).sum(axis=1) + _USUAL_SPREAD**2) / np.maximum(wells, 1)
    spread = np.where(wells, np.sqrt(variance), _UNLOGGED_SPREAD)
    correlation = (deviations[..., 1:] * deviations[..., :-1]).sum() / max((deviations**2).sum(), 1e-12)

    def from_the_top(outward: np.ndarray) -> np.ndarray:
        return np.array([outward[0, ::-1], outward[1]])

    mean_error = spread / np.sqrt(np.maximum(wells, 1))
    correlation = float(np.clip(correlation, *_CORRELATION_LIMITS))
    return Surroundings(cell_ms, from_the_top(mean), from_the_top(spread), from_the_top(mean_error), correlation)


def _blocked(distance_cells: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Average values over (well, sample) into (well, cell). An empty cell is NaN."""
    is_used = (distance_cells > 0) & (distance_cells < _SURROUNDING_CELLS) & np.isfinite(values)
    index = np.nonzero(is_used)[0] * _SURROUNDING_CELLS + distance_cells[is_used].astype(int)
    size = len(values) * _SURROUNDING_CELLS
    counts = np.bincount(index, minlength=size)
    means = np.bincount(index, values[is_used], size) / np.where(counts, counts, np.nan)
    return means.reshape(len(values), _SURROUNDING_CELLS)


@dataclass(frozen=True)
class FluidEffect:
    """How hydrocarbons change the impedance of each rock type, and how deep they reach."""

    above: np.ndarray
    """Each rock type's logarithm of impedance above the contact, less the logs' mean."""
    below: np.ndarray
    """Each rock type's logarithm of impedance below the contact, less the logs' mean."""
    levels_ms: np.ndarray
    """The times at which the contact may lie."""
    chances: np.ndarray
    """The probability of each of those times."""

    @classmethod
    def of_logs(
        cls,
        rock_type: np.ndarray,
        type_count: int,
        time_ms: np.ndarray,
        log_impedance: np.ndarray,
        porosity: np.ndarray,
        water_saturation: np.ndarray,
        span_ms: tuple[float, float],
    ) -> Self | None:
        """Regress impedance on the hydrocarbon pore volume, beside the rock type and the porosity.

        The arrays hold the reservoir rock's samples, and `span_ms` the first and the last time of the whole zone.
        The result is None unless the logs hold both wet rock and hydrocarbons.
        """
        is_complete = np.isfinite([time_ms, log_impedance, porosity, water_saturation]).all(axis=0)
        time_ms = time_ms[is_complete]
        log_impedance = log_impedance[is_complete]
        porosity = porosity[is_complete]
        water_saturation = water_saturation[is_complete]
        is_wet = water_saturation > _WET_SATURATION
        if min(is_wet.sum(), (~is_wet).sum()) < _LEAST_FLUID_SAMPLES:
            return None
        is_type = rock_type[is_complete, None] == np.arange(type_count)
        hydrocarbons = porosity * (1 - water_saturation)
        slope = np.linalg.lstsq(np.column_stack([hydrocarbons, porosity, is_type]), log_impedance)[0][0]

        levels = np.linspace(*span_ms, _CONTACT_LEVELS)
        wrong_share = ((time_ms > levels[:, None]) != is_wet).mean(axis=1)
        is_above = time_ms <= levels[wrong_share.argmin()]
        counts = np.maximum(is_type.sum(axis=0), 1)
        mean = hydrocarbons @ is_type / counts
        mean_porosity = porosity @ is_type / counts
        counts_above = is_above @ is_type.astype(int)
        # A type that the wells met only in the water takes the saturation of the others.
        usual = mean_porosity * np.average(1 - water_saturation, weights=is_above + 1e-9)
        when_above = np.where(counts_above, (hydrocarbons * is_above) @ is_type / np.maximum(counts_above, 1), usual)
        return cls(slope * (when_above - mean), -slope * mean, levels, softmax(-wrong_share / _CONTACT_TOLERANCE))

    def draw_contact_ms(self, rng: np.random.Generator) -> float:
        """Draw the contact's time."""
        return float(rng.choice(self.levels_ms, p=self.chances))
