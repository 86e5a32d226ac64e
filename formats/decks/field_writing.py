"""Writing the keywords for live oil, groups, lift tables and economic limits."""

from collections.abc import Iterator, Sequence

import numpy as np

from updip.formats.decks.deck_lines import Item, line, listed, record, tables
from updip.formats.decks.lift_tables import ratio_unit
from updip.formats.decks.unit_systems import METRIC, UnitSystem
from updip.formats.decks.well_controls import MODES
from updip.numerics.simulation.black_oil.lift import LiftTable
from updip.numerics.simulation.black_oil.pvt import LiveOil
from updip.numerics.simulation.black_oil.schedule import EconomicLimits, FieldWell, Group
from updip.numerics.simulation.fluids import TabulatedPhase
from updip.numerics.simulation.units import CENTIPOISE, DAY

_WORKOVERS = {"none": "NONE", "connection": "CON", "connection and below": "+CON", "well": "WELL"}
_MEASURES = {"oil": "OIL", "liquid": "LIQ", "gas": "GAS", "water": "WAT"}
_TEST_REASONS = {"lift": "P", "economic": "E", "group": "G", "completion": "C"}


def live_oil_tables(oil: LiveOil, gas: TabulatedPhase) -> str:
    """Write PVTO and PVDG in metric units."""
    scale = [METRIC.pressure, 1, CENTIPOISE]
    records = []
    for ratio, branch in zip(oil.dissolved_gas, oil.branches, strict=True):
        records.append(line([ratio]) + "\n".join(line(row) for row in branch / scale) + " /\n")
    dry_gas = np.column_stack([gas.pressure, gas.volume_factor, gas.viscosity]) / scale
    return f"\nPVTO\n{''.join(records)}/\n" + tables("PVDG", [dry_gas])


def lift_table_lines(number: int, table: LiftTable, units: UnitSystem, is_for_producers: bool) -> Iterator[str]:
    """Write VFPPROD or VFPINJ."""
    head: list[Item] = [number, table.datum_depth / units.length, _MEASURES[table.measure]]
    axes = [table.rates * DAY / units.volume(table.measure), table.tubing_pressures / units.pressure]
    if is_for_producers:
        head += [table.water_ratio, table.gas_ratio]
        axes.append(np.asarray(table.water_ratios) / ratio_unit(table.water_ratio, units))
        axes.append(np.asarray(table.gas_ratios) / ratio_unit(table.gas_ratio, units))
        axes.append(np.asarray(table.artificial_lifts))
    yield record("VFPPROD" if is_for_producers else "VFPINJ", *head)
    for axis in axes:
        yield "\n".join(line([value]) for value in axis) + " /\n"
    for water, gas, lift, tubing in np.ndindex(table.pressures.shape[:-1]):
        place = [tubing + 1, water + 1, gas + 1, lift + 1] if is_for_producers else [tubing + 1]
        row = table.pressures[water, gas, lift, tubing] / units.pressure
        short_lines = [line(part) for part in np.array_split(row, len(row) // 8 + 1)]
        yield "\n".join([line(place), *short_lines]) + " /\n"


def _in_deck_units(rate: float | None, measure: str, units: UnitSystem) -> float | None:
    return None if rate is None else rate * DAY / units.volume(measure)


def _economic_items(limits: EconomicLimits, units: UnitSystem) -> list[Item]:
    rates = [_in_deck_units(limits.least_rates.get(name), name, units) for name in ("oil", "gas")]
    ratios = [limits.most_ratios.get(name, 0) / ratio_unit(name, units) or None for name in ("WCT", "GOR", "WGR")]
    return [*rates, *ratios, _WORKOVERS[limits.workover]]


def limit_lines(wells: Sequence[tuple[str, FieldWell]], units: UnitSystem) -> str:
    """Write WECON and WTEST for wells, each with its name in the deck."""
    economic = ([name, *_economic_items(well.economic_limits, units)] for name, well in wells if well.economic_limits)
    tests: list[list[Item]] = []
    for name, well in wells:
        if well.retest:
            tests.append(
                [name, well.retest.interval / DAY, "".join(sorted(_TEST_REASONS[each] for each in well.retest.reasons))]
            )
    return listed("WECON", economic) + listed("WTEST", tests)


def group_lines(name: str, group: Group, units: UnitSystem) -> Iterator[str]:
    """Write GCONPROD, GCONINJE and GECON for one group."""
    if group.production:
        mode = next(mode for mode, measure in MODES.items() if measure in group.production)
        rates = [_in_deck_units(group.production.get(each), each, units) for each in ("oil", "water", "gas", "liquid")]
        yield listed("GCONPROD", [[name, mode, *rates, "RATE"]])
    for phase, injection in group.injection.items():
        rate = _in_deck_units(injection.rates.get(phase), phase, units)
        limits = {"RATE": rate, "RESV": None, "REIN": injection.reinjection, "VREP": injection.voidage_replacement}
        mode = next(mode for mode, limit in limits.items() if limit is not None)
        yield listed("GCONINJE", [[name, phase.upper(), mode, *limits.values()]])
    if group.economic_limits:
        yield listed("GECON", [[name, *_economic_items(group.economic_limits, units)]])
