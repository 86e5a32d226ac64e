"""INIT, UNRST and RFT: a simulation's rock, its states, and its states along wells, as ResInsight reads them."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.eclipse.binary import Doubles, write_arrays

_PHASE_CODES = {"oil": 1, "water": 2, "gas": 4}
_ECLIPSE_100 = 100  # The code of the program whose layout the files have.


@dataclass(frozen=True)
class ResultFiles:
    """The files of one run, which share the path `root` but for their endings.

    Arrays are in the deck's units, with a value for each active cell, in the order in which k runs fastest.
    """

    root: Path
    active: np.ndarray
    phases: tuple[str, ...]
    is_metric: bool
    start: datetime.datetime

    def path(self, suffix: str) -> Path:
        """Give the file with an ending."""
        return self.root.with_name(self.root.name + suffix)

    def write_init(self, pore_volume: np.ndarray, arrays: Mapping[str, np.ndarray]) -> None:
        """Write what does not change."""
        in_all_cells = np.zeros(self.active.shape)
        in_all_cells[self.active] = pore_volume
        contents = [*self._headers(0.0), ("PORV", in_all_cells.ravel("F")), *self._in_file_order(arrays)]
        write_arrays(self.path(".INIT"), contents)

    def add_state(self, step: int, days: float, arrays: Mapping[str, np.ndarray]) -> None:
        """Add a report step to the UNRST file."""
        contents = [
            ("SEQNUM", [step]),
            *self._headers(days),
            ("STARTSOL", None),
            *self._in_file_order(arrays),
            ("ENDSOL", None),
        ]
        write_arrays(self.path(".UNRST"), contents, append=True)

    def add_survey(self, well: str, days: float, cells: np.ndarray, arrays: Mapping[str, np.ndarray]) -> None:
        """Add the values in one well's cells to the RFT file."""
        date = self._date(days)
        length, pressure = (" METRES", "  BARSA") if self.is_metric else ("  FEET", "  PSIA")
        i, j, k = np.argwhere(self.active)[cells].T + 1
        contents = [
            ("TIME", [float(days)]),
            ("DATE", [date.day, date.month, date.year]),
            ("WELLETC", ["  DAYS", well, "", length, pressure, "R", "STANDARD", *[""] * 9]),
            ("CONIPOS", i),
            ("CONJPOS", j),
            ("CONKPOS", k),
            ("HOSTGRID", [""] * cells.size),
            *((name, values[cells]) for name, values in arrays.items()),
        ]
        write_arrays(self.path(".RFT"), contents, append=True)

    def _date(self, days: float) -> datetime.datetime:
        return self.start + datetime.timedelta(seconds=round(days * 86_400))

    def _in_file_order(self, arrays: Mapping[str, np.ndarray]) -> list[tuple[str, object]]:
        """Sort the cells so that i runs fastest."""
        order = (self.active.cumsum().reshape(self.active.shape) - 1).ravel("F")[self.active.ravel("F")]
        return [(name, values[order]) for name, values in arrays.items()]

    def _headers(self, days: float) -> list[tuple[str, object]]:
        """Fill the places of INTEHEAD, LOGIHEAD and DOUBHEAD that a reader needs."""
        integers = np.zeros(411, int)
        truths = np.zeros(121, bool)
        doubles = np.zeros(229)
        date = self._date(days)
        integers[2] = 1 if self.is_metric else 2
        integers[8:12] = (*self.active.shape, self.active.sum())
        integers[14] = sum(_PHASE_CODES[name] for name in self.phases)
        integers[64:67] = (date.day, date.month, date.year)
        integers[94] = _ECLIPSE_100
        integers[[206, 207, 410]] = (date.hour, date.minute, date.second * 10**6)
        doubles[0] = days
        return [("INTEHEAD", integers), ("LOGIHEAD", truths), ("DOUBHEAD", Doubles(doubles))]
