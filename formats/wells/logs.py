"""Well logs from a LAS file or an RMS well, converted to Updip's names and units."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from updip.formats.notes import Notes
from updip.formats.rising import longest_rise
from updip.formats.text import read_text
from updip.formats.units import METRES, plain_unit
from updip.formats.wells import log_header
from updip.formats.wells.curves import KINDS, Curve, find_curve, suits
from updip.formats.wells.las_file import parse_las
from updip.formats.wells.log_file import DEPTH_MNEMONICS, USUAL_NULLS, LogFile
from updip.formats.wells.rms_well import PATH_CURVES, RMS_WELL_TEXT, parse_rms_well, zone_log
from updip.numerics.errors import InputError

_KINDS_OF_LOG = {
    "velocity": ("sonic", "velocity"),
    "density": ("density",),
    "gamma_ray": ("gamma_ray",),
    "porosity": ("porosity",),
    "permeability": ("permeability",),
    "shear_velocity": ("shear_sonic", "shear_velocity"),
    "facies_code": ("facies",),
    "water_saturation": ("water_saturation",),
    "clay": ("clay",),
}
"""The kinds of curve from which each log may come, in order of preference."""
_SLOWNESSES = ("sonic", "shear_sonic")
_TOTAL_POROSITIES = ("PHIT", "TPOR", "PORT")
_MICROSECONDS_PER_SECOND = 1e6
_MOST_STRAY_SHARE = 0.05  # More rows that step back are a second logging run, which only its owner can splice.


@dataclass(frozen=True)
class Logs:
    """Logs are curves by increasing measured depth in m, with NaN where nothing was logged."""

    measured_depth: np.ndarray
    curves: Mapping[str, np.ndarray]
    sources: Mapping[str, str] = field(default_factory=dict)
    """The mnemonic and unit that each curve came from."""
    in_feet: bool = False
    well: str = ""
    kelly_bushing_m: float | None = None
    """The height above sea level at which these depths are zero."""
    position: tuple[float, float] | None = None
    """The well head's x and y, in an unknown system and unit."""
    mnemonics: tuple[str, ...] = ()
    counts_from_sea_level: bool = False
    rig_height_m: float | None = None
    """That of the kelly bushing, even if the depths count from something else."""
    has_path: bool = False
    """Whether the file holds the well's trajectory too."""
    has_zones: bool = False
    """Whether it has a log of zones, which gives tops."""

    @property
    def has_total_porosity(self) -> bool:
        """Whether the porosity comes from a curve whose mnemonic stands for total porosity."""
        return self.sources.get("porosity", "").startswith(_TOTAL_POROSITIES)


def read_log_file(
    path: Path, notes: Notes, chosen: Mapping[str, str] | None = None, depth_unit: str | None = None
) -> Logs:
    """Read a well's logs.

    Parameters
    ----------
    path
        A LAS file or an RMS well.
    notes
        Is told of every curve that is not used.
    chosen
        By the keys of the study's `curves`: a mnemonic, perhaps with a unit after a dot, or "" to leave the log out.
    depth_unit
        For a file that states none.
    """
    chosen = chosen or {}
    text = read_text(path, notes)
    file = parse_rms_well(path, text, notes) if RMS_WELL_TEXT.match(text) else parse_las(path, text, notes)
    depth_column, metres = _depth_column(file, depth_unit, notes)
    depth = file.numbers(depth_column)
    rows = _usable_rows(file, depth, notes)

    found = {name: curve for name in _KINDS_OF_LOG if (curve := _find_log(file, name, chosen, notes))}
    _name_unused(file, depth_column, found, chosen, notes)
    absent = np.full(depth.size, np.nan)
    return Logs(
        measured_depth=depth[rows] * metres,
        curves={name: (found[name].values if name in found else absent)[rows] for name in _KINDS_OF_LOG},
        sources={name: curve.source for name, curve in found.items()},
        in_feet=bool(np.isclose(metres, METRES["ft"], rtol=1e-3) or metres == METRES[".1in"]),
        well=log_header.well_name(file),
        kelly_bushing_m=log_header.height_of_zero(file, metres),
        position=log_header.head_position(file),
        mnemonics=tuple(curve.mnemonic for curve in file.curves),
        counts_from_sea_level=log_header.counts_from_sea_level(file),
        rig_height_m=log_header.rig_height(file, metres),
        has_path=file.is_rms,
        has_zones=zone_log(file) is not None,
    )


def write_las(path: Path, well: str, logs: Logs) -> None:
    """Write LAS 2.0, with each velocity as a slowness."""
    depth = logs.measured_depth
    lines = ["~Version", "VERS. 2.0 :", "WRAP. NO :", "~Well", f"STRT.m {depth[0]:.4f} :", f"STOP.m {depth[-1]:.4f} :"]
    lines += ["STEP.m 0 :", f"NULL. {USUAL_NULLS[0]} :", f"WELL. {well} :", "~Curve", "DEPT.m :"]
    columns = [depth]
    for name, (key, *_) in _KINDS_OF_LOG.items():
        if name in logs.curves:
            lines.append(f"{KINDS[key].mnemonics[0]}.{KINDS[key].own_unit} : {key}")
            columns.append(_MICROSECONDS_PER_SECOND / logs.curves[name] if key in _SLOWNESSES else logs.curves[name])
    table = np.nan_to_num(np.column_stack(columns), nan=USUAL_NULLS[0])
    np.savetxt(path, table, "%11.4f", header="\n".join([*lines, "~ASCII"]), comments="", encoding="utf-8")


def _find_log(file: LogFile, name: str, chosen: Mapping[str, str], notes: Notes) -> Curve | None:
    """Try the kinds of curve that give a log. If the study names one, or leaves one out, no other is tried."""
    keys = _KINDS_OF_LOG[name]
    named = [key for key in reversed(keys) if chosen.get(key)]
    for key in named[:1] or keys:
        if chosen.get(key) == "":
            return None
        curve = find_curve(file, key, chosen.get(key), notes)
        if curve and key in _SLOWNESSES:
            return Curve(_MICROSECONDS_PER_SECOND / curve.values, curve.column, curve.source)
        if curve:
            return curve
    return None


def _name_unused(
    file: LogFile, depth_column: int, found: Mapping[str, Curve], chosen: Collection[str], notes: Notes
) -> None:
    """List the curves that are not used, and warn of those whose unit suits a log that the well then lacks."""
    used = {depth_column, zone_log(file), *(curve.column for curve in found.values())}
    if file.is_rms:
        used |= set(range(len(PATH_CURVES)))
    unused = {column: curve for column, curve in enumerate(file.curves) if column not in used}
    if unused:
        mnemonics = ", ".join(curve.mnemonic for curve in unused.values())
        notes.assume(f"{file.path.name}: these curves are not used: {mnemonics}.")

    known = {mnemonic for kind in KINDS.values() for mnemonic in kind.mnemonics}
    for name in ("velocity", "density", "gamma_ray", "porosity", "permeability"):
        keys = _KINDS_OF_LOG[name]
        if name in found or any(key in chosen for key in keys):
            continue
        for key in keys:
            suited = [each.mnemonic for n, each in unused.items() if each.mnemonic not in known and suits(file, n, key)]
            if suited:
                notes.warn(
                    f"{file.path.name}: has no {key.replace('_', ' ')} log that Updip knows, and {', '.join(suited)} "
                    f'may be one. If so, set curves.{key} to "{suited[0]}".'
                )


def _depth_column(file: LogFile, given: str | None, notes: Notes) -> tuple[int, float]:
    """Find the column of measured depth, and its unit in metres."""
    column = file.column_of(*DEPTH_MNEMONICS) or 0
    curve = file.curves[column]
    if curve.mnemonic.startswith("TVD"):
        raise InputError(f"{file.path}: is indexed by {curve.mnemonic}. Export it by measured depth.")
    own = plain_unit(curve.unit)
    if own and own not in METRES and not (given and curve.mnemonic in DEPTH_MNEMONICS):
        raise InputError(
            f"{file.path}: its index {curve.mnemonic} is in {curve.unit!r}. Export it by depth, in m or ft."
        )

    of_start = plain_unit(file.header["STRT"].unit) if "STRT" in file.header and column == 0 else ""
    units = {METRES[each] for each in (own, of_start) if each in METRES}
    if len(units) == 1:
        return column, units.pop()
    if given:
        return column, METRES[given]
    if file.is_rms:
        notes.assume(f"{file.path.name}: its depths are in metres.")
        return column, 1.0
    problem = f"in {own} by its curve and in {of_start} by STRT" if units else "in no stated unit"
    raise InputError(f'{file.path}: its depths are {problem}. Set the well\'s depth_unit to "m" or "ft".')


def _usable_rows(file: LogFile, depth: np.ndarray, notes: Notes) -> np.ndarray:
    """Give the rows that have a depth of their own, from the top down."""
    # A null value that lies between its neighbours is a depth.
    padded = np.r_[np.nan, depth, np.nan]
    is_between = (padded[:-2] - depth) * (depth - padded[2:]) > 0
    with_depth = np.flatnonzero(np.isfinite(depth) & ((depth != file.null) | is_between))
    in_order = _without_strays(file, depth, with_depth, notes)
    rows = in_order[np.diff(depth[in_order], prepend=-np.inf) > 0]
    if rows.size <= depth.size / 2:
        raise InputError(f"{file.path}: most of its depths are missing or repeated. Export it by depth.")
    if dropped := (depth.size - with_depth.size) + (in_order.size - rows.size):
        notes.warn(f"{file.path.name}: {dropped} rows repeat a depth or have none, and were left out.")
    _doubt_the_end(file, depth, np.diff(depth[in_order]), notes)
    return rows


def _without_strays(file: LogFile, depth: np.ndarray, rows: np.ndarray, notes: Notes) -> np.ndarray:
    """Order the rows downwards, whichever way most of them run, and drop the fewest that step back."""
    downwards = rows[longest_rise(depth[rows], may_repeat=True)]
    if downwards.size == rows.size:
        return rows
    upwards = rows[::-1][longest_rise(depth[rows[::-1]], may_repeat=True)]
    kept = max(downwards, upwards, key=len)
    strays = np.setdiff1d(rows, kept)
    if strays.size > max(1, _MOST_STRAY_SHARE * rows.size):
        line = file.lines[strays[0]]
        raise InputError(f"{file.path}, line {line}: the depths reverse. Splice its logging runs into one.")
    if strays.size:
        notes.warn(
            f"{file.path.name}: the depth steps back in {strays.size} rows, from line {file.lines[strays[0]]}. "
            "They were left out."
        )
    return kept


def _doubt_the_end(file: LogFile, depth: np.ndarray, steps: np.ndarray, notes: Notes) -> None:
    stop = file.header_number("STOP", np.nan)
    lies_beyond = (stop - depth[-1]) * (depth[-1] - depth[0]) > 0
    if steps.size and lies_beyond and stop != file.null and abs(stop - depth[-1]) > 10 * np.median(steps):
        notes.warn(
            f"{file.path.name}: its data ends at {depth[-1]:g}, before its STOP of {stop:g}. It may be truncated."
        )
