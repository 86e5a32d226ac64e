"""Running planned jobs as Prefect tasks, and recording what became of each."""

from collections.abc import Callable, Collection, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from logging import ERROR, INFO
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import dask
from prefect.futures import PrefectFuture, wait

from updip.flows.running.stage_run import StageRun
from updip.flows.running.supervision import Supervisor
from updip.flows.study.model import Study
from updip.flows.workflow import STAGES, stages_until
from updip.tasks.runtime.faults import MembersFailedError, RunCancelledError, describe, is_bad_input
from updip.tasks.runtime.parameters import input_files
from updip.tasks.runtime.pictures import draw_pictures, pictures_entry, read_pictures
from updip.tasks.runtime.prefect.tasks import PrefectExecutor, progress, stage_task
from updip.tasks.runtime.stage import Job
from updip.tasks.runtime.store.entries import Store

if TYPE_CHECKING:
    from updip.tasks.runtime.cluster.workers import Workers

_LONGEST_STOP_SECONDS = 20


def execute(
    study: Study, store: Store, jobs: Mapping[str, Job], wanted: Collection[str], supervisor: Supervisor
) -> list[StageRun]:
    """Run the wanted jobs, from within a flow. A failure stops only the stages that depend on it."""
    execution = _Execution({name: job for name, job in jobs.items() if name in wanted}, supervisor)
    idle = all(job.entry.is_complete() and pictures_entry(job).is_complete() for job in execution.jobs.values())
    try:
        with ExitStack() as stack:
            execution.run(None if idle else stack.enter_context(start_workers(study, store, supervisor)))
    finally:
        # With the client closed, Dask would compute a stopped stage's arrays in this process.
        with dask.config.set(scheduler=_refuse):
            wait([each for each in execution.tasks.values() if not each.state.is_final()], _LONGEST_STOP_SECONDS)
    return [execution.runs.get(name, StageRun(name)) for name in jobs]


@contextmanager
def start_workers(study: Study, store: Store, supervisor: Supervisor) -> Iterator["Workers"]:
    """Start or join the study's cluster. Workers that the run did not start on this machine are inspected."""
    from updip.tasks.runtime.cluster.client import dask_client
    from updip.tasks.runtime.cluster.worker_checks import inspect_workers
    from updip.tasks.runtime.cluster.workers import Workers

    with ExitStack() as stack:
        client = stack.enter_context(dask_client(study.cluster, store.root / "jobs", supervisor.waiting))
        inspected = None
        if study.cluster.address or study.cluster.batch:
            modules = [each for stage in STAGES.values() for each in (stage.run.__module__, stage.pictures_module)]
            files = [path for key, path in input_files(study) if key != "truth"]
            inspected = stack.enter_context(inspect_workers(client, store, files, modules))
            if not client.nthreads():
                supervisor.waiting(f"a worker to join {study.cluster.address}")
        supervisor.log.info("The Dask dashboard is at %s while this run lasts.", client.dashboard_link)
        supervisor.artifacts.link("Dask dashboard", client.dashboard_link, "Open while the run lasts")
        workers = Workers(client, supervisor.log, inspected)
        stack.callback(workers.stop)
        yield workers


def _refuse(*_arguments: Any, **_keywords: Any) -> NoReturn:
    raise RunCancelledError("The run was stopped.")


class _Execution:
    """Starts each stage once those before it have ended, since only then is its key certain."""

    def __init__(self, jobs: dict[str, Job], supervisor: Supervisor) -> None:
        self.jobs, self._supervisor = jobs, supervisor
        self.runs = {name: StageRun(name) for name in jobs}
        self.tasks: dict[str, PrefectFuture[Any]] = {}
        self._events: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._expected_events = 0
        self._workers: Any = None
        self._drawings = ThreadPoolExecutor(len(jobs))

    def run(self, workers: "Workers | None") -> None:
        self._workers = workers
        try:
            self._start_what_is_ready()
            while self._expected_events:
                self._supervisor.check()
                with suppress(Empty):
                    handle = self._events.get(timeout=0.5)
                    self._expected_events -= 1
                    handle()
        finally:
            self._drawings.shutdown(wait=False, cancel_futures=True)

    def _then(self, future: Any, handle: Callable[[], None]) -> None:
        self._expected_events += 1
        future.add_done_callback(lambda _: self._events.put(handle))

    def _start_what_is_ready(self) -> None:
        """Imports come first and bad input stops everything, so that no long computation precedes the message."""
        if any(is_bad_input(run.error) for run in self.runs.values()):
            return
        imports = stages_until("import")
        importing = any(self.runs[name].status == "skipped" for name in self.tasks if name in imports)
        for name, planned in self.jobs.items():
            if importing and name not in imports:
                return
            if name in self.tasks or not all(self._has_result(each) for each in planned.upstream):
                continue
            job = self.jobs[name] = planned.after({each: self.jobs[each].result for each in planned.upstream})
            task = stage_task(job, partial(self._work, job))
            self.tasks[name] = task.submit([self.tasks[each] for each in job.upstream])
            self._then(self.tasks[name], partial(self._ended, name))
            importing |= name in imports

    def _has_result(self, name: str) -> bool:
        return self.runs[name].status in ("computed", "cached")

    def _work(self, job: Job) -> None:
        """The body of a stage's task, which Prefect may skip as Cached or call again."""
        run, started = self.runs[job.stage.name], perf_counter()
        if job.entry.is_complete():
            return
        progress.info("started", extra={"stage": run.name})
        try:
            with self._workers.explaining_failures():
                job.store.protect([job.entry])
                job.run(PrefectExecutor(job, self._workers, self._supervisor.artifacts))
                job.store.protect([job.result])
        finally:
            run.seconds += perf_counter() - started

    def _ended(self, name: str) -> None:
        run, job = self.runs[name], self.jobs[name]
        try:
            self.tasks[name].result()
        except Exception as error:
            run.error = error
            run.failed_members = error.failures if isinstance(error, MembersFailedError) else {}
            self._finish(run, "failed")
            self._start_what_is_ready()
            self._show(name)
            return
        run.failed_members = job.result.manifest()["failed_members"]
        self._finish(run, "computed" if run.seconds else "cached")
        self._start_what_is_ready()
        if pictures_entry(job).is_complete():
            self._show(name)
            return
        earlier = [each.result for other, each in self.jobs.items() if other in stages_until(name)]
        sources = {dataset: source for entry in earlier for dataset, source in entry.sources().items()}
        arguments = (
            self._supervisor.log,
            name,
            draw_pictures,
            name,
            job.stage.pictures_module,
            job.result.key,
            pictures_entry(job),
            sources,
        )
        drawing = self._drawings.submit(self._workers.call, *arguments)
        self._then(drawing, partial(self._drawn, name, drawing))

    def _drawn(self, name: str, drawing: Future[None]) -> None:
        if error := drawing.exception():
            self.runs[name].picture_error = describe(error)
        self._show(name)

    def _finish(self, run: StageRun, status: Literal["computed", "cached", "failed"]) -> None:
        run.status = status
        self._supervisor.log.log(ERROR if run.error else INFO, f"{run.name}: {status}. {run.cause}".strip())
        for member, cause in run.failed_members.items():
            self._supervisor.log.warning("%s: %s failed: %s", run.name, member, cause)
        progress.info(status, extra={"stage": run.name, "status": status, "seconds": run.seconds})

    def _show(self, name: str) -> None:
        run, job, task = self.runs[name], self.jobs[name], self.tasks[name].task_run_id
        if run.status == "cached" and not self._supervisor.shows_cached_stages:
            return
        manifest: Any = {"figures": {}, "warnings": [run.cause]} if run.error else job.result.manifest()
        warnings = [*manifest["warnings"], *(f"{each} failed: {why}" for each, why in run.failed_members.items())]
        self._supervisor.artifacts.summary(name, manifest["figures"], warnings, task)
        for number, (caption, png) in enumerate([] if run.error else read_pictures(pictures_entry(job)), start=1):
            self._supervisor.artifacts.picture(f"{name} picture {number}", caption, png, task)
