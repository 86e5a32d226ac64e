"""SMSPEC and UNSMRY: a simulation's vectors through time."""

import datetime
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.eclipse.binary import read_arrays, write_arrays
from updip.numerics.errors import InputError

_NO_WELL = ":+:+:+:+"
_UNITS = {"m3/day": "SM3/DAY", "m3": "SM3", "m3/m3": "SM3/SM3", "bar": "BARSA", "1": ""}
_MOST_DAYS = 73_000


def companion(path: Path, suffix: str) -> Path:
    """Give the other file of the pair, in the same letter case."""
    return path.with_suffix(suffix.lower() if path.suffix.islower() else suffix)


def read_summary(path: Path) -> xr.DataArray:
    """Read the field's and the wells' vectors over (date, vector) at each report step's end, in the file's `unit`s."""
    spec_path = companion(path, ".SMSPEC")
    data_path = companion(path, ".UNSMRY")
    spec = dict(read_arrays(spec_path))
    try:
        start = _start(spec["STARTDAT"].tolist())
        keywords = spec["KEYWORDS"].tolist()
        time_column = keywords.index("TIME")
        units = spec["UNITS"]
        wells = spec["NAMES" if "NAMES" in spec else "WGNAMES"]
        names = [
            f"{keyword}:{well}" if keyword[:1] == "W" else keyword
            for keyword, well, _ in zip(keywords, wells, units, strict=True)
        ]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{spec_path}: lacks its start date, its TIME or its vectors' names. Export it again."
        ) from None

    rows = list(_report_steps(data_path))
    if not rows or any(row.size != len(names) or row.dtype.kind != "f" for row in rows):
        raise InputError(
            f"{data_path}: does not hold the {len(names)} vectors of {spec_path.name}. Take both from one run."
        )
    values = np.array(rows, float)
    days = values[:, time_column] / (24 if units[time_column] == "HOURS" else 1)
    if not ((days >= 0) & (days < _MOST_DAYS)).all() or (np.diff(days) < 0).any() or start.year > 2060:
        raise InputError(f"{data_path}: its TIME does not run forwards within 200 years of its start. Export it again.")

    kept = {name: n for n, name in enumerate(names) if name[:1] in ("F", "W") and not name.endswith(_NO_WELL)}
    columns = list(kept.values())
    dates = (start + pd.to_timedelta(days, "D")).round("min")
    coordinates = {"date": dates, "days": ("date", days), "vector": list(kept), "unit": ("vector", units[columns])}
    # The name of a base case is cut into pieces of eight characters.
    attributes = {"start": start, "restart": "".join(map(str, spec.get("RESTART", ()))).strip()}
    return xr.DataArray(values[:, columns], coordinates, ("date", "vector"), attrs=attributes)


def _start(items: list[int]) -> pd.Timestamp:
    """Read STARTDAT: the day, month and year, and perhaps the hour, minute and microsecond."""
    day, month, year = items[:3]
    time_of_day = dict(zip(("hours", "minutes", "microseconds"), items[3:], strict=False))
    time = datetime.timedelta(**time_of_day)
    return pd.Timestamp(datetime.datetime(year, month, day) + time).as_unit("ns")


def _report_steps(path: Path) -> Iterator[np.ndarray]:
    last = None
    for name, values in read_arrays(path):
        if name == "SEQHDR" and last is not None:
            yield last
            last = None
        last = values if name == "PARAMS" else last
    if last is not None:
        yield last


def write_summary(path: Path, value: xr.DataArray) -> None:
    """Write both files from vectors over (date, vector) in Updip's units. The first date is the start."""
    start = pd.Timestamp(value["date"].values[0])
    days = (value["date"].values - start.to_datetime64()) / np.timedelta64(1, "D")
    vectors = []
    for name, unit in zip(value["vector"].values.tolist(), value["unit"].values.tolist(), strict=True):
        keyword, _, well = name.partition(":")
        vectors.append(_Vector(keyword, well, 0, _UNITS[unit]))
    _write(path, start, days, vectors, value.transpose("date", "vector").values, (1, 1, 1), is_metric=True)


def write_deck_summary(
    path: Path,
    table: pd.DataFrame,
    units: Mapping[str, str],
    start: datetime.datetime,
    shape: tuple[int, ...],
    is_metric: bool,
) -> None:
    """Write both files from a table by day, with columns such as FOPT, WBHP:P1, RPR:2, BPR:1,2,3 and COPR:P1:1,2,3."""
    vectors = []
    for name in table.columns:
        keyword, _, owner = name.partition(":")
        number = 0
        if keyword[0] in "RA":
            number = int(owner)
            owner = ""
        elif keyword[0] in "BC":
            owner, _, cell = owner.rpartition(":")
            number = int(np.ravel_multi_index([int(each) - 1 for each in cell.split(",")], shape, order="F")) + 1
        vectors.append(_Vector(keyword, owner, number, units[name]))
    _write(path, start, table.index.to_numpy(), vectors, table.to_numpy(), shape, is_metric)


class _Vector(NamedTuple):
    keyword: str
    owner: str
    """Its well or its group, or nothing."""
    number: int
    """Its region, aquifer or cell, or 0."""
    unit: str


def _write(
    path: Path,
    start: datetime.datetime,
    days: np.ndarray,
    vectors: list[_Vector],
    values: np.ndarray,
    shape: tuple[int, ...],
    is_metric: bool,
) -> None:
    keywords, owners, numbers, units = zip(_Vector("TIME", "", 0, "DAYS"), *vectors, strict=True)
    spec = {
        "INTEHEAD": [1 if is_metric else 2, 100],
        "RESTART": [""] * 9,
        "DIMENS": [len(keywords), *shape, 0, -1],
        "KEYWORDS": keywords,
        "WGNAMES" if max(len(each.encode()) for each in owners) <= 8 else "NAMES": [
            each or _NO_WELL for each in owners
        ],
        "NUMS": numbers,
        "UNITS": units,
        "STARTDAT": [start.day, start.month, start.year, start.hour, start.minute, start.second * 10**6],
    }
    write_arrays(companion(path, ".SMSPEC"), spec.items())
    # Simulators write the pressure of a shut well as zero.
    rows = np.column_stack([days, np.nan_to_num(values)])
    steps = ((("SEQHDR", [n]), ("MINISTEP", [n]), ("PARAMS", row)) for n, row in enumerate(rows))
    write_arrays(companion(path, ".UNSMRY"), (array for step in steps for array in step))


def summary_start(summary: xr.DataArray) -> pd.Timestamp:
    """Give the start of the simulation whose summary `read_summary` read."""
    return summary.attrs["start"]


def summary_restart(summary: xr.DataArray) -> str:
    """Give the name of the run that this one restarts from, or nothing."""
    return str(summary.attrs["restart"])
