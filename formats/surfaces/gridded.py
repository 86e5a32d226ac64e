"""Surfaces on a regular map grid: IRAP classic, in text and binary, and ZMAP+."""

import re
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from updip.formats.limits import MOST_CELLS, check_claim
from updip.formats.text import is_number, opened
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice

IRAP_BINARY_START = struct.pack(">ii", 32, -996)
_IRAP_NULL, _LARGE_NULL = 9_999_900.0, 1e30


@dataclass(frozen=True)
class GriddedSurface:
    lattice: Lattice
    values: np.ndarray
    """NaN where there is none."""


def parse_irap(path: Path, text: str) -> GriddedSurface:
    numbers = _numbers(path, text.split())
    if numbers.size < 19:
        raise InputError(f"{path}: ends within its IRAP header. Copy it again.")
    rows, x_step, y_step, x, _, y, _, columns, degrees, *pivot = numbers[1:12].tolist()
    return _irap_surface(path, (columns, rows), (x_step, y_step), (x, y), degrees, pivot, numbers[19:])


def read_irap_binary(path: Path) -> GriddedSurface:
    with opened(path) as file:
        raw = file.read()
    records, position = [], 0
    while position < len(raw):
        length = int.from_bytes(marker := raw[position : position + 4])
        if length % 4 or raw[position + 4 + length : position + 8 + length] != marker or len(marker) < 4:
            raise InputError(f"{path}: is truncated or damaged near byte {position}. Copy it again.")
        records.append(raw[position + 4 : position + 4 + length])
        position += length + 8
    if [len(each) for each in records[:3]] != [32, 16, 28]:
        raise InputError(f"{path}: has no IRAP header. Export it again.")
    _, rows, x, _, y, _, x_step, y_step, columns, degrees, *pivot = struct.unpack(">2i6fi3f", records[0] + records[1])
    values = np.frombuffer(b"".join(records[3:]), ">f4")
    return _irap_surface(path, (columns, rows), (x_step, y_step), (x, y), degrees, pivot, values)


def _irap_surface(
    path: Path,
    sizes: tuple[float, float],
    steps: tuple[float, float],
    corner: tuple[float, float],
    degrees: float,
    pivot: list[float],
    values: np.ndarray,
) -> GriddedSurface:
    """The grid is turned anticlockwise about the pivot, and its first axis runs fastest."""
    shape = _shape(path, sizes, values.size)
    if not (np.isfinite([*steps, *corner, degrees, *pivot]).all() and all(steps)):
        raise InputError(f"{path}: its header has no usable origin and steps. Export it again.")
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, sin], [-sin, cos]])
    pivot = pivot if any(pivot) else list(corner)
    lattice = Lattice(pivot + np.subtract(corner, pivot) @ turn, np.diag(steps) @ turn)
    with np.errstate(invalid="ignore"):
        values = values.astype(float).reshape(shape, order="F")
    return GriddedSurface(lattice, np.where(np.abs(values) < 0.999 * _IRAP_NULL, values, np.nan))


def write_irap(path: Path, surface: GriddedSurface, binary: bool) -> None:
    """The lattice must be rectangular. A mirrored one is written with its second axis reversed."""
    lattice, values = surface.lattice, surface.values
    if np.linalg.det(lattice.steps) < 0:
        lattice, values = (
            Lattice(np.array(lattice.to_map(0, values.shape[1] - 1)), lattice.steps * [[1], [-1]]),
            values[:, ::-1],
        )
    (columns, rows), (x, y), (x_step, y_step) = values.shape, lattice.origin, lattice.spacing
    degrees = np.degrees(np.arctan2(lattice.steps[0, 1], lattice.steps[0, 0])) % 360
    extent = x, x + (columns - 1) * x_step, y, y + (rows - 1) * y_step
    if binary:
        records = [
            struct.pack(">2i6f", -996, rows, *extent, x_step, y_step),
            struct.pack(">i3f", columns, degrees, x, y),
        ]
        records += [bytes(28), *(row.astype(">f4").tobytes() for row in np.nan_to_num(values.T, nan=_LARGE_NULL))]
        path.write_bytes(
            b"".join(struct.pack(">i", len(each)) + each + struct.pack(">i", len(each)) for each in records)
        )
        return
    header = [f"-996 {rows} {x_step:.6f} {y_step:.6f}", " ".join(f"{each:.4f}" for each in extent)]
    header += [f"{columns} {degrees:.8f} {x:.4f} {y:.4f}", "0 0 0 0 0 0 0"]
    style = _number_style(values)
    items = [f"{each:{style}}" for each in np.nan_to_num(values.astype(float), nan=_IRAP_NULL).ravel("F").tolist()]
    lines = [" ".join(items[n : n + 6]) for n in range(0, len(items), 6)]
    path.write_text("\n".join([*header, *lines, ""]), encoding="ascii")


def parse_zmap(path: Path, text: str) -> GriddedSurface:
    """Its columns run west to east, and each from north to south. Its limits are those of the outer nodes."""
    parts = re.split(
        r"^\s*@",
        re.sub(
            r"^\s*[!+].*$", lambda line: line[0] if re.match(r"\s*\+[\d.]", line[0]) else "", text, flags=re.MULTILINE
        ),
        maxsplit=2,
        flags=re.MULTILINE,
    )
    lines = (
        [[item.strip() for item in line.split(",")] for line in parts[1].split("\n") if line.strip()]
        if len(parts) == 3
        else []
    )
    if (
        len(lines) < 3
        or [len(lines[n]) >= least for n, least in enumerate((2, 4, 6))] != [True] * 3
        or lines[0][1].upper() != "GRID"
    ):
        raise InputError(f"{path}: has no ZMAP+ grid header between two lines with @. Export it as a grid.")
    width, null, null_text, decimals = lines[1][:4]
    rows, columns, west, east, south, north = _numbers(path, lines[2][:6]).tolist()
    body = parts[2].partition("\n")[2]
    words = body.split()
    if len(words) != rows * columns and width.isdecimal() and 0 < int(width[:4]) < 100:
        # Values that fill their fields touch.
        start = max(int(lines[1][4][:3]) - 1, 0) if lines[1][4:] and lines[1][4].isdecimal() else 0
        words = [
            word
            for line in body.split("\n")
            for n in range(start, len(line), int(width))
            if (word := line[n : n + int(width)].strip())
        ]
    shape = _shape(path, (columns, rows), len(words))
    absent = np.array([word == null_text for word in words])
    values = _numbers(path, ["0" if gone else word for word, gone in zip(words, absent, strict=True)])
    for each in (null, null_text):
        absent |= np.isclose(values, float(each), rtol=1e-7) if is_number(each) else False
    if decimals.isdecimal() and "." not in body:
        values = values / 10.0 ** int(decimals[:2])
    if west == east or south == north:
        raise InputError(f"{path}: its header gives it no extent. Export it again.")
    steps = np.diag([(east - west) / (columns - 1), (south - north) / (rows - 1)])
    return GriddedSurface(
        Lattice(np.array([west, north]), steps),
        np.where(absent | (np.abs(values) > 1e20), np.nan, values).reshape(shape),
    )


def write_zmap(path: Path, surface: GriddedSurface) -> None:
    """The lattice's first axis must point east, and its second south."""
    (columns, rows), (west, north) = surface.values.shape, surface.lattice.origin
    east, south = surface.lattice.to_map(columns - 1, rows - 1)
    lines = ["! Written by Updip", "@surface, GRID, 5", "15, -99999.0, , 4, 1"]
    lines += [f"{rows}, {columns}, {west:.4f}, {east:.4f}, {south:.4f}, {north:.4f}", "0.0, 0.0, 0.0", "@"]
    style = _number_style(surface.values)
    for column in np.nan_to_num(surface.values, nan=-99999).tolist():
        lines += ["".join(f"{each:15{style}}" for each in column[n : n + 5]) for n in range(0, rows, 5)]
    path.write_text("\n".join([*lines, ""]), encoding="ascii")


def _shape(path: Path, sizes: tuple[float, float], found: int) -> tuple[int, int]:
    columns, rows = map(int, sizes)
    check_claim(path, columns * rows, MOST_CELLS, "nodes")
    if min(columns, rows) < 2 or found != sizes[0] * sizes[1]:
        raise InputError(f"{path}: has {found:,} values for {columns} x {rows} nodes. It may be truncated.")
    return columns, rows


def _numbers(path: Path, words: list[str]) -> np.ndarray:
    if wrong := next((word or "nothing" for word in set(words) if not is_number(word)), None):
        raise InputError(f"{path}: holds {wrong[:30]!r} where a number belongs. Export it again.")
    return np.array(words, float)


def _number_style(values: np.ndarray) -> str:
    """Four decimals suit times and depths, but would round away a small attribute."""
    return ".4f" if 100 <= np.abs(np.nan_to_num(values)).max() < 1e8 else ".7E"
