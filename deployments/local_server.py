"""A Prefect server on loopback that lives as long as one command.

Prefect's own temporary server outlives a killed command, and starts only once a flow asks for it. This one starts
while the command is still checking its input, and ends when the command's end of a pipe closes, however that happens.
"""

import fcntl
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from updip.tasks.runtime.prefect_settings import configure

_READY = b"ready\n"


class ServerError(RuntimeError):
    """The local Prefect server did not start."""


@contextmanager
def prefect_server() -> Iterator[Callable[[], None]]:
    """Start a server, unless `PREFECT_API_URL` names one, and give a function that waits until it answers."""
    configure()
    if os.environ.get("PREFECT_API_URL"):
        yield lambda: None
        return
    log = Path(os.environ["PREFECT_HOME"]).expanduser() / "server.log"
    with socket.create_server(("127.0.0.1", 0)) as listener, log.open("wb") as errors:
        # A session of its own, so that Ctrl-C leaves it up until the run has recorded its end.
        server = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, str(listener.fileno())],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=errors,
            pass_fds=[listener.fileno()],
            start_new_session=True,
        )
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{listener.getsockname()[1]}/api"
    assert server.stdin is not None
    used = False

    def wait() -> None:
        nonlocal used
        used = used or _READY in (server.stdout or ())
        if not used:
            raise ServerError(f"Prefect's local server did not start. The reason is in {log}.")

    try:
        yield wait
    finally:
        if used:
            _flush_records()
        server.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            server.wait(timeout=20 if used else 0)
        server.kill()
        server.wait()
        del os.environ["PREFECT_API_URL"]


def _flush_records() -> None:
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    for worker in (APILogWorker, EventsWorker):
        worker.drain_all(timeout=10)


def _serve(descriptor: int) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True, final=True), log_level="error", lifespan="on"))

    def announce_then_watch() -> None:
        while not server.started:
            time.sleep(0.05)
        lock.close()
        with suppress(BrokenPipeError):
            os.write(sys.stdout.fileno(), _READY)
        sys.stdin.read()
        server.should_exit = True
        time.sleep(20)
        os._exit(1)

    # Two servers must not set up one new database at once.
    with (Path(os.environ["PREFECT_HOME"]).expanduser() / "start.lock").open("a") as lock:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        threading.Thread(target=announce_then_watch, daemon=True).start()
        server.run(sockets=[socket.socket(fileno=descriptor)])
    os._exit(0)


if __name__ == "__main__":
    os.environ["PREFECT_UI_ENABLED"] = "false"
    _serve(int(sys.argv[1]))
