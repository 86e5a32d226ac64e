"""Piecewise linear functions, packed so that a kernel finds its row without a search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from updip.numerics.jit import lane_function
from updip.numerics.simulation.black_oil.duals import Dual, chain, value

_BINS = 512
# The columns of a row, which is one straight piece.
_START = 0
_END = 1
_VALUE = 2
_SLOPE = 3


class Table(NamedTuple):
    """A function that is linear between two or more rising arguments, and goes on straight beyond them."""

    arguments: np.ndarray
    values: np.ndarray

    @classmethod
    def level(cls, level: float) -> "Table":
        """Make a function that has one value everywhere."""
        return cls(np.array([0.0, 1.0]), np.array([level, level], float))

    def level_beyond_ends(self) -> "Table":
        """Keep the first and the last value beyond the ends."""
        margin = 0.01 * np.ptp(self.arguments)
        arguments = np.r_[self.arguments[0] - margin, self.arguments, self.arguments[-1] + margin]
        return Table(arguments, np.pad(self.values, 1, "edge"))

    def at(self, arguments: np.ndarray | float) -> np.ndarray:
        """Evaluate the function outside a kernel."""
        piece = np.searchsorted(self.arguments[1:-1], arguments, "right")
        slopes = np.diff(self.values) / np.diff(self.arguments)
        return np.asarray(self.values[piece] + slopes[piece] * (arguments - self.arguments[piece]))


class Tables(NamedTuple):
    """Several tables for the kernels. Each one's range is cut into even bins, which know their first row."""

    rows: np.ndarray
    """The straight pieces, over (table, row, column)."""
    bins_per_unit: np.ndarray
    first_row: np.ndarray
    """The row in which each bin starts, over (table, bin)."""


def pack(tables: Sequence[Table]) -> Tables:
    """Pack tables for `look_up`, which knows them by their place in this sequence."""
    rows = np.zeros((len(tables), max(table.arguments.size for table in tables) - 1, 4))
    bins_per_unit = np.zeros(len(tables))
    first_row = np.zeros((len(tables), _BINS), np.uint16)
    for number, (arguments, values) in enumerate(tables):
        own = rows[number, : arguments.size - 1]
        own[:, _START] = arguments[:-1]
        own[:, _END] = np.r_[arguments[1:-1], np.inf]
        own[:, _VALUE] = values[:-1]
        own[:, _SLOPE] = np.diff(values) / np.diff(arguments)
        bins_per_unit[number] = _BINS / np.ptp(arguments)
        bin_starts = arguments[0] + np.arange(_BINS) / bins_per_unit[number]
        first_row[number] = np.searchsorted(arguments[1:-1], bin_starts)
    return Tables(rows, bins_per_unit, first_row)


@lane_function
def look_up(tables: Tables, number: int, argument: Dual) -> Dual:
    """Evaluate one of the tables."""
    rows = tables.rows
    table = np.uint64(number)
    x = value(argument)
    position = (x - rows[table, 0, _START]) * tables.bins_per_unit[table]
    own_bin = np.uint64(0)
    if position > 0:
        own_bin = np.uint64(min(position, _BINS - 1.0))
    row = np.uint64(tables.first_row[table, own_bin])
    while x > rows[table, row, _END]:
        row += np.uint64(1)
    slope = rows[table, row, _SLOPE]
    return chain(argument, rows[table, row, _VALUE] + slope * (x - rows[table, row, _START]), slope)
