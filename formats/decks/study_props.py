"""A study's PROPS section and its lift tables, read as a deck's would be."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from updip.formats.decks.black_oil_props import BlackOilProps, Network
from updip.formats.decks.case_start import SATURATED, BlackOil, Region
from updip.formats.decks.lift_tables import LIFT_KEYWORDS, read_lift_table
from updip.formats.decks.props_section import PropsSection
from updip.formats.decks.reading import read_section
from updip.formats.decks.runspec import Runspec
from updip.formats.decks.unit_systems import SYSTEMS, UnitSystem
from updip.formats.decks.writing import Case, props_text
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.simulation.black_oil.equilibration import Contacts, equilibrate, initial_imbalance
from updip.numerics.simulation.black_oil.lift import LiftTable
from updip.numerics.simulation.black_oil.model import BlackOilModel, BlackOilState
from updip.numerics.simulation.black_oil.tables import Table

_OWN_FLUIDS = Path("the study's fluids")
_SATURATION_TABLES = ("SWOF", "SGOF", "SWFN", "SGFN", "SOF3")
_PVT_RECORDS = ("PVTW", "DENSITY", "GRAVITY")


class TableCounts(NamedTuple):
    """What a deck's RUNSPEC would say of a PROPS section."""

    saturation: int
    pvt: int
    has_wet_gas: bool


def count_tables(parts: Sequence[tuple[Path | None, str]]) -> TableCounts:
    """Count the tables in the parts of a PROPS section, without understanding its other keywords."""
    counts = {}
    for source, text in parts:
        deck = DeckText(source or _OWN_FLUIDS, Notes(), text=text)
        deck.is_skimming = True
        for keyword in deck:
            counts[keyword.name] = 0
            while keyword.name in (*_SATURATION_TABLES, *_PVT_RECORDS) and deck.peek() and not deck.peek()[0].isalpha():
                deck.skip(keyword)
                counts[keyword.name] += 1

    # An empty table repeats the one before. A slash that only some of the keywords have is a stray one.
    saturation = min((counts[name] for name in _SATURATION_TABLES if counts.get(name)), default=1)
    pvt = min((counts[name] for name in _PVT_RECORDS if counts.get(name)), default=1)
    return TableCounts(saturation, pvt, "PVTG" in counts)


def black_oil_at_rest(case: Case, notes: Notes) -> tuple[BlackOilModel, BlackOilState]:
    """Give a study's case to the black-oil engine, with the fluids and the equilibrium that its deck would have."""
    model = case.model
    gas = case.black_oil
    runspec = Runspec()
    runspec.phases = {"water", "oil", "gas"} if gas else {"water", "oil"}
    runspec.saturation_tables = len(model.curves)
    runspec.pvt_tables = len(model.fluids)
    runspec.options.add("ENDSCALE")
    if gas:
        runspec.units = gas.units
        runspec.options |= {"DISGAS", "VAPOIL"} if gas.has_wet_gas else {"DISGAS"}
    parts = gas.parts if gas else [(None, props_text(model))]
    source = parts[0][0] or _OWN_FLUIDS
    props = PropsSection(source, runspec, notes)
    for path, part in parts:
        text = DeckText(path or _OWN_FLUIDS, notes, text=part)
        for keyword in read_section(text, iter(text), "PROPS", [props.take]):
            if keyword.name in ("TRACER", "AQUTAB", "EHYSTR", "REGIONS", "SOLUTION"):
                raise keyword.unsupported("is not supported in a study's PROPS section")

    def numbers(name: str, _count: int) -> np.ndarray:
        return np.zeros(model.size, int) + {"SATNUM": model.rock_region, "PVTNUM": model.fluid_region}.get(name, 0)

    water = case.initial_water
    network = Network(model.pore_volume, model.depth, model.first, model.second, model.transmissibility, model.ijk)
    end_points = water.end_points(bool(gas)) if water else {}
    built = replace(
        BlackOilProps(source, runspec, props, notes).model(network, numbers, end_points), aquifers=model.aquifers
    )
    regions = case.all_regions
    contacts = [_contacts(region, gas) for region in regions.all]
    corner_depths = case.grid.grid.corners[case.grid.grid.active]
    built, state = equilibrate(built, contacts, regions.number, corner_depths, water.saturation if water else None)
    if regions.touching(model).size:
        built = replace(built, threshold_pressure=_thresholds(built, state, regions.number))
    return built, state


def _contacts(region: Region, gas: BlackOil | None) -> Contacts:
    rest = region.equilibrium
    contacts = Contacts(
        rest.datum_depth, rest.datum_pressure, rest.contact_depth, rest.contact_capillary_pressure, slices=rest.slices
    )
    if not gas:
        return contacts
    return replace(
        contacts,
        gas_contact=region.gas_contact_depth,
        dissolved_gas=Table.level(region.dissolved_gas),
        vaporised_oil=Table.level(SATURATED) if gas.has_wet_gas else None,
    )


def _thresholds(model: BlackOilModel, state: BlackOilState, region: np.ndarray) -> np.ndarray:
    """Give each pair of regions the largest difference in potential between them, as THPRES does by default."""
    first = region[model.first]
    second = region[model.second]
    at_rest = np.zeros((region.max() + 1,) * 2)
    np.maximum.at(at_rest, (first, second), initial_imbalance(model, state))
    np.fill_diagonal(at_rest, 0)
    both_ways = np.maximum(at_rest, at_rest.T)[first, second]
    return np.column_stack([both_ways, both_ways])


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
