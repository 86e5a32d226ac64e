"""What a stage is: the work that it does, and everything that the flows need to know about it."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import xarray as xr

from updip.datasets.typed import Datasets, TypedDataset
from updip.formats.exports import Exporter
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters

Answer = TypeVar("Answer")

Question = Callable[..., Answer]
"""A function through which a stage looks at a study. Each of its arguments is named after the table that it takes.

So `def _also_needs(seismic: Seismic | None, wells: tuple[Well, ...])` is given `[seismic]` and `[[wells]]`, and no
stage has to import the study, which imports all stages.
"""


def ask(question: Question[Answer], tables: Mapping[str, Any]) -> Answer:
    """Call a stage's question with the tables that its arguments name."""
    names = inspect.signature(question).parameters
    return question(**{name: tables[name] for name in names})


@dataclass(frozen=True)
class Outcome:
    """What a stage's `run` function returns."""

    datasets: Mapping[str, xr.Dataset | TypedDataset | Source]
    figures: Mapping[str, float | int | str] = field(default_factory=dict)
    """The key figures, under labels for people that carry the unit, such as "Pore volume (million m3)"."""
    warnings: list[str] = field(default_factory=list)
    """Whatever qualifies the result, as full sentences. The report opens with them."""
    derived: Mapping[str, Any] = field(default_factory=dict)
    """The values used for parameters that the study left to the data, by parameter name."""


@dataclass(frozen=True)
class Stage:
    """A step of the workflow. Most stages set only `table`, `needs` and `gives`."""

    name: str
    run: Callable[[Any, Context], Outcome]
    """Takes the stage's parameters and a context. Its code, and no other of the stage's, is part of the cache key."""
    _: KW_ONLY
    group: str | None = None
    """A name under which `--until` runs it together with others."""

    # What it takes from the study.
    table: str | None = None
    """Its own table in the study. A study that lacks an optional table, or has an empty list, does not run it."""
    other_tables: tuple[str, ...] = ()
    """The optional tables that belong to it besides. A study in which it cannot run may not give them."""
    is_wanted: Question[bool] | None = None
    """Says whether the study asks for the stage, where having the table does not settle that. It reads no file."""
    asks_for: str | None = None
    """Goes with `is_wanted`, and ends the sentence "The study cannot run it, because it has no ..."."""
    parameters: Question[Parameters] | None = None
    """Builds what `run` takes, where that is not the table itself."""
    borrows: tuple[str, ...] = ()
    """The tables of other stages that it reads, which a study may then give although those stages do not run."""
    seeded: bool = False
    """Whether it draws random numbers. Only then does the study's seed enter its key."""
    programs: Question[str] | None = None
    """Names the other programs that it runs for a study, with their versions, which enter its key."""

    # How it depends on earlier stages.
    needs: tuple[str, ...] = ()
    """The stages whose datasets it always reads."""
    also_needs: Question[Iterable[str]] | None = None
    """Lists those that it reads under some settings."""
    uses_if_present: tuple[str, ...] = ()
    """Those that it reads if the study runs them."""
    implies: Question[Iterable[str]] | None = None
    """Lists the optional tables that a study with this stage has by default."""
    replaces: str | None = None
    """The stage whose datasets it gives, and which then does not run."""
    displaces: tuple[str, ...] = ()
    """The stages that have no place beside it. Neither they nor those that need them run."""
    may_be_absent: bool = False
    """Whether a study without it may keep the tables of the stages that need it, for a later day."""
    passes_on: tuple[str, ...] | None = None
    """The parameters that decide what later stages read, if the others only add results beside that."""
    reads_all_of: tuple[str, ...] = ()
    """The earlier stages whose added results it reads too."""

    # What it checks before anything runs.
    check_tables: Question[None] | None = None
    """Raises `ValueError` if the study's tables do not fit together. It reads no file."""
    check_inputs: Question[Datasets | None] | None = None
    """Raises `InputError` if the input files cannot work. It reads headers and small files only.

    It may return previews of its datasets, such as a survey's geometry without the samples. The checks of later stages
    get them through an argument named `previews`.
    """

    # What it gives.
    gives: tuple[str, ...] = ()
    """The names of the datasets that it may return."""
    exports: Mapping[str, Exporter] = field(default_factory=dict)
    """How `updip export` writes them, by dataset. It also serves the same dataset from a stage that stands in."""
    result_files: Mapping[str, Callable[[Path, Datasets], None]] = field(default_factory=dict)
    """The writers of the files that it adds to `results/`, by file name."""
    forecast: str | None = None
    """Its dataset that is the study's forecast, unless a later stage of the study gives one too."""

    @property
    def pictures_module(self) -> str:
        """The name of the module that draws the stage: `report/` mirrors `tasks/`."""
        return self.run.__module__.replace("updip.tasks.", "updip.report.")

    @property
    def purpose(self) -> str:
        """What the stage does, from the first line of its module, which reads "Stage `name`: what it does."."""
        docstring = inspect.getdoc(inspect.getmodule(self.run)) or ""
        purpose = docstring.partition("\n")[0].partition(": ")[2]
        return purpose[:1].upper() + purpose[1:]
