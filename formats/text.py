"""Reading text as people's programs save it: the one place where bytes become lines."""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from updip.formats.limits import MOST_TEXT_BYTES
from updip.formats.notes import Notes
from updip.numerics.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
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
    """Decode a file, and make every line end a newline. Without `notes`, what would raise a warning is refused."""
    with opened(path) as file:
        if (size := path.stat().st_size) > MOST_TEXT_BYTES:
            raise InputError(f"{path}: has {size:,} bytes, and Updip reads text of up to {MOST_TEXT_BYTES:,}.")
        raw = file.read()
    for each in _encodings(raw, encoding):
        try:
            text = raw.decode(each).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        except UnicodeError:
            continue
        # DOS ends a file with this character, and some programs pad after it.
        text = text[: text.index("\x1a", max(len(text) - 512, 0))] if "\x1a" in text[-512:] else text
        text = text.rstrip("\0").replace("\ufeff", "")
        if "\0" not in text:
            if each in ("cp1252", "latin-1") and each != encoding:
                _doubt_code_page(path, text, notes)
            return text
    raise InputError(f"{path}: is not text in {encoding or 'an encoding that Updip recognises'}. Save it as UTF-8.")


def _doubt_code_page(path: Path, text: str, notes: Notes | None) -> None:
    """Western words have few accents in a row. Other scripts, and damaged UTF-8, have little else."""
    odd = re.search(r"[^\0-\x7f\xa0]{4,}|[\xc2\xc3][^\0-\x7f]", text)
    if odd:
        line = text.count("\n", 0, odd.start()) + 1
        problem = f"line {line}: {odd[0][:20]!r} is in an unknown code page. Save the file as UTF-8"
        if notes is None:
            raise InputError(f"{path}, {problem}.")
        notes.warn(f"{path.name}, {problem}, or set encoding if it is a table.")
    elif notes is not None:
        notes.assume(f"{path.name}: is in the Western Windows code page. If names look wrong, save it as UTF-8.")


def _encodings(raw: bytes, given: str | None) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS if raw.startswith(mark)]:
        return marked[:1]
    if given:
        return [given]
    # Digits and Latin letters leave every other byte of UTF-16 empty.
    even, odd = (raw[start:2000:2].count(0) for start in (0, 1))
    if max(even, odd) > min(len(raw), 2000) / 4:
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp1252", "latin-1"]


def is_number(text: str) -> bool:
    """Whether the text is a finite number written with a decimal point, if any."""
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def parse_number(text: str, place: str) -> float:
    """Convert a cell, or refuse it; `place` names the file and the line."""
    if not is_number(text):
        raise InputError(f"{place}: {text[:40]!r} is not a number. Write it like 1234.5, with no units.")
    return float(text)
