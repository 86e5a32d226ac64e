"""The mechanics of running a stage: its key, its lock, the atomic write and the manifest."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

from updip.numerics.errors import InputError
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, write_dataset
from updip.tasks.runtime.parameters import Parameters, input_files
from updip.tasks.runtime.pieces import Executor, InProcess
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.runtime.store.entries import Entry, Store, discard, link_tree
from updip.tasks.runtime.store.keys import code_key, file_digest, key_of

_RECORDED_VERSIONS = ("updip", "numpy", "scipy", "numba", "xarray", "zarr", "dask", "prefect")


@dataclass(frozen=True)
class Job:
    """A stage with everything that decides its result, and the store that the result belongs in."""

    stage: Stage
    parameters: Parameters
    upstream: Mapping[str, Entry]
    """The results of the stages that it reads, by stage name."""
    seed: int | None
    store: Store
    entry: Entry
    """Where the result belongs if no member is lost."""
    least_members: int
    programs: str = ""
    """The other programs that the stage runs, with their versions."""

    @property
    def result(self) -> Entry:
        """The entry that later stages build on: the whole one, or else the one that lost the fewest members.

        An entry that lost members has a key of its own. So the next run still lacks the whole one and tries those
        members again, and the stages after it are recomputed only if one of them then succeeds.
        """
        paths = sorted(self.entry.path.parent.glob(f"{self._partial_prefix}*"))
        partial = [entry for entry in map(Entry, paths) if entry.is_complete()]
        if not partial or self.entry.is_complete():
            return self.entry
        return min(partial, key=lambda entry: len(entry.manifest()["failed_members"]))

    @property
    def upstream_keys(self) -> dict[str, str]:
        """The part of each earlier stage's key that this one depends on."""
        return _upstream_keys(self.stage, self.upstream)

    @property
    def _partial_prefix(self) -> str:
        """How the key of an entry that lost members starts."""
        return f"{self.entry.key}-{self.least_members}-"

    def after(self, entries: Mapping[str, Entry]) -> "Job":
        """Give the same job, on what the stages before it turned out to give."""
        upstream = {name: entries[name] for name in self.upstream}
        key = _key(self.stage, self.parameters, upstream, self.seed, self.programs)
        return replace(self, upstream=upstream, entry=self.store.entry(self.stage.name, key))

    def run(self, executor: Executor | None = None) -> bool:
        """Compute the entry unless the store has it, and say whether it was computed."""
        return self.entry.ensure(lambda folder: self._build(folder, executor or InProcess()))

    def _build(self, folder: Path, executor: Executor) -> dict[str, Any]:
        """Run the stage, write its datasets into the folder, and return the manifest."""
        inputs: dict[str, Source] = {}
        for entry in self.upstream.values():
            inputs.update(entry.sources())
        scratch = folder / "scratch"
        context = Context(self.stage.name, inputs, self.seed, self.store, executor, scratch, self.least_members)

        outcome = self.stage.run(self.parameters, context)
        if undeclared := outcome.datasets.keys() - self.stage.gives:
            raise RuntimeError(f"stage {self.stage.name} returned {min(undeclared)}, which is not in its `gives`")
        for name, dataset in outcome.datasets.items():
            executor.check()
            if isinstance(dataset, Source):
                link_tree(dataset.path, folder / f"{name}.zarr")
            else:
                write_dataset(dataset, folder / f"{name}.zarr")
        discard(scratch)

        executor.check()
        if _key(self.stage, self.parameters, self.upstream, self.seed, self.programs) != self.entry.key:
            raise InputError(f"An input file changed while {self.stage.name} was reading it. Run the study again.")
        return self._manifest(outcome, context)

    def _manifest(self, outcome: Outcome, context: Context) -> dict[str, Any]:
        key = self.entry.key
        if context.failures:
            key = self._partial_prefix + key_of(list(context.failures))[:8]
        return {
            "key": key,
            "stage": self.stage.name,
            "parameters": self.parameters.model_dump(mode="json"),
            "input_files": {name: file_digest(path) for name, path in input_files(self.parameters)},
            "derived": dict(outcome.derived),
            "seed": self.seed,
            "upstream": self.upstream_keys,
            "pieces": context.pieces,
            "code": code_key(self.stage.run),
            "versions": {name: version(name) for name in _RECORDED_VERSIONS},
            "figures": dict(outcome.figures),
            "warnings": outcome.warnings,
            "failed_members": context.failures,
        }


def plan_job(
    stage: Stage,
    parameters: Parameters,
    entries: Mapping[str, Entry],
    seed: int,
    store: Store,
    least_members: int = 2,
    programs: str = "",
) -> Job:
    """Work out where a stage's result belongs, given the entries of earlier stages by stage name.

    `programs` is the answer to the stage's question of that name.
    """
    # The order matters: where two stages give a dataset of one name, the job reads that of the later in this list.
    upstream = {name: entries[name] for name in stage.needs}
    upstream |= {name: entries[name] for name in stage.uses_if_present if name in entries}
    own_seed = seed if stage.seeded else None
    entry = store.entry(stage.name, _key(stage, parameters, upstream, own_seed, programs))
    return Job(stage, parameters, upstream, own_seed, store, entry, least_members, programs)


def _key(stage: Stage, parameters: Parameters, upstream: Mapping[str, Entry], seed: int | None, programs: str) -> str:
    """Hash what decides a stage's result. After a "+" comes the part that most later stages need not depend on."""
    circumstances = (stage.name, code_key(stage.run), _upstream_keys(stage, upstream), seed, programs)
    if stage.passes_on is None:
        return key_of(parameters, *circumstances)
    passed_on = [getattr(parameters, name) for name in stage.passes_on]
    return f"{key_of(passed_on, *circumstances)}+{key_of(parameters)[:16]}"


def _upstream_keys(stage: Stage, upstream: Mapping[str, Entry]) -> dict[str, str]:
    keys = {}
    for name, entry in upstream.items():
        passed_on = entry.key.partition("+")[0]
        keys[name] = entry.key if name in stage.reads_all_of else passed_on
    return keys
