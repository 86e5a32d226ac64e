"""The zone on fields of known shape, which Updip's own synthetic models did not make."""

import numpy as np
import pandas as pd
import pytest
from framework_fields import SAMPLES, Field, blemished_field, write_cube

from updip.datasets.grid import GridDataset
from updip.datasets.horizons import HorizonsDataset
from updip.flows.running.preflight import check_study
from updip.flows.study.file import load_study
from updip.numerics.errors import InputError
from updip.report.facies import zone as zone_report
from updip.report.structure import ant_tracking, extrema, fault_analysis, fault_displacement
from updip.tasks.geomodel.grid_building import build_grid
from updip.tasks.geomodel.gridding_parameters import GridShape
from updip.tasks.registry import STAGES
from updip.tasks.structure import extrema_joining, seeded_tracking

SMALL_ENSEMBLE = (
    "screening={models_per_scenario=10, scenarios=[{name='sheets', channel_width_m=2000, channel_thickness_m=10}]}",
    "inversion.members=2",
)


def run(workbench, study_file, *overrides, until="zone"):
    workbench.run_study(load_study(study_file, overrides), until)
    return workbench.data


def on_columns(level):
    return level[1::2, 1::2]


def grid_of(workbench):
    sources = {name: source for entry in workbench.entries.values() for name, source in entry.sources().items()}
    return GridDataset(build_grid(GridShape(), sources))


def faulted_field(shape=(24, 40), throw=45):
    i, j = np.indices(shape)
    top = 1200 + 0.4 * i + 0.2 * j + throw * (j > 22)
    return Field(top, top + 40)


def test_a_mound_keeps_its_exact_horizons_and_its_crest_between_the_columns_of_its_well(workbench, tmp_path):
    field = Field.shaped("mound", 32)
    zone = run(workbench, field.write(tmp_path, imported=True))["zone"]
    np.testing.assert_allclose(zone["top_time"], on_columns(field.top), atol=0.1)
    np.testing.assert_allclose(zone["base_time"], 1280, atol=0.1)
    assert not workbench.warnings("zone")
    assert grid_of(workbench).top_depth.min() == pytest.approx(1.25 * on_columns(field.top).min(), abs=1.5)


def test_a_pinch_out_reaches_the_volumes_with_no_rock_beyond_it(workbench, tmp_path):
    field = Field.shaped("pinch-out", 24)
    overrides = (*SMALL_ENSEMBLE, "simulation.oil_water_contact_m=1700")
    data = run(workbench, field.write(tmp_path, imported=True), *overrides, until="volumes")
    assert not data["grid"]["active"].values[:, -1].any()
    assert float(data["grid"]["bulk_volume"].sum()) == pytest.approx(field.rock_above(1700), rel=0.06)


def test_an_imported_horizon_that_is_moved_to_the_markers_is_warned_of(workbench, tmp_path):
    field = Field.shaped("wedge", 24)
    study_file = field.write(tmp_path, imported=True)
    picks = pd.read_csv(tmp_path / "top.txt", sep=" ")
    picks.assign(twt_ms=picks["twt_ms"] - 15).to_csv(tmp_path / "top.txt", sep=" ", index=False)
    zone = run(workbench, study_file)["zone"]
    np.testing.assert_allclose(zone["top_time"], on_columns(field.top), atol=1.5)
    assert "top is drawn parallel to a horizon 15 ms away" in workbench.warnings("zone")


def test_with_only_a_base_imported_the_top_is_tracked_over_a_mound(workbench, tmp_path):
    field = Field.shaped("mound", 40)
    data = run(workbench, field.write(tmp_path), "horizons=[{path='base.txt'}]")
    assert np.abs(data["zone"]["top_time"] - on_columns(field.top)).max() < 3
    assert (data["zone"].attrs["top_horizon"], data["zone"].attrs["base_horizon"]) == (-1, 0)
    [view] = zone_report.views(data)
    assert [name for name, *_ in view["stacks"][0]["frames"][0]["horizons"]] == ["top", "base"]


def test_the_zone_is_tracked_across_a_large_fault_also_on_a_coarser_lattice_first(workbench, tmp_path, monkeypatch):
    monkeypatch.setattr(seeded_tracking, "_MOST_TRACES", 300)
    field = faulted_field()
    zone = run(workbench, field.write(tmp_path))["zone"]
    assert np.quantile(np.abs(zone["top_time"] - on_columns(field.top)), 0.95) < 1.5
    assert (zone["fault_j"] > 0).any("j").all()


def test_named_horizons_are_joined_patched_and_put_among_imported_ones(workbench, tmp_path):
    field = faulted_field()
    study_file = field.write(tmp_path)
    picks = pd.read_csv(tmp_path / "base.txt", sep=" ")
    picks[picks["crossline"] < 15].to_csv(tmp_path / "west.txt", sep=" ", index=False)
    picks[picks["inline"] == 9].to_csv(tmp_path / "line.txt", sep=" ", index=False)
    named = (
        "named_horizons=[{name='Roof', picks=[[3, 3, 1201.2]]}, {name='Floor', join=['west'], path='line.txt'}]",
        "horizons=[{path='west.txt'}]",
    )
    horizons = HorizonsDataset(run(workbench, study_file, *named, until="named_horizons")["horizons"])
    assert horizons.names[0] == "Roof"
    roof, floor = (horizons.position[horizons.names.index(name)].values for name in ("Roof", "Floor"))
    assert np.quantile(np.abs(roof - field.top), 0.9) < 1
    assert np.quantile(np.abs(floor - field.base), 0.9) < 1
    np.testing.assert_allclose(floor[:, :14], field.base[:, :14], atol=1e-2)


def test_stripes_edges_and_flanks_are_named_and_stay_out_of_the_zone(workbench, tmp_path):
    field, cube = blemished_field(1)
    data = run(workbench, field.write(tmp_path, cube))
    found = workbench.entries["ant_tracking"].manifest()["figures"]["Fault surfaces"]
    figures = workbench.entries["fault_analysis"].manifest()["figures"]
    assert figures["Faults"] <= found / 3
    assert {"Removed for their place along the survey's edge", "Removed for their unbroken reflectors"} <= set(figures)
    assert not (data["zone"]["fault_i"] | data["zone"]["fault_j"]).any()


def test_horizons_that_are_joined_region_by_region_cover_the_survey_as_one_region_does(
    workbench, tmp_path, monkeypatch
):
    study_file = faulted_field((12, 140)).write(tmp_path)
    whole = run(workbench, study_file, until="extrema")["horizons"].load()
    monkeypatch.setattr(extrema_joining, "_REGION_TRACES", 64)
    parted = run(workbench, study_file, "extrema.most_horizons=99", until="extrema")["horizons"].load()
    complete = whole["position"][whole["coverage"] > 0.9]
    assert len(complete) >= 8
    for position in complete:
        assert (abs(parted["position"] - position) < 0.01).mean(["inline", "crossline"]).max() > 0.88


def test_ants_follow_the_users_own_likelihood_and_not_the_seismic(workbench, tmp_path):
    study_file = faulted_field(throw=0).write(tmp_path)
    _, j, _ = np.indices((24, 40, SAMPLES.size))
    write_cube(tmp_path / "likely.sgy", 255 * np.exp(-((j - 12) ** 2) / 2), SAMPLES)
    faults = run(workbench, study_file, "ant_tracking.cube={path='likely.sgy'}", until="ant_tracking")["faults"]
    assert faults.sizes["fault"] == 1
    assert set(np.nonzero(faults["fault_id"].values)[1]) <= {11, 12, 13}

    write_cube(tmp_path / "likely.sgy", np.ones((24, 30, SAMPLES.size)), SAMPLES)
    study = load_study(study_file, ["ant_tracking.cube={path='likely.sgy'}"])
    with pytest.raises(InputError, match="Along crossline it has 30 from 1 to 30, and the seismic 40"):
        STAGES["ant_tracking"].check_inputs(study.ant_tracking, study.seismic, workbench.data)


@pytest.mark.parametrize("axis", [0, 1])
def test_a_2d_line_gives_its_fault_with_its_throw_and_horizons_across_it(workbench, tmp_path, axis):
    field = faulted_field((1, 60), throw=20)
    write_cube(tmp_path / "line.sgy", np.moveaxis(field.seismic(), 0, axis), SAMPLES)
    (tmp_path / "study.toml").write_text("name = 'line'\n[seismic]\npath = 'line.sgy'\n")
    data = run(workbench, tmp_path / "study.toml", until="interpretation")
    assert abs(data["faults"]["throw"].item()) == pytest.approx(20, abs=2)
    assert set(np.nonzero(data["faults"]["fault_id"].values.squeeze())[0]) <= {22, 23}
    thickness = data["horizons"]["position"].values.reshape(-1, 60) - field.top
    assert (np.ptp(thickness[:, np.r_[:20, 26:60]], axis=1) < 3).sum() >= 8
    for module in (ant_tracking, fault_displacement, extrema, fault_analysis):
        assert all(picture.png() for picture in module.pictures(data))
    assert len(fault_analysis.views(data)[0]["stacks"]) == 1


def test_a_depth_cube_that_is_too_deep_is_tied_and_goes_to_a_forecast(workbench, tmp_path):
    field = Field.shaped("mound", 24)
    study_file = field.write(tmp_path)
    depth = 1400 + 5.0 * np.arange(70)
    cube = field.seismic()
    in_depth = np.empty((24, 24, depth.size))
    for i, j in np.ndindex(24, 24):
        in_reservoir = (SAMPLES - field.top[i, j]).clip(0, field.base[i, j] - field.top[i, j])
        in_depth[i, j] = np.interp(depth - 20, 1.25 * SAMPLES + 0.25 * in_reservoir, cube[i, j])
    write_cube(tmp_path / "cube.sgy", in_depth, depth)
    study_file.write_text(study_file.read_text().replace('checkshots = "W1_checkshots.txt"\n', ""))
    overrides = ("seismic.domain='depth'", *SMALL_ENSEMBLE, "simulation={oil_water_contact_m=1700, forecast_years=1}")
    data = run(workbench, study_file, *overrides, until="simulation")
    assert data["ties"]["shift"].item() == pytest.approx(20, abs=3)
    assert np.abs(GridDataset(data["grid"]).top_depth - 1.25 * on_columns(field.top)).mean() < 2
    assert (data["prior"]["value"].sel(vector="FOPT").isel(date=-1) > 0).all()
    with pytest.raises(InputError, match="in time only"):
        check_study(load_study(study_file, [*overrides, "impedance={}"]), tmp_path)


def test_a_well_without_checkshots_in_slower_rock_ties_as_well_as_its_neighbour(workbench, tmp_path):
    study_file = Field.shaped("mound", 24).write(tmp_path)
    shots = pd.read_csv(tmp_path / "W1_checkshots.txt", sep=" ")
    shots.assign(twt_ms=shots["twt_ms"] - 35).to_csv(tmp_path / "W1_checkshots.txt", sep=" ", index=False)
    wells = "logs='W1.las', tops='W1_tops.txt', kelly_bushing_m=0"
    both = f"wells=[{{name='W1', {wells}, checkshots='W1_checkshots.txt', shift_ms=35}}, {{name='W2', {wells}}}]"
    ties = run(workbench, study_file, both, until="well_tie")["ties"]
    assert ties["shift"].values[1] == pytest.approx(35, abs=1.5)
    assert ties["correlation"].min() > 0.9


def test_knots_move_a_well_and_its_tied_times_can_be_read_back_as_checkshots(workbench, tmp_path):
    study_file = Field.shaped("mound", 24).write(tmp_path)
    knots = "well_tie.knots=[{well='W1', top='Top', time_ms=1243}, {well='w1', top='Base', time_ms=1275}]"
    data = run(workbench, study_file, knots, until="well_tie")
    assert data["ties"]["reservoir_top_time"].item() == pytest.approx(1243, abs=0.05)
    assert data["ties"]["reservoir_base_time"].item() == pytest.approx(1275, abs=0.05)
    assert "The knots of W1 change its velocity by 27%" in workbench.warnings("well_tie")

    exports = dict(STAGES["well_tie"].exports["ties"]("ties", data))
    for name, path in (("time_depth", "W1_checkshots.txt"), ("wavelet", "wavelet.csv")):
        exports[name].writers[".csv"](tmp_path / path, exports[name].dataset)
    np.testing.assert_allclose(pd.read_csv(tmp_path / "wavelet.csv")["amplitude"], data["ties"]["wavelet"], rtol=1e-5)
    again = run(workbench, study_file, "well_tie.largest_shift_ms=0", until="well_tie")["ties"]
    assert again["reservoir_base_time"].item() == pytest.approx(1275, abs=0.1)
