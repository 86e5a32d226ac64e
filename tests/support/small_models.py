"""Cartesian models for the simulator, from plain arrays."""

from dataclasses import dataclass, replace

import numpy as np

from updip.numerics.simulation import (
    Corey,
    Equilibrium,
    Fluids,
    Model,
    Period,
    Phase,
    Well,
    equilibrate,
    peaceman_index,
)
from updip.numerics.simulation.units import BAR, DAY, MILLIDARCY

START = 200 * BAR
FLUIDS = Fluids(Phase("water", 1000, 5e-4, 1.0, 4e-10, START), Phase("oil", 880, 2e-3, 1.1, 1e-9, START))
STIFF = Fluids(Phase("water", 1000, 5e-4, 1.0, 0, START), Phase("oil", 800, 2e-3, 1.0, 0, START))


@dataclass
class Box:
    """Of porosity 0.2, from 1,000 m down."""

    shape: tuple
    size: tuple
    permeability_md: float | np.ndarray = 200.0
    fluids: Fluids = FLUIDS
    curves: Corey = Corey()  # noqa: RUF009

    def __post_init__(self):
        self.number, size = np.arange(np.prod(self.shape)).reshape(self.shape), np.array(self.size, float)
        self.rock = rock = np.broadcast_to(self.permeability_md * MILLIDARCY, self.shape).ravel()
        first, second = ([np.delete(self.number, end, axis).ravel() for axis in range(3)] for end in (-1, 0))
        axis = np.repeat(range(3), [each.size for each in first])
        first, second, ijk = np.concatenate(first), np.concatenate(second), np.argwhere(self.number >= 0)
        links = 2 * size.prod() / size[axis] ** 2 / (1 / rock[first] + 1 / rock[second])
        pores, depth = np.full(rock.size, 0.2 * size.prod()), 1000 + size[2] * (ijk[:, 2] + 0.5)
        self.model = Model(
            pores, depth, first, second, links, [self.fluids], [self.curves.table(100)], axis=axis, ijk=ijk
        )

    def well(self, i, j, limit_bar, injects=None, **rates):
        """Vertical, with rates in m3 a day."""
        cells = self.number[i, j]
        index = peaceman_index(np.tile(self.rock[cells], (3, 1)), np.array(self.size, float)[:, None], 0.1)
        return Well(f"W{i}-{j}", cells, index, 1000, limit_bar * BAR, {k: v / DAY for k, v in rates.items()}, injects)

    def at_rest(self, contact=5000):
        return equilibrate(self.model, [Equilibrium(1000, START, contact)])

    def changed(self, **fields):
        return replace(self.model, **fields)


def schedule(days, *wells):
    return [Period(day * DAY, wells) for day in days]
