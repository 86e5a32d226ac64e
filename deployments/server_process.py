"""Prefect's server as a child process, which ends when its parent's end of a pipe closes, however that happens."""

import fcntl
import gc
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress

from updip.deployments.server_guards import Guard, Patient
from updip.tasks.runtime.prefect.settings import prefect_home

_READY = b"ready\n"
_LONGEST_STOP_SECONDS = 20
_LARGEST_LOG_BYTES = 5_000_000


class ServerError(RuntimeError):
    """The Prefect server did not start, or does not answer."""


class ServerProcess:
    """Serves on a socket that the parent keeps. Only a `lasting` server has a UI and runs schedules."""

    def __init__(self, listener: socket.socket, lasting: bool) -> None:
        self.log = prefect_home() / "server.log"
        self._ready = False
        outgrown = self.log.exists() and self.log.stat().st_size > _LARGEST_LOG_BYTES
        with self.log.open("wb" if outgrown else "ab") as errors:
            # A session of its own, so that Ctrl-C leaves it up until the runs have recorded their end.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(listener.fileno()), "lasting" if lasting else "brief"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=errors,
                pass_fds=[listener.fileno()],
                start_new_session=True,
                # The server's own log is all that its console shows.
                env=os.environ | {"PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL": "WARNING"},
            )

    @property
    def has_died(self) -> bool:
        return self._process.poll() is not None

    def wait_until_ready(self) -> None:
        self._ready = self._ready or _READY in (self._process.stdout or ())
        if not self._ready:
            raise ServerError(f"Prefect's server did not start. The reason is in {self.log}.")

    def stop(self) -> None:
        assert self._process.stdin is not None
        self._process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(timeout=_LONGEST_STOP_SECONDS if self._ready else 0)
        self._process.kill()
        self._process.wait()


def _serve(descriptor: int, lasting: bool) -> None:
    import uvicorn
    from prefect.server.api.collections import KNOWN_VIEWS
    from prefect.server.api.server import create_app

    def announce_then_watch() -> None:
        while not server.started:
            time.sleep(0.05)
        lock.close()
        with suppress(BrokenPipeError):
            os.write(sys.stdout.fileno(), _READY)
        sys.stdin.read()
        server.should_exit = True
        time.sleep(_LONGEST_STOP_SECONDS)
        os._exit(1)

    # Prefect asks GitHub for its lists of workers and blocks. With no address it takes the copies that it ships.
    KNOWN_VIEWS.update(dict.fromkeys(KNOWN_VIEWS, ""))
    has_password = bool(os.environ.get("PREFECT_SERVER_API_AUTH_STRING"))
    app = Guard(Patient(create_app(ephemeral=not lasting, final=True)), has_password)
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3))
    # Two servers must not set up one new database at once.
    with (prefect_home() / "start.lock").open("a") as lock:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        threading.Thread(target=announce_then_watch, daemon=True).start()
        server.run(sockets=[socket.socket(fileno=descriptor)])
    os._exit(0)


if __name__ == "__main__":
    gc.set_threshold(100_000)  # Building Prefect's API makes objects that last, which the collector would keep walking.
    os.environ.setdefault("PREFECT_UI_API_URL", "/api")
    # The UI is copied there on its first start. The default lies in the installed package, which may be read-only.
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(prefect_home() / "ui"))
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
