"""Finding workers that would give wrong results: those that see other files, or run other code.

A worker that cannot see the store is the worst case, since Zarr reads what is missing as NaN and writes anywhere.
"""

import os
import platform
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from distributed import Client, WorkerPlugin
from threadpoolctl import threadpool_limits

from updip.numerics.errors import InputError
from updip.numerics.fingerprint import code_fingerprint
from updip.tasks.runtime.faults import ClusterError
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.keys import key_of

_LIBRARIES = ("numpy", "scipy", "numba", "scikit-learn", "pyamg", "xarray", "zarr", "dask")
_NAMED_WORKERS = 5


@dataclass
class Inspection(WorkerPlugin):
    """Runs on each worker before it takes work, also on one that joins later."""

    probe: Path
    file_sizes: Mapping[Path, int]
    code: Mapping[str, str]
    versions: Mapping[str, str]
    problem: str | None = None

    def setup(self, worker: Any) -> None:
        """Check a worker as it joins, and report its first problem to the scheduler."""
        try:
            self.problem = next(self._problems(), None)
        except Exception as error:
            self.problem = f"could not be checked ({type(error).__name__}: {error})"
        if self.problem:
            worker.log_event(self.probe.name, f"{worker.address} {self.problem}")

    def _problems(self) -> Iterator[str]:
        if not self.probe.is_file():
            yield f"cannot see the store {self.probe.parent}"
        if not os.access(self.probe.parent, os.W_OK):
            yield f"cannot write to the store {self.probe.parent}"
        for path, size in self.file_sizes.items():
            if not os.access(path, os.R_OK) or path.stat().st_size != size:
                yield f"cannot read {path}, or has another file there"
        for name, own in _versions().items():
            if own != self.versions[name]:
                yield f"has {name} {own}, where the flow has {self.versions[name]}"
        for module, fingerprint in self.code.items():
            if code_fingerprint(module) != fingerprint:
                yield f"runs other Updip code (in {module} or what it imports)"
        # The order of a sum, and so its last digit, depends on the number of threads.
        import_module("scipy.linalg")
        import_module("sklearn")
        threadpool_limits(1)


@dataclass(frozen=True)
class Inspected:
    """The flow's handle on an inspection."""

    client: Client
    plugin_name: str
    topic: str

    def check(self, error: Callable[[str], Exception] = ClusterError) -> None:
        """Raise if an unfit worker has been in the cluster."""
        if problems := [str(text) for _, text in self.client.get_events(self.topic)]:
            raise error(_message(problems))


@contextmanager
def inspect_workers(client: Client, store: Store, files: Iterable[Path], modules: Iterable[str]) -> Iterator[Inspected]:
    """Refuse the cluster if a worker is unfit, and keep checking those that join."""
    _require_updip(client)
    name = f"updip-{key_of(str(store.root))}"
    probe = store.root / f".probe-{uuid.uuid4().hex}"
    probe.touch()
    try:
        sizes = {path: path.stat().st_size for path in files}
        code = {module: code_fingerprint(module) for module in modules}
        client.register_plugin(Inspection(probe, sizes, code, _versions()), name=name)
        if problems := [f"{address} {why}" for address, why in client.run(_problem, name).items() if why]:
            raise InputError(_message(problems))
        yield Inspected(client, name, probe.name)
    finally:
        if client.status == "running":
            with suppress(OSError, ValueError, KeyError):
                client.unregister_worker_plugin(name)
        probe.unlink(missing_ok=True)


def refuse_if_unfit(worker: Any, plugin_name: str) -> None:
    """On a worker: raise before it stores anything that it must not."""
    if problem := _problem(plugin_name, worker):
        raise ClusterError(_message([f"{worker.address} {problem}"]))


def _problem(plugin_name: str, dask_worker: Any) -> str | None:
    plugin = dask_worker.plugins.get(plugin_name)
    return plugin and plugin.problem


def _require_updip(client: Client) -> None:
    """Ask with a function of the standard library, since one of ours could not even be received."""
    answers = client.run(version, "updip", on_error="return")
    try:
        answers["The scheduler"] = client.run_on_scheduler(version, "updip")
    except ImportError as error:
        answers["The scheduler"] = error
    own = version("updip")
    problems = []
    for who, answer in answers.items():
        if isinstance(answer, Exception):
            problems.append(f"{who} has no Updip")
        elif answer != own:
            problems.append(f"{who} has Updip {answer}, not {own}")
    if problems:
        raise InputError(_message(problems))


def _versions() -> dict[str, str]:
    return {"Python": ".".join(platform.python_version_tuple()[:2]), **{name: version(name) for name in _LIBRARIES}}


def _message(problems: list[str]) -> str:
    more = f"; and {len(problems) - _NAMED_WORKERS} more" if len(problems) > _NAMED_WORKERS else ""
    return (
        f"The cluster cannot be used: {'; '.join(sorted(problems)[:_NAMED_WORKERS])}{more}. Start the scheduler and "
        "its workers from the flow's own environment, with the study and its output folder at the same paths."
    )
