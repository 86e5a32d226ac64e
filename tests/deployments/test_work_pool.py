"""The shared set-up: a server with a password on PostgreSQL, and `prefect.yaml` on a process work pool."""

import os
import shutil
import subprocess
import sys
import tempfile
import uuid
from importlib.resources import files
from pathlib import Path

import httpx
import pytest

from driving import BIN, Serving, eventually, free_port, named, numbers, started, updip

PASSWORD = "team:a-long-secret"


@pytest.fixture(scope="module")
def database(lacking):
    found = [*map(Path, filter(None, [shutil.which("initdb")])), *Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    programs = (found or lacking("PostgreSQL is not installed"))[-1].parent
    user, port = "postgres" if os.geteuid() == 0 else None, free_port()  # It refuses to run as root.
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        options = {"user": user, "cwd": folder, "stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        create = "-D", "data", "-U", "prefect", "-A", "trust", "-E", "UTF8", "--no-sync"
        subprocess.run([programs / "initdb", *create], check=True, **options)
        place = "-h", "127.0.0.1", "-p", str(port)
        with started(programs / "postgres", "-D", "data", *place, "-k", folder, "-F", **options) as postgres:
            eventually(lambda: subprocess.run([programs / "pg_isready", *place], **options).returncode == 0)
            yield f"postgresql+asyncpg://prefect@127.0.0.1:{port}/postgres"
            postgres.terminate()
            postgres.wait(60)


@pytest.fixture(scope="module")
def server(database, tmp_path_factory):
    settings = {"PREFECT_SERVER_DATABASE_CONNECTION_URL": database, "PREFECT_SERVER_API_AUTH_STRING": PASSWORD}
    with Serving(tmp_path_factory.mktemp("shared"), **settings).start() as serving:
        yield serving
        assert not (serving.folder / "prefect/prefect.db").exists()


@pytest.fixture
def client_environment(server):
    return os.environ | {"PREFECT_API_URL": f"{server.address}/api", "PREFECT_API_AUTH_STRING": PASSWORD}


def test_a_worker_of_the_pool_runs_a_study(server, client_environment, unfinished, finished):
    options = {"cwd": unfinished, "env": client_environment | {"PWD": str(unfinished)}, "stdout": subprocess.DEVNULL}
    recipe = files("updip.deployments") / "prefect.yaml"
    subprocess.run([BIN / "prefect", "work-pool", "create", "updip", "--type", "process"], check=True, **options)
    subprocess.run([BIN / "prefect", "--no-prompt", "deploy", "--all", "--prefect-file", recipe], check=True, **options)
    assert sum(each["work_pool_name"] == "updip" for each in server.post("deployments/filter")) == 10
    run = server.trigger("history match/pool", study="study.toml")
    with started(BIN / "prefect", "worker", "start", "--pool", "updip", **options | {"cwd": server.folder}):
        assert server.outcome(run)["name"] == "Completed", server.log(run)
    assert named(unfinished, "computed") == ["history_matching"]
    assert numbers(unfinished) == numbers(finished)
    [automation] = server.post("automations/filter")
    assert automation["trigger"]["within"] == 120


def test_the_server_crashes_a_run_whose_heartbeat_stopped_and_no_other(server, client_environment):
    script = """
from datetime import timedelta
from prefect import get_client
from updip.flows.running.crashes import heartbeat_automation
print(get_client(sync_client=True).create_automation(heartbeat_automation(timedelta(seconds=10))))
"""
    automation = subprocess.check_output([sys.executable, "-c", script], env=client_environment, text=True).strip()
    flow = server.post("flows/", name="trial")["id"]
    ours, other = (server.post("flow_runs/", flow_id=flow, state={"type": "RUNNING"})["id"] for _ in range(2))
    for run, tag in ((other, "something-else"), (ours, "updip")):
        heartbeat = {
            "id": str(uuid.uuid4()),
            "occurred": server.state(ours)["timestamp"],
            "event": "prefect.flow-run.heartbeat",
            "resource": {"prefect.resource.id": f"prefect.flow-run.{run}"},
            "related": [{"prefect.resource.id": f"prefect.tag.{tag}", "prefect.resource.role": "tag"}],
        }
        server.http.post("events", json=[heartbeat]).raise_for_status()
    assert (server.outcome(ours)["name"], server.state(other)["name"]) == ("Crashed", "Running")
    server.http.delete(f"automations/{automation}")


def test_without_the_password_nobody_gets_in(server, client_environment, folder):
    assert httpx.post(f"{server.address}/api/deployments/filter").status_code == 401
    del client_environment["PREFECT_API_AUTH_STRING"]
    assert "wants its password" in updip("run", folder / "study.toml", env=client_environment, status=1).stderr
