"""Which stages are cached, and why each other one will run."""

import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from updip.flows.running.results import published_entries
from updip.flows.study.model import Study
from updip.flows.workflow import plan_jobs, stages_until
from updip.tasks.runtime.job import Job
from updip.tasks.runtime.parameters import input_files
from updip.tasks.runtime.store.entries import Entry, Store
from updip.tasks.runtime.store.keys import code_key, file_digest


@dataclass(frozen=True)
class StageStatus:
    """Whether a stage is cached, and otherwise why it will run."""

    name: str
    cached: bool
    reasons: list[str]


def study_status(study: Study, out: Path, until: str | None = None) -> list[StageStatus]:
    """Compare each stage with its published result, or else with its newest entry. Nothing is written."""
    published = published_entries(out)
    statuses: dict[str, StageStatus] = {}
    for name, job in plan_jobs(study, Store(out / "store"), stages_until(until, study)).items():
        if job.entry.is_complete():
            statuses[name] = StageStatus(name, True, [])
        else:
            pending = [each for each in job.upstream if not statuses[each].cached]
            statuses[name] = StageStatus(name, False, list(_reasons(job, published.get(name), pending)))
    return list(statuses.values())


def _reasons(job: Job, published: Entry | None, pending: list[str]) -> Iterator[str]:
    """Say why a job will run. `pending` names the stages before it that will run too."""
    if job.result.is_complete():
        yield f"it tries again what failed: {', '.join(job.result.manifest()['failed_members'])}"
        return
    if job.entry.path.exists() or job.entry == published:
        yield "its entry in the store is damaged or gone"
        return

    was_started = job.entry in job.store.protected()
    if was_started:
        yield "it has not finished, and keeps what it has done"
    earlier = _earlier_manifest(job, published)
    if earlier is None:
        if not was_started:
            yield "it has no result yet"
        return

    changes = list(_own_changes(job, earlier))
    keys = job.upstream_keys
    moved = [name for name in keys | earlier["upstream"] if keys.get(name) != earlier["upstream"].get(name)]
    if moved:
        verb = "will change" if set(moved) & set(pending) else "changed"
        changes.append(f"{' and '.join(moved)} {verb}")
    yield from changes or ["its last result lost members, and least_members has changed"]


def _earlier_manifest(job: Job, published: Entry | None) -> dict[str, Any] | None:
    """Read the manifest of the stage's published entry, or else of the newest one that can be read."""
    paths = sorted(job.entry.path.parent.glob("[!.]*"), key=lambda path: -path.stat().st_mtime_ns)
    entries = [Entry(path) for path in paths]
    if published:
        entries.insert(0, published)
    for entry in entries:
        with suppress(OSError, json.JSONDecodeError):
            return entry.manifest()
    return None


def _own_changes(job: Job, earlier: Mapping[str, Any]) -> Iterator[str]:
    """Name the files, the parameters, the seed and the code that differ from those of an earlier manifest."""
    files = dict(input_files(job.parameters))
    for key, path in files.items():
        if key not in earlier["input_files"]:
            yield f"{path.name} ({_study_key(job, key)}) is new"
        elif file_digest(path) != earlier["input_files"][key]:
            yield f"{path.name} ({_study_key(job, key)}) changed"

    old = dict(_flatten(earlier["parameters"]))
    new = dict(_flatten(job.parameters.model_dump(mode="json")))
    for key in new | old:
        if key not in files and old.get(key) != new.get(key):
            yield f"{_study_key(job, key)} was {_as_text(old.get(key))} and is {_as_text(new.get(key))}"

    if earlier["seed"] != job.seed:
        yield f"seed was {earlier['seed']} and is {job.seed}"
    if earlier["code"] != code_key(job.stage.run):
        yield "its code changed"


def _study_key(job: Job, key: str) -> str:
    """Turn the dotted name of a stage's parameter into a key of the study."""
    table = job.stage.table or job.stage.name
    # The parameters of a stage that takes a list of tables hold that list under the table's own name.
    holds_own_table = isinstance(getattr(job.parameters, table, None), tuple)
    return key if holds_own_table or key.partition(".")[0] in job.stage.other_tables else f"{table}.{key}"


def _as_text(value: Any) -> str:
    return "unset" if value is None else json.dumps(value)


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each plain value within nested tables and lists, with its dotted key."""
    if not isinstance(value, dict | list):
        yield key, value
        return
    parts = value.items() if isinstance(value, dict) else enumerate(value)
    for name, part in parts:
        yield from _flatten(part, f"{key}.{name}" if key else str(name))
