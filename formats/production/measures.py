"""Which columns of a table of production are used, for which well, and in which unit."""

from dataclasses import dataclass, replace

from updip.formats.production.headings import (
    ESSENTIAL,
    HEADINGS,
    PRESSURES,
    Form,
    Measure,
    is_a_well,
    parse_measure,
    parse_well_measure,
    resembles,
    words_of,
)
from updip.formats.production.layout import Layout
from updip.formats.production.settings import ProductionSettings
from updip.formats.tables.table import Table
from updip.numerics.errors import InputError

_MOST_LISTED_HEADINGS = 24


@dataclass(frozen=True)
class Column:
    """A column that is used."""

    number: int
    well: str
    """Empty unless the heading names one."""
    measure: Measure
    factor: float = 1.0
    offset: float = 0.0


def used_columns(table: Table, layout: Layout, settings: ProductionSettings) -> list[Column]:
    """Choose one column for each well and quantity. Name the others in a warning, or refuse any that may matter."""
    found = [column for n in layout.other_columns() if (column := _parsed(table, layout, n, settings))]
    wells = {column.well for column in found}
    study_wells = {name.casefold() for name in settings.well_names}
    not_wells = {name for name in wells - {""} if name.casefold() not in study_wells and not is_a_well(name, wells)}
    of_wells = [column for column in found if column.well not in not_wells]

    understood = {column.number for column in found}
    for n in layout.other_columns():
        if n not in understood:
            _refuse_if_needed(table, layout, layout.headings[n], of_wells)
    used = _in_metric(table, layout, _one_of_each(table, layout, of_wells), settings.units)
    if not used:
        raise InputError(
            f"{table.path}: has no measurements. Give it a column of wells, and any of {', '.join(HEADINGS.values())}."
        )
    unused = [layout.headings[n] for n in layout.other_columns() if n not in {column.number for column in used}]
    if unused:
        more = f", and {len(unused) - _MOST_LISTED_HEADINGS} more" if len(unused) > _MOST_LISTED_HEADINGS else ""
        table.warn(f"these columns are not used: {', '.join(map(repr, unused[:_MOST_LISTED_HEADINGS]))}{more}.")
    return used


def _parsed(table: Table, layout: Layout, number: int, settings: ProductionSettings) -> Column | None:
    """Read a heading. One that states a volume stays a volume if the study calls it a rate, unless it insists."""
    column = _of_heading(layout.headings[number], number, layout.is_wide)
    own = _of_heading(layout.own_headings[number], number, layout.is_wide)
    if not (column and own) or settings.rates_are or column.measure.quantity != own.measure.quantity:
        return column
    if column.measure.form is Form.RATE and own.measure.form is not Form.RATE:
        table.warn(
            f"its heading says that {layout.own_headings[number]!r} is a {own.measure.form.value}, and it is read as "
            'one, although columns calls it a rate. If it is a rate, also set rates_are to "calendar-day".'
        )
        factor = own.measure.factor or column.measure.factor
        return replace(column, measure=replace(own.measure, factor=factor))
    return column


def _of_heading(heading: str, number: int, is_wide: bool) -> Column | None:
    if is_wide:
        named = parse_well_measure(heading)
        return Column(number, *named) if named else None
    measure = parse_measure(heading)
    return Column(number, "", measure) if measure else None


def _refuse_if_needed(table: Table, layout: Layout, heading: str, found: list[Column]) -> None:
    """A column of remarks is harmless to skip. One that may be the only measurement of its kind is not."""
    quantity = resembles(heading)
    if quantity is None:
        return
    wells = [column.well.casefold() for column in found if column.measure.quantity == quantity]
    is_of_the_field = words_of(heading)[0] in ("field", "total")
    if any(is_of_the_field or well in heading.casefold() for well in wells):
        return
    prefix = "WELL:" if layout.is_wide else ""
    if quantity in PRESSURES:
        choices = f'"{prefix}{HEADINGS[quantity]}"}}'
    else:
        fluid = quantity.removesuffix("_rate")
        choices = (
            f'"{prefix}{fluid}_volume_m3"}} for the volume in each row\'s period, "{prefix}{HEADINGS[quantity]}" for a '
            f'daily rate, "{prefix}{fluid}_cumulative_m3" for a running total'
        )
    with_well = ", with its well" if layout.is_wide else ""
    raise InputError(
        f"{table.path}: the column {heading!r} is not a rate, a volume or a pressure in a known unit{with_well}. "
        f'Say what it is, as in columns = {{"{heading}" = {choices}, or "" to leave it out.'
    )


def _one_of_each(table: Table, layout: Layout, columns: list[Column]) -> list[Column]:
    """Prefer a rate to a volume, and that to a cumulative. Two columns of one form leave no way to choose."""
    rivals: dict[tuple[str, str], list[Column]] = {}
    for column in sorted(columns, key=_preference):
        rivals.setdefault((column.well.casefold(), column.measure.quantity), []).append(column)
    chosen = []
    for first, *others in rivals.values():
        if not others or _preference(first) < _preference(others[0]):
            chosen.append(first)
        elif first.measure.quantity in ESSENTIAL:
            heading = layout.headings[others[0].number]
            raise InputError(
                f"{table.path}: has a second column of {first.measure.quantity}, {heading!r}. "
                f'Leave one out: columns = {{"{heading}" = ""}}.'
            )
    return sorted(chosen, key=lambda column: column.number)


def _preference(column: Column) -> tuple[bool, int]:
    return bool(column.measure.per_stream_day), list(Form).index(column.measure.form)


def _in_metric(table: Table, layout: Layout, columns: list[Column], system: str | None) -> list[Column]:
    """Give each column its factor. One that has no unit is refused if it is essential, and else left out."""
    headings = [words_of(layout.headings[column.number]) for column in columns]
    if system is None and any(words[0] == "bore" and words[-1] == "vol" for words in headings):
        table.assume("its columns are those of Norway's production reports, in Sm3 and bar. If not, set units.")
        system = "metric"
    converted = []
    for column in columns:
        conversion = column.measure.in_metric(system)
        heading = layout.headings[column.number]
        if conversion:
            converted.append(replace(column, factor=conversion[0], offset=conversion[1]))
        elif column.measure.quantity in ESSENTIAL:
            raise InputError(f'{table.path}: the column {heading!r} has no unit. Set units to "metric" or "field".')
        else:
            table.warn(f"the column {heading!r} has no unit. To use it, add one to its heading.")
    return converted
