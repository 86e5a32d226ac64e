"""Which column of a table holds what, and in which unit, for tables that may or may not have headings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from updip.formats.tables.headings import (
    DEPTHS,
    HARMLESS,
    LABELS,
    MEASURED_DEPTHS,
    NAMES,
    TIMES,
    Heading,
    family_of,
    parse_heading,
)
from updip.formats.tables.numbers import looks_numeric, read_numbers
from updip.formats.tables.sections import Candidate, Quantity, Sections, possible_headings, split_sections
from updip.formats.tables.statements import Statements, read_statements
from updip.formats.tables.table import Row, Table
from updip.formats.units import DEGREES, METRES, MILLISECONDS
from updip.numerics.errors import InputError

_UNUSED = "-"
_MOST_LISTED_HEADINGS = 12


@dataclass(frozen=True)
class Columns:
    """Columns are a table's rows of data, with all that the file states about each column."""

    table: Table
    rows: list[Row]
    headings: Sequence[Heading] = ()
    """One for each column, or none if the table has no headings."""
    statements: Statements = field(default_factory=Statements)

    @cached_property
    def positions(self) -> Mapping[str, int]:
        """The column that is used for each name."""
        by_rank = sorted(enumerate(self.headings), key=lambda each: each[1].rank)
        return {each.name: n for n, each in reversed(by_rank) if each.name and each.name != HARMLESS}

    @property
    def width(self) -> int:
        return len(self.headings)

    @property
    def unknown(self) -> list[int]:
        """The columns that hold something under a heading which is not understood."""
        unnamed = [n for n, heading in enumerate(self.headings) if heading.name is None]
        return [n for n in unnamed if any(row.cell(n) for row in self.rows)]

    def has(self, *names: str) -> bool:
        """Say whether there is a column for each of the names."""
        return all(name in self.positions for name in names)

    def first(self, *names: str) -> str | None:
        """Give the first of the names for which there is a column."""
        return next((name for name in names if name in self.positions), None)

    def heading(self, name: str) -> Heading:
        """Give the heading of the column that is used for a name."""
        return self.headings[self.positions[name]]

    def numbers(self, *names: str, may_be_empty: bool = False) -> np.ndarray:
        """Read some columns, over (name, row)."""
        return read_numbers(self.table, self.rows, [self.positions[name] for name in names], may_be_empty).T

    def keeping(self, kept: np.ndarray) -> Self:
        """Keep the rows that a mask or an array of indices chooses."""
        return replace(self, rows=[self.rows[n] for n in np.arange(len(self.rows))[kept]])

    def unit(self, name: str) -> str | None:
        """Give the unit that the file states for a column: in its cells, in its heading, or in the text around it."""
        if name not in self.positions:
            return None
        cells = (row.cell(self.positions[name]) for row in self.rows)
        own = {cell.unit for cell in cells if isinstance(cell, Quantity)} | {self.heading(name).unit or ""}
        for units in (own - {""}, *(self.statements.units.get(subject, set()) for subject in _subjects_of(name))):
            if len({(METRES | MILLISECONDS | DEGREES)[unit] for unit in units}) > 1:
                raise InputError(
                    f"{self.table.path}: states that its {name} is in {' and in '.join(sorted(units))}. "
                    "Give the column one unit, in its heading."
                )
            if units:
                return min(units)
        return None

    def scale(self, name: str, units: Mapping[str, float]) -> float | None:
        """Give what the column's unit is worth by a table of units, if the file states one."""
        unit = self.unit(name)
        if unit and unit not in units:
            raise InputError(f"{self.table.path}: the column {name} cannot be in {unit}. Check its heading.")
        return units.get(unit or "")

    def assuming(self, *names: str, remedy: str) -> Self:
        """Name the columns by their order. A heading that is understood still counts, and must agree."""
        headings = []
        for n, name in enumerate(names):
            own = self.headings[n] if n < self.width else Heading("")
            if own.name and family_of(own.name) != family_of(name):
                raise InputError(f"{self.table.path}: {self.headings_not_understood()}. {remedy}.")
            # The study's `md` is only the likeliest meaning of a depth, which the file's titles may overrule.
            stated = self.statements.datums.get("depth") if name == "md" and len(names) == 2 else None
            headings.append(replace(own, name=own.name or stated or name))
        listed = ", ".join(heading.name or "" for heading in headings)
        if self.unknown:
            self.table.warn(f"{self.headings_not_understood()}. Its columns are taken to be {listed}.")
        else:
            self.table.assume(f"its columns are {listed}.")
        return replace(self, headings=headings)

    def headings_not_understood(self) -> str:
        """Name them in a clause."""
        texts = [self.headings[n].text or f"column {n + 1}" for n in self.unknown[:_MOST_LISTED_HEADINGS]]
        return f"these headings are not understood: {', '.join(map(repr, texts))}"

    def warn_of_unknown(self) -> None:
        """Warn of the columns that are not used because they are not understood."""
        if self.unknown:
            self.table.warn(f"{self.headings_not_understood()}. Their columns are not used.")

    def refuse(self, problem: str, remedy: str) -> InputError:
        """Give the error for a table that lacks a column, which an unknown heading may be the cause of."""
        cause = f", and {self.headings_not_understood()}" if self.unknown else ""
        return InputError(f"{self.table.path}: {problem}{cause}. {remedy}.")

    def refuse_first(self, wrong: np.ndarray, problem: str) -> None:
        """Refuse the table at the first row that a mask marks, if it marks any."""
        if wrong.any():
            raise InputError(f"{self.table.place(self.rows[int(wrong.argmax())])}: {problem}.")


def find_columns(table: Table, least_numbers: int, given: Sequence[str] = (), has_names: bool = False) -> Columns:
    """Find a table's data and its headings.

    Parameters
    ----------
    table
        The rows of the file.
    least_numbers
        How many numbers a row of data has, at least.
    given
        Headings from the study, which replace the file's.
    has_names
        Whether a column holds names. Between spaces, a name may then fill several cells.
    """
    sections = split_sections(table, least_numbers, has_names)
    data = sections.data
    names_spread = has_names and table.is_spaced
    if table.is_spaced and not names_spread:
        _check_equal_widths(table, data)

    if given:
        candidate = _given_headings(table, data, given, names_spread)
    else:
        candidate = _own_headings(table, sections, names_spread)
    width = len(candidate.texts) or len(data[0].cells)
    too_long = next((row for row in data if len(row.cells) > width), None)
    if too_long and not names_spread:
        than = "there are headings" if candidate.texts else "the first row"
        raise InputError(f"{table.place(too_long)}: has more cells than {than}. Check its separators.")

    headings = _parsed(candidate, data)
    around = [row for row in (*sections.above, *sections.remarks) if row not in candidate.rows]
    gap = " " if table.is_spaced else ", "
    lines = [gap.join(filter(None, row.cells)) for row in around]
    statements = read_statements(lines + [heading.text for heading in headings if heading.name is None])
    if given:
        return Columns(table, data, headings, replace(statements, datums={}, doubts=[]))
    return Columns(table, data, _with_stated_datums(headings, statements, table), statements)


def _subjects_of(name: str) -> tuple[str, ...]:
    """List the subjects of the statements that may give a column's unit, the most particular first."""
    name = name.removeprefix("base_")
    if name in DEPTHS:
        return ("measured" if name in MEASURED_DEPTHS else "vertical", "depth")
    if name in TIMES:
        return ("time",)
    return ("map",) if name.rpartition("_")[2] in ("x", "y", "dx", "dy") else ()


def _check_equal_widths(table: Table, data: list[Row]) -> None:
    width = len(data[0].cells)
    for row in data:
        if len(row.cells) != width:
            raise InputError(f"{table.place(row)}: has {len(row.cells)} values, and the first row {width}. Correct it.")


def _fits(count: int, table: Table, data: list[Row], names_spread: bool) -> bool:
    """Names that spread make a row longer than its headings, and empty cells at its end make it shorter."""
    width = len(data[0].cells)
    if names_spread:
        return count <= width
    return count == width if table.is_spaced else count >= width


def _given_headings(table: Table, data: list[Row], given: Sequence[str], names_spread: bool) -> Candidate:
    are_known = all(text == _UNUSED or parse_heading(text).name for text in given)
    if not (are_known and _fits(len(given), table, data, names_spread)):
        raise InputError(
            f'{table.path}: has {len(data[0].cells)} columns. Name each as one of {", ".join(NAMES)} or "{_UNUSED}".'
        )
    candidate = Candidate(list(given), [])
    if twice := _ambiguous_name(_parsed(candidate, data), data):
        raise InputError(f'{table.path}: is given two columns of {twice}. Call one of them "{_UNUSED}".')
    return candidate


def _own_headings(table: Table, sections: Sections, names_spread: bool) -> Candidate:
    """Choose the first candidate that names two columns or more. Failing that, any text above each column will do."""
    data = sections.data
    fitting = [
        each
        for each in possible_headings(sections.above, table.is_spaced)
        if _fits(len(each.texts), table, data, names_spread) and not _is_title(each, data)
    ]
    ambiguous = None
    for candidate in fitting:
        headings = _parsed(candidate, data)
        names = [each.name for each in headings if each.name not in (None, HARMLESS)]
        if len(names) < 2:
            continue
        twice = _ambiguous_name(headings, data)
        if not twice:
            return candidate
        ambiguous = ambiguous or twice
    if ambiguous:
        raise InputError(f"{table.path}: has two columns of {ambiguous}. Remove one, or name the columns in the study.")

    width = 2 if names_spread else len(data[0].cells)
    for candidate in fitting:
        row = candidate.rows[-1]
        is_understood_in_part = any(parse_heading(text).name in (*DEPTHS, *TIMES) for text in candidate.texts)
        is_nearest = row == sections.above[-1] and not row.is_comment and not any(map(looks_numeric, row.cells))
        if len(candidate.texts) == width and (is_nearest or (is_understood_in_part and not row.is_comment)):
            return candidate
    return Candidate([], [])


def _is_title(candidate: Candidate, data: list[Row]) -> bool:
    """Say whether a line such as "name Well Path A" is a title, as it is if only numbers follow it."""
    names = {parse_heading(text).name for text in candidate.texts} - {None}
    return bool(names) and names <= set(LABELS) and all(map(looks_numeric, data[0].cells))


def _parsed(candidate: Candidate, data: list[Row]) -> list[Heading]:
    headings = [Heading(text, HARMLESS) if text == _UNUSED else parse_heading(text) for text in candidate.texts]
    # "Top" heads the names of tops, unless it heads their depths beside those of the bases.
    has_base = any(each.name and each.name.startswith("base_") for each in headings)
    for n, heading in enumerate(headings):
        if has_base and heading.text.casefold() == "top" and looks_numeric(data[0].cell(n)):
            headings[n] = replace(heading, name="depth")
    return headings


def _ambiguous_name(headings: list[Heading], data: list[Row]) -> str | None:
    """Find a name that two columns claim with equal right. They may differ in their units, or in their sign alone."""
    first_claims: dict[str, int] = {}
    for n, heading in sorted(enumerate(headings), key=lambda each: each[1].rank):
        if heading.name in (None, HARMLESS, "well", "well_id"):
            continue
        first = first_claims.setdefault(heading.name or "", n)
        other = headings[first]
        differ_in_unit = heading.unit and other.unit and heading.unit != other.unit
        if first == n or other.rank < heading.rank or differ_in_unit:
            continue
        if any(row.cell(n).lstrip("+-") != row.cell(first).lstrip("+-") for row in data):
            return heading.name
    return None


def _with_stated_datums(headings: list[Heading], statements: Statements, table: Table) -> list[Heading]:
    """Give a depth whose heading has no datum the one that the titles state, unless that is another column's."""
    names = {heading.name for heading in headings}
    renamed = []
    for heading in headings:
        prefix = "base_" if heading.name and heading.name.startswith("base_") else ""
        stated = statements.datums.get((heading.name or "").removeprefix(prefix))
        if stated and not heading.states_datum and prefix + stated not in names:
            table.assume(f"its {heading.text!r} is {stated}, as its title says.")
            heading = replace(heading, name=prefix + stated, states_datum=True)
        renamed.append(heading)
    return renamed
