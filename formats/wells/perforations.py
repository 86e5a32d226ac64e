"""The intervals over which a well is open to the reservoir."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.tables.headings import MEASURED_DEPTHS
from updip.formats.units import METRES
from updip.formats.wells.site import Site

_REMEDY = 'Give it headings, or set perforation_columns, such as ["top_md_ft", "base_md_ft"]'


def read_perforations(path: Path, notes: Notes, site: Site, headings: tuple[str, ...] = ()) -> np.ndarray:
    """Read rows of the measured depths in m of each interval's top and base, from the top down and without overlaps."""
    columns = site.columns(path, notes, 2, headings)
    if not columns.headings and len(columns.rows[0].cells) == 2:
        columns = columns.assuming("md", "base_md", remedy=_REMEDY)
    top_name = columns.first(*MEASURED_DEPTHS)
    base_name = columns.first(*(f"base_{name}" for name in MEASURED_DEPTHS))
    if not (top_name and base_name):
        raise columns.refuse("needs the measured depths of a top and a base", _REMEDY)
    # A date or a status would mean that an interval is not always open.
    columns.warn_of_unknown()

    top, base = columns.numbers(top_name, base_name)
    base_metres = columns.scale(base_name, METRES)
    if base_metres and not columns.unit(top_name):
        site = replace(site, depth_unit=columns.unit(base_name))
    metres = site.metres(columns, top_name, base)
    top = site.along_hole(columns, top_name, top * metres)
    base = site.along_hole(columns, top_name, base * (base_metres or metres))
    columns.refuse_first(base <= top, "the base is not below the top. Correct the row")
    return _joined(top, base)


def _joined(top: np.ndarray, base: np.ndarray) -> np.ndarray:
    """Join the intervals that touch or overlap."""
    order = np.argsort(top)
    top = top[order]
    deepest = np.maximum.accumulate(base[order])
    starts = np.flatnonzero(np.r_[True, top[1:] > deepest[:-1]])
    ends = np.r_[starts[1:], top.size] - 1
    return np.column_stack([top[starts], deepest[ends]])
