"""Growing a horizon from its seeds, always at the trace where the seismic is clearest."""

import heapq

import numpy as np

from updip.numerics.jit import kernel
from updip.numerics.structure.stack_matching import LAGS, LAGS_EACH_WAY, amplitude_at, best_level, match

_NEAR_WEIGHTS = np.exp(-((LAGS / 0.6) ** 2) / 2) + np.exp(-((LAGS / 2.5) ** 2) / 2)
"""The horizon's own reflector counts twice, and its neighbours less and less."""
_STEP_PERIODS = 0.42  # The steepest dip that is followed, from one trace to the next.
STEP_STRAINS = np.linspace(-0.08, 0.08, 3)

_TALL_WEIGHTS = np.exp(-((LAGS / 3) ** 2) / 2)
_JUMP_STRAINS = np.linspace(-0.3, 0.3, 11)
_JUMP_TRACES = (1, 3)  # The traces beside a fault mix both of its sides, so a jump may pass over them.
_JUMP_COST = 0.05  # In correlation, against a step that stays on the same cycle.
_JUMP_COST_PER_PERIOD = 0.01
_CLEAR_MARGIN = 0.2  # A jump is beyond doubt if it correlates this much better than any other.
_RENEWAL = 0.25  # The share of a template that each trace replaces with its own amplitudes.
_POOR_RENEWAL = 0.05  # After a poor step it is less, or the template would turn into another stack within a fault zone.
_LEAST_CORRELATION = 0.4
_DIRECTIONS = ((1, 0), (-1, 0), (0, 1), (0, -1))
_UNSEARCHED = -1.0  # In place of a confidence, it marks a poor step for which no jump has been looked for yet.


@kernel
def grow(
    traces: np.ndarray, seeds: np.ndarray, period: float, good_correlation: float, largest_throw_periods: float
) -> tuple[np.ndarray, np.ndarray]:
    """Pick every trace that can be reached from the seeds.

    All steps that correlate well are taken first, and so fill each fault block. Only then is the best jump across a
    fault taken, and the block behind it filled in turn.

    Parameters
    ----------
    traces : (i, j, sample) array
    seeds : (i, j) array
        Levels in samples, and NaN where there is no seed.
    period : float
        The dominant period, in samples.
    good_correlation : float
        A step that correlates less may be at a fault.
    largest_throw_periods : float

    Returns
    -------
    levels, trust : (i, j) arrays
        The levels are NaN where nothing matched. The trust, from 0 to 1, is that of the most doubtful jump on the way
        from the seed.
    """
    rows, columns, _ = traces.shape
    levels = np.full((rows, columns), np.nan)
    trust = np.zeros((rows, columns))
    templates = np.zeros((rows, columns, LAGS.size), np.float32)
    # Each entry holds its priority, its trace, the trace that proposed it, its level and its confidence.
    queue = [(-2.0, i, j, i, j, float(seeds[i, j]), 1.0) for i, j in np.argwhere(~np.isnan(seeds))]
    heapq.heapify(queue)
    while queue:
        priority, i, j, from_i, from_j, level, confidence = heapq.heappop(queue)
        if not np.isnan(levels[i, j]):
            continue
        inherited = templates[from_i, from_j]
        if confidence == _UNSEARCHED:
            around = levels[from_i, from_j]
            for distance in _JUMP_TRACES:
                to_i = from_i + distance * (i - from_i)
                to_j = from_j + distance * (j - from_j)
                if 0 <= to_i < rows and 0 <= to_j < columns and np.isnan(levels[to_i, to_j]):
                    trace = traces[to_i, to_j]
                    found, score, confidence = _jump(inherited, trace, around, level, largest_throw_periods, period)
                    if score >= _LEAST_CORRELATION:
                        priority = -score * good_correlation
                        heapq.heappush(queue, (priority, to_i, to_j, from_i, from_j, found, confidence))
            continue

        is_seed = i == from_i and j == from_j
        levels[i, j] = level
        trust[i, j] = 1 if is_seed else min(trust[from_i, from_j], confidence)
        renewal = _RENEWAL if -priority >= good_correlation else _POOR_RENEWAL
        templates[i, j] = _renewed(inherited, traces[i, j], level, period, 1.0 if is_seed else renewal)
        for step_i, step_j in _DIRECTIONS:
            to_i = i + step_i
            to_j = j + step_j
            if 0 <= to_i < rows and 0 <= to_j < columns and np.isnan(levels[to_i, to_j]):
                found, score = step(templates[i, j], traces[to_i, to_j], level, period)
                confidence = 1.0 if score >= good_correlation else _UNSEARCHED
                heapq.heappush(queue, (-max(score, good_correlation), to_i, to_j, i, j, found, confidence))
    return levels, trust


@kernel
def step(template: np.ndarray, trace: np.ndarray, around: float, period: float) -> tuple[float, float]:
    """Follow a template to the next trace. Gives the level, and the lower of the near and the tall correlation there.

    Beside a fault another reflector may look like the horizon's own, but the whole stack does not.
    """
    level, near, _ = best_level(template, _NEAR_WEIGHTS, trace, around, _STEP_PERIODS, period, STEP_STRAINS)
    tall, _, _ = match(template, _TALL_WEIGHTS, trace, level, period, _JUMP_STRAINS)
    return level, min(near, tall)


@kernel
def _jump(
    template: np.ndarray, trace: np.ndarray, around: float, stepped: float, reach_periods: float, period: float
) -> tuple[float, float, float]:
    """Search far for a template, and compare the best match with the level that a step would reach.

    Gives the better level, its score, and the confidence that no other level is right.
    """
    level, score, rival = best_level(template, _TALL_WEIGHTS, trace, around, reach_periods, period, _JUMP_STRAINS)
    staying, _, _ = match(template, _TALL_WEIGHTS, trace, stepped, period, _JUMP_STRAINS)
    if abs(level - stepped) < period / 2:
        return level if score > staying + _JUMP_COST else stepped, score, min((score - rival) / _CLEAR_MARGIN, 1.0)
    score -= _JUMP_COST + _JUMP_COST_PER_PERIOD * abs(level - around) / period
    if staying > score:
        return stepped, staying, min((staying - score) / _CLEAR_MARGIN, 1.0)
    return level, score, min(max(score + _JUMP_COST - rival, 0.0) / _CLEAR_MARGIN, 1.0)


@kernel
def _renewed(inherited: np.ndarray, trace: np.ndarray, level: float, period: float, share: float) -> np.ndarray:
    """Stretch a template to fit a trace, and mix in a share of that trace."""
    _, strain_above, strain_below = match(inherited, _NEAR_WEIGHTS, trace, level, period, _JUMP_STRAINS)
    template = np.empty(LAGS.size, np.float32)
    for place in range(LAGS.size):
        lag = place - LAGS_EACH_WAY
        strain = strain_above if lag < 0 else strain_below
        old = amplitude_at(inherited, LAGS_EACH_WAY + lag / (1 + strain))
        template[place] = old + share * (amplitude_at(trace, level + LAGS[place] * period) - old)
    return template
