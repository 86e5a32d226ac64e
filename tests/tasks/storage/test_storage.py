"""CO2 storage studies on a small aquifer."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from small_aquifer import ABOVE_MS, DATES, SOUTH, TIME_MS, WEST, aquifer, run, shoot, time_lapse

from drawings import Drawn
from updip.datasets.storage import StorageGridDataset
from updip.flows.running.preflight import check_study
from updip.flows.study.file import build_study, load_study
from updip.formats.notes import Notes
from updip.formats.storage_csv import write_layer_masses, write_ranking
from updip.numerics.errors import InputError
from updip.numerics.storage.comparison import roughness
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.storage.storage_evidence import outline_shares
from updip.tasks.storage.storage_grid import build_grid
from updip.tools.export_formats import exports_of

EXACT = {"members": 1, "leakage_log10_std": 0, "sand_log10_std": 0}
MODELS = [
    {"name": "tight", "shales": "semi-permeable", "permeability_md": 0.01, **EXACT},
    {"name": "leaky", "shales": "semi-permeable", "permeability_md": 0.08, **EXACT},
    {"name": "holed", "shales": "holed", "permeability_md": 5, "holes_per_km2": 20, **EXACT},
]
SQUARE = "x,y\n" + "".join(f"{WEST + x},{SOUTH + y}\n" for x, y in ((400, 400), (600, 400), (600, 700), (400, 700)))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("aquifer")).joinpath("outline.csv").write_text(SQUARE)
    return folder


@pytest.fixture(scope="module")
def tables(folder):
    return aquifer(folder, MODELS)


@pytest.fixture(scope="module")
def sources(tables, folder):
    return run(tables, folder)[0]


@pytest.fixture(scope="module")
def shot(sources):
    return shoot(sources, 1, 0.05, np.random.default_rng(3), 0.1)


@pytest.fixture
def surveyed(tables, folder, shot):
    found = time_lapse(folder, shot[0])
    found["time_lapse"]["monitors"][1]["outlines"] = [{"layer": "L0", "path": "outline.csv"}]
    return tables | found


def error_ms(sources, truth):
    return np.sqrt(np.nanmean((sources["pull_down"].open()["pull_down"].values - truth) ** 2))


def test_the_mass_is_kept_and_rises_further_through_a_leakier_shale(sources):
    mass = sources["plumes"].open()["mass"].values[:, -1]
    np.testing.assert_allclose(mass.sum(axis=1), 250 * 731, rtol=2e-3)
    assert mass[1, 0] > 5 * mass[0, 0]


def test_holes_give_less_pull_down_and_a_rougher_map(sources):
    maps = sources["modelled_pull_down"].open()["pull_down"].values[:, 4, -1]
    assert maps[2].sum() < maps[1].sum()
    assert roughness(maps[2]) > roughness(maps[1])


def test_a_feeder_leaks_through_its_own_shale_and_a_shut_well_stops(tables, folder):
    sealed = "storage_flow.models=[{name='sealed', shales='semi-permeable', permeability_md=1e-9, members=1}]"
    feeder = f"storage_flow.feeders=[{{below='L1', x_m={WEST + 500}, y_m={SOUTH + 500}, permeability_md=50}}]"
    stop = "storage_flow.injectors.0.changes=[{date=2020-07-01, rate_tonnes_per_day=0}]"
    mass = run(tables, folder, sealed, feeder, stop)[0]["plumes"].open()["mass"].values[0, -1] / (250 * 182)
    assert (mass[0] < 1e-4, mass[1] > 0.5, mass.sum()) == (True, True, pytest.approx(1, abs=0.005))


def test_opm_flow_agrees_and_can_dissolve_the_co2(tables, folder, sources, opm_flow):
    one = tables | {"storage_flow": tables["storage_flow"] | {"models": MODELS[1:2], "engine": "opm-flow"}}
    ours, theirs = sources["plumes"].open()["mass"].values[1], run(one, folder)[0]["plumes"].open()["mass"].values[0]
    np.testing.assert_allclose(ours, theirs, atol=0.03 * ours[-1].sum())
    found, said = run(one, folder, "storage_flow.fluids.solubility_kg_per_m3=50")
    last = found["plumes"].open().isel(member=0, time=-1).sum()
    assert float(last["mass"]) == pytest.approx(250 * 731, rel=0.005)
    assert 0.05 < last["dissolved_mass"] / last["mass"] < 0.8
    assert "and dissolved" in said["storage_flow"]["figures"]["Trapping that is modelled"]


def test_the_true_model_ranks_first_at_its_modulus_and_all_can_be_seen(surveyed, folder, shot, tmp_path):
    found, said = run(surveyed, folder)
    data = {name: each.open() for name, each in found.items()}
    assert error_ms(found, shot[1]) < 1
    assert data["ranking"]["criterion"].values.tolist() == ["volume", "pattern", "seismic", "outline"]
    write_ranking(tmp_path / "ranking.csv", data["ranking"])
    best = pd.read_csv(tmp_path / "ranking.csv").iloc[0]
    assert (best["model"], best["modulus_gpa"]) == ("leaky", pytest.approx(0.05, rel=0.25))
    assert best["seismic_misfit"] < 0.7
    drawn = {stage: Drawn(stage, data) for stage in said}
    assert drawn["storage_grid"].shows(data["storage_grid"]["edges"][..., 0])
    assert drawn["storage_flow"].says("leaky: CO2 by layer")
    assert drawn["storage_seismic"].says(f"Member {data['synthetic_surveys'].member} at the end")
    assert drawn["time_lapse"].shows(data["pull_down"]["pull_down"][-1])
    assert drawn["storage_ranking"].shows(data["ranking"]["score"])
    exports = exports_of(data)
    for name, file in (("synthetic_surveys.difference_2022_01_01", "a.sgy"), ("pull_down.map_2022_01_01", "a.irap")):
        exports[name].writers[Path(file).suffix](tmp_path / file, exports[name].dataset)
    assert Seismic(path=tmp_path / "a.sgy").scan().shape == data["synthetic_surveys"]["base"].shape


def test_a_monitor_of_another_geometry_is_refused_or_resampled(folder, shot):
    base, first, second = shot[0]
    table = time_lapse(folder, [base, first, second[::-1, :, 3:].assign_coords(inline=500 + base["inline"].values)])
    with pytest.raises(InputError, match=r"2022-01-01\.sgy has other lines than base\.sgy.*resample = true"):
        check_study(build_study(table, [], "the study", folder), folder)
    found, said = run(table, folder, "time_lapse.resample=true")
    assert error_ms(found, shot[1]) < 1
    assert "is interpolated" in said["time_lapse"]["warnings"][0]


def test_a_static_shift_and_gain_are_named_and_can_be_taken_out(folder, shot):
    base, first, second = shot[0]
    table = time_lapse(folder, [base, first, 2 * second.roll(z=1)])
    assert "is shifted nearly everywhere" in run(table, folder)[1]["time_lapse"]["warnings"][0]
    found, said = run(table, folder, f"time_lapse.above_ms={list(ABOVE_MS)}")
    above = found["pull_down"].open()["difference_2022_01_01"].sel(z=slice(*ABOVE_MS))
    assert (error_ms(found, shot[1]) < 1, said["time_lapse"]["warnings"]) == (True, [])
    assert above.std() < 0.25 * base.sel(z=slice(*ABOVE_MS)).std()


def test_picked_horizons_measure_the_pull_down(folder, shot):
    table, lines = time_lapse(folder, shot[0]), shot[0][0].isel(z=0).to_series().index.to_frame(index=False)
    for name, delay in (("before", 0), ("after", shot[1][1].ravel())):
        lines.assign(twt_ms=TIME_MS[150] + delay).to_csv(folder / f"{name}.csv", index=False)
    table["time_lapse"] |= {"base_horizon": {"path": "before.csv"}}
    table["time_lapse"]["monitors"] = [{"date": DATES[1], "horizon": {"path": "after.csv"}}]
    found = run(table, folder)[0]
    assert error_ms(found, shot[1][1]) < 0.01
    assert found["pull_down"].open()["volume"].item() == pytest.approx(shot[1][1].sum() * 50**2 / 1000, rel=1e-3)


def test_a_match_moves_a_tight_shale_towards_the_truth(surveyed, folder, sources, tmp_path):
    shales = "shales='semi-permeable', permeability_md=0.03, leakage_log10_std=0.4"
    vague = f"storage_flow.models=[{{name='I', {shales}, members=1}}]"
    found, _ = run(surveyed, folder, vague, "storage_matching={members=10, iterations=2}")
    data = {name: each.open() for name, each in found.items()}
    matched = data["matched_plumes"]
    assert matched["median_misfit"][-1] < 0.6 * matched["median_misfit"][0]
    assert matched["deviate"].sel(cause="shale below L1").mean() > 0.3
    assert Drawn("storage_matching", data).shows(matched["median_misfit"])
    write_layer_masses(tmp_path / "storage.csv", data["plumes"], matched)
    last = pd.read_csv(tmp_path / "storage.csv").iloc[-1]
    assert (last["basis"], last["P50"]) == (
        "history-matched",
        pytest.approx(np.median(matched["mass"][:, -1, -1]), abs=1),
    )


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("storage_grid.layers.0.top='top2.csv'", "from the top down"),
        (f"storage_grid.area_m=[{WEST - 500}, {WEST + 900}, {SOUTH}, {SOUTH + 900}]", "of the area uncovered"),
        ("storage_flow.injectors.0.x_m=0", "not well within the aquifer"),
        ("storage_flow.injectors.0.depth_m=100", "100 m is not within"),
        ("storage_flow.feeders=[{below='L7', x_m=0, y_m=0, permeability_md=1}]", "The layers are: L0, L1, L2"),
        ("storage_flow.feeders=[{below='L0', x_m=0, y_m=0, permeability_md=1}]", "outside the aquifer"),
        ("storage_flow.fluids.solubility_kg_per_m3=50", "only engine = 'opm-flow'"),
        ("storage_seismic.sand_velocity_m_per_s=1400", "no dry frame"),
        ("time_lapse.window_ms=[1200, 1390]", "window_ms must span"),
        ("time_lapse.monitors.0.date=2030-01-01", "not within the dates"),
        ("time_lapse.monitors.1.outlines.0.layer='L9'", "names the layer 'L9'"),
        ("storage_matching.model='other'", "not among storage_flow.models"),
        ("inversion.members=8", r"\[inversion\] needs \[seismic\]"),
        ("time_lapse.base.datum_elevation_m=10", "another datum than the base"),
    ],
)
def test_bad_input_is_found_before_any_work(surveyed, folder, override, message):
    with pytest.raises(InputError, match=message):
        check_study(build_study(surveyed, [override], "the study", folder), folder)


def test_the_sleipner_outline_has_its_area_on_the_grid(public_data, tmp_path):
    example = Path(__file__).resolve().parents[3] / "examples/sleipner"
    runpy.run_path(str(example / "prepare.py"))["prepare"](public_data / "sleipner", tmp_path / "inputs")
    check_study(study := load_study(shutil.copy(example / "study.toml", tmp_path / "study.toml")), tmp_path)
    grid = StorageGridDataset(build_grid(study.storage_grid))
    share = outline_shares(grid, study.time_lapse.monitors[0].outlines[0].rings(Notes()), "")
    assert share.sum() / 100 == pytest.approx(1.98, abs=0.04)
    assert float(grid.layers.edges[..., 0].mean()) == pytest.approx(800.3, abs=0.5)
