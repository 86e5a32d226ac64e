"""Whole studies as a user runs them, against a real Prefect server and a real Dask cluster."""

import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from small_aquifer import aquifer, run, shoot, time_lapse

from driving import DEMO_STAGES, contents, eventually, named, updip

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


def test_bad_input_that_a_worker_finds_gets_one_message_and_leaves_the_results_whole(folder):
    before = contents(folder / "results")
    said = updip("run", folder / "study.toml", "--set", "zone.top_horizon=999", status=2).stderr
    assert "zone.top_horizon must be" in said.splitlines()[-1]
    assert contents(folder / "results") == before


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
