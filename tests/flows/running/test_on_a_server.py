"""What only Prefect's own server can show."""

import pytest
from prefect import flow, get_client, task
from prefect.client.schemas.filters import FlowRunFilter
from prefect.runtime import task_run
from prefect.settings import PREFECT_SERVER_API_DEFAULT_LIMIT, temporary_settings
from prefect.states import Crashed, Running
from prefect.testing.utilities import prefect_test_harness

from updip.flows.running.crashes import close_task_runs
from updip.tasks.runtime.prefect.tasks import _task

pytestmark = pytest.mark.system
PAGE = 5


@pytest.fixture(scope="module")
def client():
    with (
        temporary_settings({PREFECT_SERVER_API_DEFAULT_LIMIT: PAGE}),
        prefect_test_harness(server_startup_timeout=120),
        get_client(sync_client=True) as connected,
    ):
        yield connected


def test_task_runs_beyond_the_first_page_are_closed_too(client):
    run = client.create_flow_run(flow(lambda: None, name="any"), state=Crashed())
    for number in range(2 * PAGE + 2):
        client.create_task_run(task(lambda: None, name="any"), run.id, str(number), state=Running())
    close_task_runs(client, run, "It ended.")

    own = FlowRunFilter.model_validate({"id": {"any_": [run.id]}})
    pages = [client.read_task_runs(flow_run_filter=own, offset=page * PAGE) for page in range(3)]
    assert [[each.state.is_crashed() for each in page] for page in pages] == [[True] * PAGE, [True] * PAGE, [True] * 2]


@pytest.mark.usefixtures("client")
def test_braces_in_a_name_stay_text():
    assert _task(lambda: task_run.name, "member", "Infill {A}, member 1")() == "Infill {A}, member 1"
