"""The length of the black-oil engine's time steps."""

import math

import numpy as np

from updip.numerics.simulation.units import DAY

LONGEST_STEP = 31 * DAY
FIRST_STEP = 2 * DAY
STEP_AFTER_A_JUMP = 10 * DAY
LARGE_CHANGE_OF_RATES = 0.4
"""The share of the wells' flow that must start, stop or move to count as a jump."""
MOST_GROWTH = 3.0
TARGET_PRESSURE_CHANGE = 0.03
"""The mean change of the pressure in a time step, as a share of the pressure."""
HARD_ITERATIONS = 8  # After a step that needed more, the next one does not grow.
CLOSURE_SHARE = 1 / 16
"""The moment at which a well is closed is found to within this share of the longest step."""
SHARE_OF_ELAPSED_TIME = 0.012
LARGE_MODEL = 10_000
"""The error of a total is about the step's share of the time since such a jump. A model with fewer cells than this
is cheap to run, so its steps keep to that share, though not below its own part of the longest step,
nor below a tenth of that."""
_SHORTEST = 1.0  # In s.


class TimeSteps:
    """Chooses each time step from how the last one went. `scale` multiplies every bound."""

    def __init__(self, longest: float, scale: float, cells: int) -> None:
        self._longest = longest * scale
        self._early_longest = self._longest * min(max(cells / LARGE_MODEL, 0.1), 1)
        self._scale = scale
        self.last_jump = 0.0
        self.wanted = FIRST_STEP * scale

    def towards(self, time: float, stop: float) -> float:
        """Cut the time up to the next stop into even steps, none much longer than wanted, and give one."""
        wanted = min(
            self.wanted, max(self._early_longest, SHARE_OF_ELAPSED_TIME * self._scale * (time - self.last_jump))
        )
        remaining = stop - time
        return remaining / max(math.ceil(remaining / wanted - 0.25), math.ceil(remaining / self._longest - 1e-9), 1)

    def after_change_of_rates(self, time: float, change: float) -> None:
        """Shorten the next step if the wells' rates have just changed by a large share."""
        if change > LARGE_CHANGE_OF_RATES:
            self.last_jump = time
            self.wanted = min(self.wanted, STEP_AFTER_A_JUMP * self._scale)

    def is_too_long_for_a_closure(self, time_step: float) -> bool:
        """Tell whether a step at whose end a well must be closed should be taken again, shorter."""
        return time_step > CLOSURE_SHARE * self._longest

    def shorten(self, time_step: float, share: float) -> bool:
        """Cut a step that is to be taken again, and tell whether it is still long enough to try."""
        self.wanted = share * time_step
        return self.wanted > _SHORTEST

    def follow(
        self, time_step: float, iterations: int, before: np.ndarray, after: np.ndarray, pores: np.ndarray
    ) -> None:
        """Choose the next step from the cells' pressures before and after this one."""
        load = float(np.abs(after - before) @ pores / (after @ pores)) / (TARGET_PRESSURE_CHANGE * self._scale)
        # A step that a report date cut short says little about how long the next can be.
        longest = min(self._longest, MOST_GROWTH * max(time_step, self.wanted / 2))
        if iterations > HARD_ITERATIONS:
            longest = min(longest, self.wanted)
        self.wanted = min(longest, time_step / min(max(load, 1e-6), 2))
