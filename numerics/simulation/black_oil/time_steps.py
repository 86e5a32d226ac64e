"""The length of the black-oil engine's time steps."""

import math

import numpy as np

from updip.numerics.simulation.black_oil.cells import GAS_SATURATION, Cells
from updip.numerics.simulation.units import DAY

FIRST_STEP = 2 * DAY
MOST_GROWTH = 3.0
TARGET_SATURATION_CHANGE = 0.3
TARGET_PRESSURE_CHANGE = 0.03
"""The mean change of the pressure in a time step, as a share of the pressure."""
HARD_ITERATIONS = 8
CLOSURE_SHARE = 1 / 8
"""The moment at which a well is closed is found to within this share of the longest step."""
_SHORTEST = 1.0  # In s.


class TimeSteps:
    """Chooses each time step from how the last one went."""

    def __init__(self, longest: float, scale: float) -> None:
        self._longest = longest * scale
        self._scale = scale
        self.wanted = min(FIRST_STEP * scale, self._longest)
        self.last = self.wanted

    def towards(self, remaining: float) -> float:
        """Cut the time up to the next stop into even steps, none much longer than wanted, and give one."""
        return remaining / max(math.ceil(remaining / self.wanted - 0.25), math.ceil(remaining / self._longest - 1e-9), 1)

    def after_change_of_rates(self, change: float) -> None:
        """Shorten the next step if the wells' rates have just changed by a large share."""
        if change > 0.5:
            self.wanted = min(self.wanted, 5 * FIRST_STEP * self._scale)

    def is_too_long_for_a_closure(self, time_step: float) -> bool:
        """Tell whether a step at whose end a well must be closed should be taken again, shorter."""
        return time_step > CLOSURE_SHARE * self._longest

    def shorten(self, time_step: float, share: float) -> bool:
        """Cut a step that is to be taken again, and tell whether it is still long enough to try."""
        self.wanted = share * time_step
        return self.wanted > _SHORTEST

    def follow(self, time_step: float, iterations: int, cells: Cells, change: np.ndarray) -> None:
        """Choose the next step from the change of the unknowns in this one, over (cell, unknown)."""
        self.last = time_step
        gas_change = np.abs(change[:, 2]) * (cells.third_unknown == GAS_SATURATION)
        saturation_change = max(float(np.abs(change[:, 1]).max()), float(gas_change.max()))
        pressure_change = float(np.abs(change[:, 0]) @ cells.pore_volume / (cells.unknowns[:, 0] @ cells.pore_volume))
        load = max(pressure_change / TARGET_PRESSURE_CHANGE, saturation_change / TARGET_SATURATION_CHANGE * SAT) / self._scale
        longest = min(self._longest, MOST_GROWTH * max(time_step, self.wanted / 2))
        if iterations > HARD_ITERATIONS:
            longest = min(longest, self.wanted)
        self.wanted = min(longest, time_step / min(max(load, 1e-6), 2))


SAT = 0.0
