"""A study's PROPS section and its lift tables, read as a deck's would be."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from updip.formats.decks.black_oil_props import BlackOilProps, Network
from updip.formats.decks.lift_tables import LIFT_KEYWORDS, read_lift_table
from updip.formats.decks.props_section import PropsSection
from updip.formats.decks.reading import read_section
from updip.formats.decks.runspec import Runspec
from updip.formats.decks.unit_systems import SYSTEMS, UnitSystem
from updip.formats.decks.writing import BlackOil, props_text
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.equilibration import Contacts, equilibrate
from updip.numerics.simulation.black_oil.lift import LiftTable
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.tables import Table
from updip.numerics.simulation.equilibration import Equilibrium
from updip.numerics.simulation.model import Model


def black_oil_at_rest(
    model: Model, equilibrium: Equilibrium, gas: BlackOil | None, corner_depths: np.ndarray, notes: Notes
) -> tuple[BlackOilModel, BlackOilState]:
    """Give a study's model to the black-oil engine, with the fluids and the equilibrium that its deck would have."""
    runspec = Runspec()
    runspec.phases = {"water", "oil", "gas"} if gas else {"water", "oil"}
    runspec.saturation_tables = len(model.curves)
    contacts = Contacts(
        equilibrium.datum_depth,
        equilibrium.datum_pressure,
        equilibrium.contact_depth,
        equilibrium.contact_capillary_pressure,
        slices=equilibrium.slices,
    )
    if gas:
        runspec.units = gas.units
        runspec.options.add("DISGAS")
        contacts = replace(contacts, gas_contact=gas.gas_contact_depth, dissolved_gas=Table.level(gas.dissolved_gas))
    source = gas.source if gas and gas.source else Path("the study's fluids")
    text = DeckText(source, notes, text=gas.props if gas else props_text(model))
    props = PropsSection(source, runspec, notes)
    for keyword in read_section(text, iter(text), "PROPS", [props.take]):
        if keyword.name in ("TRACER", "AQUTAB", "EHYSTR", "REGIONS", "SOLUTION"):
            raise keyword.unsupported("is not supported in a study's PROPS section")

    def regions(name: str, _count: int) -> np.ndarray:
        return np.zeros(model.size, int) + (model.rock_region if name == "SATNUM" else 0)

    network = Network(model.pore_volume, model.depth, model.first, model.second, model.transmissibility, model.ijk)
    three_phases = replace(
        BlackOilProps(source, runspec, props, notes).model(network, regions, {}), aquifers=model.aquifers
    )
    return equilibrate(three_phases, [contacts], np.zeros(model.size, int), corner_depths)


def lift_table_of(path: Path, text: str, is_for_producer: bool) -> LiftTable:
    """Read the one table in a file's text. It is in the units that its first record names, or else metric."""
    wanted = LIFT_KEYWORDS[0 if is_for_producer else 1]
    deck = DeckText(path, Notes(), text=text)
    found = []
    for keyword in deck:
        if keyword.name != wanted:
            raise keyword.refuse(f"is not the {wanted} that this well needs")
        found.append(read_lift_table(deck, keyword, _stated_units(deck.peek()))[1])
    if len(found) != 1:
        raise InputError(f"{path}: has {len(found)} tables of {wanted}. Give each well a file with one.")
    return found[0]


def _stated_units(first_record: str) -> UnitSystem:
    words = first_record.partition("/")[0].upper().replace("'", " ").split()
    return SYSTEMS["FIELD" if "FIELD" in words else "METRIC"]
