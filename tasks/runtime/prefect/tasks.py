"""Stages and pieces as Prefect tasks. The tasks orchestrate, in threads; Dask workers compute."""

import logging
import time
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from queue import SimpleQueue
from typing import TYPE_CHECKING, Any, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE, CachePolicy
from prefect.futures import PrefectFuture
from prefect.states import Cancelled

from updip.tasks.runtime.faults import RunCancelledError, is_passing
from updip.tasks.runtime.job import Job
from updip.tasks.runtime.pieces import Piece
from updip.tasks.runtime.prefect.artifacts import Artifacts

if TYPE_CHECKING:
    from updip.tasks.runtime.cluster.workers import Workers

Result = TypeVar("Result")
progress = logging.getLogger("updip.progress")
RETRY_DELAYS_SECONDS = [2.0, 10.0, 30.0]
_PACE_SECONDS = 0.02
"""Between the starts of two tasks. A burst of a thousand would lock Prefect's database."""


@dataclass
class _StoreKey(CachePolicy):
    """Hands a stage's key to Prefect, so that its UI shows Cached."""

    key: str = ""

    def compute_key(self, *_arguments: Any, **_keywords: Any) -> str:
        return self.key


def stage_task(job: Job, work: Callable[[], None]) -> Task[..., Any]:
    """A task that does a job's `work`. It takes the keys of the stages before it, and returns its own."""

    def stage(after: list[str]) -> Any:
        return _unless_cancelled(work) or job.result.key

    return _task(
        stage,
        job.stage.name,
        job.stage.name,
        cache_policy=_StoreKey(key=job.entry.key),
        # The store is the authority: Prefect's record of an entry that is gone must not count.
        refresh_cache=not job.entry.is_complete(),
        persist_result=True,
        result_storage=job.store.root / "prefect",
        result_serializer="json",
    )


def _task(function: Callable[..., Any], kind: str, name: str, **options: Any) -> Task[..., Any]:
    return Task(
        function,
        name=kind,
        task_run_name=lambda: name,  # Prefect would take the braces in a plain string for fields to fill.
        retries=len(RETRY_DELAYS_SECONDS),
        retry_delay_seconds=RETRY_DELAYS_SECONDS,
        retry_condition_fn=lambda task, task_run, state: is_passing(state.result(raise_on_failure=False)),
        **options,
    )


def _unless_cancelled(work: Callable[[], None]) -> Any:
    try:
        return work()
    except RunCancelledError as error:
        return Cancelled(message=str(error))


@dataclass(frozen=True)
class PrefectExecutor:
    """Runs each piece of a job as one Prefect task that waits for one Dask future."""

    job: Job
    workers: "Workers"
    artifacts: Artifacts

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a function on a worker, with its log in this task's."""
        return self.workers.call(get_run_logger(), self.job.stage.name, function, *arguments)

    def check(self) -> None:
        """Raise if the run must stop, or if a worker cannot be trusted."""
        self.workers.check()

    def report(self, message: str, done: int = 0, total: int | None = None) -> None:
        """Log a message, or move the stage's progress bar at each tenth."""
        progress.info(message, extra={"stage": self.job.stage.name, "done": done, "total": total})
        if total is None:
            get_run_logger().info("%s: %s", self.job.stage.name, message)
        elif done * 10 // total > (done - 1) * 10 // total:
            self.artifacts.progress(self.job.stage.name, f"{message}: {done} of {total}", done / total)

    def make(self, pieces: Sequence[Piece]) -> Generator[tuple[Piece, Exception | None], None, None]:
        """Run each piece that the store lacks as a Prefect task, and yield them as they finish."""
        self.job.store.protect(piece.entry for piece in pieces)
        finished: SimpleQueue[tuple[Piece, PrefectFuture[None]]] = SimpleQueue()
        running = 0
        try:
            for piece in pieces:
                if piece.entry.is_complete():
                    yield piece, None
                    continue
                # Enough tasks that each worker has its next piece at hand.
                while running >= 2 * self.workers.threads():
                    running -= 1
                    yield self._outcome(*finished.get())
                self._submit(piece, finished)
                running += 1
                time.sleep(_PACE_SECONDS)
            while running:
                running -= 1
                yield self._outcome(*finished.get())
        finally:
            for _ in range(running):
                finished.get()

    def _submit(self, piece: Piece, finished: "SimpleQueue[tuple[Piece, PrefectFuture[None]]]") -> None:
        def make() -> Any:
            return _unless_cancelled(lambda: self.workers.call(get_run_logger(), name, piece.make))

        name = f"{self.job.stage.name}: {piece.name}"
        task = _task(make, f"{self.job.stage.name} piece", name, cache_policy=NO_CACHE, persist_result=False)
        task.submit().add_done_callback(lambda future: finished.put((piece, future)))

    def _outcome(self, piece: Piece, future: PrefectFuture[None]) -> tuple[Piece, Exception | None]:
        try:
            future.result()
        except Exception as error:
            self.workers.check()
            return piece, error
        return piece, None
