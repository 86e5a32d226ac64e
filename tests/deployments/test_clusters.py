"""A study on a scheduler that Updip did not start, and on batch jobs."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
from distributed import Client

from driving import BIN, DEMO_STAGES, FOLDERS, free_port, kill, named, numbers, started, survivors, updip
from updip.flows.workflow import STAGES
from updip.numerics.errors import InputError
from updip.tasks.runtime.cluster.worker_checks import inspect_workers
from updip.tasks.runtime.cluster.workers import Workers
from updip.tasks.runtime.faults import ClusterError
from updip.tasks.runtime.store.entries import Store

pytestmark = pytest.mark.usefixtures("prefect_api")
ROOT = Path(__file__).resolve().parents[2]
LOOPBACK = "--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0"


class External(ExitStack):
    def __init__(self):
        super().__init__()
        port = free_port()
        self.address = f"tcp://127.0.0.1:{port}"
        self.enter_context(started(BIN / "dask", "scheduler", *LOOPBACK, "--port", port, stderr=subprocess.DEVNULL))
        self.client = self.enter_context(Client(self.address, timeout=120, set_as_default=False))

    def add_worker(self, *flags, **options):
        count = len(self.client.nthreads()) + 1
        command = sys.executable, "-m", "distributed.cli.dask_worker", self.address, *LOOPBACK, "--no-dashboard", *flags
        self.enter_context(started(*command, stderr=subprocess.DEVNULL, **options))
        self.client.wait_for_workers(count, timeout=120)


@pytest.fixture
def external():
    with External() as cluster:
        yield cluster


@pytest.fixture(scope="module")
def run_outside(small_demo, tmp_path_factory, prefect_api, finished):
    """It follows the local run, which leaves the kernels compiled."""
    folder = shutil.copytree(small_demo.parent, tmp_path_factory.mktemp("outside") / "study")
    with External() as cluster:
        cluster.add_worker("--nthreads", 1)
        cluster.add_worker("--nthreads", 2, "--no-nanny")
        updip("run", folder / "study.toml", "--cluster", cluster.address, "--set", "name=outside")
    return folder


def test_an_external_cluster_gives_the_same_bytes_as_a_local_one(run_outside, finished):
    assert numbers(run_outside) == numbers(finished)
    assert "could not be drawn" not in (run_outside / "results/report.html").read_text()


def test_the_graph_in_prefect_is_that_of_the_stages_and_members_have_their_names(run_outside, prefect_api):
    run = prefect_api.runs(name={"any_": ["outside"]})[0]["id"]
    tasks = {task["name"]: task for task in prefect_api.of_run("task_runs", run)}
    names = {task["id"]: name for name, task in tasks.items()}
    for name in DEMO_STAGES:
        before = {names[each["id"]] for each in tasks[name]["task_inputs"]["after"]}
        assert before == {*STAGES[name].needs, *STAGES[name].uses_if_present} & set(DEMO_STAGES)
    assert names[tasks["simulation: member 5"]["task_inputs"]["__parents__"][0]["id"]] == "simulation"
    assert re.search(r"simulation: member 5, on worker \S+: Produced", prefect_api.log(run))
    artifacts = {each["key"]: each for each in prefect_api.of_run("artifacts", run)}
    for name in DEMO_STAGES:
        key = f"outside-{name.replace('_', '-')}"
        assert artifacts[f"{key}-picture-1"]["task_run_id"] == artifacts[key]["task_run_id"] == tasks[name]["id"]
    assert artifacts["outside-simulation-progress"]["data"] == 100
    assert "| Members | 6 |" in artifacts["outside-simulation"]["data"]


def test_a_worker_with_other_code_is_reported_before_any_work(external, demo_copy, tmp_path):
    for name in FOLDERS:
        shutil.copytree(ROOT / name, tmp_path / "other/updip" / name)
    smoother = tmp_path / "other/updip/numerics/matching/es_mda.py"
    smoother.write_text(smoother.read_text().replace("_INFLATION_RATIO = ", "_INFLATION_RATIO = 1 + "))
    external.add_worker("--no-nanny", cwd=tmp_path / "other")
    message = updip("run", demo_copy, "--cluster", external.address, status=2).stderr
    assert f"{next(iter(external.client.nthreads()))} runs other Updip code" in message
    assert list(demo_copy.parent.glob("store/*/*")) == []


def test_a_worker_that_sees_other_files_is_refused_at_the_start_or_when_it_joins(external, tmp_path, monkeypatch):
    # A relative path stands in for a folder that another machine has not mounted.
    for machine in ("head", "node"):
        (tmp_path / machine / "store").mkdir(parents=True)
    monkeypatch.chdir(tmp_path / "head")
    store = Store(Path("store"))
    with inspect_workers(external.client, store, [], []) as inspected:
        workers = Workers(external.client, None, inspected)
        workers.check()
        external.add_worker("--no-nanny", cwd=tmp_path / "node")
        with pytest.raises(ClusterError, match="cannot see the store"):
            workers.call(None, "trial", os.getcwd)
        with pytest.raises(ClusterError, match="cannot see the store"):
            workers.check()
        workers.stop()
    with pytest.raises(InputError, match="cannot see the store"), inspect_workers(external.client, store, [], []):
        pass
    Path("survey.sgy").write_text("traces")
    shared = Store(tmp_path / "head/store")
    with (
        pytest.raises(InputError, match=r"cannot read survey\.sgy"),
        inspect_workers(external.client, shared, [Path("survey.sgy")], []),
    ):
        pass


@pytest.fixture
def batch_commands(tmp_path, monkeypatch):
    """Stand-ins for Slurm's and PBS's commands, which run a job on this machine. Its number is its process group."""
    folder = tmp_path / "bin"
    folder.mkdir()
    submit = f"""#!{sys.executable}
import pathlib, subprocess, sys
script, here = pathlib.Path(sys.argv[1]).read_text(), pathlib.Path(__file__).parent
if "nowhere" in script:
    sys.exit("invalid queue: nowhere")
log = (here / "jobs.log").open("a")
local = script.rstrip() + " --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
job = subprocess.Popen(["bash", "-c", local], stdout=log, stderr=log, start_new_session=True)
(here / f"{{job.pid}}.job").write_text(script)
print(job.pid)
"""
    cancel = '#!/bin/bash\n[ -f "$(dirname "$0")/$1.job" ] && kill -KILL -- "-$1"\n'
    for name, text in {"sbatch": submit, "qsub": submit, "scancel": cancel, "qdel": cancel}.items():
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder


def batch(system, **keys):
    keys |= {"system": system, "scheduler_host": "'127.0.0.1'", "jobs": 1, "workers_per_job": 1, "walltime_hours": 1.5}
    overrides = ["cluster={}", *(f"cluster.batch.{key}={value}" for key, value in keys.items())]
    return [part for each in overrides for part in ("--set", each)]


@pytest.mark.parametrize(
    ("system", "header"),
    [("slurm", ["#SBATCH -p short", "#SBATCH -t 01:30:00"]), ("pbs", ["#PBS -q short", "#PBS -l walltime=01:30:00"])],
)
def test_batch_jobs_do_the_work_over_tls_and_end_with_the_run(system, header, batch_commands, demo_copy):
    try:
        updip("run", demo_copy, "--until", "import_production", *batch(system, queue="short"))
    finally:
        jobs = {int(path.stem): path.read_text() for path in batch_commands.glob("*.job")}
        left = survivors([psutil.Process(job) for job in jobs if psutil.pid_exists(job)], 10)
        kill(left)
    assert (left, named(demo_copy.parent, "computed")) == ([], ["import_production"])
    [script] = jobs.values()
    assert set(header) <= set(script.splitlines())
    assert " tls://127.0.0.1:" in script


def test_a_job_that_the_batch_system_refuses_is_bad_input(batch_commands, demo_copy):
    message = updip("run", demo_copy, *batch("slurm", queue="nowhere"), status=2).stderr
    assert "slurm refused the job: invalid queue: nowhere" in message
