"""A run's tie to its Prefect server: its log and artifacts, its signs of life, and its cancellation."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

import httpx
from prefect import get_run_logger
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.states import Running

from updip.flows.running.crashes import close_task_runs, ensure_heartbeat_automation, sign_of_life
from updip.tasks.runtime.faults import RunCancelledError
from updip.tasks.runtime.prefect.artifacts import Artifacts
from updip.tasks.runtime.prefect.tasks import progress

_POLL_SECONDS = 5


@dataclass
class Supervisor:
    run: FlowRun
    log: Any
    artifacts: Artifacts
    cancelled: threading.Event = field(default_factory=threading.Event)
    _awaited: str = ""

    @property
    def is_scheduled(self) -> bool:
        """Whether a schedule started this attempt. A retry is the user's own wish."""
        return self.run.auto_scheduled and self.run.run_count <= 1

    @property
    def shows_cached_stages(self) -> bool:
        """A retry has their artifacts already, and a schedule would fill the database with copies."""
        return not self.run.auto_scheduled and self.run.run_count <= 1

    def check(self) -> None:
        if self.cancelled.is_set():
            raise RunCancelledError("The run was cancelled. What finished is kept, and the same run resumes.")

    def waiting(self, awaited: str) -> None:
        """Say once what the run waits for. Call it often, since it is where a waiting run is cancelled."""
        self.check()
        if awaited != self._awaited:
            self._awaited = awaited
            self.log.info("Waiting for %s.", awaited)
            progress.info(f"Waiting for {awaited}.")


def current_run() -> tuple[SyncPrefectClient, FlowRun]:
    context: Any = FlowRunContext.get()
    return context.client, context.flow_run


@contextmanager
def supervise(study: str) -> Iterator[Supervisor]:
    """Watch over the flow run in which this is called."""
    client, run = current_run()
    if run.deployment_id:
        ensure_heartbeat_automation(client)
        close_task_runs(client, run, "Its process ended during an earlier attempt.")
    ended = threading.Event()
    with sign_of_life(run), Artifacts(client, run.id, study) as artifacts:
        supervisor = Supervisor(run, get_run_logger(), artifacts)
        threading.Thread(target=_watch, args=(client, supervisor, ended), daemon=True).start()
        try:
            yield supervisor
        finally:
            ended.set()


def _watch(client: SyncPrefectClient, supervisor: Supervisor, ended: threading.Event) -> None:
    """Prefect cancels only runs whose runner is alive, and takes a laptop that slept for a crash."""
    while not ended.wait(_POLL_SECONDS):
        with suppress(httpx.HTTPError, ObjectNotFound, RuntimeError):
            state = client.read_flow_run(supervisor.run.id).state
            if state and (state.is_cancelling() or state.is_cancelled()):
                supervisor.cancelled.set()
            elif state and state.is_crashed() and not ended.is_set():
                client.set_flow_run_state(supervisor.run.id, Running(message="It is alive after all."), force=True)
