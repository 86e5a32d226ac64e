"""A deck of any kind as one file, which asks for all the vectors that Updip reports."""

import re
from pathlib import Path
from typing import NamedTuple

import xarray as xr

from updip.datasets.grid import PERMEABILITIES
from updip.formats.decks.writing import summary_requests
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.eclipse.grdecl import write_array
from updip.formats.notes import Notes
from updip.numerics.errors import InputError


class DeckCopy(NamedTuple):
    """What is known of a deck that was copied without being understood."""

    words: set[str]
    """The words that begin a line."""
    origins: dict[int, str]
    """The file and the line that each line of the copy came from."""


def copy_deck(source: Path, target: Path, notes: Notes) -> DeckCopy:
    """Copy a deck with its includes in place. Nothing that changes the answer is touched."""
    copy = DeckCopy(set(), {})
    text = DeckText(source, notes)
    written = 0
    with target.open("w", encoding="utf-8") as file:
        for line in text.lines():
            word = line.split()[0].upper()
            before = ""
            if word == "SCHEDULE" and word not in copy.words:
                before = "SUMMARY\n" * ("SUMMARY" not in copy.words) + summary_requests(has_gas="GAS" in copy.words)
            if word not in ("FMTOUT", "MULTOUT", "NOSIM"):
                added = f"{before}{line}\n" + "UNIFOUT\n" * (word == "RUNSPEC")
                file.write(added)
                copy.origins[written + before.count("\n") + 1] = text.place
                written += added.count("\n")
            copy.words.add(word)
    if "SCHEDULE" not in copy.words:
        raise InputError(f"{source}: has no SCHEDULE section. Is it a whole deck?")
    return copy


def write_with_rock(path: Path, text: str, rock: xr.Dataset) -> None:
    """The text of such a copy, with this porosity and permeability at the end of its GRID section."""
    end = next(re.finditer(r"^\s*(EDIT|PROPS)\b", text, re.MULTILINE | re.IGNORECASE)).start()
    with path.open("w", encoding="utf-8") as file:
        file.write(f"{text[:end]}\nENDBOX\n")
        for keyword, name in zip(("PORO", "PERMX", "PERMY", "PERMZ"), ("porosity", *PERMEABILITIES), strict=True):
            write_array(file, keyword, rock[name].values.ravel("F"), ".6g")
        file.write(text[end:])
