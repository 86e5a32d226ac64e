"""What the header of a log file says of its well: the name, the head, and the height from which depth counts."""

import re

from updip.formats.units import METRES, plain_unit
from updip.formats.wells.log_file import USUAL_NULLS, LogFile

_RIG_HEIGHTS = ("EKB", "KB", "EDF", "ERT")
_HEIGHTS_BY_ZERO = {
    "GL|GROUND": ("EGL", "GL"),
    "DF|FLOOR": ("EDF", "DF", *_RIG_HEIGHTS),
    "RT|ROTARY": ("ERT", *_RIG_HEIGHTS),
}
"""The elevations that may be that of the depths' zero, by the words for what the logs are measured from."""
_MEASURED_FROM = ("LMF", "LGMEA", "DREF")
_SEA_LEVEL = re.compile(r"\b(MSL|SEA|SS|SL|SUBSEA)\b(?! ?(BED|FLOOR))")
_RIG = re.compile(r"\b(R?KB|KELLY|DF|RT|ROTARY|DRILL|ABOVE)\b")
_POSITIONS = (("X", "Y"), ("XCOORD", "YCOORD"), ("XWELL", "YWELL"), ("X_COORD", "Y_COORD"), ("EAST", "NORTH"))
_POSITION_IN_TEXT = re.compile(r"X\s*[=:]\s*(-?\d+\.?\d*)\W+Y\s*[=:]\s*(-?\d+\.?\d*)", re.IGNORECASE)


def well_name(file: LogFile) -> str:
    """Give the well's name, which version 1.2 puts after the colon."""
    item = file.header.get("WELL")
    if item is None:
        return ""
    labels = ("", "WELL", "WELL NAME")
    if file.version.startswith("1") and item.value.upper() in labels:
        return "" if item.description.upper() in labels else item.description
    return item.value


def counts_from_sea_level(file: LogFile) -> bool:
    """Say whether the header names sea level as what the logs are measured from."""
    zero = _text(file, *_MEASURED_FROM)
    if re.search(r"\b(PD|PERM\w* DAT\w*)\b", zero):
        zero = _text(file, "PDAT")
    return bool(_SEA_LEVEL.search(zero) and not _RIG.search(zero))


def rig_height(file: LogFile, metres: float) -> float | None:
    """Give the height of the kelly bushing above sea level in m. `metres` is the unit of the depths."""
    return _height(file, metres, *_RIG_HEIGHTS)


def height_of_zero(file: LogFile, metres: float) -> float | None:
    """Give the height above sea level in m at which the depths are zero. `metres` is their unit."""
    if counts_from_sea_level(file):
        return 0.0
    zero = _text(file, *_MEASURED_FROM)
    named = next((each for words, each in _HEIGHTS_BY_ZERO.items() if re.search(rf"\b({words})\b", zero)), _RIG_HEIGHTS)
    if stated := _height(file, metres, "EREF", "ELZ", *named):
        return stated

    permanent_datum = _height(file, metres, "EPD", "EPDAT")
    above_datum = _height(file, metres, "APD", "APDAT")
    if above_datum and (permanent_datum or _SEA_LEVEL.search(_text(file, "PDAT"))):
        return (permanent_datum or 0) + above_datum
    return None


def head_position(file: LogFile) -> tuple[float, float] | None:
    """Give the x and y of the well's head, in an unknown system and unit."""
    for names in _POSITIONS:
        x, y = (file.header_number(name, 0) for name in names)
        if x and y and file.null not in (x, y):
            return x, y
    item = file.header.get("LOC")
    found = _POSITION_IN_TEXT.search(f"{item.value}:{item.description}") if item else None
    return (float(found[1]), float(found[2])) if found else None


def _height(file: LogFile, metres: float, *mnemonics: str) -> float | None:
    """Give the first of some elevations that is known. Many programs write 0 for one that is not."""
    for mnemonic in mnemonics:
        value = file.header_number(mnemonic, 0)
        if value and value != file.null and value not in USUAL_NULLS:
            return value * METRES.get(plain_unit(file.header[mnemonic].unit), metres)
    return None


def _text(file: LogFile, *mnemonics: str) -> str:
    values = [file.header[each].value for each in mnemonics if each in file.header]
    return " ".join(values).upper().replace(".", "")
