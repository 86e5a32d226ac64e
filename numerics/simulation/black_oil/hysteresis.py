"""The scanning curves that oil and gas follow once their saturations fall again.

Carlson's (1981) is the imbibition curve, shifted sideways to meet the drainage curve at the turning point. Killough's
(1976) is the imbibition curve, squeezed between that point and the saturation that Land's (1968) formula traps.
"""

import numpy as np

from updip.numerics.simulation.black_oil.model import BlackOilModel
from updip.numerics.simulation.black_oil.relative_permeability import Permeabilities
from updip.numerics.simulation.black_oil.saturation_functions import KRG, KROW, bisect, curve_values

_CRITICAL = {KROW: "SOWCR", KRG: "SGCR"}
_TINY = 1e-12


class ScanningCurves:
    """Keeps the scanning curves of a model's cells up with their saturations."""

    def __init__(self, model: BlackOilModel, rock: Permeabilities) -> None:
        assert model.hysteresis
        self._rock = rock
        self._modifier = model.hysteresis.killough_modifier
        self._drainage = model.curves.scaled_end_points()
        self._imbibition = model.hysteresis.imbibition.scaled_end_points()
        self._highest = {KROW: 1 - self._drainage["SWL"] - self._drainage["SGL"], KRG: self._drainage["SGU"]}

    def remember(self, oil: np.ndarray, gas: np.ndarray) -> None:
        """Start a new scanning curve in each cell whose oil or gas saturation is the highest that it has had."""
        rock = self._rock
        for phase, (curve, saturation) in enumerate(((KROW, oil), (KRG, gas))):
            cells = np.flatnonzero(saturation > rock.turning_point[:, phase])
            turning = saturation[cells]
            at_turning = curve_values(rock.curves, cells, curve, turning)
            scanning = self._carlson if self._modifier is None else self._killough
            rock.turning_point[cells, phase] = turning
            rock.scanning[cells, phase] = np.column_stack(scanning(cells, curve, turning, at_turning))

    def _carlson(self, cells: np.ndarray, curve: int, turning: np.ndarray, at_turning: np.ndarray) -> list[np.ndarray]:
        """Give the factor, the shift and the stretch of each cell's scanning curve."""
        rock = self._rock

        def excess(points: np.ndarray, trial: np.ndarray) -> np.ndarray:
            return curve_values(rock.curves, cells[points] + rock.imbibition_offset, curve, trial) - at_turning[points]

        matching = bisect(excess, np.zeros(cells.size), 1 - rock.connate_water[cells])
        return [np.ones(cells.size), matching - turning, np.ones(cells.size)]

    def _killough(self, cells: np.ndarray, curve: int, turning: np.ndarray, at_turning: np.ndarray) -> list[np.ndarray]:
        """Give the same three for Killough's curve."""
        assert self._modifier is not None
        highest = self._highest[curve][cells]
        critical = self._drainage[_CRITICAL[curve]][cells]
        most_trapped = self._imbibition[_CRITICAL[curve]][cells]
        land = 1 / np.maximum(most_trapped - critical, _TINY) - 1 / np.maximum(highest - critical, _TINY)
        mobile = np.maximum(turning - critical, 0)
        trapped = critical + mobile / (1 + self._modifier * (highest - turning) + land * mobile)
        stretch = (highest - most_trapped) / np.maximum(turning - trapped, 1e-6)
        factor = at_turning / np.maximum(curve_values(self._rock.curves, cells, curve, highest), _TINY)
        return [factor, most_trapped - stretch * trapped, stretch]
