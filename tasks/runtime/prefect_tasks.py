"""Stages and pieces as Prefect tasks. The tasks orchestrate, in threads; Dask workers compute."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from queue import SimpleQueue
from typing import Any, ParamSpec, TypeVar

from updip.tasks.runtime.prefect_settings import configure

configure()

from distributed import Client, KilledWorker  # noqa: E402
from prefect import Flow, Task  # noqa: E402
from prefect.cache_policies import NO_CACHE, CachePolicy  # noqa: E402
from prefect.futures import PrefectFuture  # noqa: E402
from prefect.task_runners import ThreadPoolTaskRunner  # noqa: E402

from updip.tasks.runtime.pieces import Piece  # noqa: E402
from updip.tasks.runtime.stage import Job  # noqa: E402

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_RETRY_DELAYS_SECONDS = [2.0, 15.0]


def flow(name: str) -> Callable[[Callable[Arguments, Result]], Flow[Arguments, Result]]:
    """Make a function a flow whose tasks run in threads, of which a waiting stage must never exhaust the supply."""
    return lambda function: Flow(function, name=name, task_runner=ThreadPoolTaskRunner[Any](max_workers=10_000))


@dataclass
class _StoreKey(CachePolicy):
    """Hands a stage's key to Prefect, so that its UI shows Cached."""

    key: str = ""

    def compute_key(self, *_arguments: Any, **_keywords: Any) -> str:
        return self.key


def stage_task(job: Job, work: Callable[[], None]) -> Task[[list[str]], str]:
    """A task that does a job's `work`. It takes the keys of the stages before it, and returns its own."""

    def stage(after: list[str]) -> str:
        work()
        return job.entry.key

    return Task(
        stage,
        name=job.stage.name,
        task_run_name=job.stage.name,
        cache_policy=_StoreKey(key=job.entry.key),
        # The store is the authority: Prefect's record of an entry that is gone must not count.
        refresh_cache=not job.entry.is_complete(),
        persist_result=True,
        result_storage=job.store.root / "prefect",
        result_serializer="json",
        retries=len(_RETRY_DELAYS_SECONDS),
        retry_delay_seconds=_RETRY_DELAYS_SECONDS,
        retry_condition_fn=_is_passing,
    )


def _is_passing(task: Any, task_run: Any, state: Any) -> bool:
    """Whether another try may succeed. It finds the stage's finished pieces in the store."""
    error = state.result(raise_on_failure=False)
    return any(isinstance(each, KilledWorker | ConnectionError | TimeoutError) for each in (error, error.__cause__))


@dataclass(frozen=True)
class PrefectExecutor:
    """Runs each piece as one Prefect task that waits for one Dask future."""

    client: Client
    stage: str

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        # Wrapped, since Dask would take apart and rebuild the containers among the arguments.
        result: Result = self.client.submit(_Call(function, arguments), pure=False).result()
        return result

    def make(self, pieces: Sequence[Piece]) -> Iterator[tuple[Piece, Exception | None]]:
        # Enough tasks to keep every worker busy. A burst of a thousand would lock Prefect's database.
        room = 2 * max(sum(self.client.nthreads().values()), 1)
        finished: SimpleQueue[tuple[Piece, PrefectFuture[None]]] = SimpleQueue()
        running = 0
        for piece in pieces:
            if piece.entry.is_complete():
                yield piece, None
                continue
            if running == room:
                yield _outcome(*finished.get())
                running -= 1
            self._submit(piece, finished)
            running += 1
        for _ in range(running):
            yield _outcome(*finished.get())

    def _submit(self, piece: Piece, finished: "SimpleQueue[tuple[Piece, PrefectFuture[None]]]") -> None:
        def make() -> None:
            self.call(piece.make)

        name = f"{self.stage}: {piece.name}"
        task = Task(make, name=f"{self.stage} piece", task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        task.submit().add_done_callback(lambda future: finished.put((piece, future)))


class _Call:
    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function, self.arguments, self.__name__ = function, arguments, function.__name__

    def __call__(self) -> Any:
        return self.function(*self.arguments)


def _outcome(piece: Piece, future: PrefectFuture[None]) -> tuple[Piece, Exception | None]:
    try:
        future.result()
    except Exception as error:
        return piece, error
    return piece, None
