"""The flow of two fluids in porous rock. All in SI."""

from updip.numerics.simulation.equilibration import Equilibrium, equilibrate
from updip.numerics.simulation.fluids import Corey, Fluids, Phase, SaturationTable, TabulatedPhase
from updip.numerics.simulation.model import Aquifer, ConvergenceError, Model, Period, State, Well
from updip.numerics.simulation.production import Production
from updip.numerics.simulation.stepping import simulate
from updip.numerics.simulation.well_index import peaceman_index

__all__ = [
    "Aquifer",
    "ConvergenceError",
    "Corey",
    "Equilibrium",
    "Fluids",
    "Model",
    "Period",
    "Phase",
    "Production",
    "SaturationTable",
    "State",
    "TabulatedPhase",
    "Well",
    "equilibrate",
    "peaceman_index",
    "simulate",
]
