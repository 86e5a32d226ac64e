"""Well logs in LAS files, converted to Updip's names and units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.text import is_number
from updip.formats.units import FOOT, METRES, plain_unit
from updip.formats.wells.las_file import LasFile, parse_las
from updip.numerics.errors import InputError

_USUAL_NULLS = (-999.25, -999.0, -9999.0, -9999.25, -99999.0, 999.25, 9999.0, 9999.25, -999.99, -9999.99)
_RIG_HEIGHTS = ("EKB", "KB", "EDF", "ERT")
_ZEROS = {"GL|GROUND": ("EGL", "GL"), "DF|FLOOR": ("EDF", "DF", *_RIG_HEIGHTS), "RT|ROTARY": ("ERT", *_RIG_HEIGHTS)}
"""The elevations that may be that of the depths' zero, by the words for what the logs are measured from."""
_DEPTHS = ("DEPT", "DEPTH", "MD", "TDEP", "DEP")
_MICROSECONDS = {f"{time}/{length}": 1 / metres for time in ("us", "usec", "мкс") for length, metres in METRES.items()}
_SLOWNESSES = _MICROSECONDS | {"uspf": 1 / FOOT, "usft": 1 / FOOT, "uspm": 1.0}
_SPEEDS = {"m/s": 1.0, "m/sec": 1.0, "km/s": 1000.0, "ft/s": FOOT, "f/s": FOOT, "ft/sec": FOOT}
_GRAMS = dict.fromkeys(("g/cc", "g/cm3", "g/c3", "gm/cc", "gr/cc", "gm/cm3", "gr/cm3", "gcc", "g/ml", "t/m3"), 1000.0)
_FRACTIONS = dict.fromkeys(("v/v", "fraction", "frac", "dec", "decp", "m3/m3", "ft3/ft3", "cfcf", "unitless"), 1.0)


@dataclass(frozen=True)
class _Curve:
    mnemonics: tuple[str, ...]
    """In order of preference. The first mnemonic and the first unit are the ones written."""
    units: Mapping[str, float]
    plausible: tuple[float, float]


_CURVES = {
    "slowness": _Curve(
        ("DT", "DTC", "DTCO", "DTP", "AC", "DT4P", "DT24", "DTLN", "DTLF", "DT_COMP", "SONIC", "SON", "DELT"),
        _SLOWNESSES,
        (110, 1000),
    ),
    "velocity": _Curve(("VP", "PVEL", "VEL", "VELP"), _SPEEDS, (1000, 9100)),
    "shear_slowness": _Curve(("DTS", "DTSM", "DT4S", "DTSH"), _SLOWNESSES, (190, 6000)),
    "density": _Curve(
        ("RHOB", "RHOZ", "DEN", "DENS", "ZDEN", "ZDNC", "RHO8", "DENB", "DENSITY", "RHO"),
        {"kg/m3": 1.0, "k/m3": 1.0, "k/m": 1.0, **_GRAMS},
        (1000, 3500),
    ),
    "gamma_ray": _Curve(
        ("GR", "GRC", "SGR", "HSGR", "ECGR", "GR_EDTC", "GAMMA", "GAM", "GRGC"), {"api": 1.0, "gapi": 1.0}, (0, 1000)
    ),
    "porosity": _Curve(
        ("PHIE", "PHI", "POR", "PORO", "PHIF", "PHIT"), {**_FRACTIONS, "%": 0.01, "pu": 0.01, "percent": 0.01}, (0, 0.6)
    ),
    "permeability": _Curve(("PERM", "KLOGH", "KH"), {"md": 1.0, "d": 1000.0}, (0, 1e5)),
    "facies_code": _Curve(("FACIES", "LITH", "LITHO", "FAC"), {"unitless": 1.0, "code": 1.0, "none": 1.0}, (0, 1e6)),
}
LOG_NAMES = ("velocity", "density", "gamma_ray", "porosity", "permeability", "shear_velocity", "facies_code")
_KEYS = {"slowness": "sonic", "shear_slowness": "shear_sonic", "facies_code": "facies"}
"""Where the study's name for a curve differs."""


@dataclass(frozen=True)
class Logs:
    """Curves by increasing measured depth in m, under the names in `LOG_NAMES`; NaN where not logged."""

    measured_depth: np.ndarray
    curves: Mapping[str, np.ndarray]
    sources: Mapping[str, str] = field(default_factory=dict)
    """The mnemonic and unit that each curve came from."""
    in_feet: bool = False
    well: str = ""
    kelly_bushing_m: float | None = None
    position: tuple[float, float] | None = None
    """The well head's x and y, in an unknown system and unit."""
    mnemonics: tuple[str, ...] = ()


def read_las(path: Path, notes: Notes, chosen: Mapping[str, str] | None = None, depth_unit: str | None = None) -> Logs:
    """`chosen` gives a log's mnemonic, perhaps with a unit after a dot, or "" to leave the log out."""
    file = parse_las(path, notes)
    index, metres = _depth_column(file, depth_unit)
    depth = _numbers(file, index)
    rows = _usable_rows(file, depth, notes)
    curves, sources = {}, {}
    wanted = {name: chosen[_KEYS.get(name, name)] for name in _CURVES if chosen and _KEYS.get(name, name) in chosen}
    for name, kind in _CURVES.items():
        curves[name] = np.full(rows.size, np.nan)
        if name == "velocity" and not wanted.get(name) and ("slowness" in sources or "slowness" in wanted):
            continue
        if name == "slowness" and wanted.get("velocity"):
            continue
        if found := _curve(file, name, kind, wanted.get(name), notes):
            curves[name], sources[name] = found[0][rows], found[1]
    slowness = curves.pop("slowness")
    if "slowness" in sources:
        curves["velocity"], sources["velocity"] = 1e6 / slowness, sources.pop("slowness")
    curves["shear_velocity"] = 1e6 / curves.pop("shear_slowness")
    if "shear_slowness" in sources:
        sources["shear_velocity"] = sources.pop("shear_slowness")
    mnemonics = tuple(curve.mnemonic for curve in file.curves)
    facts = _well_name(file), _kelly_bushing(file, metres), _position(file)
    return Logs(depth[rows] * metres, curves, sources, metres not in (1, 0.01), *facts, mnemonics)


def write_las(path: Path, well: str, logs: Logs) -> None:
    """Write LAS 2.0."""
    depth, curves = logs.measured_depth, {**logs.curves, "slowness": 1e6 / logs.curves["velocity"]}
    written = {name: kind for name, kind in _CURVES.items() if name in curves and name != "velocity"}
    lines = ["~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well", f"STRT.m {depth[0]:.4f} :", f"STOP.m {depth[-1]:.4f} :"]
    lines += ["STEP.m 0 :", f"NULL. {_USUAL_NULLS[0]} :", f"WELL. {well} :", "~Curve", "DEPT.m :"]
    lines += [f"{kind.mnemonics[0]}.{next(iter(kind.units))} : {name}" for name, kind in written.items()]
    table = np.nan_to_num(np.column_stack([depth, *(curves[name] for name in written)]), nan=_USUAL_NULLS[0])
    np.savetxt(path, table, "%11.4f", header="\n".join([*lines, "~ASCII"]), comments="", encoding="utf-8")


def _numbers(file: LasFile, column: int) -> np.ndarray:
    """NaN for whatever is not a number, such as asterisks or `-1.#IND`."""
    cells = (re.sub("[dD]", "e", row[column].replace(",", ".")) for row in file.rows)
    return np.array([float(cell) if is_number(cell) else np.nan for cell in cells])


def _null(file: LasFile) -> float:
    return _header_number(file, "NULL", _USUAL_NULLS[0])


def _depth_column(file: LasFile, given: str | None) -> tuple[int, float]:
    first = file.curves[0]
    index = next((n for n, curve in enumerate(file.curves) if curve.mnemonic in _DEPTHS), 0)
    if first.mnemonic.startswith("TVD") and not index:
        raise InputError(f"{file.path}: is indexed by {first.mnemonic}. Export it by measured depth.")
    curve, start = file.curves[index], file.header.get("STRT")
    own, stated = plain_unit(curve.unit), plain_unit(start.unit) if start and not index else ""
    if own and own not in METRES and not (given and curve.mnemonic in _DEPTHS):
        raise InputError(
            f"{file.path}: its index {curve.mnemonic} is in {curve.unit!r}. Export it by depth, in m or ft."
        )
    units = {METRES[each] for each in (own, stated) if each in METRES}
    if len(units) == 1:
        return index, units.pop()
    if given:
        return index, METRES[given]
    problem = f"in {own} by its curve and in {stated} by STRT" if units else "in no stated unit"
    raise InputError(f'{file.path}: its depths are {problem}. Set the well\'s depth_unit to "m" or "ft".')


def _usable_rows(file: LasFile, depth: np.ndarray, notes: Notes) -> np.ndarray:
    """By increasing depth. A null value that lies between its neighbours is a depth."""
    padded = np.r_[np.nan, depth, np.nan]
    between = (padded[:-2] - depth) * (depth - padded[2:]) > 0
    rows = np.flatnonzero(np.isfinite(depth) & ((depth != _null(file)) | between))
    if rows.size and depth[rows[0]] > depth[rows[-1]]:
        rows = rows[::-1]
    steps = np.diff(depth[rows])
    if (steps < 0).any():
        line = file.lines[rows[1 + (steps < 0).argmax()]]
        raise InputError(f"{file.path}, line {line}: the depths reverse. Splice its logging runs into one.")
    rows = rows[np.r_[True, steps > 0]] if rows.size else rows
    if rows.size <= 0.5 * depth.size:
        raise InputError(f"{file.path}: most of its depths are missing or repeated. Export it by depth.")
    if rows.size < depth.size:
        notes.warn(f"{file.path.name}: {depth.size - rows.size} rows repeat a depth or have none, and were left out.")
    stop, step = _header_number(file, "STOP", np.nan), np.median(steps) if steps.size else np.inf
    if abs(stop - depth[-1]) > 10 * step and stop != _null(file) and (stop - depth[-1]) * (depth[-1] - depth[0]) > 0:
        notes.warn(
            f"{file.path.name}: its data ends at {depth[-1]:g}, before its STOP of {stop:g}. It may be truncated."
        )
    return rows


def _curve(file: LasFile, name: str, kind: _Curve, wanted: str | None, notes: Notes) -> tuple[np.ndarray, str] | None:
    """The first of its mnemonics that holds data. One that cannot be understood is left out, with a warning."""
    key, (mnemonic, _, unit) = f"curves.{_KEYS.get(name, name)}", (wanted or "").partition(".")
    mnemonic, _, number = mnemonic.upper().partition(":")
    for each in kind.mnemonics if wanted is None else [mnemonic] * bool(wanted):
        columns = [n for n, curve in enumerate(file.curves) if curve.mnemonic == each]
        columns = columns[int(number) - 1 : int(number)] if number.isdecimal() else columns
        if wanted and not columns:
            raise InputError(
                f"{file.path}: has no curve {wanted}. Set {key} to one of "
                f"{', '.join(curve.mnemonic for curve in file.curves)}."
            )
        for column in columns:
            values = _numbers(file, column)
            values[
                np.isin(
                    values,
                    (_null(file), *(null for null in _USUAL_NULLS if null < 0 or not name.startswith(("perm", "vel")))),
                )
            ] = np.nan
            if np.isnan(values).all():
                continue
            if len(columns) > 1:
                notes.warn(
                    f"{file.path.name}: has {len(columns)} curves named {each}, and the first with data is used. "
                    f'For another, set {key} to "{each}:2".'
                )
            return _converted(file, each, unit or file.curves[column].unit, values, kind, key, notes)
    return None


def _converted(
    file: LasFile, mnemonic: str, unit: str, values: np.ndarray, kind: _Curve, key: str, notes: Notes
) -> tuple[np.ndarray, str] | None:
    (low, high), name, own = kind.plausible, file.path.name, next(iter(kind.units))
    remedy = f'If it is in {own}, set {key} to "{mnemonic}.{own}"'

    def impossible(factor: float) -> np.ndarray:
        return (values * factor < low) | (values * factor > high)

    def fits(factor: float) -> bool:
        return bool(impossible(factor).sum() <= 0.5 * np.isfinite(values).sum())

    spelt = plain_unit(unit)
    if not spelt:
        fitting = {
            factor: each
            for each, factor in reversed(list(kind.units.items()))
            if fits(factor) and factor in (1, 1000, 0.01, FOOT, 1 / FOOT)
        }
        # A fraction read as a percentage is within the limits too, but no rock has so little porosity throughout.
        spelt = (
            fitting[1]
            if 1 in fitting and 0.01 in fitting
            else next(iter(fitting.values()))
            if len(fitting) == 1
            else ""
        )
        if spelt:
            notes.assume(f"{name}: {mnemonic} has no unit, and its values fit only {spelt}.")
    if spelt not in kind.units:
        problem = f"the unit {unit!r}, which Updip does not know" if unit else "no unit"
        notes.warn(f"{name}: {mnemonic} is not used, as it has {problem}. {remedy}.")
        return None
    if kind.units[spelt] == 0.01 and np.nanmax(values) <= 1:
        notes.warn(f"{name}: {mnemonic} is not used, as it is in {unit!r} and never above 1. {remedy}.")
        return None
    wrong = impossible(kind.units[spelt])
    found = f"{wrong.sum()} samples of {mnemonic} lie outside {low:g} to {high:g} {own}"
    if not fits(kind.units[spelt]):
        notes.warn(f"{name}: {found}, so it is not used. Check its unit, {unit!r}. {remedy}.")
        return None
    if wrong.any():
        notes.warn(f"{name}: {found}, and were treated as missing.")
    return np.where(wrong, np.nan, values * kind.units[spelt]), f"{mnemonic}.{unit}"


def _header_number(file: LasFile, mnemonic: str, default: float) -> float:
    """Version 1.2 puts most values after the colon, and a value with no space before it passes for the unit."""
    item = file.header.get(mnemonic)
    texts = [text.replace(",", ".") for text in (item.value, item.unit, item.description)] if item else []
    return next((float(text) for text in texts if is_number(text)), default)


def _well_name(file: LasFile) -> str:
    item = file.header.get("WELL")
    if item and file.version.startswith("1") and item.value.upper() in ("", "WELL", "WELL NAME"):
        return item.description if item.description.upper() not in ("WELL", "WELL NAME") else ""
    return item.value if item else ""


def _kelly_bushing(file: LasFile, metres: float) -> float | None:
    """The height of the depths' zero above sea level. Many programs write 0 for unknown."""

    def height(*mnemonics: str) -> float | None:
        for mnemonic in mnemonics:
            value = _header_number(file, mnemonic, 0)
            if value and value != _null(file) and value not in _USUAL_NULLS:
                return value * METRES.get(plain_unit(file.header[mnemonic].unit), metres)
        return None

    def text(*mnemonics: str) -> str:
        return " ".join(file.header[each].value for each in mnemonics if each in file.header).upper().replace(".", "")

    zero, datum, above = text("LMF", "LGMEA", "DREF"), height("EPD", "EPDAT"), height("APD", "APDAT")
    usual = next((names for words, names in _ZEROS.items() if re.search(rf"\b({words})\b", zero)), _RIG_HEIGHTS)
    is_placed = datum or re.search(r"\b(MSL|SEA)\b", text("PDAT"))
    return height("EREF", "ELZ", *usual) or ((datum or 0) + above if above and is_placed else None)


def _position(file: LasFile) -> tuple[float, float] | None:
    for names in (("X", "Y"), ("XCOORD", "YCOORD"), ("XWELL", "YWELL"), ("X_COORD", "Y_COORD"), ("EAST", "NORTH")):
        x, y = (_header_number(file, name, 0) for name in names)
        if x and y and _null(file) not in (x, y):
            return x, y
    item = file.header.get("LOC")
    found = item and re.search(
        r"X\s*[=:]\s*(-?\d+\.?\d*)\W+Y\s*[=:]\s*(-?\d+\.?\d*)", f"{item.value}:{item.description}", re.IGNORECASE
    )
    return (float(found[1]), float(found[2])) if found else None
