"""Running planned jobs as Prefect tasks, and recording what became of each."""

import traceback
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from time import perf_counter
from typing import Any, Literal

from updip.flows.workflow import stages_until
from updip.numerics.errors import InputError
from updip.tasks.runtime.cluster import dask_client
from updip.tasks.runtime.context import MembersFailedError, progress
from updip.tasks.runtime.pictures import draw_pictures, pictures_entry
from updip.tasks.runtime.prefect_tasks import PrefectExecutor, stage_task
from updip.tasks.runtime.stage import Job


class StageFailedError(RuntimeError):
    """A stage failed for another reason than bad input. What finished is kept, and the same run resumes."""


@dataclass
class StageRun:
    """What became of a stage in one run."""

    name: str
    status: Literal["computed", "cached", "failed", "skipped"] = "skipped"
    seconds: float = 0.0
    error: Exception | None = None
    picture_error: str | None = None
    failed_members: dict[str, str] = field(default_factory=dict)

    @property
    def cause(self) -> str:
        if isinstance(self.error, MembersFailedError | InputError):
            return str(self.error)
        return f"{type(self.error).__name__}: {self.error}"

    @property
    def traceback(self) -> str:
        return "".join(traceback.format_exception(self.error))


def execute(
    jobs: Mapping[str, Job], wanted: Collection[str], workers: int | None, address: str | None
) -> list[StageRun]:
    """Run the wanted jobs, from within a flow. A failure stops only the stages that depend on it."""
    runs = {name: StageRun(name) for name in jobs}
    chosen = {name: job for name, job in jobs.items() if name in wanted}
    with ExitStack() as stack:
        idle = all(job.entry.is_complete() and pictures_entry(job).is_complete() for job in chosen.values())
        client: Any = None if idle else stack.enter_context(dask_client(workers, address))
        futures: dict[str, Any] = {}
        for name, job in chosen.items():
            work = partial(_work, job, runs[name], PrefectExecutor(client, name))
            futures[name] = stage_task(job, work).submit([futures[each] for each in job.upstream])
        drawings = {}
        for name, job in chosen.items():
            futures[name].wait()
            if not futures[name].state.is_completed():
                _record_failure(runs[name], futures[name])
                continue
            if runs[name].status == "skipped":
                _finish(runs[name], "cached")
            runs[name].failed_members = job.entry.manifest()["failed_members"]
            if not pictures_entry(job).is_complete():
                earlier = [jobs[each].entry for each in stages_until(name) if each in jobs]
                sources = {dataset: source for entry in earlier for dataset, source in entry.sources().items()}
                drawings[name] = client.submit(partial(draw_pictures, name, pictures_entry(job), sources), pure=False)
        for name, drawing in drawings.items():
            if error := drawing.exception():
                runs[name].picture_error = f"{type(error).__name__}: {error}"
    return list(runs.values())


def _work(job: Job, run: StageRun, executor: PrefectExecutor) -> None:
    started = perf_counter()
    progress.info("started", extra={"stage": run.name})
    try:
        computed = job.run(executor)
    except Exception as error:
        run.error = error
        raise
    finally:
        run.seconds += perf_counter() - started
    run.error = None
    _finish(run, "computed" if computed else "cached")


def _record_failure(run: StageRun, future: Any) -> None:
    if run.error is None and not future.state.is_pending():
        run.error = RuntimeError(future.state.message)
    if run.error is not None:
        run.failed_members = run.error.failures if isinstance(run.error, MembersFailedError) else {}
        _finish(run, "failed")


def _finish(run: StageRun, status: Literal["computed", "cached", "failed"]) -> None:
    run.status = status
    progress.info(status, extra={"stage": run.name, "status": status, "seconds": run.seconds})
