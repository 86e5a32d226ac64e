"""A deck of any kind as one file, which asks for all the vectors that Updip reports."""

import re
from pathlib import Path

import xarray as xr

from updip.datasets.grid import PERMEABILITIES
from updip.formats.decks.writing import summary_requests
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.eclipse.grdecl import write_array
from updip.formats.notes import Notes
from updip.numerics.errors import InputError


def copy_deck(source: Path, target: Path, notes: Notes) -> set[str]:
    """Nothing that changes the answer is touched. Returns the words that begin a line."""
    words = set[str]()
    with target.open("w", encoding="utf-8") as file:
        for line in DeckText(source, notes).lines():
            word = line.split()[0].upper()
            if word == "SCHEDULE" and word not in words:
                file.write("SUMMARY\n" * ("SUMMARY" not in words) + summary_requests(has_gas="GAS" in words))
            if word not in ("FMTOUT", "MULTOUT", "NOSIM"):
                file.write(f"{line}\n" + "UNIFOUT\n" * (word == "RUNSPEC"))
            words.add(word)
    if "SCHEDULE" not in words:
        raise InputError(f"{source}: has no SCHEDULE section. Is it a whole deck?")
    return words


def write_with_rock(path: Path, text: str, rock: xr.Dataset) -> None:
    """The text of such a copy, with this porosity and permeability at the end of its GRID section."""
    end = next(re.finditer(r"^\s*(EDIT|PROPS)\b", text, re.MULTILINE | re.IGNORECASE)).start()
    with path.open("w", encoding="utf-8") as file:
        file.write(f"{text[:end]}\nENDBOX\n")
        for keyword, name in zip(("PORO", "PERMX", "PERMY", "PERMZ"), ("porosity", *PERMEABILITIES), strict=True):
            write_array(file, keyword, rock[name].values.ravel("F"), ".6g")
        file.write(text[end:])
