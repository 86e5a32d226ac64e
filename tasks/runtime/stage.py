"""What a stage is, and the mechanics of running one: key, lock, atomic write and manifest."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import xarray as xr

from updip.numerics.errors import InputError
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, write_dataset
from updip.tasks.runtime.parameters import Parameters, input_files
from updip.tasks.runtime.pieces import Executor, InProcess
from updip.tasks.runtime.store.entries import Entry, Store, discard, link_tree
from updip.tasks.runtime.store.keys import code_key, file_digest, key_of

_RECORDED_VERSIONS = ("updip", "numpy", "scipy", "numba", "xarray", "zarr", "dask", "prefect")


@dataclass(frozen=True)
class Outcome:
    """What a stage's `run` function returns."""

    datasets: Mapping[str, xr.Dataset | Source]
    figures: Mapping[str, float | int | str] = field(default_factory=dict)
    """The key figures, under labels for people that carry the unit, such as "Pore volume (million m3)"."""
    warnings: list[str] = field(default_factory=list)
    """Whatever qualifies the result, as full sentences. The report opens with them."""
    derived: Mapping[str, Any] = field(default_factory=dict)
    """The values used for parameters that the study left to the data, by parameter name."""


@dataclass(frozen=True)
class Stage:
    """A step of the workflow."""

    name: str
    run: Callable[[Any, Context], Outcome]
    """Takes the stage's parameters and a context."""
    needs: tuple[str, ...] = ()
    """The stages whose datasets it reads."""
    uses_if_present: tuple[str, ...] = ()
    seeded: bool = False
    """Whether it draws random numbers. Only then does the study's seed enter its key."""
    replaces: str | None = None
    """The stage whose datasets it gives, and which then does not run."""
    passes_on: tuple[str, ...] | None = None
    """The parameters that decide what later stages read, if the others only add results beside that."""
    reads_all_of: tuple[str, ...] = ()
    """The earlier stages whose added results it reads too."""

    @property
    def pictures_module(self) -> str:
        """The name of the module that draws the stage: `report/` mirrors `tasks/`."""
        return self.run.__module__.replace("updip.tasks.", "updip.report.")

    def keys_of(self, upstream: Mapping[str, Entry]) -> dict[str, str]:
        """The part of each earlier stage's key that this one depends on."""
        return {
            name: each.key if name in self.reads_all_of else each.key.partition("+")[0]
            for name, each in upstream.items()
        }


@dataclass(frozen=True)
class Job:
    """A stage with everything that decides its result, and the entry that the result belongs in."""

    stage: Stage
    parameters: Parameters
    upstream: Mapping[str, Entry]
    seed: int | None
    store: Store
    entry: Entry
    """Where the result belongs if no member is lost."""
    least_members: int

    @property
    def result(self) -> Entry:
        """The entry that later stages build on: the whole one, or else the one that lost the fewest members.

        An entry that lost members has a key of its own. So the next run still lacks the whole one and tries those
        members again, and the stages after it are recomputed only if one of them then succeeds.
        """
        short = [Entry(path) for path in sorted(self.entry.path.parent.glob(f"{self._short_prefix}*"))]
        short = [entry for entry in short if entry.is_complete()]
        if not short or self.entry.is_complete():
            return self.entry
        return min(short, key=lambda entry: len(entry.manifest()["failed_members"]))

    @property
    def _short_prefix(self) -> str:
        return f"{self.entry.key}-{self.least_members}-"

    def after(self, entries: Mapping[str, Entry]) -> "Job":
        """The same job, on what the stages before it turned out to give."""
        upstream = {name: entries[name] for name in self.upstream}
        entry = self.store.entry(self.stage.name, _key(self.stage, self.parameters, upstream, self.seed))
        return replace(self, upstream=upstream, entry=entry)

    def run(self, executor: Executor | None = None) -> bool:
        """Compute the entry unless the store has it, and say whether it was computed."""
        return self.entry.ensure(lambda folder: self._build(folder, executor or InProcess()))

    def _build(self, folder: Path, executor: Executor) -> dict[str, Any]:
        inputs = {name: source for entry in self.upstream.values() for name, source in entry.sources().items()}
        scratch = folder / "scratch"
        context = Context(self.stage.name, inputs, self.seed, self.store, executor, scratch, self.least_members)
        outcome = self.stage.run(self.parameters, context)
        for name, dataset in outcome.datasets.items():
            executor.check()
            if isinstance(dataset, Source):
                link_tree(dataset.path, folder / f"{name}.zarr")
            else:
                write_dataset(dataset, folder / f"{name}.zarr")
        discard(scratch)
        executor.check()
        if _key(self.stage, self.parameters, self.upstream, self.seed) != self.entry.key:
            raise InputError(f"An input file changed while {self.stage.name} was reading it. Run the study again.")
        return {
            "key": self._short_prefix + key_of(list(context.failures))[:8] if context.failures else self.entry.key,
            "stage": self.stage.name,
            "parameters": self.parameters.model_dump(mode="json"),
            "input_files": {key: file_digest(path) for key, path in input_files(self.parameters)},
            "derived": dict(outcome.derived),
            "seed": self.seed,
            "upstream": self.stage.keys_of(self.upstream),
            "pieces": context.pieces,
            "code": code_key(self.stage.run),
            "versions": {name: version(name) for name in _RECORDED_VERSIONS},
            "figures": dict(outcome.figures),
            "warnings": outcome.warnings,
            "failed_members": context.failures,
        }


def plan_job(
    stage: Stage, parameters: Parameters, entries: Mapping[str, Entry], seed: int, store: Store, least_members: int = 2
) -> Job:
    """Work out where a stage's result belongs, given the entries of earlier stages by stage name."""
    upstream = {name: entries[name] for name in stage.needs}
    upstream |= {name: entries[name] for name in stage.uses_if_present if name in entries}
    own_seed = seed if stage.seeded else None
    entry = store.entry(stage.name, _key(stage, parameters, upstream, own_seed))
    return Job(stage, parameters, upstream, own_seed, store, entry, least_members)


def _key(stage: Stage, parameters: Parameters, upstream: Mapping[str, Entry], seed: int | None) -> str:
    rest = stage.name, code_key(stage.run), stage.keys_of(upstream), seed
    if stage.passes_on is None:
        return key_of(parameters, *rest)
    return f"{key_of([getattr(parameters, name) for name in stage.passes_on], *rest)}+{key_of(parameters)[:16]}"
