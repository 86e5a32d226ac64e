"""VFPPROD and VFPINJ: a well's bottom-hole pressure by its rates and its tubing-head pressure."""

import numpy as np

from updip.formats.decks.records import Record
from updip.formats.decks.unit_systems import UnitSystem
from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.numerics.simulation.black_oil.lift import RATIOS, LiftTable
from updip.numerics.simulation.units import DAY

LIFT_KEYWORDS = ("VFPPROD", "VFPINJ")
_MEASURES = {"OIL": "oil", "LIQ": "liquid", "GAS": "gas", "WAT": "water"}
_MOST_VALUES = 1000


def ratio_unit(name: str, units: UnitSystem) -> float:
    """Give the deck's unit of one of the `RATIOS`."""
    numerator, denominator = RATIOS[name]
    return units.volume(numerator) / units.volume(denominator)


def read_lift_table(deck: DeckText, keyword: Keyword, units: UnitSystem) -> tuple[int, LiftTable]:
    """Read one table, and give its number with it. Its artificial lift stays in the deck's unit, as the wells' does."""
    head = Record.read(deck, keyword)
    is_for_producers = keyword.name == "VFPPROD"
    head.choice(6 if is_for_producers else 4, ["THP"], "THP")
    head.choice(8 if is_for_producers else 5, [units.name], units.name)
    head.choice(9 if is_for_producers else 6, ["BHP"], "BHP")
    measure = _MEASURES[head.choice(3, _MEASURES)]
    water_ratio = head.choice(4, ["WOR", "WCT", "WGR"]) if is_for_producers else "WCT"
    gas_ratio = head.choice(5, ["GOR", "GLR", "OGR"]) if is_for_producers else "GOR"
    rates, tubing_pressures, *others = (deck.array(keyword, _MOST_VALUES) for _ in range(5 if is_for_producers else 2))
    sizes = [axis.size for axis in (tubing_pressures, *others)]
    if not (rates.size and all(sizes)):
        raise keyword.refuse("has an axis without values")

    pressures = np.full((*sizes, rates.size), np.nan)
    for _ in range(int(np.prod(sizes))):
        row = deck.array(keyword, len(sizes) + rates.size)
        place = row[: len(sizes)]
        if row.size != len(sizes) + rates.size or not ((place >= 1) & (place <= sizes)).all():
            raise Keyword(keyword.name, deck.place).refuse(
                f"needs {len(sizes)} indices into its axes and {rates.size} pressures in each of its records"
            )
        pressures[tuple(place.astype(int) - 1)] = row[len(sizes) :]
    water_ratios, gas_ratios, artificial_lifts = others or [np.zeros(1)] * 3
    pressures = np.moveaxis(pressures, 0, -2).reshape(
        water_ratios.size, gas_ratios.size, artificial_lifts.size, -1, rates.size
    )
    try:
        table = LiftTable(
            head.number(2) * units.length,
            measure,
            rates * units.volume(measure) / DAY,
            tubing_pressures * units.pressure,
            pressures * units.pressure,
            water_ratio,
            water_ratios * ratio_unit(water_ratio, units),
            gas_ratio,
            gas_ratios * ratio_unit(gas_ratio, units),
            artificial_lifts,
        )
    except ValueError as error:
        raise keyword.refuse(str(error)) from None
    return head.whole(1, None, 1), table
