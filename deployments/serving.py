"""`updip serve`: a lasting Prefect server, the deployments, and the runner that starts their runs."""

import asyncio
import logging
import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

from updip.deployments.local_server import require_answer
from updip.deployments.progress import console
from updip.deployments.server_guards import is_loopback
from updip.deployments.server_process import ServerError, ServerProcess
from updip.numerics.errors import InputError
from updip.tasks.runtime.prefect.settings import configure, serving_beacon
from updip.tasks.runtime.store.beacons import beacon, read_if_lit

if TYPE_CHECKING:
    from updip.flows.study.model import Study

DEFAULT_PORT = 4200
_POLL_SECONDS = 2
_SWEEP_SECONDS = 5


def serve(paths: Sequence[Path], host: str | None, port: int | None) -> None:
    """Serve until a signal says to stop. A server that answers at `PREFECT_API_URL` is used instead of a new one."""
    named = os.environ.get("PREFECT_API_URL") if host is None and port is None else None
    configure()
    if running := read_if_lit(serving_beacon()):
        raise InputError(f"Updip is serving already, at {running.removesuffix('/api')}. Stop that one first.")
    if named and (address := _vacant_local_address(named)):
        host, port = address
        named = None
    with ExitStack() as stack:
        if not named:
            listener = stack.enter_context(_listen(host or "127.0.0.1", DEFAULT_PORT if port is None else port))
            os.environ["PREFECT_API_URL"] = _api_address(listener)
        api = os.environ["PREFECT_API_URL"]
        stack.enter_context(beacon(serving_beacon(), api))
        ready = require_answer if named else stack.enter_context(_lasting_server(listener))
        studies = _load(paths)
        ready()
        _run_deployments(studies, api.rstrip("/").removesuffix("/api"), owns_server=not named)


def _vacant_local_address(api: str) -> tuple[str, int] | None:
    """Where `PREFECT_API_URL` expects a server on this machine that is not there yet."""
    parts = urlsplit(api)
    if not (parts.hostname and parts.port and is_loopback(parts.hostname)):
        return None
    try:
        socket.create_connection((parts.hostname, parts.port), timeout=5).close()
    except OSError:
        return parts.hostname, parts.port
    return None


def _listen(host: str, port: int) -> socket.socket:
    if not is_loopback(host) and not os.environ.get("PREFECT_SERVER_API_AUTH_STRING"):
        raise InputError(
            f"--host {host}: whoever reaches the server can run commands on this machine. Set a password, as "
            "PREFECT_SERVER_API_AUTH_STRING=name:password, or stay on 127.0.0.1 and use an SSH tunnel."
        )
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(f"Cannot listen on {host}, port {port}: {reason}. Choose another --port or --host.") from None


def _api_address(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    if ":" in host:
        host = f"[{host}]"
    return f"http://{host}:{port}/api"


@contextmanager
def _lasting_server(listener: socket.socket) -> Iterator[Callable[[], None]]:
    """Restart the server if it dies. Meanwhile requests wait at the socket, so running flows lose nothing."""
    server = ServerProcess(listener, lasting=True)
    answered = threading.Event()

    def ready() -> None:
        server.wait_until_ready()
        answered.set()

    def revive() -> None:
        nonlocal server
        if answered.is_set() and server.has_died:
            console.print(f"Prefect's server died, and is being restarted. Its log is {server.log}.")
            server = ServerProcess(listener, lasting=True)
            try:
                server.wait_until_ready()
            except ServerError as error:
                console.print(f"Error: {error}")
                listener.close()  # The runner now gets refused, and gives up.
                answered.clear()

    try:
        with _repeating(revive, 1):
            yield ready
    finally:
        server.stop()


@contextmanager
def _repeating(chore: Callable[[], None], seconds: float) -> Iterator[None]:
    stopped = threading.Event()

    def repeat() -> None:
        while not stopped.wait(seconds):
            try:
                chore()
            except Exception as error:
                logging.getLogger(__name__).info("A chore failed, and will be tried again: %s", error)

    threading.Thread(target=repeat, daemon=True).start()
    try:
        yield
    finally:
        stopped.set()


def _load(paths: Sequence[Path]) -> dict[Path, "Study"]:
    from updip.deployments.registration import name_studies
    from updip.flows.running.preflight import check_study
    from updip.flows.study.file import load_study

    studies = {path.resolve(): load_study(path) for path in paths}
    name_studies(studies)
    for path, study in studies.items():
        for until in {schedule.until for schedule in study.schedules}:
            check_study(study, path.parent, until)
    return studies


def _run_deployments(studies: Mapping[Path, "Study"], address: str, owns_server: bool) -> None:
    import httpx
    from prefect.client.orchestration import get_client
    from prefect.runner import Runner

    from updip.deployments.housekeeping import pause_unserved, skip_missed_runs, sweep
    from updip.deployments.registration import deployments

    runner = Runner("updip", query_seconds=_POLL_SECONDS, pause_on_shutdown=False)
    with get_client(sync_client=True) as client:
        served: list[Any] = [runner.add_deployment(deployment) for deployment in deployments(client, studies)]
        skip_missed_runs(client, served)
        sweep(client, served)
        for name in pause_unserved(client, served) if owns_server else ():
            console.print(f"Not serving {name}: its deployment is paused until its study file is named again.")
        for (path, study), own in zip(studies.items(), served[len(served) - len(studies) :], strict=True):
            console.print(f"Serving {study.name} ({path}), with {len(study.schedules)} schedule(s). To run it:")
            console.print(f"  {address}/v2/deployments/deployment/{own}/run")
        for number in (signal.SIGINT, signal.SIGHUP, signal.SIGTERM):
            signal.signal(number, runner.handle_sigterm)
        print(f"Updip is serving at {address}\nPress Ctrl-C to stop.", flush=True)
        try:
            with _repeating(lambda: sweep(client, served), _SWEEP_SECONDS):
                asyncio.run(runner.start())
        except* (httpx.HTTPError, RuntimeError) as errors:
            raise ServerError(f"The Prefect server at {address} was lost: {errors.exceptions[0]}") from None
