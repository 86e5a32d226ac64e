"""Eclipse's binary files, which hold named arrays. resfo reads and writes them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import resfo
from resfo.array_entry import ResArray

from updip.formats.text import opened
from updip.numerics.errors import InputError

_WORD_BYTES = 8  # The length of an array's name, and of a text of the type CHAR.
_LONGEST_TEXT_BYTES = 96  # The most whole words that fit the widest type of text, C099.


def read_arrays(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    """Yield the name and the values of each array in a file. Names and texts come without their padding."""
    with opened(path) as file:
        file_bytes = path.stat().st_size
        place = "at its start"
        try:
            for entry in resfo.lazy_read(file, resfo.Format.UNFORMATTED):
                name = entry.read_keyword().strip()
                place = f"in or after its array {name!r} at byte {entry.start}"
                # resfo has skipped to where the header says that the array ends. It would reserve that much memory.
                if file.tell() > file_bytes:
                    raise InputError(
                        f"{path}: is truncated, as {name!r} claims {entry.read_length():,} values. Copy it again."
                    )
                yield name, _values_of(entry)
        except InputError:
            raise
        except ValueError as error:  # Besides its own kind, resfo lets through those of undecodable names and types.
            raise InputError(
                f"{path}: is truncated, damaged or not in Eclipse's binary format, {place} ({error}). "
                "Copy or export it again."
            ) from None


@dataclass(frozen=True)
class Doubles:
    """Numbers that are stored in double precision."""

    values: np.ndarray


def write_arrays(path: Path, arrays: Iterable[tuple[str, object]], append: bool = False) -> None:
    """Write named arrays: floats in single precision, and text as UTF-8 in fields of a multiple of eight bytes.

    None stands for a message, which is a name without values.
    """
    contents = ((name.ljust(_WORD_BYTES), _as_stored(path, values)) for name, values in arrays)
    with path.open("ab" if append else "wb") as file:
        resfo.write(file, contents, resfo.Format.UNFORMATTED)


def _values_of(entry: ResArray) -> np.ndarray:
    values = entry.read_array()
    if not isinstance(values, np.ndarray):  # A message is a name without values.
        return np.array([], str)
    if values.dtype.kind == "S":
        return np.array([each.decode("utf-8", "replace").strip() for each in values], str)
    return values


def _as_stored(path: Path, given: object) -> Any:
    """Convert values to the NumPy type from which resfo infers Eclipse's REAL, DOUB, INTE, LOGI, CHAR or C0nn."""
    if given is None:
        return resfo.MESS
    if isinstance(given, Doubles):
        return given.values.astype(np.float64)
    values = np.asarray(given).ravel()
    if values.dtype.kind == "b":
        return values
    if values.dtype.kind == "f":
        return values.astype(np.float32)
    if values.dtype.kind != "U":
        return values.astype(np.int32)
    # resfo encodes only ASCII, but it passes bytes on as they are.
    texts = [each.encode() for each in values.tolist()]
    longest = max(texts, key=len)
    if len(longest) > _LONGEST_TEXT_BYTES:
        raise InputError(
            f"{path}: cannot hold the name {longest.decode()!r}, which is longer than {_LONGEST_TEXT_BYTES} bytes. "
            "Shorten it, or export to CSV."
        )
    words = max(math.ceil(len(longest) / _WORD_BYTES), 1)
    return np.array([each.ljust(words * _WORD_BYTES) for each in texts])
