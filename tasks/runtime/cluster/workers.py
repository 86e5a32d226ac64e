"""A run's workers, as its tasks use them."""

import itertools
import logging
import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any, TypeVar

from distributed import Client, KilledWorker
from distributed.client import ClosedClientError
from distributed.scheduler import NoWorkerError

from updip.tasks.runtime.cluster.worker_calls import WorkerCall
from updip.tasks.runtime.cluster.worker_checks import Inspected
from updip.tasks.runtime.faults import ClusterError, RunCancelledError, WorkerDiedError

Result = TypeVar("Result")
Logger = logging.Logger | logging.LoggerAdapter[Any]


class Workers:
    """Sends calls to a Dask cluster, relays their logs, and gives Dask's failures Updip's meanings."""

    def __init__(self, client: Client, log: Logger, inspected: Inspected | None = None) -> None:
        self.client = client
        self._log = log
        self._inspected = inspected
        self._stopping = threading.Event()

        # Workers send each line of their logs to one topic of the scheduler, with the number of the call that made it.
        self._topic = f"updip-log-{uuid.uuid4().hex}"
        self._numbers = itertools.count()
        self._callers: dict[int, tuple[Logger, str]] = {}
        client.subscribe_topic(self._topic, self._relay)
        client.subscribe_topic("all", self._notice)

    def call(self, log: Logger, name: str, function: Callable[..., Result], *arguments: Any) -> Result:
        """Run a function on a worker and wait for its result. What it logs goes to `log`, under the `name`."""
        self._refuse_if_stopping()
        caller = next(self._numbers)
        self._callers[caller] = log, name
        inspection = self._inspected.plugin_name if self._inspected else None
        call = WorkerCall(function, arguments, self._topic, caller, inspection)
        with self.explaining_failures():
            result: Result = self.client.submit(call, pure=False).result()
        return result

    def stop(self) -> None:
        """Refuse further calls. Those under way fail when the client closes."""
        self._stopping.set()
        if self.client.status == "running":
            for topic in (self._topic, "all"):
                self.client.unsubscribe_topic(topic)

    def threads(self) -> int:
        """Count the calls that can run at once."""
        self._refuse_if_stopping()
        return max(sum(self.client.nthreads().values()), 1)

    def check(self) -> None:
        """Raise if the run is stopping, or an unfit worker has joined."""
        self._refuse_if_stopping()
        if self._inspected:
            self._inspected.check()

    @contextmanager
    def explaining_failures(self) -> Iterator[None]:
        """Turn what Dask raises into errors that say whether to retry, and what to tell the user."""
        try:
            yield
        except Exception as error:
            self._refuse_if_stopping()
            if self.client.status != "running" or isinstance(error, ClosedClientError):
                raise ClusterError("The Dask scheduler has gone.") from error
            if isinstance(error, KilledWorker):
                raise WorkerDiedError("Every worker that took it died, most likely for lack of memory.") from error
            if isinstance(error, NoWorkerError):
                raise ClusterError("The cluster has had no workers for too long.") from error
            if isinstance(error, CancelledError):
                raise ConnectionError(f"Dask dropped the work: {error}") from error
            raise

    def _refuse_if_stopping(self) -> None:
        if self._stopping.is_set():
            raise RunCancelledError("The run was stopped.")

    def _relay(self, event: tuple[float, Any]) -> None:
        caller, level, text = event[1]
        log, name = self._callers[caller]
        log.log(level, "%s, %s", name, text)

    def _notice(self, event: tuple[float, Any]) -> None:
        message = event[1]
        if isinstance(message, dict) and message.get("action") == "remove-worker" and not self._stopping.is_set():
            self._log.warning("Worker %s has gone. Its unfinished work is done again.", message.get("worker"))
