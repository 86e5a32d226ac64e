"""Which column of a table holds what, for tables that may or may not have headings."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from updip.formats.tables.numbers import looks_numeric, read_numbers
from updip.formats.tables.table import COMMENT, Row, Table
from updip.formats.units import METRES, MILLISECONDS
from updip.numerics.errors import InputError

_SPELLINGS = {
    "md": "md measureddepth measdepth depthmd mddepth depthmeasured mdkb mdrkb mdrt mdbrt ahd",
    "depth": "depth dept",
    "tvd": "tvd tvdkb tvdrkb tvdrt tvdbrt trueverticaldepth depthtvd verticaldepth",
    "tvdss": "tvdss tvdmsl sstvd subsea depthtvdss depthss depthbelowsealevel ztvdss",
    "tvdsd": "tvdsd tvdsrd depthbelowdatum",
    "z": "z elevation zvalue",
    "twt": "twt twtt twoway twowaytime twowaytraveltime timetwt twttime twtpicked timetwoway",
    "owt": "owt owtt oneway onewaytime onewaytraveltime timeowt owttime timeoneway",
    "time": "time t traveltime",
    "x": "x easting east utmx xcoord xcoordinate cdpx longitude lon long",
    "y": "y northing north utmy ycoord ycoordinate cdpy latitude lat",
    "source_x": "sourcex sx shotx srcx sourceeasting",
    "source_y": "sourcey sy shoty srcy sourcenorthing",
    "receiver_x": "receiverx rx gx recx groupx receivereasting",
    "receiver_y": "receivery ry gy recy groupy receivernorthing",
    "dx": "dx ew eastwest xoffset eastoffset offsetx",
    "dy": "dy ns northsouth yoffset northoffset offsety",
    "inclination": "inclination inc incl dev devi deviation drift",
    "azimuth": "azimuth azi az azim azm hazi azimgn azimuthgrid gridazimuth",
    "inline": "inline il iline inl inlinenumber",
    "crossline": "crossline xl xline crl crosslinenumber",
    "name": "name top marker markername topname surface formation formationname horizon horizonname pick zone",
    "well": "well wellname wellbore wellid wellidentifier",
}
_NAMES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_UNITS = {*METRES, *MILLISECONDS, "deg", "degree", "degrees", "dega", "rad"} - {"f"}
_RULE = re.compile(r"[-=_*+|#\s]+")


@dataclass(frozen=True)
class Columns:
    """A table's rows of data, and the columns that headings name."""

    table: Table
    rows: list[Row]
    positions: Mapping[str, int] = field(default_factory=dict)
    """Empty if there are no headings."""
    units: Mapping[str, str] = field(default_factory=dict)
    titles: str = ""
    """The text above the data."""
    width: int = 0
    """The number of headings."""

    def first(self, *names: str) -> str | None:
        return next((name for name in names if name in self.positions), None)

    def numbers(self, *names: str, may_be_empty: bool = False) -> np.ndarray:
        """Over (name, row)."""
        return read_numbers(self.table, self.rows, [self.positions[name] for name in names], may_be_empty).T

    def scale(self, name: str, units: Mapping[str, float]) -> float | None:
        """What the unit in a heading is worth, if it has one."""
        if name in self.units and self.units[name] not in units:
            raise InputError(
                f"{self.table.path}: the column {name} cannot be in {self.units[name]}. Check its heading."
            )
        return units.get(self.units.get(name, ""))

    def assuming(self, *names: str) -> "Columns":
        """The same rows, with these as their headings."""
        self.table.notes.assume(f"{self.table.path.name}: its columns are {', '.join(names)}.")
        return Columns(self.table, self.rows, {name: n for n, name in enumerate(names)}, {}, self.titles, len(names))

    def refuse_first(self, wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            raise InputError(f"{self.table.place(self.rows[int(wrong.argmax())])}: {problem}.")


def find_columns(table: Table, least_numbers: int, given: Sequence[str] = (), names_spread: bool = False) -> Columns:
    """Split a table into titles, headings and data, a row of which has `least_numbers`.

    `given` replaces the headings. With `names_spread`, a name with spaces may fill several cells.
    """
    rows = _without_margin([row for row in table.rows if not _RULE.fullmatch("".join(row.cells))])
    start = next((n for n in range(len(rows)) if _starts_data(rows, n, least_numbers, names_spread)), None)
    if start is None:
        raise InputError(f"{table.path}: has no row of data with {least_numbers} or more numbers. Check the file.")
    start = _below_headings(rows, start, names_spread)
    above, data = rows[:start], [row for row in rows[start:] if not row.is_comment]
    for row in above:
        words = " ".join(row.cells).split()
        if len(words) >= max(least_numbers, 2) and all(map(looks_numeric, words)):
            raise InputError(f"{table.place(row)}: has numbers, but not in the columns of the rows below. Correct it.")
    titles, width = " ".join(cell for row in above for cell in row.cells), len(data[0].cells)
    spread = names_spread and table.delimiter == " "
    if not spread and table.delimiter == " " and (odd := [row for row in data if len(row.cells) != width]):
        raise InputError(
            f"{table.place(odd[0])}: has {len(odd[0].cells)} values, and the first row {width}. Correct it."
        )
    for headings in [list(given)] if given else _possible_headings(above, table.delimiter):
        parsed = [parse_heading(each) for each in headings]
        names = [name for name, _ in parsed if name]
        fits = len(parsed) == width or (
            len(parsed) < width if spread else table.delimiter != " " and len(parsed) > width
        )
        if given and not (fits and all(name or text == "-" for (name, _), text in zip(parsed, given, strict=True))):
            raise InputError(f'{table.path}: has {width} columns. Name each as one of {", ".join(_SPELLINGS)} or "-".')
        if fits and len(names) >= 2:
            if twice := [name for name in names if names.count(name) > 1]:
                raise InputError(
                    f"{table.path}: has two columns of {twice[0]}. Remove one, or name the columns in the study."
                )
            if not spread and (long := [row for row in data if len(row.cells) > len(parsed)]):
                raise InputError(
                    f"{table.place(long[0])}: has more cells than there are headings. Check its separators."
                )
            positions = {name: n for n, (name, _) in enumerate(parsed) if name}
            return Columns(
                table, data, positions, {name: unit for name, unit in parsed if name and unit}, titles, len(parsed)
            )
    if not spread and (long := [row for row in data if len(row.cells) > width]):
        raise InputError(f"{table.place(long[0])}: has more cells than the first row. Check its separators.")
    if above and not above[-1].is_comment and len(above[-1].cells) == width and not names_spread:
        table.notes.warn(
            f"{table.path.name}: the headings {' '.join(above[-1].cells)[:80]!r} are not understood, and are ignored."
        )
    return Columns(table, data, titles=titles)


def parse_heading(text: str) -> tuple[str | None, str | None]:
    """Updip's name for a column, and the unit that its heading states."""
    words = re.findall(r"[^\W_]+", text.casefold())
    units = [word for word in words if word in _UNITS]
    key = "".join(word for word in words if word not in _UNITS and word != "in")
    if key not in _NAMES and not units and key.startswith("m") and _NAMES.get(key[1:]) in ("md", "tvd", "tvdss"):
        key, units = key[1:], ["m"]
    return _NAMES.get(key), units[0] if units else None


def _without_margin(rows: list[Row]) -> list[Row]:
    margin = min((next(n for n, cell in enumerate(row.cells) if cell) for row in rows[-50:]), default=0)
    return (
        [Row(row.line, row.cells[margin:] if not any(row.cells[:margin]) else row.cells) for row in rows]
        if margin
        else rows
    )


def _starts_data(rows: list[Row], n: int, least: int, names_spread: bool) -> bool:
    """A title may hold numbers too, but is followed by headings or is not as wide as the rows below it."""
    if rows[n].is_comment or any(_is_heading(row) for row in rows[n : n + 40]):
        return False
    numeric = [list(map(looks_numeric, row.cells)) for row in rows[n : n + 40] if not row.is_comment]
    own, last = numeric[0], max(reversed(numeric[-3:]), key=sum)
    if names_spread:
        return sum(own) >= least and (own[0] or not last[0]) and (own[-1] or not last[-1] or last[0])
    # A row with one bad cell is data, to be refused, and not a title to be skipped.
    return sum(last) >= least and (
        (all(own) and len(own) > 1) or (len(own) == len(last) and sum(own) >= max(sum(last) - 1, 1))
    )


def _below_headings(rows: list[Row], start: int, has_names: bool) -> int:
    """What lies between the headings and the first good row is data too, unless it gives units."""
    heading = next((n for n in reversed(range(start)) if _is_heading(rows[n])), start)
    for n in range(heading + 1, start):
        cells = rows[n].cells
        if not rows[n].is_comment and (any(map(looks_numeric, cells)) or (has_names and not any(map(_is_unit, cells)))):
            return n
    return start


def _is_heading(row: Row) -> bool:
    if row.is_comment or any(map(looks_numeric, row.cells)):
        return False
    return " ".join(row.cells).upper() == "END HEADER" or sum(bool(parse_heading(cell)[0]) for cell in row.cells) >= 2


def _possible_headings(above: list[Row], delimiter: str) -> Iterator[list[str]]:
    texts = [" ".join(row.cells) for row in above]
    if "BEGIN HEADER" in texts and "END HEADER" in texts:  # Petrel gives each heading a line.
        yield texts[texts.index("BEGIN HEADER") + 1 : texts.index("END HEADER")]
    units: list[str] = []
    for row in reversed(above[-4:]):
        first = row.cells[0].lstrip("#!/- ") if COMMENT.match(row.cells[0]) else row.cells[0]
        cells = [first, *row.cells[1:]] if first or delimiter != " " else row.cells[1:]
        if cells and all(_is_unit(cell) or not cell.strip("-") for cell in cells):
            units = cells
            continue
        loose = delimiter == " " or len(cells) == 1
        for headings in (_joined(" ".join(cells).split(), longest) for longest in (1, 4)) if loose else [cells]:
            if units and (delimiter != " " or len(units) == len(headings)):
                headings = [
                    f"{text} {unit}" for text, unit in zip(headings, units + [""] * len(headings), strict=False)
                ]
            yield headings


def _is_unit(word: str) -> bool:
    return word.casefold().strip("()[],") in _UNITS or word == "°"


def _joined(words: list[str], longest: int) -> list[str]:
    """Words as headings: up to `longest` of them that make a name, with the unit after them."""
    headings: list[str] = []
    while words:
        count = next((n for n in range(longest, 1, -1) if parse_heading(" ".join(words[:n]))[0]), 1)
        if headings and (_is_unit(words[0]) or words[0][0] in "(["):
            count, headings[-1] = 1, f"{headings[-1]} {words[0]}"
        else:
            headings.append(" ".join(words[:count]))
        words = words[count:]
    return headings
