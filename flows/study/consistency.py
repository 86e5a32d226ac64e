"""Checking that the tables of a study fit together. Each check raises `ValueError`, and reads no file."""

from collections.abc import Collection

from updip.flows.study.selection import Selection
from updip.tasks.registry import STAGES
from updip.tasks.runtime.stage import ask


def check_tables(selection: Selection, given: Collection[str]) -> None:
    """Refuse a study that has nothing to run, that a stage objects to, or that gives a table to no purpose.

    `given` names the tables that differ from their defaults.
    """
    if not selection.possible:
        raise ValueError("seismic is missing. Add it, a [deck] or a [storage_grid]")
    # Later stages come first, so that the user hears about a table that they wrote, and not about one that it implies.
    for stage in reversed(selection.wanted.values()):
        if stage.check_tables:
            ask(stage.check_tables, selection.tables)

    borrowed = {table for stage in selection.possible.values() for table in stage.borrows}
    for name, stage in reversed(STAGES.items()):
        for table in (stage.table, *stage.other_tables):
            if table and table in given and table not in borrowed:
                _check_can_run(selection, name, table)


def _check_can_run(selection: Selection, name: str, table: str) -> None:
    """Refuse the table of a stage that cannot run, since its settings would be ignored in silence."""
    if displacer := selection.displacer(name):
        raise ValueError(f"{selection.heading(displacer)} takes the place of {table}; remove one of them")
    missing = [each for each in selection.missing_before(name) if not STAGES[each].may_be_absent]
    if missing:
        headings = " and ".join(map(selection.heading, missing))
        raise ValueError(f"{selection.table_heading(table)} needs {headings}, which the study does not have")
