"""The commands as a user runs them, against a real Prefect server and a real Dask cluster."""

import hashlib
import json
import re
import shutil
import subprocess
import sys
import time
import urllib.request
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import xarray as xr

from updip.flows.workflow import STAGES

UPDIP = str(Path(sys.executable).with_name("updip"))
pytestmark = pytest.mark.usefixtures("prefect_api")


def updip(*arguments, status=0):
    done = subprocess.run([UPDIP, *map(str, arguments)], capture_output=True, text=True, timeout=900)
    assert done.returncode == status, done.stderr
    assert "Traceback" not in done.stderr
    return done


def statuses(folder):
    return {stage["name"]: stage["status"] for stage in json.loads((folder / "results/run.json").read_text())["stages"]}


def named(folder, status):
    return [name for name, each in statuses(folder).items() if each == status]


def contents(folder):
    return {path: hashlib.sha256(path.read_bytes()).digest() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(small_demo, tmp_path_factory, prefect_api):
    folder = shutil.copytree(small_demo.parent, tmp_path_factory.mktemp("run") / "study")
    updip("run", folder / "study.toml", "--workers", 2)
    return folder


@pytest.fixture
def folder(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "study")


def test_a_run_writes_every_result(finished):
    results = finished / "results"
    assert named(finished, "computed") == list(STAGES)
    assert xr.open_zarr(results / "faults.zarr", consolidated=False)["fault_id"].dims == ("inline", "crossline", "z")
    forecast = pd.read_csv(results / "forecast.csv").query("vector == 'FOPT'").iloc[-1]
    members = xr.open_zarr(results / "posterior.zarr", consolidated=False)["value"].sel(vector="FOPT")[:, -1].values
    assert forecast["P90"] < forecast["P50"] < forecast["P10"]
    assert (forecast["P50"], forecast["basis"]) == (pytest.approx(np.median(members)), "history-matched")
    report = (results / "report.html").read_text()
    assert set(re.findall(r'alt="(\w+), picture 1"', report)) == set(STAGES)
    assert report.rindex("<h2") == report.index('<h2 id="truth"')


def test_a_cluster_gives_what_one_process_gives(finished, computed):
    posterior = xr.open_zarr(finished / "results/posterior.zarr", consolidated=False)
    np.testing.assert_allclose(posterior["value"], computed.data["posterior"]["value"], rtol=1e-3, atol=1)


def test_a_rerun_computes_nothing_and_prefect_shows_it_cached(folder, prefect_api):
    before = contents(folder / "store" / "pieces")
    updip("run", folder / "study.toml", "--set", "name=second")
    assert named(folder, "cached") == list(STAGES)
    assert contents(folder / "store" / "pieces") == before
    query = json.dumps({"flow_runs": {"name": {"any_": ["second"]}}}).encode()
    request = urllib.request.Request(f"{prefect_api}/task_runs/filter", query, {"Content-Type": "application/json"})
    for _ in range(120):  # The server records task runs a moment after they end.
        with urllib.request.urlopen(request) as answer:
            states = {run["name"]: run["state_name"] for run in json.load(answer)}
        if states == dict.fromkeys(STAGES, "Cached"):
            break
        time.sleep(0.5)
    assert states == dict.fromkeys(STAGES, "Cached")


def test_a_changed_parameter_and_a_deleted_entry_are_recomputed_and_nothing_else(folder):
    shutil.rmtree(folder / "store" / "attributes")
    updip("run", folder / "study.toml", "--set", "history_matching.iterations=1")
    assert named(folder, "computed") == ["attributes", "history_matching"]


def test_a_partial_run_does_not_leave_an_old_forecast_among_new_results(folder):
    (folder / "results" / "notes.txt").write_text("mine")
    updip("run", folder / "study.toml", "--until", "gridding", "--set", "gridding.fault_multiplier=0")
    assert named(folder, "computed") == ["gridding"]
    assert not (folder / "results/forecast.csv").exists()
    assert (folder / "results/outdated/forecast.csv").exists()
    assert (folder / "results/notes.txt").read_text() == "mine"


def test_a_failed_stage_is_reported_and_the_same_command_resumes(folder, finished):
    for stage in ("upscaling", "simulation", "history_matching"):
        shutil.rmtree(folder / "store" / stage)
    (folder / "store" / "upscaling").write_text("in the way")
    assert "Stage upscaling failed" in updip("run", folder / "study.toml", status=1).stderr
    assert (named(folder, "failed"), named(folder, "skipped")) == (["upscaling"], ["simulation", "history_matching"])
    assert "upscaling failed." in (folder / "results/report.html").read_text()
    (folder / "store" / "upscaling").unlink()
    updip("run", folder / "study.toml")
    assert named(folder, "computed") == ["upscaling", "simulation", "history_matching"]
    assert (folder / "results/forecast.csv").read_text() == (finished / "results/forecast.csv").read_text()
    assert not (folder / "results/outdated").exists()


def test_a_killed_run_leaves_no_process_and_resumes_to_the_same_forecast(demo_copy, finished, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delenv("PREFECT_API_URL")
        patch.setenv("PREFECT_HOME", str(demo_copy.parent / "prefect"))
        run = subprocess.Popen([UPDIP, "run", demo_copy], stderr=subprocess.PIPE, text=True)
    assert any("burn-in" in line for line in run.stderr)
    children = psutil.Process(run.pid).children(recursive=True)
    run.kill()
    run.wait()
    alive = psutil.wait_procs(children, timeout=40)[1]
    assert len(children) >= 2
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []
    updip("run", demo_copy, "--workers", 1)
    assert statuses(demo_copy.parent)["screening"] == "cached"
    assert (demo_copy.parent / "results/forecast.csv").read_text() == (finished / "results/forecast.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "seismic.path=missing.sgy"], "missing.sgy: does not exist"),
        (["--set", "zone.layer=3"], "Did you mean zone.layers"),
        (["--set", "zone.top_horizon=999"], "zone.top_horizon must be"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_the_results_whole(folder, arguments, message):
    before = contents(folder / "results")
    assert message in updip("run", folder / "study.toml", *arguments, status=2).stderr.splitlines()[-1]
    assert contents(folder / "results") == before


def test_interpret_needs_only_a_cube(small_demo, tmp_path):
    updip("interpret", small_demo.parent / "inputs/survey.sgy", "--out", tmp_path)
    assert list(statuses(tmp_path)) == ["import_seismic", "precondition", "attributes", "ant_tracking", "extrema"]
    position = xr.open_zarr(tmp_path / "results/horizons.zarr", consolidated=False)["position"]
    assert (position.dims, position.units) == (("horizon", "inline", "crossline"), "ms")


def test_the_demo_does_not_overwrite_a_users_study(tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert "would replace it" in updip("demo", "--out", tmp_path, status=2).stderr
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_the_part_flows_stop_at_their_own_stage(folder):
    script = """
import json, sys
from updip import flows
for flow in flows.interpret, flows.characterise_reservoir, flows.forecast_ensemble, flows.match_history:
    stages = json.loads((flow(sys.argv[1]) / "run.json").read_text())["stages"]
    print([stage["name"] for stage in stages if stage["status"] == "cached"][-1])
"""
    done = subprocess.run([sys.executable, "-c", script, folder / "study.toml"], capture_output=True, text=True)
    assert done.stdout.split() == ["extrema", "inversion", "simulation", "history_matching"], done.stderr


def test_help_imports_nothing_heavy():
    script = "import sys, updip.deployments.cli; print({'numpy', 'prefect', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
