"""Eclipse's binary files: named arrays in big-endian Fortran records."""

import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from updip.formats.text import opened
from updip.numerics.errors import InputError

_TYPES = {"INTE": ">i4", "REAL": ">f4", "DOUB": ">f8", "LOGI": ">i4", "CHAR": "S8", "MESS": "S1"}


def read_arrays(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    """Text comes as strings without their padding."""
    size = path.stat().st_size if path.is_file() else 0
    with opened(path) as file:
        while header := file.read(24):
            if len(header) < 24 or header[:4] != header[20:] or header[:4] != b"\0\0\0\x10":
                raise InputError(
                    f"{path}: is truncated or not in Eclipse's binary format, at byte {file.tell() - len(header)}."
                )
            name, count, kind = (
                header[4:12].decode("latin-1").strip(),
                int.from_bytes(header[12:16]),
                header[16:20].decode("latin-1"),
            )
            if kind not in _TYPES and not (kind[0] == "C" and kind[1:].isdecimal() and int(kind[1:])):
                raise InputError(f"{path}: its array {name!r} has the unknown type {kind!r}. Export it again.")
            dtype = np.dtype(_TYPES.get(kind) or f"S{int(kind[1:])}")
            if count * dtype.itemsize > size - file.tell():
                raise InputError(f"{path}: is truncated, as {name!r} claims {count:,} values. Copy it again.")
            values = np.frombuffer(_records(file, path, count * dtype.itemsize), dtype)
            yield (
                name,
                np.array([each.decode("utf-8", "replace").strip() for each in values], str)
                if dtype.kind == "S"
                else values,
            )


def _records(file: BinaryIO, path: Path, total: int) -> bytearray:
    data = bytearray()
    while len(data) < total:
        marker = file.read(4)
        length = int.from_bytes(marker)
        data += file.read(min(length, total - len(data)))
        if not length or file.read(4) != marker:
            raise InputError(f"{path}: is truncated or damaged near byte {file.tell()}. Copy it again.")
    return data


def write_arrays(path: Path, arrays: Iterable[tuple[str, object]]) -> None:
    """Floats are written in single precision, and text in fields of a multiple of eight bytes."""
    with path.open("wb") as file:
        for name, given in arrays:
            values = np.asarray(given).ravel()
            if values.dtype.kind == "U":
                texts = [each.encode() for each in values.tolist()]
                width = 8 * max(-(-max(map(len, texts)) // 8), 1)
                kind, values = (
                    "CHAR" if width == 8 else f"C{width:03d}",
                    np.array([each.ljust(width) for each in texts]),
                )
            else:
                kind = "REAL" if values.dtype.kind == "f" else "INTE"
                values = values.astype(_TYPES[kind])
            step = 105 if kind[0] == "C" else 1000
            header = struct.pack(">8si4s", name.ljust(8).encode(), values.size, kind.encode())
            for record in (header, *(values[start : start + step].tobytes() for start in range(0, values.size, step))):
                marker = struct.pack(">i", len(record))
                file.write(marker + record + marker)
