"""What a simulation is given: cells, their connections, wells and a schedule. All in SI."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from updip.numerics.simulation.fluids import Fluids
from updip.numerics.simulation.units import GRAVITY


class ConvergenceError(ArithmeticError):
    """The simulator could not solve a step, even a short one."""


@dataclass(frozen=True)
class Well:
    name: str
    injects: bool
    """Water; otherwise it produces."""
    cells: np.ndarray
    index: np.ndarray
    """Each perforation's flow for unit mobility and drawdown."""
    reference_depth: float
    """Where its bottom-hole pressure is stated."""


@dataclass(frozen=True)
class Model:
    """Any set of cells with two-point connections."""

    pore_volume: np.ndarray
    depth: np.ndarray
    first: np.ndarray
    second: np.ndarray
    transmissibility: np.ndarray
    rock_compressibility: float
    fluids: Fluids
    wells: Sequence[Well]

    def __post_init__(self) -> None:
        if not ((self.pore_volume > 0).all() and (self.transmissibility >= 0).all()):
            raise ValueError("pore volumes must be positive, and transmissibilities not negative")
        if self.rock_compressibility + min(self.fluids.water.compressibility, self.fluids.oil.compressibility) <= 0:
            raise ValueError("the rock or both fluids must be compressible")


@dataclass(frozen=True)
class Schedule:
    """Controls over (period, well). A well meets its rate unless that would take it past its pressure limit."""

    end_time: np.ndarray
    rate: np.ndarray
    """At the surface: liquid for a producer, water for an injector. 0 shuts the well, and infinity sets no target."""
    pressure_limit: np.ndarray


@dataclass(frozen=True)
class State:
    pressure: np.ndarray
    water_saturation: np.ndarray


def equilibrium(
    depth: np.ndarray, height: np.ndarray, fluids: Fluids, datum: tuple[float, float], contact_depth: float = np.inf
) -> State:
    """Oil at connate water over water, at rest. `datum` is a depth and the pressure there.

    A cell that the contact cuts holds water in proportion to its `height` below it.
    """

    def head(level: np.ndarray | float) -> np.ndarray:
        in_oil = np.minimum(level, contact_depth)
        return GRAVITY * (fluids.oil.density * in_oil + fluids.water.density * (level - in_oil))

    flooded = np.clip(0.5 + (depth - contact_depth) / height, 0, 1)
    connate = fluids.relative_permeability.connate_water
    return State(datum[1] + head(depth) - head(datum[0]), connate + (1 - connate) * flooded)


def peaceman_index(permeability: np.ndarray, sizes: np.ndarray, radius: float, skin: float) -> np.ndarray:
    """The index of a vertical well through cells whose permeability and size are given over (axis, cell)."""
    ratio = np.sqrt(permeability[1] / permeability[0])
    equivalent = 0.28 * np.sqrt(ratio * sizes[0] ** 2 + sizes[1] ** 2 / ratio) / (np.sqrt(ratio) + 1 / np.sqrt(ratio))
    resistance = np.log(equivalent / radius) + skin
    if not (resistance > 0).all():
        raise ValueError("the well's radius and negative skin reach beyond its cell")
    return 2 * np.pi * np.sqrt(permeability[0] * permeability[1]) * sizes[2] / resistance
