"""The most that a file may hold or claim. A claim is checked before anything is allocated for it."""

from pathlib import Path

from updip.numerics.errors import InputError

MOST_TEXT_BYTES = 4_000_000_000
"""Of a text file, and of a workbook once unpacked."""
MOST_TABLE_CELLS = 200_000_000
MOST_CELLS = 100_000_000
"""Of a grid, a surface or a training image."""
MOST_INCLUDE_DEPTH = 20
MOST_INCLUDES = 10_000


def check_claim(place: Path | str, count: int, most: int, what: str) -> None:
    if not 0 < count <= most:
        raise InputError(f"{place}: claims {count:,} {what}, and Updip reads 1 to {most:,}. Check the file.")
