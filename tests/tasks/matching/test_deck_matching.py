"""Studies without seismic, on a small deck whose truth is no member."""

import io
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy import ndimage

from drawings import Drawn, middle
from small_decks import SECTIONS, SHAPE, WELLS, write_deck
from updip.flows.running.preflight import check_study
from updip.flows.study.file import load_study
from updip.formats.eclipse.grdecl import write_array
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.matching import matching_methods
from updip.tasks.runtime.faults import MembersFailedError
from updip.tasks.runtime.pieces import InProcess
from updip.tasks.simulation.deck_simulation import by_flow, by_updip
from updip.tools.export_formats import exports_of

MEMBERS = 12
CONTROLS = "WCONPROD\n 'P*' OPEN BHP 5* 180 /\n/\nWCONINJE\n I1 WATER OPEN RATE 150 1* 400 /\n/\nTSTEP\n 8*60 /\n"
STUDY = """
[deck]
path = "CASE.DATA"
include = "perm.inc"
members = "members/*.inc"

[history_matching]
iterations = 2
observations = { path = "readings.csv", units = "metric" }
"""


def write_permeability(path, seed):
    field, text = ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(SHAPE), 2), io.StringIO()
    for keyword, factor in (("PERMX", 100), ("PERMY", 100), ("PERMZ", 10)):
        write_array(text, keyword, factor * np.exp(7 * field).ravel("F"), ".5g")
    path.write_text(text.getvalue())


def write_case(folder, later="", name="CASE.DATA"):
    grid = SECTIONS["GRID"] + "INCLUDE\n 'perm.inc' /\n"
    return write_deck(folder, GRID=grid, SCHEDULE=f"{WELLS}{CONTROLS}{later}TSTEP\n 4*120 /\n").rename(folder / name)


@pytest.fixture(scope="module")
def field(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("deck")).joinpath("members").mkdir()
    for n in range(MEMBERS):
        write_permeability(folder / f"members/{n}.inc", n)
    write_permeability(folder / "perm.inc", 99)
    write_case(folder, "WELTARG\n I1 WRAT 300 /\n/\n", "MORE.DATA")
    history = by_updip(write_case(folder), Notes()).summary[["WOPR:P1", "WOPR:P2", "WBHP:I1"]].iloc[:8]
    history.index = pd.Timestamp("2030-01-01") + pd.to_timedelta(history.index, "D")
    history.stack().rename_axis(["date", "vector"]).rename("value").to_csv(folder / "readings.csv")
    (folder / "study.toml").write_text(STUDY)
    return folder


@pytest.fixture
def match(field, workbench):
    def run(*overrides, folder=field):
        bench = type(workbench)(field / "store")
        bench.run_study(load_study(folder / "study.toml", [f"history_matching.{each}" for each in overrides]))
        return bench

    return run


@pytest.fixture
def copy(field, tmp_path):
    return shutil.copytree(field, tmp_path / "copy", ignore=shutil.ignore_patterns("store"))


def figures(bench, stage="history_matching"):
    return bench.entries[stage].manifest()["figures"]


@pytest.mark.parametrize(
    ("settings", "left"),
    [
        (["localisation='distance'"], 0.4),
        (["permeability.transform='normal_score'"], 0.6),
        (["method='gradual_deformation'", "iterations=4"], 0.9),
        (["method='gauss_newton'", "pilot_points=2"], 0.5),
        (["method='gauss_newton'", "basis='zones'"], 0.5),
    ],
)
def test_each_method_lowers_the_misfit(match, settings, left):
    bench = match(*settings)
    misfit = bench.data["posterior"]["median_misfit"].values
    assert misfit[-1] < left * misfit[0]
    assert bench.data["posterior"]["well"].values.tolist() == ["P1", "P2", "I1"]


def test_the_match_can_be_seen(match):
    data = match().data
    first = data["simulation_rock"]["permeability_i"][0].where(data["coarse_grid"]["active"].any("k"))
    assert Drawn("import_deck", data).shows(middle(first, "k"))
    drawn = Drawn("history_matching", data)
    assert drawn.shows(data["posterior"]["median_misfit"])
    assert drawn.shows(data["posterior"]["value"].sel(vector="FOPT")[:, 1:].median("member"))


@pytest.mark.parametrize("method", ["importance", "rejection"])
def test_weighting_chooses_among_the_prior_or_says_that_too_few_are_left(match, method):
    data = match(f"method='{method}'", "rate_error_share=1", "rate_error_floor_share=1", "pressure_error_bar=200").data
    chosen = data["prior"]["value"].sel(member=data["posterior"]["origin"].values)
    np.testing.assert_array_equal(data["posterior"]["value"], chosen)
    with pytest.raises(InputError, match="too few for a range"):
        match(f"method='{method}'", "rate_error_share=0.01")


def test_bounds_hold_and_what_is_not_matched_stays(match):
    data = match("iterations=1", "permeability.least=60", "permeability.greatest=130", "porosity.matched=false").data
    after, active = data["matched_rock"], data["coarse_grid"]["active"].values
    permeability = after["permeability_i"].values[:, active]
    assert (permeability.min(), permeability.max()) == pytest.approx((60, 130))
    np.testing.assert_array_equal(after["porosity"], data["simulation_rock"]["porosity"])


def test_a_held_out_end_is_compared_but_not_matched(match, copy):
    before = match("iterations=1", "holdout_years=0.4")
    table = pd.read_csv(copy / "readings.csv")
    table.loc[table["date"] > "2030-12-15", "value"] *= 0.4
    table.assign(error=table["value"] / 10).to_csv(copy / "readings.csv", index=False)
    after = match("iterations=1", "holdout_years=0.4", "outlier_errors=1e6", folder=copy)
    assert "Match the whole history" in before.warnings("history_matching")
    assert "That is too few" in after.warnings("history_matching")
    assert figures(after)["Readings matched"] == 15
    assert figures(after)["Median misfit after"] < 10


def test_an_outlier_and_data_beyond_the_prior_are_named(match, copy):
    table = pd.read_csv(copy / "readings.csv")
    table.loc[table["vector"] == "WBHP:I1", "value"] += 600
    table.loc[9, "value"] *= 10
    table.to_csv(copy / "readings.csv", index=False)
    warnings = match("iterations=1", folder=copy).warnings("history_matching")
    assert "WOPR:P1 on 2030-08-29" in warnings
    assert "The prior does not cover 8 of 23 readings, of WBHP:I1." in warnings


def test_a_member_may_fail_in_any_iteration_and_a_stopped_run_repeats_no_update(match, monkeypatch):
    updates, failing = [], {"iteration 1, member 3", "forecast of member 5", "update 3"}
    make, update = InProcess.make, matching_methods.es_mda_update

    def with_faults(self, pieces):
        yield from ((each, ArithmeticError("no convergence")) for each in pieces if each.name in failing)
        yield from make(self, [each for each in pieces if each.name not in failing])

    monkeypatch.setattr(InProcess, "make", with_faults)
    monkeypatch.setattr(matching_methods, "es_mda_update", lambda *given: updates.append(1) or update(*given))
    with pytest.raises(ArithmeticError):
        match("iterations=3")
    failing.remove("update 3")
    bench = match("iterations=3")
    assert len(updates) == 3
    assert set(range(MEMBERS)) - set(bench.data["posterior"]["member"].values) == {3, 5}
    assert set(bench.entries["history_matching"].manifest()["failed_members"]) == failing
    failing |= {"iteration 2, member 0", "iteration 2, member 1"}
    with pytest.raises(MembersFailedError, match="9 of 11 finished and 10 are needed"):
        match("iterations=3", "outlier_errors=7")


def test_plans_are_compared_member_by_member(match, copy):
    (copy / "study.toml").write_text(STUDY + '[[plans]]\nname = "more"\ndeck = "MORE.DATA"\n')
    bench = match(folder=copy)
    water = bench.data["plans"]["value"].sel(vector="FWIT")[..., -1].values
    np.testing.assert_allclose(water[1] - water[0], 150 * 480, rtol=0.01)
    assert figures(bench, "development_plans")["more: members that gain (%)"] == 100
    assert not bench.warnings("development_plans")
    oil = bench.data["plans"]["value"].sel(vector="FOPT")[..., 1:]
    assert Drawn("development_plans", bench.data).shows((oil[1] - oil[0]).median("member"))


def test_opm_flow_repeats_the_exported_low_case(match, opm_flow, tmp_path):
    data = match().data
    export = exports_of(data)["deck"]
    low, high = (int(export.dataset.attrs["cases"][each]) for each in ("low", "high"))
    export.writers[".data"](tmp_path / "LOW.DATA", export.dataset.sel(member=low).load())
    oil = data["posterior"]["value"].sel(vector="FOPT")
    assert (oil[:, -1] - oil[:, 8]).sel(member=[low, high]).diff("member") > 0
    theirs = by_flow(tmp_path / "LOW.DATA", Notes(), 15, 5).summary["FOPT"].iloc[-1]
    assert theirs == pytest.approx(float(oil.sel(member=low)[-1]), rel=0.02)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("readings.csv", "WOPR:P2", "WOPR:P22", "no well 'P22'. Did you mean P2"),
        ("study.toml", "perm.inc", "other.inc", "includes perm.inc"),
        ("study.toml", "members/", "none/", "0 files"),
        ("study.toml", "members/", "/members/", "relative to the deck"),
        ("study.toml", "members/", "members/a*", "relative to the deck"),
        ("study.toml", "[deck]", "[simulation]\nskin = 1\n[deck]", "skin"),
        ("study.toml", "[deck]", "[simulation]\nforecast_years = 1\n[deck]", "takes the place of simulation"),
    ],
)
def test_bad_input_is_found_before_any_work(copy, name, old, new, message):
    (copy / name).write_text((copy / name).read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        check_study(load_study(copy / "study.toml"), copy)


def test_a_member_that_sets_more_than_its_rock_is_refused(match, copy):
    with (copy / "members/2.inc").open("a") as file:
        file.write("EQUALS\n MULTZ 0.5 /\n/\n")
    with pytest.raises(InputError, match=r"2\.inc: changes"):
        match(folder=copy)


def test_a_layer_of_a_deck_is_flooded_to_high_order(field, workbench):
    bench = type(workbench)(field / "store")
    bench.run_study(
        load_study(field / "study.toml", ["ader_flood={layer=2, halvings=2, pore_volumes=0.04, pressure_steps=4}"]),
        "ader_flood",
    )
    plain, sharp = bench.data["ader_flood"]["smeared"].max("injected").values
    assert plain > sharp > 0
