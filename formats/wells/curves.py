"""The logs that Updip uses: their mnemonics and units, and finding each among a file's curves."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from updip.formats.notes import Notes
from updip.formats.units import FOOT, METRES, plain_unit
from updip.formats.wells.log_file import USUAL_NULLS, LogFile
from updip.numerics.errors import InputError

_PERCENT = 0.01
_SLOWNESSES = {
    **{f"{time}/{length}": 1 / metres for time in ("us", "usec", "мкс") for length, metres in METRES.items()},
    "uspf": 1 / FOOT,
    "usft": 1 / FOOT,
    "uspm": 1.0,
}
_SPEEDS = {"m/s": 1.0, "m/sec": 1.0, "km/s": 1000.0, "ft/s": FOOT, "f/s": FOOT, "ft/sec": FOOT}
_DENSITIES = {
    **dict.fromkeys(("kg/m3", "k/m3", "k/m"), 1.0),
    **dict.fromkeys(("g/cc", "g/cm3", "g/c3", "gm/cc", "gr/cc", "gm/cm3", "gr/cm3", "gcc", "g/ml", "t/m3"), 1000.0),
}
_SHARES = {
    **dict.fromkeys(("v/v", "fraction", "frac", "dec", "decp", "m3/m3", "ft3/ft3", "cfcf", "unitless"), 1.0),
    **dict.fromkeys(("%", "pu", "percent"), _PERCENT),
}
_USUAL_FACTORS = (1, 1000, _PERCENT, FOOT, 1 / FOOT)  # Only these are tried for a curve without a unit.


@dataclass(frozen=True)
class LogKind:
    """A kind of log is known by its mnemonics, and must have one of its units and plausible values."""

    mnemonics: tuple[str, ...]
    """They are in order of preference. The first mnemonic and the first unit are the ones written."""
    units: Mapping[str, float]
    plausible: tuple[float, float]

    @property
    def own_unit(self) -> str:
        return next(iter(self.units))

    def is_impossible(self, values: np.ndarray) -> np.ndarray:
        """Mask the values, in the first unit, that no rock has."""
        return (values < self.plausible[0]) | (values > self.plausible[1])

    def fits(self, values: np.ndarray) -> bool:
        """Say whether at least half of the values are plausible."""
        return bool(self.is_impossible(values).sum() <= np.isfinite(values).sum() / 2)


KINDS = {
    "sonic": LogKind(
        ("DT", "DTC", "DTCO", "DTP", "AC", "DT4P", "DT24", "DTLN", "DTLF", "DT_COMP", "SONIC", "SON", "DELT"),
        _SLOWNESSES,
        (110, 1000),
    ),
    "velocity": LogKind(("VP", "PVEL", "VEL", "VELP"), _SPEEDS, (1000, 9100)),
    "shear_sonic": LogKind(("DTS", "DTSM", "DT4S", "DTSH"), _SLOWNESSES, (190, 6000)),
    "shear_velocity": LogKind(("VS", "SVEL", "VELS"), _SPEEDS, (165, 5300)),
    "density": LogKind(
        ("RHOB", "RHOZ", "DEN", "DENS", "ZDEN", "ZDNC", "RHO8", "DENB", "DENSITY", "RHO"), _DENSITIES, (1000, 3500)
    ),
    "gamma_ray": LogKind(
        ("GR", "GRC", "SGR", "HSGR", "ECGR", "GR_EDTC", "GAMMA", "GAM", "GRGC"), {"api": 1.0, "gapi": 1.0}, (0, 1000)
    ),
    "porosity": LogKind(("PHIE", "PHI", "POR", "PORO", "PHIF", "PHIT"), _SHARES, (0, 0.6)),
    "permeability": LogKind(("PERM", "KLOGH", "KH"), {"md": 1.0, "d": 1000.0}, (0, 1e5)),
    "water_saturation": LogKind(("SW", "SWE", "SWT", "SUWI", "SWAT"), _SHARES, (0, 1)),
    "clay": LogKind(("VCL", "VCLAY", "VSH", "VSHALE", "VSHL"), _SHARES, (0, 1)),
    "facies": LogKind(("FACIES", "LITH", "LITHO", "FAC"), {"unitless": 1.0, "code": 1.0, "none": 1.0}, (0, 1e6)),
}
"""The kinds of log go by their keys in the study's `curves`."""


@dataclass(frozen=True)
class Curve:
    """A curve of a file, in the first unit of its kind."""

    values: np.ndarray
    column: int
    source: str
    """The mnemonic and the unit that it came with."""


def find_curve(file: LogFile, key: str, wanted: str | None, notes: Notes) -> Curve | None:
    """Read the first of a kind's mnemonics that holds data. One that cannot be understood is left out, with a warning.

    `wanted` is the study's choice: a mnemonic, perhaps with `:2` for the second of that name and a unit after a dot.
    """
    kind = KINDS[key]
    choice, _, unit = (wanted or "").partition(".")
    mnemonic, _, number = choice.upper().partition(":")
    for each in [mnemonic] if wanted else kind.mnemonics:
        columns = [n for n, curve in enumerate(file.curves) if curve.mnemonic == each]
        if number.isdecimal():
            columns = columns[int(number) - 1 : int(number)]
        if wanted and not columns:
            mnemonics = ", ".join(curve.mnemonic for curve in file.curves)
            raise InputError(f"{file.path}: has no curve {wanted}. Set curves.{key} to one of {mnemonics}.")
        for column in columns:
            values = _without_nulls(file, column, key)
            if np.isnan(values).all():
                continue
            if len(columns) > 1:
                notes.warn(
                    f"{file.path.name}: has {len(columns)} curves named {each}, and the first with data is used. "
                    f'For another, set curves.{key} to "{each}:2".'
                )
            return _converted(file, column, unit or file.curves[column].unit, values, key, notes)
    return None


def suits(file: LogFile, column: int, key: str) -> bool:
    """Say whether a curve has a unit of a kind of log, and plausible values in it."""
    factor = KINDS[key].units.get(plain_unit(file.curves[column].unit))
    if factor is None:
        return False
    values = factor * _without_nulls(file, column, key)
    return bool(np.isfinite(values).any()) and KINDS[key].fits(values)


def _without_nulls(file: LogFile, column: int, key: str) -> np.ndarray:
    # 999.25 is as good a permeability or a velocity as any.
    may_be_large = key in ("permeability", "velocity", "shear_velocity")
    nulls = [file.null, *(null for null in USUAL_NULLS if null < 0 or not may_be_large)]
    values = file.numbers(column)
    return np.where(np.isin(values, nulls), np.nan, values)


def _converted(file: LogFile, column: int, unit: str, values: np.ndarray, key: str, notes: Notes) -> Curve | None:
    kind = KINDS[key]
    name = file.path.name
    mnemonic = file.curves[column].mnemonic
    remedy = f'If it is in {kind.own_unit}, set curves.{key} to "{mnemonic}.{kind.own_unit}"'

    spelt = plain_unit(unit)
    if not spelt and (spelt := _unit_by_values(values, kind, file.is_rms)):
        notes.assume(f"{name}: {mnemonic} has no unit, and its values fit {spelt}.")
    if spelt not in kind.units:
        problem = f"the unit {unit!r}, which Updip does not know" if unit else "no unit"
        notes.warn(f"{name}: {mnemonic} is not used, as it has {problem}. {remedy}.")
        return None
    if kind.units[spelt] == _PERCENT and np.nanmax(values) <= 1:
        notes.warn(f"{name}: {mnemonic} is not used, as it is in {unit!r} and never above 1. {remedy}.")
        return None

    values = values * kind.units[spelt]
    is_impossible = kind.is_impossible(values)
    low, high = kind.plausible
    found = f"{is_impossible.sum()} samples of {mnemonic} lie outside {low:g} to {high:g} {kind.own_unit}"
    if not kind.fits(values):
        notes.warn(f"{name}: {found}, so it is not used. Check its unit, {unit!r}. {remedy}.")
        return None
    if is_impossible.any():
        notes.warn(f"{name}: {found}, and were treated as missing.")
    return Curve(np.where(is_impossible, np.nan, values), column, f"{mnemonic}.{unit}")


def _unit_by_values(values: np.ndarray, kind: LogKind, is_metric: bool) -> str:
    """Give the one unit in which the values are plausible, or nothing. A metric file has the first, if that fits."""
    fitting: dict[float, str] = {}
    for unit, factor in kind.units.items():
        if factor in _USUAL_FACTORS and kind.fits(values * factor):
            fitting.setdefault(factor, unit)
    # A fraction read as a percentage is within the limits too, but no rock has so little of anything throughout.
    if 1 in fitting and (is_metric or _PERCENT in fitting):
        return fitting[1]
    return next(iter(fitting.values())) if len(fitting) == 1 else ""
