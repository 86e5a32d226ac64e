"""The `.vol` files of OilField Manager, as a table of production.

Words that start with an asterisk give the units, the period, the headings, and the well of the rows below them.
"""

import re
from dataclasses import replace
from pathlib import Path

from updip.formats.notes import Notes
from updip.formats.production.settings import ProductionSettings
from updip.formats.tables.table import Row, Table, words_of_line
from updip.numerics.errors import InputError

OFM_TEXT = re.compile(r"^\s*\*(DATE|DAY|MONTH|YEAR|WELL)\b.*\*", re.IGNORECASE | re.MULTILINE)
_FLUIDS = {"OIL": "oil", "WATER": "water", "WATR": "water", "WINJ": "water injection"}
_GASES = {"GAS": "gas", "GINJ": "gas injection"}
_OPTIONS = {
    *("METRIC", "FIELD", "DAILY", "MONTHLY", "YEARLY", "CUMULATIVE", "MSTB", "MMSCF", "MSM3 GAS", "MSM3 LIQUID"),
    *("HRS_IN_DAYS", "UPTIME_FRACTIONS", "IGNORE_MISSING", "ZERO_MISSING"),
}


def ofm_table(path: Path, text: str, notes: Notes, settings: ProductionSettings) -> tuple[Table, ProductionSettings]:
    """Give the rows under plain headings, and the settings with what the file states added to them."""
    options: set[str] = set()
    names: list[str] = []
    rows: list[Row] = []
    well = ""
    is_reading = True
    for number, whole_line in enumerate(text.split("\n"), start=1):
        line = re.split(r"--|/\*", whole_line)[0].strip(" ")
        words = [" ".join(each.split()) for each in line.upper().split("*")[1:]] if line.strip()[:1] == "*" else []
        place = f"{path}, line {number}"
        if words[:1] in (["READON"], ["READOFF"]):
            is_reading = words[0] == "READON"
        elif not is_reading or not line.strip():
            continue
        elif not words:
            rows.append(Row(number, [well, *_cells(line, len(names), place)]))
        elif words[0].partition(" ")[0] in ("NAME", "KEYNAME"):
            well = " ".join(line.split()[1:]).strip("'\"")
        elif OFM_TEXT.match(line):
            if rows and words != names:
                raise InputError(f"{place}: starts other columns than those above. Export one table, with all of them.")
            names = words
        elif unknown := [word for word in words if word not in _OPTIONS or (rows and word not in options)]:
            raise InputError(f"{place}: *{unknown[0]} is not supported here, and could change the values. Remove it.")
        else:
            options.update(words)

    stated_system = next((system.lower() for system in ("METRIC", "FIELD") if system in options), None)
    well_heading = "-" if "WELL" in names else "well"
    headings = Row(0, [well_heading, *(_heading(name, options) for name in names)])
    table = Table(path, [headings, *rows], ",", notes, settings)
    # OFM dates a period by its first day.
    return table, replace(
        settings, units=stated_system or settings.units, dates_are=settings.dates_are or "period-start"
    )


def _cells(line: str, count: int, place: str) -> list[str]:
    """Only tabs can show an empty cell."""
    between_tabs = [cell.strip() for cell in line.split("\t")]
    cells = between_tabs if len(between_tabs) == count else words_of_line(line)
    if len(cells) != count:
        raise InputError(f"{place}: has {len(cells)} values under {count} headings. Correct the row.")
    return cells


def _heading(name: str, options: set[str]) -> str:
    """Spell out a column's form, and its unit where an option makes that larger than the system's."""
    if name == "DATE" and "MONTHLY" in options:
        return "month"
    if name == "DAYS":
        if "UPTIME_FRACTIONS" in options:
            return "on stream fraction"
        return "on stream hours" if "HRS_IN_DAYS" in options else "on stream days"
    if name == "UPTIME":
        return "on stream fraction"
    if name not in _FLUIDS | _GASES:
        return name

    larger = {"MMSCF": "mmscf", "MSM3 GAS": "ksm3"} if name in _GASES else {"MSTB": "mstb", "MSM3 LIQUID": "ksm3"}
    unit = "".join(unit for option, unit in larger.items() if option in options)
    form = "volume"
    if "CUMULATIVE" in options:
        form = "cumulative"
    elif "DAILY" in options:
        form = "daily calendar day"
    return f"{form} {(_FLUIDS | _GASES)[name]} {unit}".strip()
