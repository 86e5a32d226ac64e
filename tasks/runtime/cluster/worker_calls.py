"""A function call on a Dask worker, which sends its log back to the task that asked for it."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from typing import Any

from distributed import get_worker

from updip.tasks.runtime.cluster.worker_checks import refuse_if_unfit

_sender: ContextVar[Callable[[int, str], None] | None] = ContextVar("sender", default=None)


class WorkerCall:
    """A call as an object. Dask would take apart and rebuild the containers among a plain call's arguments."""

    def __init__(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], topic: str, caller: int, inspection: str | None
    ) -> None:
        self.function = function
        self.arguments = arguments
        self.topic = topic
        self.caller = caller
        self.inspection = inspection
        self.__name__ = function.__name__  # Dask's dashboard shows the task under this name.

    def __call__(self) -> Any:
        worker = get_worker()
        if self.inspection:
            refuse_if_unfit(worker, self.inspection)
        _forward_logs()

        def send(level: int, text: str) -> None:
            worker.log_event(self.topic, [self.caller, level, f"on worker {worker.name}: {text}"])

        token = _sender.set(send)
        try:
            return self.function(*self.arguments)
        finally:
            _sender.reset(token)


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if send := _sender.get():
            send(record.levelno, self.format(record).strip())
        elif record.levelno >= logging.WARNING and logging.lastResort:
            logging.lastResort.handle(record)


@cache
def _forward_logs() -> None:
    logging.captureWarnings(True)
    for name in ("updip", "py.warnings"):
        logger = logging.getLogger(name)
        logger.setLevel(logging.INFO)
        logger.propagate = False
        logger.addHandler(_Forwarder())
