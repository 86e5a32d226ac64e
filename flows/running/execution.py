"""Running planned jobs as Prefect tasks, and recording what became of each."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from logging import ERROR, INFO
from queue import Empty, SimpleQueue
from time import perf_counter
from typing import TYPE_CHECKING, Any, NoReturn

import dask
from prefect.futures import PrefectFuture, wait

from updip.flows.running.stage_run import StageRun
from updip.flows.running.supervision import Supervisor
from updip.flows.study.model import Study
from updip.flows.workflow import GROUPS, STAGES
from updip.tasks.runtime.faults import RunCancelledError, describe, is_bad_input
from updip.tasks.runtime.job import Job
from updip.tasks.runtime.parameters import input_files
from updip.tasks.runtime.pictures import Drawing, pictures_entry, read_pictures
from updip.tasks.runtime.prefect.tasks import PrefectExecutor, progress, stage_task
from updip.tasks.runtime.store.entries import Store

if TYPE_CHECKING:
    from updip.tasks.runtime.cluster.workers import Workers

_LONGEST_STOP_SECONDS = 20
_CANCEL_POLL_SECONDS = 0.5


def execute(study: Study, store: Store, supervisor: Supervisor, jobs: Mapping[str, Job]) -> dict[str, StageRun]:
    """Run jobs from within a flow. A failure stops only the stages that depend on it."""
    execution = _Execution(dict(jobs), supervisor)
    is_all_cached = all(job.entry.is_complete() and pictures_entry(job).is_complete() for job in jobs.values())
    try:
        if is_all_cached:
            execution.run(workers=None)
        else:
            with start_workers(study, store, supervisor) as workers:
                execution.run(workers)
    finally:
        unfinished = [task for task in execution.tasks.values() if not task.state.is_final()]
        # With the client closed, Dask would compute a stopped stage's arrays in this process.
        with dask.config.set(scheduler=_refuse):
            wait(unfinished, _LONGEST_STOP_SECONDS)
    return execution.runs


@contextmanager
def start_workers(study: Study, store: Store, supervisor: Supervisor) -> Iterator["Workers"]:
    """Start or join the study's cluster. Workers that the run did not start on this machine are inspected."""
    # A run that finds everything cached need not spend the second that it takes to import `distributed`.
    from updip.tasks.runtime.cluster.client import dask_client
    from updip.tasks.runtime.cluster.worker_checks import inspect_workers
    from updip.tasks.runtime.cluster.workers import Workers

    with ExitStack() as stack:
        client = stack.enter_context(dask_client(study.cluster, store.root / "jobs", supervisor.waiting))
        inspected = None
        if study.cluster.address or study.cluster.batch:
            modules = [stage.run.__module__ for stage in STAGES.values()]
            modules += [stage.pictures_module for stage in STAGES.values()]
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
    """Starts each stage once those before it have ended, since only then is its key certain.

    Tasks and drawings run in other threads. When one ends it queues a handler, and `run` calls the handlers one at a
    time, so that this object is only ever changed by the flow's own thread.
    """

    def __init__(self, jobs: dict[str, Job], supervisor: Supervisor) -> None:
        self.jobs = jobs
        self.runs = {name: StageRun(name) for name in jobs}
        self.tasks: dict[str, PrefectFuture[Any]] = {}
        self._supervisor = supervisor
        self._handlers: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._handlers_to_come = 0
        self._workers: Any = None
        self._drawing_threads = ThreadPoolExecutor(len(jobs))

    def run(self, workers: "Workers | None") -> None:
        """Return when no stage is running and none can start. Without workers, every result must be cached."""
        self._workers = workers
        try:
            self._start_what_is_ready()
            while self._handlers_to_come:
                self._supervisor.check()
                with suppress(Empty):
                    handle = self._handlers.get(timeout=_CANCEL_POLL_SECONDS)
                    self._handlers_to_come -= 1
                    handle()
        finally:
            self._drawing_threads.shutdown(wait=False, cancel_futures=True)

    def _when_done(self, future: Any, handle: Callable[[], None]) -> None:
        self._handlers_to_come += 1
        future.add_done_callback(lambda _: self._handlers.put(handle))

    def _start_what_is_ready(self) -> None:
        """Start stages. Imports come first and bad input stops all, so that no long computation delays its message."""
        if any(is_bad_input(run.error) for run in self.runs.values()):
            return
        for name, planned in self.jobs.items():
            if name not in GROUPS["import"] and self._is_importing():
                return
            if name not in self.tasks and all(self.runs[each].has_result for each in planned.upstream):
                self._start(name)

    def _is_importing(self) -> bool:
        started = [name for name in GROUPS["import"] if name in self.tasks]
        return any(self.runs[name].status == "skipped" for name in started)

    def _start(self, name: str) -> None:
        planned = self.jobs[name]
        job = planned.after({each: self.jobs[each].result for each in planned.upstream})
        self.jobs[name] = job
        task = stage_task(job, partial(self._work, job))
        self.tasks[name] = task.submit([self.tasks[each] for each in job.upstream])
        self._when_done(self.tasks[name], partial(self._ended, name))

    def _work(self, job: Job) -> None:
        """Be the body of a stage's task, which Prefect may skip as Cached or call again."""
        if job.entry.is_complete():
            return
        run = self.runs[job.stage.name]
        started = perf_counter()
        progress.info("started", extra={"stage": run.name})
        try:
            with self._workers.explaining_failures():
                job.store.protect([job.entry])
                job.run(PrefectExecutor(job, self._workers, self._supervisor.artifacts))
                job.store.protect([job.result])
        finally:
            run.seconds += perf_counter() - started

    def _ended(self, name: str) -> None:
        run = self.runs[name]
        job = self.jobs[name]
        try:
            self.tasks[name].result()
        except Exception as error:
            run.record_failure(error)
        else:
            run.record_result(job)
        self._log(run)
        self._start_what_is_ready()

        if run.error or pictures_entry(job).is_complete():
            self._show(name)
            return
        draw = Drawing.of(job, self.jobs).make
        drawing = self._drawing_threads.submit(self._workers.call, self._supervisor.log, name, draw)
        self._when_done(drawing, partial(self._drawn, name, drawing))

    def _drawn(self, name: str, drawing: Future[None]) -> None:
        if error := drawing.exception():
            self.runs[name].picture_error = describe(error)
        self._show(name)

    def _log(self, run: StageRun) -> None:
        log = self._supervisor.log
        log.log(ERROR if run.error else INFO, f"{run.name}: {run.status}. {run.cause}".strip())
        for member, cause in run.failed_members.items():
            log.warning("%s: %s failed: %s", run.name, member, cause)
        progress.info(run.status, extra={"stage": run.name, "status": run.status, "seconds": run.seconds})

    def _show(self, name: str) -> None:
        """Attach a stage's figures, warnings and pictures to its task in Prefect's UI."""
        run = self.runs[name]
        if run.status == "cached" and not self._supervisor.shows_cached_stages:
            return
        artifacts = self._supervisor.artifacts
        task_id = self.tasks[name].task_run_id
        losses = [f"{member} failed: {cause}" for member, cause in run.failed_members.items()]
        if run.error:
            artifacts.summary(name, {}, [run.cause, *losses], task_id)
            return

        job = self.jobs[name]
        manifest = job.result.manifest()
        artifacts.summary(name, manifest["figures"], [*manifest["warnings"], *losses], task_id)
        for number, (caption, png) in enumerate(read_pictures(pictures_entry(job)), start=1):
            artifacts.picture(f"{name} picture {number}", caption, png, task_id)
