"""A section's arrays of a value for each cell, with the operations that change them by box and by region."""

from collections.abc import Callable, Mapping

import numpy as np

from updip.formats.decks.blocks import SIZES
from updip.formats.decks.keywords import entry_of
from updip.formats.decks.records import Record
from updip.formats.eclipse.cell_values import EDITS, CellValues
from updip.formats.eclipse.deck_text import DeckText, Keyword

REGION_ARRAYS = {"M": "MULTNUM", "F": "FLUXNUM", "O": "OPERNUM"}
CHANGED_ARRAY_ITEMS = {
    **dict.fromkeys(("EQUALS", "MULTIPLY", "ADD", "MINVALUE", "MAXVALUE", "OPERATE"), 1),
    **dict.fromkeys(("EQUALREG", "MULTIREG", "ADDREG", "OPERATER"), 1),
    **dict.fromkeys(("COPY", "COPYREG"), 2),
}
"""The operations, each with the item of its records that names the array which it changes."""

Formula = Callable[[np.ndarray, np.ndarray, float, float], np.ndarray]
_FORMULAS: dict[str, Formula] = {
    "MULTA": lambda _, x, a, b: a * x + b,
    "POLY": lambda old, x, a, b: old + a * x**b,
    "SLOG": lambda _, x, a, b: 10 ** (a + b * x),
    "LOG10": lambda _, x, a, b: np.log10(x),
    "LOGE": lambda _, x, a, b: np.log(x),
    "INV": lambda _, x, a, b: 1 / x,
    "MULTX": lambda _, x, a, b: a * x,
    "ADDX": lambda _, x, a, b: a + x,
    "COPY": lambda _, x, a, b: x,
    "MAXLIM": lambda _, x, a, b: np.minimum(a, x),
    "MINLIM": lambda _, x, a, b: np.maximum(a, x),
    "MULTP": lambda _, x, a, b: a * x**b,
    "ABS": lambda _, x, a, b: np.abs(x),
    "MULTIPLY": lambda old, x, a, b: old * x,
}
"""What OPERATE can make of an array's old values, another array x, and two numbers."""
_OF_ITS_OWN_VALUES = {"MINVALUE": "MINLIM", "MAXVALUE": "MAXLIM", "MULTIREG": "MULTX", "ADDREG": "ADDX"}


def take_array(deck: DeckText, keyword: Keyword, cells: CellValues | None, section: str, default_regions: str) -> None:
    """Read one of a section's arrays, or carry out an operation on them.

    `default_regions` is the letter of the `REGION_ARRAYS` that an operation by region uses unless it names another.
    """
    if cells is None:
        raise keyword.refuse("comes before DIMENS")
    before = set(cells.arrays)
    if keyword.name in EDITS:
        cells.edit(deck, keyword)
    elif keyword.name in CHANGED_ARRAY_ITEMS:
        for record in Record.read_all(deck, keyword):
            _operate(record, cells, default_regions)
    else:
        cells.read(deck, keyword, may_stop_at_a_layer=keyword.name in SIZES)
    for name in sorted(cells.arrays.keys() - before):
        if entry_of(name, section) is None:
            raise keyword.unsupported(f"sets {name or 'no array'}, which is not supported in this section")


def region_numbers(record: Record, arrays: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    """Give the region array that a record refers to."""
    if name not in arrays:
        raise record.refuse(f"uses the regions of {name}, which has no values yet")
    return arrays[name]


def _operate(record: Record, cells: CellValues, default_regions: str) -> None:
    name = record.keyword.name
    target = record.text(CHANGED_ARRAY_ITEMS[name]).upper()
    known = {**cells.earlier, **cells.arrays}
    chosen = np.zeros(cells.shape, bool)
    if name in ("MINVALUE", "MAXVALUE", "OPERATE"):
        box = record.items[1:7] if name == "OPERATE" else record.items[2:8]
        chosen[cells.box(record.keyword, box) if any(box) else cells.current_box] = True
    elif name == "OPERATER":
        chosen = region_numbers(record, known, record.text(7).upper() or "OPERNUM") == record.whole(2)
    else:
        letter = record.choice(4, REGION_ARRAYS, default_regions)
        chosen = region_numbers(record, known, REGION_ARRAYS[letter]) == record.whole(3)

    if name == "EQUALREG":
        cells.of(target)[chosen] = record.number(2)
        return
    if name in _OF_ITS_OWN_VALUES:
        formula = _OF_ITS_OWN_VALUES[name]
        source = target
        numbers = (record.number(2), 0.0)
    elif name == "COPYREG":
        formula = "COPY"
        source = record.text(1).upper()
        numbers = (0.0, 0.0)
    else:
        first = 8 if name == "OPERATE" else 3
        formula = record.choice(first, _FORMULAS)
        source = record.text(first + 1).upper()
        numbers = (record.number(first + 2, 0), record.number(first + 3, 0))
    values = cells.source(record.keyword, source)[chosen]
    # A value that a formula leaves undefined is refused later, if its cell is active.
    with np.errstate(all="ignore"):
        cells.of(target)[chosen] = _FORMULAS[formula](cells.of(target)[chosen], values, *numbers)
