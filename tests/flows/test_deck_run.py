import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from driving import updip
from small_decks import GAS, SGOF, WELLS, write_deck
from updip.flows import StageFailedError, simulate_deck
from updip.numerics.errors import InputError
from updip.numerics.simulation.multigrid import LinearSolver


@pytest.mark.parametrize(
    ("deck", "reference", "tolerance"),
    [
        ("egg/Egg_Model_ECL.DATA", "egg/reference_5_day_steps_opm_flow.csv", 0.005),
        ("spe1/SPE1CASE2_2P.DATA", "spe1/SPE1CASE2_2P_opm_flow.csv", 0.005),
        ("spe10_model1/SPE10_MODEL1_RATE_FIXED.DATA", "spe10_model1/reference_opm_flow.csv", 0.005),
    ],
)
def test_the_public_decks_give_the_oil_that_flow_gave(public_data, tmp_path, deck, reference, tolerance):
    ours = pd.read_csv(simulate_deck(public_data / deck, tmp_path) / "summary.csv", index_col="TIME")
    theirs = pd.read_csv(public_data / reference, index_col=0).rename(columns=lambda name: name.split("[")[0])
    np.testing.assert_allclose(ours["FOPT"], theirs["FOPT"][ours.index], atol=tolerance * theirs["FOPT"].max())
    np.testing.assert_allclose(ours["FPR"], theirs["FPR"][ours.index], rtol=0.03)
    np.testing.assert_allclose(ours["FOIP"] + ours["FOPT"], (ours["FOIP"] + ours["FOPT"]).iloc[0], rtol=1e-10)


def test_the_command_writes_curves_cells_and_allocation(tmp_path):
    deck = write_deck(tmp_path, "WELSPECS", "WELSPECS\n IDLE G 5 5 /")
    assert "summary.csv" in updip("simulate", deck, "--out", tmp_path / "out").stdout
    results = tmp_path / "out/results"
    summary = pd.read_csv(results / "summary.csv")
    assert (summary.columns[0], len(summary), summary["WOPT:IDLE"].max()) == ("TIME", 38, 0)
    assert (summary["WBHP:P1"][0], summary["WOPR:P1"][13]) == pytest.approx((150, 120))
    assert summary["WBHP:P1"][24] == 0
    assert xr.open_zarr(results / "cells.zarr", consolidated=False)["water_saturation"].count() == 290
    assert {"CASE.EGRID", "CASE.INIT", "CASE.UNRST", "CASE.UNSMRY"} <= {path.name for path in results.iterdir()}
    allocation = pd.read_csv(results / "allocation.csv")
    assert allocation["rate"].sum() == pytest.approx(1.02 * summary["FWIR"].iloc[-1], rel=0.05)
    report = (results / "report.html").read_text()
    assert all(caption in report for caption in ("The field.", "The wells.", "The state at the end, seen along k."))
    assert json.loads(updip("inspect", deck, "--json").stdout)["wells"] == ["IDLE", "P1", "P2", "I1"]
    assert (
        "CECON is not supported"
        in updip("simulate", write_deck(tmp_path, "WELOPEN", "CECON"), "--out", tmp_path / "out", status=2).stderr
    )
    assert (results / "summary.csv").is_file()


def test_a_failed_run_says_why_and_leaves_no_results_that_pass_for_its_own(tmp_path, monkeypatch):
    results = simulate_deck(deck := write_deck(tmp_path), tmp_path)
    monkeypatch.setattr(LinearSolver, "solve", lambda *_: None)
    with pytest.raises(StageFailedError, match="on day 0, the pressure did not converge in cell"):
        simulate_deck(deck, tmp_path)
    assert sorted(path.name for path in results.iterdir()) == ["outdated", "report.html", "run.json"]
    assert "simulate failed." in (results / "report.html").read_text()
    assert (results / "outdated/summary.csv").is_file()


def test_connate_water_that_would_flow_as_it_expands_is_not_left_out(tmp_path):
    sections = {
        "RUNSPEC": "+GAS\n",
        "PROPS": "+" + GAS + SGOF,
        "SOLUTION": "EQUIL\n 2010 200 2500 0 2006 0 2* 0 /\n",
        "SCHEDULE": WELLS + "WCONPROD\n 'P*' OPEN BHP 5* 100 /\n/\nTSTEP\n 300 /\n",
    }
    results = simulate_deck(write_deck(tmp_path, **sections), tmp_path)
    assert "That water is left out" in (results / "report.html").read_text()
    results = simulate_deck(write_deck(tmp_path, "200 5e-5", "200 1e-3", **sections), tmp_path)
    summary = pd.read_csv(results / "summary.csv").iloc[-1]
    assert summary["FWPT"] > 0.005 * summary["FLPT"]
    with pytest.raises(InputError, match="streamlines leave out"):
        simulate_deck(write_deck(tmp_path, **sections), tmp_path, method="streamline")


def test_a_studys_results_are_not_replaced(tmp_path):
    (tmp_path / "store").mkdir()
    with pytest.raises(InputError, match="holds a study's results"):
        simulate_deck(write_deck(tmp_path), tmp_path)


@pytest.mark.parametrize("name", ["step_scale", "longest_step_days", "time_limit_minutes"])
def test_a_setting_that_is_not_above_zero_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=f"^{name} must be finite and above 0, not 0$"):
        simulate_deck(tmp_path / "CASE.DATA", tmp_path, **{name: 0})
