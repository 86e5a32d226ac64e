"""Well logs in LAS files, converted to Updip's names and units."""

import io
import logging
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import lasio
import numpy as np

from updip.formats.text import read_text
from updip.numerics.errors import InputError

_FOOT = 0.3048
_DEPTH_UNITS = {"m": 1.0, "meter": 1.0, "meters": 1.0, "metres": 1.0, "f": _FOOT, "ft": _FOOT, "feet": _FOOT}


@dataclass(frozen=True)
class _Curve:
    mnemonics: tuple[str, ...]
    """In order of preference. The first mnemonic and the first unit are the ones written."""
    units: Mapping[str, float]
    plausible: tuple[float, float]


_CURVES = {
    "slowness": _Curve(
        ("DT", "DTC", "DTCO", "AC"),
        {"us/m": 1.0, "usec/m": 1.0, "us/f": 1 / _FOOT, "us/ft": 1 / _FOOT, "usec/ft": 1 / _FOOT},
        (110, 1000),
    ),
    "density": _Curve(
        ("RHOB", "RHOZ", "DEN"),
        {"kg/m3": 1.0, "k/m3": 1.0, "g/cc": 1000.0, "g/cm3": 1000.0, "g/c3": 1000.0, "gm/cc": 1000.0},
        (1000, 3500),
    ),
    "gamma_ray": _Curve(("GR", "GRC", "SGR"), {"api": 1.0, "gapi": 1.0, "": 1.0}, (0, 1000)),
    "porosity": _Curve(
        ("PHIE", "PHI", "POR", "PHIT"),
        {"v/v": 1.0, "fraction": 1.0, "frac": 1.0, "dec": 1.0, "m3/m3": 1.0, "": 1.0, "%": 0.01, "pu": 0.01},
        (0, 0.6),
    ),
    "permeability": _Curve(("PERM", "KLOGH", "KH"), {"md": 1.0, "d": 1000.0}, (0, 1e5)),
}
LOG_NAMES = ("velocity", "density", "gamma_ray", "porosity", "permeability")


@dataclass(frozen=True)
class Logs:
    """Curves by increasing measured depth in m, under the names in `LOG_NAMES`; NaN where not logged."""

    measured_depth: np.ndarray
    curves: Mapping[str, np.ndarray]
    warnings: tuple[str, ...] = ()


def read_las(path: Path) -> Logs:
    """Read the curves that Updip uses. An unknown unit is refused, and impossible samples are dropped and counted."""
    file = _parse(path)
    index = file.curves[0]
    depth = _converted(path, index, _DEPTH_UNITS)
    order = slice(None, None, -1 if depth[0] > depth[-1] else 1)
    if not (np.diff(depth[order]) > 0).all():
        raise InputError(f"{path}: the depths in {index.mnemonic} repeat, reverse or have gaps. Correct those rows.")
    curves, warnings = {}, []
    for name, kind in _CURVES.items():
        curve = _find(path, file, kind)
        values = np.full(depth.size, np.nan) if curve is None else _converted(path, curve, kind.units)[order]
        low, high = kind.plausible
        impossible = (values < low) | (values > high)
        if curve is not None and impossible.any():
            found = f"{impossible.sum()} samples of {curve.mnemonic} lie outside {low:g} to {high:g}"
            found += f" {next(iter(kind.units))}"
            if impossible.sum() > 0.5 * np.isfinite(values).sum():
                raise InputError(f"{path}: {found}. Check the curve's unit ({curve.unit!r}) and the NULL value.")
            warnings.append(f"{path.name}: {found}, and were treated as missing.")
        curves[name] = np.where(impossible, np.nan, values)
    curves["velocity"] = 1e6 / curves.pop("slowness")
    return Logs(depth[order], curves, tuple(warnings))


def write_las(path: Path, well: str, logs: Logs) -> None:
    """Write LAS 2.0."""
    file = lasio.LASFile()
    file.well["WELL"].value = well
    file.append_curve("DEPT", logs.measured_depth, unit="m")
    curves = {**logs.curves, "slowness": 1e6 / logs.curves["velocity"]}
    for name, kind in _CURVES.items():
        if name in curves:
            file.append_curve(kind.mnemonics[0], curves[name], unit=next(iter(kind.units)))
    with path.open("w", encoding="utf-8") as stream:
        file.write(stream, version=2.0, fmt="%.4f")


def _parse(path: Path) -> lasio.LASFile:
    text = read_text(path)
    logging.getLogger("lasio").setLevel(logging.ERROR)
    try:
        file = lasio.read(io.StringIO(text))
    except Exception as error:  # lasio raises many kinds, none of which says which file.
        cause = str(error).strip().splitlines()[-1] if str(error).strip() else type(error).__name__
        raise InputError(f"{path}: is not a LAS file that Updip can read ({cause}). Export it as LAS 2.0.") from None
    if len(file.curves) < 2 or file.curves[0].data.size < 2:
        raise InputError(f"{path}: has no log data. Export it again with its curves and its ~A section.")
    if any(not curve.original_mnemonic or curve.data.size != file.curves[0].data.size for curve in file.curves):
        raise InputError(f"{path}: its ~C section does not name each column of its data. Export it again.")
    return file


def _find(path: Path, file: lasio.LASFile, kind: _Curve) -> lasio.CurveItem | None:
    for mnemonic in kind.mnemonics:
        matches = [curve for curve in file.curves[1:] if curve.original_mnemonic.upper() == mnemonic]
        if len(matches) > 1:
            raise InputError(f"{path}: has {len(matches)} curves named {mnemonic}. Rename those that are not wanted.")
        if matches:
            return matches[0]
    return None


def _converted(path: Path, curve: lasio.CurveItem, units: Mapping[str, float]) -> np.ndarray:
    unit = curve.unit.strip().lower().replace("µ", "u")
    if unit not in units:
        known = ", ".join(filter(None, units))
        raise InputError(f"{path}: curve {curve.mnemonic} has the unit {curve.unit!r}. Use one of {known}.")
    try:
        return np.asarray(curve.data, dtype=float) * units[unit]
    except ValueError as error:
        raise InputError(f"{path}: curve {curve.mnemonic} holds text ({error}). Replace it by NULL.") from None
