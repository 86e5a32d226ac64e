"""The one table of names: what the heading of a column of depths, positions or times means."""

import re
from dataclasses import dataclass
from functools import cache

from updip.formats.units import DEGREES, METRES, MILLISECONDS

MEASURED_DEPTHS = ("md", "mdss", "depth")
"""These run along the hole, from the kelly bushing and from sea level. A bare `depth` does not say which it is."""
VERTICAL_DEPTHS = ("tvdss", "z", "tvd", "tvdsd")
"""These count from sea level (`z` perhaps upwards), from the kelly bushing (`tvd`) or from the seismic's datum."""
DEPTHS = (*MEASURED_DEPTHS, *VERTICAL_DEPTHS)
TIMES = ("twt", "owt", "time")
LABELS = ("name", "well", "well_id")
HARMLESS = "other"
"""The name of a column that is known, and cannot change what the others mean."""

# A bar starts the spellings that give way if an earlier one heads another column.
_SPELLINGS = {
    "twt": "twt twtt twoway twowaytime twowaytraveltime timetwt twttime twtpicked timetwoway | twtauto",
    "owt": "owt owtt oneway onewaytime onewaytraveltime timeowt owttime timeoneway",
    "time": "time t traveltime",
    "x": "x easting utmx utme utmeasting xutm xcoord xcoordinate cdpx mapeasting grideasting "
    "| east | longitude lon long",
    "y": "y northing utmy utmn utmnorthing yutm ycoord ycoordinate cdpy mapnorthing gridnorthing "
    "| north | latitude lat",
    "source_x": "sourcex sx shotx srcx sourceeasting",
    "source_y": "sourcey sy shoty srcy sourcenorthing",
    "receiver_x": "receiverx rx gx recx groupx receivereasting",
    "receiver_y": "receivery ry gy recy groupy receivernorthing",
    "dx": "dx ew eastwest xoffset eastoffset offsetx offseteast localeast localeasting",
    "dy": "dy ns northsouth yoffset northoffset offsety offsetnorth localnorth localnorthing",
    "inclination": "inclination inc incl dev devi deviation drift devangle deviationangle holeangle inclinationangle",
    "azimuth": "azimgn azimuthgrid gridazimuth azigrid | azimuth azi az azim azm hazi "
    "| azimtn trueazimuth azimuthtrue azitrue magneticazimuth",
    "inline": "inline il iline inl inlinenumber",
    "crossline": "crossline xl xline crl crosslinenumber",
    "name": "name marker markers markername topname surface surfacename formation formationname formationtop "
    "horizon horizonname pick picks pickname zone zonename | top tops | stratunit lithostratunit unitname",
    "well": "well wellname wellbore wellid wellidentifier",
    "well_id": "wellborename wellboreid borehole boreholename uwi uwbi api apinumber wellno wellnumber "
    "commonwellname npdwellborename",
    HARMLESS: "dls dogleg doglegseverity vs verticalsection build turn buildrate turnrate toolface tool station "
    "comment comments remark remarks note notes interpreter source quality obs observationnumber type geologicalage "
    "pvdauto dip dipangle dipazimuth missing usedbydepconv usedbygeomod confidencefactor symbol lastedited "
    "averagevelocity intervalvelocity vavg vint vrms thickness column row col amplitude",
}

# The heading of a depth is put together from these words, in any order, and with or without gaps.
_DEPTH_WORDS = {
    "depth": "depth depths dept",
    "measured": "md ahd mdepth measureddepth measdepth depthmeasured ahdepth alongholedepth",
    "vertical": "tvd tvdepth verticaldepth vertdepth trueverticaldepth truevertdepth",
    "elevation": "z zvalue elevation elev",
    "sea": "ss subsea msl bsl bmsl sealevel meansealevel nap",
    "rig": "kb rkb rt brt df bdf kellybushing rotarytable drillfloor",
    "seismic": "sd srd datum seismicdatum",
    "top": "top start",
    "base": "base bottom bot btm end",
    "from": "from",
    "to": "to",
    "m": "m",
    "ft": "ft",
    "": "below relativeto of pick perf perforation",
}
_MEANING_OF_WORD = {word: meaning for meaning, words in _DEPTH_WORDS.items() for word in words.split()}
_DEPTH_NAMES = {
    # By the kind of depth and its datum.
    ("measured", ""): "md",
    ("measured", "rig"): "md",
    ("measured", "sea"): "mdss",
    ("vertical", ""): "tvd",
    ("vertical", "rig"): "tvd",
    ("vertical", "sea"): "tvdss",
    ("vertical", "seismic"): "tvdsd",
    ("elevation", ""): "z",
    ("elevation", "sea"): "z",
    ("depth", ""): "depth",
    ("depth", "rig"): "depth",
    ("depth", "sea"): "tvdss",
    ("depth", "seismic"): "tvdsd",
}
_LENGTH_UNITS = {*METRES} - {"f"}
_UNITS = {*_LENGTH_UNITS, *MILLISECONDS, *DEGREES}
_LONGEST_HEADING = 60
_DEGREES_RANK = 2

NAMES = (*DEPTHS, *(name for name in _SPELLINGS if name != HARMLESS), "base_md")
"""What a study may call a column."""


@dataclass(frozen=True)
class Heading:
    """A heading holds its text, and what that states."""

    text: str
    name: str | None = None
    """Updip's name for the column, if it is understood. That of the base of an interval starts with `base_`."""
    unit: str | None = None
    rank: int = 0
    """The column of lower rank is used if two have the same name."""
    states_datum: bool = False


def parse_heading(text: str) -> Heading:
    """Find what a heading means. Every word of it must be understood."""
    words = re.findall(r"[^\W_]+", text.casefold().replace("°", " deg "))
    words = [word for word in words if word != "in"]
    unit = next((word for word in words if word in _UNITS), None)
    # The S of "N/S" is no unit, so the units of time are taken out only if the heading is not known with them.
    for units in (_LENGTH_UNITS, _UNITS):
        key = "".join(word for word in words if word not in units)
        own_unit = next((word for word in words if word in units), None)
        if heading := _known_heading(text, key, own_unit):
            return heading
    return Heading(text, unit=unit)


def is_unit(word: str) -> bool:
    """Say whether a cell holds a unit and nothing else."""
    return word.casefold().strip("()[],") in _UNITS or word == "°"


def family_of(name: str) -> str:
    """Give one word for all depths, and one for all times."""
    if name in DEPTHS:
        return "depth"
    return "time" if name in TIMES else name


def _known_heading(text: str, key: str, unit: str | None) -> Heading | None:
    is_top_of_interval = key == "top" and unit in METRES
    if key in _spellings() and not is_top_of_interval:
        name, rank = _spellings()[key]
        is_in_degrees = name in ("x", "y") and rank == _DEGREES_RANK
        return Heading(text, name, "deg" if is_in_degrees else unit, rank)
    if key.endswith("ms") and _spellings().get(key[:-2], ("",))[0] in TIMES:
        return _known_heading(text, key[:-2], "ms")
    return _depth_heading(text, key, unit) if 0 < len(key) <= _LONGEST_HEADING else None


@cache
def _spellings() -> dict[str, tuple[str, int]]:
    """Give the name and the rank of each spelling."""
    found: dict[str, tuple[str, int]] = {}
    for name, spellings in _SPELLINGS.items():
        for rank, group in enumerate(spellings.split("|")):
            found |= dict.fromkeys(group.split(), (name, rank))
    return found


def _depth_heading(text: str, key: str, unit: str | None) -> Heading | None:
    meanings = _meanings(key)
    if meanings is None or len(set(meanings)) < len(meanings):
        return None
    kinds: list[str] = [each for each in ("measured", "vertical") if each in meanings]
    datums = [each for each in ("sea", "rig", "seismic") if each in meanings]
    is_top = "top" in meanings or ("from" in meanings and not datums)
    is_base = "base" in meanings or ("to" in meanings and not (datums or is_top))
    if len(kinds) > 1 or len(datums) > 1 or (is_top and is_base):
        return None

    # "KB (m)" heads the height of the rig, and "Subsea" a depth.
    if not kinds and "elevation" in meanings:
        kinds = ["elevation"]
    elif not kinds and ("depth" in meanings or is_top or is_base or datums == ["sea"]):
        kinds = ["depth"]
    name = _DEPTH_NAMES.get(("".join(kinds), "".join(datums)))
    if name is None:
        return None
    attached_unit = next((each for each in ("m", "ft") if each in meanings), None)
    return Heading(text, f"base_{name}" if is_base else name, unit or attached_unit, states_datum=bool(datums))


@cache
def _meanings(key: str) -> tuple[str, ...] | None:
    """Cut a key into the words of a depth, the longest first, and give their meanings; or None if some is left over."""
    if not key:
        return ()
    for length in range(len(key), 0, -1):
        meaning = _MEANING_OF_WORD.get(key[:length])
        if meaning is not None and (rest := _meanings(key[length:])) is not None:
            return (meaning, *rest) if meaning else rest
    return None
