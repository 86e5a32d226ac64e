"""Two-phase flow in porous rock."""

from updip.numerics.simulation.fluids import Corey, Fluids, Phase
from updip.numerics.simulation.model import ConvergenceError, Model, Schedule, State, Well, equilibrium, peaceman_index
from updip.numerics.simulation.waterflood import simulate

__all__ = [
    "ConvergenceError",
    "Corey",
    "Fluids",
    "Model",
    "Phase",
    "Schedule",
    "State",
    "Well",
    "equilibrium",
    "peaceman_index",
    "simulate",
]
