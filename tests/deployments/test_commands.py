"""The commands as a user runs them, against a real Prefect server and a real Dask cluster."""

import json
import re
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_aquifer import aquifer, run, shoot, time_lapse

from driving import DEMO_STAGES, contents, eventually, named, stages, updip

pytestmark = pytest.mark.usefixtures("prefect_api")


def test_a_run_writes_every_result(finished):
    results = finished / "results"
    assert named(finished, "computed") == DEMO_STAGES
    assert xr.open_zarr(results / "faults.zarr", consolidated=False)["fault_id"].dims == ("inline", "crossline", "z")
    forecast = pd.read_csv(results / "forecast.csv").query("vector == 'FOPT'").iloc[-1]
    members = xr.open_zarr(results / "posterior.zarr", consolidated=False)["value"].sel(vector="FOPT")[:, -1].values
    assert forecast["P90"] < forecast["P50"] < forecast["P10"]
    assert (forecast["P50"], forecast["basis"]) == (pytest.approx(np.median(members)), "history-matched")
    report = (results / "report.html").read_text()
    assert set(re.findall(r'alt="(\w+), picture 1"', report)) == set(DEMO_STAGES)
    assert '<h2 id="truth"' in report
    assert str(finished) not in report


def test_a_cluster_gives_what_one_process_gives(finished, computed):
    posterior = xr.open_zarr(finished / "results/posterior.zarr", consolidated=False)
    np.testing.assert_allclose(posterior["value"], computed.data["posterior"]["value"], rtol=1e-3, atol=1)


def test_a_rerun_computes_nothing_and_prefect_shows_it_cached(folder, prefect_api):
    before = contents(folder / "store" / "pieces")
    updip("run", folder / "study.toml", "--set", "name=second")
    assert named(folder, "cached") == DEMO_STAGES
    assert contents(folder / "store" / "pieces") == before
    run = prefect_api.runs(name={"any_": ["second"]})[0]["id"]
    cached = dict.fromkeys(DEMO_STAGES, "Cached")
    assert eventually(lambda: {t["name"]: t["state_name"] for t in prefect_api.of_run("task_runs", run)} == cached)


def test_status_and_clean_follow_a_change(folder):
    change = ["--set", "history_matching.iterations=1"]
    lines = updip("status", folder / "study.toml", *change).stdout.splitlines()
    assert [line.split(maxsplit=1)[1] for line in lines[-2:]] == [
        "cached",
        "will run: history_matching.iterations was 2 and is 1",
    ]
    shutil.rmtree(folder / "store" / "attributes")
    updip("run", folder / "study.toml", *change)
    assert named(folder, "computed") == ["attributes", "history_matching"]
    before = contents(folder / "results")
    # The old match, its pictures, two updates, and six members after each.
    assert updip("clean", cwd=folder).stdout.startswith("Removed 16 entries")
    assert contents(folder / "results") == before
    assert "will run" not in updip("status", folder / "study.toml", *change).stdout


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
    report = (folder / "results/report.html").read_text()
    assert (
        report.index("upscaling failed.")
        < report.index("It has no simulation, history_matching.")
        < report.index("Net sand")
    )
    (folder / "store" / "upscaling").unlink()
    updip("run", folder / "study.toml")
    assert named(folder, "computed") == ["upscaling", "simulation", "history_matching"]
    assert (folder / "results/forecast.csv").read_text() == (finished / "results/forecast.csv").read_text()
    assert not (folder / "results/outdated").exists()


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
    assert list(stages(tmp_path)) == ["import_seismic", *DEMO_STAGES[3:8], "fault_analysis"]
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
for flow in flows.forecast_from_voxels, flows.mesh_seismic, flows.measure_diffusion:
    try:
        flow(sys.argv[1])
    except ValueError as error:
        print(error, file=sys.stderr)
"""
    done = subprocess.run([sys.executable, "-c", script, folder / "study.toml"], capture_output=True, text=True)
    assert done.stdout.split() == ["fault_analysis", "inversion", "simulation", "history_matching"], done.stderr
    assert all(f"has no [{table}]" in done.stderr for table in ("voxel_model", "mesh", "ader_flood"))


def test_help_imports_nothing_heavy():
    script = "import sys, updip.deployments.cli; print({'numpy', 'prefect', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_a_storage_study_needs_no_seismic_table(tmp_path):
    tables = aquifer(tmp_path, [{"name": "I", "shales": "semi-permeable", "members": 2}])
    tables |= time_lapse(tmp_path, shoot(run(tables, tmp_path)[0], 1, 0.05, np.random.default_rng(1))[0])
    script = """
import json, sys
from updip import flows
flows.rank_storage_models(flows.Study.model_validate(json.loads(sys.argv[1])), ".")
"""
    done = subprocess.run(
        [sys.executable, "-c", script, json.dumps(tables)], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    assert pd.read_csv(tmp_path / "results/ranking.csv")["member"].tolist() == [1, 0]
    assert set(pd.read_csv(tmp_path / "results/storage.csv")["layer"]) == {"L0", "L1", "L2"}
    assert "could not be drawn" not in (tmp_path / "results/report.html").read_text()
