"""Noticing runs whose processes died. Prefect would leave them Running, and a Running run cannot be retried."""

import socket
from contextlib import AbstractContextManager, suppress
from datetime import timedelta
from pathlib import Path
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter, TaskRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.events.schemas.automations import AutomationCore
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Crashed

from updip.tasks.runtime.prefect.paging import read_all
from updip.tasks.runtime.prefect.settings import prefect_home
from updip.tasks.runtime.store.beacons import beacon, read_if_lit

TAG = "updip"
"""Marks Updip's deployments, and so their runs."""
DEATH_NOTICE = "Its process died. What finished is kept: retry the run, or give the same command again."
_AUTOMATION = "Updip: a run without a heartbeat has crashed"
_HEARTBEATS_MISSED = 4
_UNFINISHED = {"state": {"type": {"any_": ["PENDING", "SCHEDULED", "RUNNING"]}}}


def sign_of_life(run: FlowRun) -> AbstractContextManager[None]:
    """Let `mark_dead_runs` on this machine see at once when this process dies."""
    return beacon(_beacons() / f"{run.id}_{run.run_count}", "")


def mark_dead_runs(client: SyncPrefectClient) -> None:
    """End the runs whose beacons went out without being removed."""
    for path in _beacons().glob("[!.]*_*"):
        if read_if_lit(path) is not None or not path.exists():
            continue
        identity, attempt = path.name.split("_")
        with suppress(ObjectNotFound):
            run = client.read_flow_run(UUID(identity))
            if run.state and run.run_count == int(attempt) and (run.state.is_running() or run.state.is_cancelling()):
                state: State[None] = Cancelled() if run.state.is_cancelling() else Crashed(message=DEATH_NOTICE)
                client.set_flow_run_state(run.id, state, force=True)
        path.unlink(missing_ok=True)


def ensure_heartbeat_automation(client: SyncPrefectClient) -> None:
    """Have the server itself notice a silent run, on whichever machine it ran."""
    seconds = get_current_settings().flows.heartbeat_frequency
    if seconds is None:
        return
    automation = heartbeat_automation(timedelta(seconds=_HEARTBEATS_MISSED * seconds))
    existing = client.read_automations_by_name(_AUTOMATION)
    if not existing:
        client.create_automation(automation)
    # A window of under three heartbeats crashes healthy runs.
    elif getattr(existing[0].trigger, "within", timedelta.max) < timedelta(seconds=3 * seconds):
        client.update_automation(existing[0].id, automation)


def heartbeat_automation(window: timedelta) -> AutomationCore:
    trigger = {
        "type": "event",
        "posture": "Proactive",
        "match": {"prefect.resource.id": "prefect.flow-run.*"},
        "match_related": {"prefect.resource.id": f"prefect.tag.{TAG}"},
        "for_each": ["prefect.resource.id"],
        "after": ["prefect.flow-run.heartbeat"],
        "expect": ["prefect.flow-run.*"],
        "threshold": 1,
        "within": window,
    }
    action = {"type": "change-flow-run-state", "state": "CRASHED", "message": DEATH_NOTICE}
    return AutomationCore.model_validate({"name": _AUTOMATION, "trigger": trigger, "actions": [action]})


def close_task_runs(client: SyncPrefectClient, run: FlowRun | None, message: str) -> None:
    """Mark as Crashed what is left unfinished in one run, or in all of Updip's runs that have ended."""
    ended = {"state": {"type": {"any_": ["CRASHED", "FAILED", "COMPLETED"]}}, "tags": {"all_": [TAG]}}
    runs = FlowRunFilter.model_validate({"id": {"any_": [run.id]}} if run else ended)
    unfinished = TaskRunFilter.model_validate(_UNFINISHED)
    for task in read_all(client.read_task_runs, flow_run_filter=runs, task_run_filter=unfinished):
        client.set_task_run_state(task.id, Crashed(message=message), force=True)


def _beacons() -> Path:
    return prefect_home() / "running" / socket.gethostname()
