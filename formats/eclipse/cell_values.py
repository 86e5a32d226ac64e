"""A deck's arrays of a value for each cell, and the keywords that edit them."""

from collections.abc import Mapping, Sequence
from itertools import zip_longest

import numpy as np

from updip.formats.eclipse.deck_text import DeckText, Keyword
from updip.formats.eclipse.grid_file import Shape, from_file_order
from updip.formats.text import is_number

Box = tuple[slice, slice, slice]
EDITS = ("BOX", "ENDBOX", "EQUALS", "COPY", "MULTIPLY", "ADD")
_COPIED_DOWN = ("PORO", "PERMX", "PERMY", "PERMZ")
_DEFAULTS = dict.fromkeys(("ACTNUM", "NTG", "MULTPV", "MULTX", "MULTY", "MULTZ", "MULTX-", "MULTY-", "MULTZ-"), 1.0)


class CellValues:
    def __init__(self, shape: Shape, earlier: Mapping[str, np.ndarray] | None = None) -> None:
        self.shape = shape
        self.earlier = earlier or {}
        """The arrays of earlier sections, which can be read but not changed."""
        self.arrays: dict[str, np.ndarray] = {}
        self._box = self._whole = (slice(0, shape[0]), slice(0, shape[1]), slice(0, shape[2]))

    def read(self, deck: DeckText, keyword: Keyword, may_stop_at_a_layer: bool = False) -> None:
        """Read an array into the current box."""
        shape = tuple(each.stop - each.start for each in self._box)
        values = deck.array(keyword, size := int(np.prod(shape)))
        if may_stop_at_a_layer and values.size and values.size % (size // shape[2]) == 0:
            values = np.pad(values, (0, size - values.size), constant_values=np.nan)
        if values.size != size:
            raise keyword.refuse(f"has {values.size:,} values for {size:,} cells. Check it against the grid's size")
        values = from_file_order(values, shape)
        target = self.of(keyword.name)[self._box]
        np.copyto(target, values, where=~np.isnan(values))
        if keyword.name in _COPIED_DOWN and self._box[2].start == 0:
            self._copy_down(deck, keyword)

    def _copy_down(self, deck: DeckText, keyword: Keyword) -> None:
        """Give the cells under the box that have no value that of their column's top cell, as simulators do."""
        columns = self.of(keyword.name)[self._box[:2]]
        is_copied = np.isnan(columns) & np.isfinite(columns[:, :, :1])
        if is_copied.any():
            np.copyto(columns, columns[:, :, :1].copy(), where=is_copied)
            deck.notes.assume(f"{keyword.place}: cells that get no {keyword.name} of their own have the top layer's.")

    def of(self, name: str) -> np.ndarray:
        """NaN where a cell has not been given a value."""
        if name not in self.arrays:
            self.arrays[name] = np.full(self.shape, _DEFAULTS.get(name, np.nan))
        return self.arrays[name]

    def source(self, keyword: Keyword, name: str) -> np.ndarray:
        """Give an array that an operation reads."""
        if name not in self.arrays and name in self.earlier:
            return self.earlier[name]
        if name not in self.arrays and name not in _DEFAULTS:
            raise keyword.refuse(f"uses {name}, which has no values yet")
        return self.of(name)

    @property
    def current_box(self) -> Box:
        """The cells that BOX has chosen, or all."""
        return self._box

    def end_box(self) -> None:
        self._box = self._whole

    def edit(self, deck: DeckText, keyword: Keyword) -> None:
        """One of the `EDITS`. A record without a box has that of the record before it."""
        if keyword.name in ("BOX", "ENDBOX"):
            self._box = self.box(keyword, deck.record(keyword)) if keyword.name == "BOX" else self._whole
            return
        box = self._box
        for record in deck.records(keyword):
            name, operand = ((item or "").upper() for item in [*record, None][:2])
            box = self._next_box(deck, keyword, record[2:], box)
            old = (self.of(name) if keyword.name == "EQUALS" else self.source(keyword, name))[box]
            if keyword.name == "COPY":
                self.of(operand)[box] = old
            elif not is_number(operand := operand.replace("D", "E")):
                raise keyword.refuse(f"needs a number after {name}")
            else:
                value = float(operand)
                self.of(name)[box] = {"EQUALS": value, "MULTIPLY": old * value, "ADD": old + value}[keyword.name]

    def _next_box(self, deck: DeckText, keyword: Keyword, items: Sequence[str | None], before: Box) -> Box:
        if not any(items):
            return before
        box = self.box(keyword, items)
        ends, earlier = ([end for each in own for end in (each.start, each.stop)] for own in (box, before))
        if any(item is None and a != b for item, a, b in zip_longest(items[:6], ends, earlier)):
            deck.notes.warn(
                f"{deck.place}: {keyword.name} leaves out part of a box, which then reaches the grid's edge as in OPM "
                "Flow. To keep to the box before it, give all six numbers."
            )
        return box

    def box(self, keyword: Keyword, items: Sequence[str | None]) -> Box:
        """From the first and last i, j and k, counted from 1. What is left out reaches to the grid's edge."""
        given = [*items, *[None] * 6][:6]
        if not all(item is None or (item.isascii() and item.isdecimal() and len(item) < 10) for item in given):
            raise keyword.refuse("needs whole numbers for its box")
        i, j, k = (
            slice(int(given[2 * n] or 1) - 1, int(given[2 * n + 1] or size)) for n, size in enumerate(self.shape)
        )
        if not all(0 <= each.start < each.stop <= size for each, size in zip((i, j, k), self.shape, strict=True)):
            raise keyword.refuse(f"has a box outside the {' x '.join(map(str, self.shape))} cells")
        return i, j, k
