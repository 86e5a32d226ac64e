"""A study's three phases: from its PROPS file, or from correlations beside its own water and curves."""

import numpy as np

from updip.formats.decks.unit_systems import METRIC, SYSTEMS
from updip.formats.decks.writing import BlackOil, props_text
from updip.numerics.simulation.equilibration import Equilibrium
from updip.numerics.simulation.model import Model
from updip.numerics.simulation.units import BAR
from updip.tasks.simulation.simulation_parameters import Simulation

_TABLE_REACH = 2.0  # The tables go up to this multiple of the initial pressure, or of the bubble point.
_BUBBLE_POINT_MISMATCH = 0.1


def gas_of(
    parameters: Simulation, props: str | None, model: Model, equilibrium: Equilibrium, corner_depths: np.ndarray
) -> BlackOil | None:
    """Describe the three phases as a deck would, or give None for oil and water. `props` is the text of the file."""
    given = parameters.gas
    if given is None:
        return None
    contact = given.gas_oil_contact_m
    if contact is None:  # A contact above all the rock leaves no gas cap.
        contact = min(float(corner_depths.min()), equilibrium.datum_depth) - 1
    if parameters.black_oil:
        assert props is not None
        file = parameters.black_oil
        return BlackOil(
            props, SYSTEMS[file.units.upper()], file.dissolved_gas_m3_per_m3, contact, file.redissolves, file.props
        )
    live_oil = parameters.live_oil
    assert live_oil
    fluid = live_oil.fluid()
    hydrocarbons = fluid.tables(_TABLE_REACH * max(equilibrium.datum_pressure, fluid.bubble_point))
    gas_curves = [live_oil.gas_curves(rock) for rock in parameters.rocks]
    return BlackOil(
        props_text(model, hydrocarbons, gas_curves), METRIC, fluid.gas_oil_ratio, contact, live_oil.redissolves
    )


def bubble_point_warnings(parameters: Simulation) -> list[str]:
    """Say where a correlated oil does not fit the initial pressure, which `with_initial_state` has filled in."""
    if not parameters.live_oil:
        return []
    assert parameters.initial_pressure_bar
    bubble_point = parameters.live_oil.fluid().bubble_point / BAR
    finding = (
        f"The correlations give a bubble point of {bubble_point:.0f} bar, and the initial pressure is "
        f"{parameters.initial_pressure_bar:.0f} bar."
    )
    mismatch = bubble_point / parameters.initial_pressure_bar - 1
    if mismatch > _BUBBLE_POINT_MISMATCH:
        return [f"{finding} The oil starts with less gas than simulation.live_oil.gas_oil_ratio_m3_per_m3."]
    if mismatch < -_BUBBLE_POINT_MISMATCH and parameters.live_oil.gas_oil_contact_m is not None:
        return [f"{finding} Oil below a gas cap is saturated, so check simulation.live_oil.gas_oil_ratio_m3_per_m3."]
    return []
