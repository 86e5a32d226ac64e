"""Which stages the tables of a study call for, and what keeps each of the others from running."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from updip.tasks.registry import STAGES
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Stage, ask


class Selection:
    """Puts each stage's questions to the tables of one study."""

    def __init__(self, tables: Mapping[str, Any]) -> None:
        self.tables = tables
        self.wanted = {name: stage for name, stage in STAGES.items() if self._is_wanted(stage)}
        """The stages that the study asks for, whether or not it has what they need."""
        self.stand_ins = {stage.replaces: name for name, stage in self.wanted.items() if stage.replaces}
        """The stage that gives the datasets of another, by the name of that other."""
        self._displacers = {other: name for name, stage in self.wanted.items() for other in stage.displaces}
        self.possible: dict[str, Stage] = {}
        """The stages that can run, in order. Their `needs` are those under this study."""
        for name, stage in self.wanted.items():
            if name in self.stand_ins or name in self._displacers:
                continue
            needs = self.needs(name)
            if all(each in self.possible for each in needs):
                optional = self._with_stand_ins(stage.uses_if_present)
                self.possible[name] = replace(stage, needs=needs, uses_if_present=optional)

    def needs(self, name: str) -> tuple[str, ...]:
        """List the stages without which one cannot run in this study."""
        return self._with_stand_ins(self.declared_needs(name))

    def declared_needs(self, name: str) -> tuple[str, ...]:
        """List the same as the stage itself names them, before any is replaced."""
        stage = STAGES[name]
        if stage.also_needs and name in self.wanted:
            return (*stage.needs, *ask(stage.also_needs, self.tables))
        return stage.needs

    def parameters(self, name: str) -> Parameters:
        """Build what a stage's `run` function takes. This may read small files."""
        stage = STAGES[name]
        if stage.parameters:
            return ask(stage.parameters, self.tables)
        if stage.table:
            table: Parameters = self.tables[stage.table]
            return table
        return Parameters()

    def displacer(self, name: str) -> str | None:
        """Name the stage that leaves no place for this one, or for one that it needs."""
        if name in self.possible:
            return None
        if name in self._displacers:
            return self._displacers[name]
        return next(filter(None, map(self.displacer, self.needs(name))), None)

    def missing_before(self, name: str) -> list[str]:
        """List, in order, the stages that this one needs, directly or not, and that the study does not ask for."""
        missing: set[str] = set()
        for needed in self.needs(name):
            if needed not in self.possible:
                missing.update(self.missing_before(needed))
            if needed not in self.wanted:
                missing.add(needed)
        return [each for each in STAGES if each in missing]

    def heading(self, name: str) -> str:
        """Say what a study needs in order to ask for a stage, such as "[[wells]]"."""
        return STAGES[name].asks_for or self.table_heading(STAGES[name].table)

    def table_heading(self, table: str | None) -> str:
        """Give the heading of a table, as a study file has it."""
        is_list = table is not None and isinstance(self.tables[table], tuple)
        return f"[[{table}]]" if is_list else f"[{table}]"

    def _is_wanted(self, stage: Stage) -> bool:
        if stage.is_wanted:
            return ask(stage.is_wanted, self.tables)
        return stage.table is None or bool(self.tables[stage.table])

    def _with_stand_ins(self, names: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.stand_ins.get(name, name) for name in names))
