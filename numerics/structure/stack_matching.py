"""Matching the stack of reflectors around a horizon from one trace to another.

A template is a trace's amplitudes at fixed lags above and below the horizon. The layers on either side may thicken or
thin from trace to trace, so each half of the template is stretched on its own, away from the horizon.
"""

import numpy as np

from updip.numerics.jit import inner_kernel, kernel

LAGS_PER_PERIOD = 6
LAGS_EACH_WAY = 4 * LAGS_PER_PERIOD
LAGS = np.arange(-LAGS_EACH_WAY, LAGS_EACH_WAY + 1) / LAGS_PER_PERIOD
"""In periods."""
SHIFTS_PER_PERIOD = 12
_STRAIN_COST = 0.3  # Times the squared strain, in correlation.


@inner_kernel
def amplitude_at(trace: np.ndarray, level: float) -> float:
    """Interpolate a trace at a fractional sample. Beyond its ends it is 0."""
    if not 0 <= level < trace.size - 1:
        return 0.0
    sample = int(level)
    return trace[sample] + (level - sample) * (trace[sample + 1] - trace[sample])


@inner_kernel
def _best_half(
    template: np.ndarray, weights: np.ndarray, trace: np.ndarray, level: float, lag_step: float, strains: np.ndarray
) -> tuple[float, float, float]:
    """Stretch the half of a template that `lag_step` points to. Gives the product, the energy and the strain."""
    side = 1 if lag_step > 0 else -1
    best_merit = -np.inf
    best = (0.0, 0.0, 0.0)
    for strain in strains:
        product = 0.0
        energy = 0.0
        for lag in range(LAGS_EACH_WAY + 1):
            place = LAGS_EACH_WAY + side * lag
            amplitude = amplitude_at(trace, level + lag * lag_step * (1 + strain))
            weight = weights[place] if lag else weights[place] / 2
            product += weight * amplitude * template[place]
            energy += weight * amplitude * amplitude
        product -= _STRAIN_COST * strain * strain * abs(product)
        merit = product / np.sqrt(energy + 1e-12)
        if merit > best_merit:
            best_merit = merit
            best = (product, energy, strain)
    return best


@kernel
def match(
    template: np.ndarray, weights: np.ndarray, trace: np.ndarray, level: float, period: float, strains: np.ndarray
) -> tuple[float, float, float]:
    """Correlate a template with a trace, around a level in samples. Also gives the best strains above and below."""
    return _match(template, weights, trace, level, period, strains, strains)


@kernel
def _match(
    template: np.ndarray,
    weights: np.ndarray,
    trace: np.ndarray,
    level: float,
    period: float,
    strains_above: np.ndarray,
    strains_below: np.ndarray,
) -> tuple[float, float, float]:
    lag_step = period / LAGS_PER_PERIOD
    product_above, energy_above, strain_above = _best_half(template, weights, trace, level, -lag_step, strains_above)
    product_below, energy_below, strain_below = _best_half(template, weights, trace, level, lag_step, strains_below)
    template_energy = 0.0
    for place in range(template.size):
        template_energy += weights[place] * template[place] ** 2
    energy = (energy_above + energy_below) * template_energy
    return (product_above + product_below) / np.sqrt(energy + 1e-12), strain_above, strain_below


@kernel
def best_level(
    template: np.ndarray,
    weights: np.ndarray,
    trace: np.ndarray,
    around: float,
    reach_periods: float,
    period: float,
    strains: np.ndarray,
) -> tuple[float, float, float]:
    """Search some periods above and below a level for the best match.

    Gives the level, its correlation, and the best correlation that is more than half a period from it.
    """
    steps = round(reach_periods * SHIFTS_PER_PERIOD)
    step = period / SHIFTS_PER_PERIOD
    scores = np.full(2 * steps + 1, -1.0)
    for n in range(scores.size):
        level = around + (n - steps) * step
        if 0 <= level <= trace.size - 1:
            scores[n] = match(template, weights, trace, level, period, strains)[0]
    best = scores.argmax()
    rival = -1.0
    for n in range(scores.size):
        if abs(n - best) > SHIFTS_PER_PERIOD // 2:
            rival = max(rival, scores[n])

    # The peak is placed between the shifts at fixed strains. Free ones would flatten it, and so hide small dips.
    level = around + (best - steps) * step
    _, strain_above, strain_below = match(template, weights, trace, level, period, strains)
    above = np.full(1, strain_above)
    below = np.full(1, strain_below)
    before, _, _ = _match(template, weights, trace, level - step, period, above, below)
    after, _, _ = _match(template, weights, trace, level + step, period, above, below)
    bend = before - 2 * scores[best] + after
    between = min(max((before - after) / (2 * bend), -1.0), 1.0) if bend < 0 else 0.0
    return level + between * step, scores[best], rival
