"""What the titles and the footers of a table state about its columns.

A statement joins a subject to a unit or a datum, as in "depths are in feet". A unit that belongs to a number, as in
"KB 82 ft", or to a name, as in "Well FT-2", states nothing about any column.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from updip.formats.units import METRES, MILLISECONDS, plain_unit


def _words(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{pattern})\b", re.IGNORECASE)


_LENGTH = r"(?:us ?(?:survey )?)?(?:ft|feet|foot)|ftus|m|met(?:re|er)s?"
_NUMBER = r"[-+]?\d+(?:[.,]\d+)?"
_UNIT = re.compile(rf"(?<![\w/^-])({_LENGTH}|ms|msec|s|secs?|(?:milli)?seconds?)(?![\w/^])", re.IGNORECASE)
_AFTER_A_NUMBER = re.compile(r"(?<![\w/-])-?[\d.,]*\d\s*[(\[]?\s*$")
_BEFORE_A_NUMBER = re.compile(r"[)\]]?\s*[-.:=]?\s*[-+]?\d")
_AFTER_A_LABEL = re.compile(r"\b(well(bore)?|field|block|name|project|operator|company|county)\W*$", re.IGNORECASE)
_INTRODUCTION = re.compile(r"(\b(in|is|are|units?)\s+|[:=>(\[]\s*)$", re.IGNORECASE)
_SEQUEL = re.compile(
    r"\s*($|[,;.)\]])|[-\s]+(units?|and|below|above|from|along|relative|referenced|measured|md|tvd\w*|r?kb|brt|msl|ss"
    r"|subsea|twt|owt|two|one)\b",
    re.IGNORECASE,
)
_SUBJECTS = {
    "map": _words(r"x|y|xy|dx|dy|coordinates?|eastings?|northings?|map|horizontal|offsets?|project unit"),
    "measured": _words(r"mds?|measured depths?|along.hole"),
    "vertical": _words(r"tvd\w*|z|vertical(?! section)"),
    "depth": _words(r"(?<!water )(?<!total )(?<!measured )(?<!vertical )depths?"),
    "time": _words(r"times?|twt|owt"),
}
_LEVEL = _words(r"r?kb|kelly|rotary|rt|df|datum|elevation|ground|water depth|total depth|well ?head|td")
_QUANTITY = re.compile(rf"(?<![\w/-])({_NUMBER})\s*[(\[]?\s*({_LENGTH})(?![\w/])", re.IGNORECASE)

_SEA = _words(r"m?tvd ?(ss|msl)|sstvd|sub.?sea|sea.?level|b?msl|ss")
_SEISMIC_DATUM = _words(r"tvd ?sr?d|srd|seismic (reference )?datum")
_OTHER_DATUM = _words(r"ground|gl|sea.?bed|sea.?floor|mud.?line")
_RIG = _words(r"r?kb|kelly|rotary|b?rt|drill floor")
_VERTICAL = _words(r"m?tvd\w*|sstvd|sub.?sea|vertical depths?|true vertical")
_ABOUT_DEPTHS = _words(r"depths?|tops|picks|values")
_ONE_WAY = _words(r"owt|one.?way")
_TWO_WAY = _words(r"twt|two.?way")
_OTHER_NORTH = _words(r"true north|magnetic|north ref\w*\W+true")
_CLAUSE_END = re.compile(r"[,;](?![^()]*\))|\.\s")

_RIG_HEIGHT = _words(r"(r?kb|kelly bushing|well datum|rotary table)( elevation)?")
_HEAD = {axis: re.compile(rf"\b(well ?head|surface) {axis}\b[^:=]*[:=]\s*({_NUMBER})", re.IGNORECASE) for axis in "xy"}


@dataclass
class Statements:
    """Statements are what the text around a table says of it."""

    units: dict[str, set[str]] = field(default_factory=dict)
    """The keys are `map`, `measured`, `vertical`, `depth` and `time`, and `any` for a length with no subject."""
    datums: dict[str, str] = field(default_factory=dict)
    """The true name of a column whose heading gives no datum, such as `tvdss` for `depth`."""
    doubts: list[str] = field(default_factory=list)
    """Text that names a datum, but not plainly as that of one column."""
    feet: str = ""
    """A quantity in feet, which suggests that the depths may be in feet too."""
    is_one_way: bool = False
    names_true_north: bool = False
    """Or magnetic north, either of which azimuths may then count from."""
    kelly_bushing_m: float | None = None
    head: tuple[float, float] | None = None


def read_statements(lines: Sequence[str]) -> Statements:
    """Gather the statements in some lines of text."""
    lines = [" ".join(line.replace("_", " ").split()) for line in lines]
    text = "\n".join(lines)
    found = Statements()
    found.is_one_way = bool(_ONE_WAY.search(text) and not _TWO_WAY.search(text))
    found.names_true_north = bool(_OTHER_NORTH.search(text))
    for line in lines:
        for subject, unit in _stated_units(line):
            found.units.setdefault(subject, set()).add(unit)
        for clause in _CLAUSE_END.split(line):
            _take_datum(clause, found)
        _take_quantities(line, found)
    x, y = (_HEAD[axis].search(text) for axis in "xy")
    if x and y:
        found.head = (_number(x[2]), _number(y[2]))
    return found


def _stated_units(line: str) -> Iterator[tuple[str, str]]:
    """Give each subject with its unit. A unit's subjects stand between it and the unit before it."""
    start = 0
    for match in _UNIT.finditer(line):
        before = line[start : match.start()]
        after = line[match.end() :]
        start = match.end()
        belongs_to_a_number = _AFTER_A_NUMBER.search(before) or _BEFORE_A_NUMBER.match(after)
        belongs_to_a_name = _AFTER_A_LABEL.search(before) or not _SEQUEL.match(after)
        is_a_letter_or_initials = len(match[1]) == 1 or match[1] in ("FT", "Ft", "MS")
        if belongs_to_a_number or belongs_to_a_name or (is_a_letter_or_initials and not _INTRODUCTION.search(before)):
            continue

        unit = plain_unit(match[1])
        subjects = [subject for subject, words in _SUBJECTS.items() if words.search(before)]
        if unit in MILLISECONDS:
            if "time" in subjects or "vertical" in subjects:
                yield "time", unit
        elif unit in METRES and (subjects or not _LEVEL.search(before)):
            for subject in [each for each in subjects if each != "time"] or ["any"]:
                yield subject, unit


def _take_datum(clause: str, found: Statements) -> None:
    is_about_one_level = _QUANTITY.search(clause) or (_LEVEL.search(clause) and re.search(r"[\s:=]-?\d", clause))
    if is_about_one_level:
        return
    is_vertical = bool(_VERTICAL.search(clause))
    is_measured = bool(_SUBJECTS["measured"].search(clause))
    is_about_depths = is_vertical or is_measured or bool(_ABOUT_DEPTHS.search(clause))
    patterns = {"tvdss": _SEA, "tvdsd": _SEISMIC_DATUM, "rig": _RIG, "other": _OTHER_DATUM}
    datums = [name for name, words in patterns.items() if words.search(clause)]

    if datums in ([], ["rig"]):
        if is_vertical != is_measured:
            found.datums.setdefault("depth", "tvd" if is_vertical else "md")
    elif not is_about_depths and _SUBJECTS["time"].search(clause):
        return
    elif len(datums) > 1 or datums == ["other"] or not is_about_depths or (is_vertical and is_measured):
        found.doubts.append(clause.strip("#!/- "))
    elif is_measured and datums == ["tvdss"]:
        found.datums |= {"depth": "mdss", "md": "mdss"}
    elif is_measured:
        found.doubts.append(clause.strip("#!/- "))
    else:
        found.datums |= {"depth": datums[0], "tvd": datums[0]}


def _take_quantities(line: str, found: Statements) -> None:
    for quantity in _QUANTITY.finditer(line):
        metres = METRES.get(plain_unit(quantity[2]), 1.0)
        if metres != 1 and not found.feet:
            found.feet = quantity[0]
    label = _RIG_HEIGHT.search(line)
    # Only a remark in brackets may stand between the label and its height.
    rest = re.sub(r"^\s*(\([^)]*\))?\s*[:=]?\s*", "", line[label.end() :]) if label else ""
    height = _QUANTITY.match(rest)
    if height and not _OTHER_DATUM.search(rest):
        found.kelly_bushing_m = _number(height[1]) * METRES.get(plain_unit(height[2]), 1.0)


def _number(text: str) -> float:
    return float(text.replace(",", "."))
