"""What `updip serve` tidies on its server: dead runs, their tasks, and scheduled runs that were missed."""

import json
from collections.abc import Collection
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun
from prefect.client.schemas.sorting import FlowRunSort
from prefect.states import Cancelled, Crashed

from updip.flows.running.crashes import DEATH_NOTICE, TAG, close_task_runs, mark_dead_runs
from updip.tasks.runtime.prefect.paging import read_all

_LONGEST_START = timedelta(minutes=3)


def sweep(client: SyncPrefectClient, served: Collection[UUID]) -> None:
    """One round. Of a schedule's overdue runs, as after a laptop's sleep, only the last is left to start."""
    mark_dead_runs(client)
    close_task_runs(client, None, "Its run ended without it.")
    for run in _runs(client, served, "PENDING"):
        # It has sent no heartbeat yet, so nothing else would notice.
        if run.state and datetime.now(UTC) - run.state.timestamp > _LONGEST_START:
            client.set_flow_run_state(run.id, Crashed(message=DEATH_NOTICE))
    seen = set()
    for run in _overdue(client, served):
        schedule = run.deployment_id, json.dumps(run.parameters, sort_keys=True)
        if schedule in seen:
            client.set_flow_run_state(run.id, Cancelled(name="Skipped", message="A later run is due as well."))
        seen.add(schedule)


def skip_missed_runs(client: SyncPrefectClient, served: Collection[UUID]) -> None:
    """Runs that fell due while nothing was serving are not made up for: their schedule may have changed since."""
    for run in _overdue(client, served):
        client.set_flow_run_state(run.id, Cancelled(name="Skipped", message="Updip was not serving when it was due."))


def pause_unserved(client: SyncPrefectClient, served: Collection[UUID]) -> list[str]:
    """Pause, and name, the deployments of studies that were served before and are not now."""
    tagged = DeploymentFilter.model_validate({"tags": {"all_": [TAG]}})
    ours = read_all(client.read_deployments, deployment_filter=tagged)
    left = [each for each in ours if each.id not in served and not each.work_pool_name]
    for deployment in left:
        client.pause_deployment(deployment.id)
    return [deployment.name for deployment in left]


def _overdue(client: SyncPrefectClient, served: Collection[UUID]) -> list[FlowRun]:
    """Latest first, and without retries."""
    return [run for run in _runs(client, served, "SCHEDULED") if run.auto_scheduled and not run.run_count]


def _runs(client: SyncPrefectClient, served: Collection[UUID], state: str) -> list[FlowRun]:
    wanted = {
        "deployment_id": {"any_": list(served)},
        "state": {"type": {"any_": [state]}},
        "expected_start_time": {"before_": datetime.now(UTC)},
    }
    runs = FlowRunFilter.model_validate(wanted)
    return read_all(client.read_flow_runs, flow_run_filter=runs, sort=FlowRunSort.EXPECTED_START_TIME_DESC)
