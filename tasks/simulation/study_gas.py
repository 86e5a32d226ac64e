"""A study's three phases: from its PROPS file, or from correlations beside its own water and curves."""

from collections.abc import Sequence
from pathlib import Path

from updip.formats.decks.case_start import BlackOil
from updip.formats.decks.study_props import count_tables
from updip.formats.decks.unit_systems import METRIC, SYSTEMS
from updip.formats.decks.writing import props_text
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.formats.text import read_text
from updip.numerics.errors import InputError
from updip.numerics.simulation.model import Model
from updip.numerics.simulation.units import BAR
from updip.tasks.simulation.simulation_parameters import Simulation

_TABLE_REACH = 2.0  # The tables go up to this multiple of the initial pressure, or of the bubble point.
_BUBBLE_POINT_MISMATCH = 0.1


def gas_of(parameters: Simulation, props: Sequence[str], model: Model, highest_pressure: float) -> BlackOil | None:
    """Describe the three phases as a deck would, or give None for oil and water. `props` has the files' texts."""
    if file := parameters.black_oil:
        parts = props_parts(parameters, props)
        return BlackOil(parts, SYSTEMS[file.units.upper()], file.redissolves, count_tables(parts).has_wet_gas)
    live_oil = parameters.live_oil
    if not live_oil:
        return None
    fluid = live_oil.fluid()
    hydrocarbons = fluid.tables(_TABLE_REACH * max(highest_pressure, fluid.bubble_point))
    gas_curves = [live_oil.gas_curves(rock) for rock in parameters.rocks]
    return BlackOil([(None, props_text(model, hydrocarbons, gas_curves))], METRIC, live_oil.redissolves)


def props_parts(parameters: Simulation, props: Sequence[str]) -> list[tuple[Path | None, str]]:
    """Pair the texts of `[simulation.black_oil]` with their files."""
    assert parameters.black_oil
    return list(zip((parameters.black_oil.props, parameters.black_oil.curves), props, strict=False))


def read_props(parameters: Simulation) -> list[str]:
    """Read the files of the PROPS section without its heading. The cache knows only these, so they include no other."""
    file = parameters.black_oil
    texts = []
    for path in filter(None, (file.props, file.curves) if file else ()):
        if DeckText(path, Notes()).included():
            raise InputError(f"{path}: includes other files. Put the whole PROPS section into this one.")
        # Each line keeps its number, so that a message can name it.
        lines = read_text(path, Notes()).split("\n")
        texts.append("\n".join("" if line.upper().split()[:1] == ["PROPS"] else line for line in lines))
    return texts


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
