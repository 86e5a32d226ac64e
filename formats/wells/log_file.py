"""A file of well logs as it stands, before any curve is understood."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.text import is_number

USUAL_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, 999.25, 9999.0, 9999.25, -999.99, -9999.99)
DEPTH_MNEMONICS = ("DEPT", "DEPTH", "MD", "TDEP", "DEP", "MDEPTH")


@dataclass(frozen=True)
class Item:
    """An item is a line of a header: a curve's definition, or a fact about the well."""

    mnemonic: str
    unit: str = ""
    value: str = ""
    description: str = ""


@dataclass(frozen=True)
class LogFile:
    """A log file has the parts of a LAS file, whichever format it came in."""

    path: Path
    version: str
    """That of LAS, or `RMS`."""
    header: dict[str, Item]
    """The well's and the parameters' items, by mnemonic in upper case."""
    curves: list[Item]
    lines: list[int]
    """Where each row starts."""
    rows: list[list[str]]
    """Each has a cell for every curve."""

    @property
    def is_rms(self) -> bool:
        return self.version == "RMS"

    @property
    def null(self) -> float:
        """The value that stands for none."""
        return self.header_number("NULL", USUAL_NULLS[0])

    def column_of(self, *mnemonics: str) -> int | None:
        """Find the first curve that has one of the mnemonics."""
        return next((n for n, curve in enumerate(self.curves) if curve.mnemonic in mnemonics), None)

    def numbers(self, column: int) -> np.ndarray:
        """Read a curve, with NaN for whatever is not a number, such as asterisks or `-1.#IND`."""
        cells = (re.sub("[dD]", "e", row[column].replace(",", ".")) for row in self.rows)
        return np.array([float(cell) if is_number(cell) else np.nan for cell in cells])

    def header_number(self, mnemonic: str, default: float) -> float:
        """Read the number of a header's item.

        Version 1.2 puts most values after the colon, and a value with no space before it passes for the unit.
        """
        item = self.header.get(mnemonic)
        texts = [text.replace(",", ".") for text in (item.value, item.unit, item.description)] if item else []
        return next((float(text) for text in texts if is_number(text)), default)
