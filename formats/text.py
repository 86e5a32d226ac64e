"""Reading text as people's programs save it: the one place where bytes become lines."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import charset_normalizer

from updip.formats.limits import MOST_TEXT_BYTES
from updip.formats.notes import Notes
from updip.numerics.errors import InputError

# A table has too few words to tell one code page from another, so any but the Western ones must be named.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_MOST_CHAOS = 3.0  # The library's own limit suits prose, and rejects rows of numbers and signs.
_LINE_END = re.compile(r"\r{1,2}\n|\r")
_PADDING = "\0\x1a"  # DOS ends a file with the second, and some programs fill its last block.
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """Open an input file, and blame the input if that fails."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path}: is not a file. Check the path.")
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    with file:
        yield file


def read_text(path: Path, notes: Notes | None = None, encoding: str | None = None) -> str:
    """Decode a file, and make every line end a newline. `encoding` names its code page, if it has one."""
    with opened(path) as file:
        size = path.stat().st_size
        if size > MOST_TEXT_BYTES:
            raise InputError(f"{path}: has {size:,} bytes, and Updip reads text of up to {MOST_TEXT_BYTES:,}.")
        content = file.read()

    candidates = ["utf_8", "utf_16", "utf_32", encoding] if encoding else _ENCODINGS
    readings = charset_normalizer.from_bytes(content, cp_isolation=candidates, threshold=_MOST_CHAOS)
    # They come best first. Bytes are hardly ever valid UTF-8 by chance, however odd their text.
    decoded = max(readings, key=lambda reading: reading.encoding == "utf_8", default=None)
    if decoded is None:
        raise InputError(f"{path}: is not text in {encoding or 'an encoding that Updip recognises'}. Save it as UTF-8.")
    if notes is not None and not encoding and not decoded.encoding.startswith("utf"):
        notes.assume(f"{path.name}: is in the Western Windows code page. If names look wrong, save it as UTF-8.")

    # Files that were joined keep their byte-order marks between them.
    text = str(decoded).replace("\ufeff", "")
    return _LINE_END.sub("\n", text).rstrip(_PADDING + "\n")


def is_number(text: str) -> bool:
    """Whether the text is a finite number written with a decimal point, if any."""
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def parse_number(text: str, place: str) -> float:
    """Convert a cell, or refuse it; `place` names the file and the line."""
    if not is_number(text):
        raise InputError(f"{place}: {text[:40]!r} is not a number. Write it like 1234.5, with no units.")
    return float(text)
