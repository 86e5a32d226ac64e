"""The water that analytic aquifers give to their cells. As in OPM Flow, their volumes count as those at the surface."""

from functools import cache
from math import factorial

import numpy as np
from scipy.special import k0e, k1e

from updip.numerics.simulation.black_oil.assembly import Sources
from updip.numerics.simulation.black_oil.cells import DENSITY, PRESSURE, Cells
from updip.numerics.simulation.black_oil.model import BlackOilModel, CarterTracyAquifer
from updip.numerics.simulation.black_oil.pvt import WATER
from updip.numerics.simulation.black_oil.tables import Table
from updip.numerics.simulation.model import Aquifer
from updip.numerics.simulation.units import GRAVITY


@cache
def infinite_influence() -> Table:
    """Tabulate the dimensionless pressure of an infinite radial aquifer that gives a constant rate.

    Van Everdingen and Hurst's (1949) solution is K0(√s) / (s^1.5 K1(√s)) in Laplace space. Stehfest's (1970) method
    turns it into time.
    """
    half = 6
    terms = np.arange(1, 2 * half + 1)
    weights = np.zeros(terms.size)
    for term in terms.tolist():
        for k in range((term + 1) // 2, min(term, half) + 1):
            denominator = np.prod([float(factorial(n)) for n in (half - k, k, k - 1, term - k, 2 * k - term)])
            weights[term - 1] += (-1) ** (term + half) * k**half * factorial(2 * k) / denominator
    times = np.geomspace(1e-6, 1e9, 601)
    s = np.log(2) * terms / times[:, None]
    pressures = np.log(2) / times * (k0e(np.sqrt(s)) / (s**1.5 * k1e(np.sqrt(s))) @ weights)
    return Table(np.r_[0, times], np.r_[0, pressures])


class Aquifers:
    """The changing state of a model's aquifers."""

    def __init__(self, model: BlackOilModel, cells: Cells) -> None:
        self._aquifers = model.aquifers
        self._cells = cells
        # The empty arrays let a model have no aquifer.
        self._cell = np.concatenate([np.zeros(0, int), *(each.cells for each in model.aquifers)])
        self._share = np.concatenate([np.zeros(0), *(each.share / each.share.sum() for each in model.aquifers)])
        self._owner = np.repeat(np.arange(len(model.aquifers)), [each.cells.size for each in model.aquifers])
        datum_depth = np.array([each.depth for each in model.aquifers], float)
        below_datum = model.depth[self._cell] - datum_depth[self._owner]
        self._head = GRAVITY * below_datum * cells.values(DENSITY)[WATER, self._cell]
        at_rest = self._sum_by_aquifer(self._share * (self._water_pressure() - self._head))
        stated = np.array([each.pressure for each in model.aquifers], float)  # None becomes NaN.
        self._initial_pressure = np.where(np.isnan(stated), at_rest, stated)
        self.cumulative_influx = np.zeros(len(model.aquifers))
        self.rate = np.zeros(len(model.aquifers))

    def sources(self, time: float, time_step: float) -> Sources:
        """Express each aquifer's mean rate over a time step as a linear function of its cells' pressures at the end."""
        pressure = np.zeros(len(self._aquifers))
        productivity = np.zeros(len(self._aquifers))
        for number, aquifer in enumerate(self._aquifers):
            influx = self.cumulative_influx[number]
            if isinstance(aquifer, Aquifer):
                depletion, productivity[number] = _fetkovich(aquifer, influx, time_step)
            else:
                depletion, productivity[number] = _carter_tracy(aquifer, influx, time, time_step)
            pressure[number] = self._initial_pressure[number] - depletion
        by_cell = self._share * productivity[self._owner]
        return Sources(self._cell, by_cell * (pressure[self._owner] + self._head), by_cell)

    def inflow(self, sources: Sources) -> np.ndarray:
        """Give the rate into each of the sources' cells at its present pressure."""
        return np.asarray(sources.inflow - sources.productivity * self._water_pressure())

    def record(self, sources: Sources, time_step: float) -> None:
        """Deplete the aquifers by what they gave in a time step."""
        self.rate = self._sum_by_aquifer(self.inflow(sources))
        self.cumulative_influx = self.cumulative_influx + time_step * self.rate

    def _water_pressure(self) -> np.ndarray:
        return np.asarray(self._cells.values(PRESSURE)[WATER, self._cell])

    def _sum_by_aquifer(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._owner, values, len(self._aquifers)).astype(float)


def _fetkovich(aquifer: Aquifer, influx: float, time_step: float) -> tuple[float, float]:
    """Give the fall of a tank's pressure so far, and its mean productivity over a time step (Fetkovich 1971)."""
    decay = time_step * aquifer.productivity / aquifer.capacity
    return influx / aquifer.capacity, aquifer.capacity * -np.expm1(-decay) / time_step


def _carter_tracy(aquifer: CarterTracyAquifer, influx: float, time: float, time_step: float) -> tuple[float, float]:
    """Give the same two numbers for Carter and Tracy's rate, (B Δp - W p') / (Tc (p - t p')).

    There p and p' are the influence function and its slope at the step's end.
    The dimensionless time t is that at its start.
    """
    influence = aquifer.influence or infinite_influence()
    start = time / aquifer.time_constant
    end = (time + time_step) / aquifer.time_constant
    pressure = float(influence.at(end))
    slope = float(influence.at(end * (1 + 1e-6)) - pressure) / (end * 1e-6)
    return influx * slope / aquifer.capacity, aquifer.capacity / (aquifer.time_constant * (pressure - start * slope))
