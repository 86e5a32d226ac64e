"""A Prefect server on loopback that lives as long as one command.

Prefect's own temporary server outlives a killed command, and starts only once a flow asks for it. This one starts
while the command is still checking its input.
"""

import os
import socket
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from updip.deployments.server_process import ServerError, ServerProcess
from updip.tasks.runtime.prefect.settings import configure


@contextmanager
def prefect_server() -> Iterator[Callable[[], None]]:
    """Start a server, unless there is one to report to, and give a function that waits until it answers."""
    configure()
    if os.environ.get("PREFECT_API_URL"):
        yield require_answer
        return
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = ServerProcess(listener, lasting=False)
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    try:
        yield server.wait_until_ready
    finally:
        if "prefect.flow_engine" in sys.modules and not server.has_died:
            _flush_records()
        server.stop()
        del os.environ["PREFECT_API_URL"]


def require_answer() -> None:
    """Fail clearly unless the server at `PREFECT_API_URL` lets this process in."""
    import httpx
    from prefect.client.orchestration import get_client

    address = os.environ["PREFECT_API_URL"]
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except httpx.HTTPError as error:
        if isinstance(error, httpx.HTTPStatusError) and error.response.status_code == httpx.codes.UNAUTHORIZED:
            raise ServerError(
                f"The Prefect server at {address} wants its password in PREFECT_API_AUTH_STRING."
            ) from None
        raise ServerError(f"No Prefect server answers at {address}. Start it, or unset PREFECT_API_URL.") from None


def _flush_records() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        worker.drain_all(timeout=10)
