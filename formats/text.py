"""Reading text as people's programs save it: the one place where bytes become lines and numbers."""

import codecs
import math
import re
from pathlib import Path

from updip.numerics.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def read_text(path: Path) -> str:
    """Decode by the byte-order mark, else as UTF-8, else as Windows-1252, and make every line end a newline.

    Numbers read the same in any code page, and a misread name is refused later, when it matches nothing.
    """
    try:
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None
    marked = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    for encoding in marked[:1] or ["utf-8", "cp1252"]:
        try:
            text = raw.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    raise InputError(f"{path}: is not text in an encoding that Updip recognises. Save it as UTF-8.")


def is_number(text: str) -> bool:
    """Whether the text is a finite number written with a decimal point, if any."""
    return bool(_NUMBER.fullmatch(text)) and math.isfinite(float(text))


def parse_number(text: str, place: str) -> float:
    """Convert a cell, or refuse it; `place` names the file and the line."""
    if not is_number(text):
        raise InputError(f"{place}: {text!r} is not a number. Write it like 1234.5, with no separators or units.")
    return float(text)
