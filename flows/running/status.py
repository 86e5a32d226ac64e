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
from updip.tasks.runtime.parameters import input_files
from updip.tasks.runtime.stage import Job
from updip.tasks.runtime.store.entries import Entry, Store
from updip.tasks.runtime.store.keys import code_key, file_digest

_TABLES = {f"import_{name}": f"{name}." for name in ("seismic", "production", "grid", "deck")}
_TABLES |= dict.fromkeys(("import_wells", "import_horizons", "import_faults", "attribute_maps"), "")


@dataclass(frozen=True)
class StageStatus:
    name: str
    cached: bool
    reasons: list[str]


def study_status(study: Study, out: Path, until: str | None = None) -> list[StageStatus]:
    """Compare each stage with its published result, or else with its newest entry. Nothing is written."""
    published, statuses = published_entries(out), dict[str, StageStatus]()
    for name, job in plan_jobs(study, Store(out / "store"), stages_until(until, study)).items():
        pending = [each for each in job.upstream if not statuses[each].cached]
        if job.entry.is_complete():
            statuses[name] = StageStatus(name, True, [])
        else:
            statuses[name] = StageStatus(name, False, list(_reasons(job, published.get(name), pending)))
    return list(statuses.values())


def _reasons(job: Job, published: Entry | None, pending: list[str]) -> Iterator[str]:
    if job.result.is_complete():
        yield f"it tries again what failed: {', '.join(job.result.manifest()['failed_members'])}"
        return
    if job.entry.path.exists() or job.entry == published:
        yield "its entry in the store is damaged or gone"
        return
    if job.entry in job.store.protected():
        yield "it has not finished, and keeps what it has done"
    earlier = _earlier_manifest(job, published)
    if earlier is None:
        if job.entry not in job.store.protected():
            yield "it has no result yet"
        return
    changes = list(_own_changes(job, earlier))
    now = job.stage.keys_of(job.upstream)
    moved = [name for name in now | earlier["upstream"] if now.get(name) != earlier["upstream"].get(name)]
    if moved:
        verb = "will change" if set(moved) & set(pending) else "changed"
        changes.append(f"{' and '.join(moved)} {verb}")
    yield from changes or ["its last result lost members, and least_members has changed"]


def _earlier_manifest(job: Job, published: Entry | None) -> dict[str, Any] | None:
    paths = sorted(job.entry.path.parent.glob("[!.]*"), key=lambda path: -path.stat().st_mtime_ns)
    for entry in [*filter(None, [published]), *map(Entry, paths)]:
        with suppress(OSError, json.JSONDecodeError):
            return entry.manifest()
    return None


def _own_changes(job: Job, earlier: Mapping[str, Any]) -> Iterator[str]:
    table, files = _TABLES.get(job.stage.name, f"{job.stage.name}."), dict(input_files(job.parameters))
    for key, path in files.items():
        if file_digest(path) != earlier["input_files"].get(key):
            yield f"{path.name} ({table}{key}) " + ("changed" if key in earlier["input_files"] else "is new")
    old, new = dict(_flatten(earlier["parameters"])), dict(_flatten(job.parameters.model_dump(mode="json")))
    for key in new | old:
        if key not in files and old.get(key) != new.get(key):
            before, after = ("unset" if each is None else json.dumps(each) for each in (old.get(key), new.get(key)))
            yield f"{table}{key} was {before} and is {after}"
    if earlier["seed"] != job.seed:
        yield f"seed was {earlier['seed']} and is {job.seed}"
    if earlier["code"] != code_key(job.stage.run):
        yield "its code changed"


def _flatten(value: Any, key: str = "") -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict | list):
        for name, part in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _flatten(part, f"{key}.{name}" if key else str(name))
    else:
        yield key, value
