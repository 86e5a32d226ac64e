"""The outline of an area on the map, with its islands and holes."""

from pathlib import Path

import numpy as np
import pandas as pd

from updip.formats.notes import Notes
from updip.formats.surfaces.faults import RMS_LINES_TEXT
from updip.formats.tables.columns import find_columns
from updip.formats.tables.headings import LABELS
from updip.formats.tables.table import TableSettings, read_table
from updip.formats.units import METRES
from updip.numerics.errors import InputError

_REMEDY = "Head its columns x and y"


def read_outline(path: Path, notes: Notes, settings: TableSettings) -> list[np.ndarray]:
    """Read rings as rows of x and y in metres. A further column tells them apart, or a row of 999 ends each."""
    columns = find_columns(read_table(path, notes, settings), 2)
    width = max(len(row.cells) for row in columns.rows)
    ends_ring = np.array([bool(RMS_LINES_TEXT.match(row.text)) for row in columns.rows])
    if not columns.positions and (width == 2 or (width == 3 and ends_ring.any())):
        columns = columns.assuming(*"xyz"[:width], remedy=_REMEDY)
    others = set(range(width)) - {n for name, n in columns.positions.items() if name not in LABELS}
    if not columns.has("x", "y") or len(others) > 1:
        raise InputError(f"{path}: needs the headings x and y, and may have one more column that names each ring.")

    labels = np.array([row.cell(min(others)) for row in columns.rows]) if others else ends_ring.cumsum()
    columns = columns.keeping(~ends_ring)
    points = columns.numbers("x", "y").T * (columns.scale("x", METRES) or 1)
    ring, _ = pd.factorize(labels[~ends_ring])
    columns.refuse_first(np.bincount(ring)[ring] < 3, "its ring has fewer than three points. Check the last column")
    return [points[ring == each] for each in np.unique(ring)]
