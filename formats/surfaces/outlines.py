"""The outline of an area on the map, with its islands and holes."""

from pathlib import Path

import numpy as np
import pandas as pd

from updip.formats.notes import Notes
from updip.formats.tables.columns import find_columns
from updip.formats.tables.table import TableSettings, read_table
from updip.formats.units import METRES
from updip.numerics.errors import InputError


def read_outline(path: Path, notes: Notes, settings: TableSettings) -> list[np.ndarray]:
    """Rings as rows of x and y in metres. A further column, unless it is a depth or a time, tells them apart."""
    columns = find_columns(read_table(path, notes, settings), 2)
    width = max(len(row.cells) for row in columns.rows)
    if not columns.positions and width == 2:
        columns = columns.assuming("x", "y")
    others = set(range(width)) - {n for name, n in columns.positions.items() if name != "name"}
    if not {"x", "y"} <= columns.positions.keys() or len(others) > 1:
        raise InputError(f"{path}: needs the headings x and y, and may have one more column that names each ring.")
    points = columns.numbers("x", "y").T * METRES.get(columns.units.get("x", ""), 1)
    ring, _ = pd.factorize(np.array([row.cell(min(others)) if others else "" for row in columns.rows]))
    columns.refuse_first(np.bincount(ring)[ring] < 3, "its ring has fewer than three points. Check the last column")
    return [points[ring == each] for each in range(ring.max() + 1)]
