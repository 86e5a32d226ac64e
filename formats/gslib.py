"""Training images in the GSLIB format, as SGeMS writes it: the grid's size is in the title."""

import re
from pathlib import Path

import numpy as np

from updip.formats.limits import MOST_CELLS, check_claim
from updip.formats.notes import Notes
from updip.formats.text import is_number, read_text
from updip.numerics.errors import InputError

_SIZE = re.compile(r"(?<![\w.])(\d{1,12})[ \t]*[x \t][ \t]*(\d{1,12})[ \t]*[x \t][ \t]*(\d{1,12})(?![\w.])")


def read_gslib(path: Path, notes: Notes) -> tuple[str, np.ndarray]:
    """The name and the values of the first variable, over (x, y, z) with z upwards."""
    title, counts, rest = [*read_text(path, notes).split("\n", 2), "", ""][:3]
    count, *more = counts.split() or [""]
    size = _SIZE.search(" ".join(more)) or _SIZE.search(title)
    if not (size and count.isascii() and count.isdecimal() and 0 < int(count[:6]) <= 10_000):
        raise InputError(
            f"{path}: is not a GSLIB grid. Start it with the cells along x, y and z, and then the number of variables."
        )
    shape = tuple(map(int, size.groups()))
    check_claim(path, cells := shape[0] * shape[1] * shape[2], MOST_CELLS, "cells")
    *names, body = rest.split("\n", int(count))
    words = body.split()
    if len(names) != int(count) or len(words) != cells * len(names):
        raise InputError(
            f"{path}: has {len(words):,} values for {cells:,} cells of {count} variables. It may be truncated."
        )
    column = next((n for n, name in enumerate(names) if name.strip().lower() not in ("x", "y", "z")), 0)
    if len(names) > 1:
        notes.assume(f"{path.name}: of its {len(names)} variables, {names[column].strip()!r} is the image.")
    words = words[column :: len(names)]
    numbers = {word: float(word) if is_number(word) else None for word in set(words)}
    if wrong := [word for word, number in numbers.items() if number is None]:
        raise InputError(f"{path}: holds {wrong[0][:30]!r} where a number belongs. Export it again.")
    return names[column].strip(), np.fromiter(map(numbers.get, words), float, cells).reshape(shape, order="F")


def write_gslib(path: Path, name: str, values: np.ndarray) -> None:
    """From values over (x, y, z), with z upwards."""
    with path.open("w", encoding="utf-8") as file:
        file.write(f"{' '.join(map(str, values.shape))}\n1\n{' '.join(name.split())}\n")
        file.writelines(f"{each:.7g}\n" for each in values.ravel("F").tolist())
