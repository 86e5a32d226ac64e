"""Prefect's server as a child process, which ends when its parent's end of a pipe closes, however that happens."""

import fcntl
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from ipaddress import ip_address
from typing import Any
from urllib.parse import urlsplit

from updip.tasks.runtime.prefect_settings import prefect_home

_READY = b"ready\n"
_LONGEST_STOP_SECONDS = 20
_LARGEST_LOG_BYTES = 5_000_000
_CONTENT_POLICY = b"default-src 'self' data: blob: 'unsafe-inline' 'unsafe-eval'"


class ServerError(RuntimeError):
    """The Prefect server did not start, or does not answer."""


class ServerProcess:
    """Serves on a socket that the parent keeps. Only a `lasting` server has a UI and runs schedules."""

    def __init__(self, listener: socket.socket, lasting: bool) -> None:
        self.log, self._ready = prefect_home() / "server.log", False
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


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


class _Guard:
    """Keeps the UI from loading anything from the internet, and other sites from calling the API.

    Without a password, any site open in the user's browser could call it, and through it run commands.
    """

    def __init__(self, app: Any, has_password: bool) -> None:
        self._app, self._has_password = app, has_password

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        from starlette.responses import PlainTextResponse

        async def send_with_policy(message: Any) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message.get("headers", ()), (b"content-security-policy", _CONTENT_POLICY)]
            await send(message)

        headers = {name.decode("latin-1"): value.decode("latin-1") for name, value in scope.get("headers", ())}
        host = headers.get("host", "localhost")
        own = is_loopback(urlsplit(f"//{host}").hostname or "") and headers.get("origin") in (None, f"http://{host}")
        refusal = PlainTextResponse("Without a password, only its own pages may call this server.", 403)
        await (self._app if own or self._has_password else refusal)(scope, receive, send_with_policy)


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
    app = _Guard(create_app(ephemeral=not lasting, final=True), bool(os.environ.get("PREFECT_SERVER_API_AUTH_STRING")))
    server = uvicorn.Server(uvicorn.Config(app, log_level="error", lifespan="on", timeout_graceful_shutdown=3))
    # Two servers must not set up one new database at once.
    with (prefect_home() / "start.lock").open("a") as lock:
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        threading.Thread(target=announce_then_watch, daemon=True).start()
        server.run(sockets=[socket.socket(fileno=descriptor)])
    os._exit(0)


if __name__ == "__main__":
    os.environ.setdefault("PREFECT_UI_API_URL", "/api")
    # The UI is copied there on its first start. The default lies in the installed package, which may be read-only.
    os.environ.setdefault("PREFECT_UI_STATIC_DIRECTORY", str(prefect_home() / "ui"))
    _serve(int(sys.argv[1]), sys.argv[2] == "lasting")
