"""Untidy inputs give what tidy ones give, and imports stand in for the stages that they replace."""

import numpy as np
import pytest
import xarray as xr

from drawings import Drawn, middle
from segy_bytes import cube_traces, segy_bytes
from updip.datasets.grid import GridDataset
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.datasets.survey import SurveyReference
from updip.flows import load_study
from updip.flows.running.preflight import check_study
from updip.flows.study.model import Study
from updip.formats.eclipse.grdecl import write_grdecl
from updip.formats.eclipse.member_grid import grid_file
from updip.formats.gslib import write_gslib
from updip.formats.map_frame import MapFrame
from updip.formats.surfaces.exporting import write_faults, write_horizons
from updip.numerics.errors import InputError
from updip.tasks.facies.scenario_images import read_image
from updip.tasks.facies.scenario_parameters import Scenario
from updip.tasks.imports.import_wells import read_wells
from updip.tasks.imports.well_parameters import Wells
from updip.tasks.simulation.member_case import member_case


def test_holes_zeros_and_nans_become_dead_traces_across_chunks(tmp_path, workbench, monkeypatch):
    cube = np.random.default_rng(0).standard_normal((9, 7, 30)).astype(np.float32)
    cube[2, 2], cube[3, 3], cube[4, 4, 7], cube[5, 5, :25] = 0, np.nan, np.inf, 0
    (tmp_path / "a.sgy").write_bytes(segy_bytes(cube_traces(cube)[:0:-1]))
    monkeypatch.setattr("updip.tasks.imports.import_seismic.even_chunks", lambda shape: (4, 3, 5))
    workbench.run_study(Study(seismic={"path": tmp_path / "a.sgy"}), "import")
    seismic, cube[0, 0] = workbench.data["seismic"], 0
    assert np.array_equal(seismic["amplitude"], np.nan_to_num(cube, posinf=0))
    assert np.argwhere(~seismic["live"].values).tolist() == [[0, 0], [2, 2], [3, 3]]
    assert "31 samples of a.sgy are NaN" in workbench.warnings("import_seismic")


@pytest.fixture
def well(tmp_path):
    """Reads a vertical well through 2,500 m/s, with logs from 1,000 to 1,500 m below a kelly bushing at 40 m."""
    rows = "".join(f"{depth} 400\n" for depth in range(1000, 1501, 10))
    (tmp_path / "a.las").write_text(f"~W\nEKB.M 40:\nX.M 5000:\nY.M 7000:\n~C\nDEPT.M:\nDT.US/M:\n~A\n{rows}")

    def read(shots, survey=None, **keys):
        (tmp_path / "shots.txt").write_text(shots or "")
        given = {"name": "A", "logs": tmp_path / "a.las", "checkshots": shots and tmp_path / "shots.txt", **keys}
        return read_wells(Wells(wells=[given]), SurveyReference(**survey or {})).isel(well=0)

    return read


def test_the_kelly_bushing_and_the_datum_are_honoured(well):
    shots = "MD TWT\n40 0\n1040 800\n1440 1120"
    found = well(shots)
    assert (found["depth"][0], found["x"][0], found["checkshot_depth"][1]) == (960, 5000, 1000)
    assert well(shots, kelly_bushing_m=25)["depth"][0] == 975
    with pytest.raises(InputError, match="replacement_velocity"):
        well(shots, {"datum_elevation_m": 100}, checkshot_datum_m=0)
    raised = well(shots, {"datum_elevation_m": 100, "replacement_velocity_m_per_s": 2000}, checkshot_datum_m=0)
    assert raised["checkshot_time"].values.tolist() == [100, 900, 1220]


def test_one_way_times_without_a_heading_are_caught_by_the_sonic(well):
    shots = "40 0\n1040 400\n1440 560"
    with pytest.raises(InputError, match="may be one-way"):
        well(shots)
    assert well(shots, checkshot_columns=["md", "owt"])["checkshot_time"][-1] == 1120


def test_checkshots_that_stop_short_are_carried_down_to_the_logs(well):
    found = well("40 0\n840 640")
    assert (found["checkshot_depth"][-1], found["checkshot_time"][-1]) == (960, pytest.approx(768))
    assert "ends 160 m above the sonic" in " ".join(found.warnings)


def test_without_checkshots_a_replacement_velocity_gives_times_and_a_warning(well):
    assert well(None).sizes["shot"] == 0
    found = well(None, {"replacement_velocity_m_per_s": 2000})
    assert found["checkshot_time"].values.tolist() == [0, 960]
    assert "No well has checkshots" in " ".join(found.warnings)


@pytest.fixture
def extended(demo_copy, rerun):
    """Runs the small field with more text in its study file, and draws the pictures of the stages that it imports."""

    def run(text, *overrides, until):
        demo_copy.write_text(f"{demo_copy.read_text()}\n{text}")
        check_study(load_study(demo_copy, overrides), demo_copy.parent, until)
        bench = rerun(*overrides, until=until, study=demo_copy)
        data = bench.data
        if "import_horizons" in bench.entries:
            assert Drawn("import_horizons", data).shows(data["horizons"]["position"][0])
        if "import_faults" in bench.entries:
            assert Drawn("import_faults", data).shows(middle(data["seismic"]["amplitude"]))
        for stage, name in {"import_grid": "imported_grid", "gridding": "grid"}.items():
            if stage in bench.entries:
                grid = GridDataset(data[name])
                assert Drawn(stage, data).shows(grid.top_depth[grid.active.any(axis=2)])
        return bench

    return run


def test_imported_horizons_and_faults_replace_the_interpretation(extended, computed, demo_copy):
    own, folder = computed.data, demo_copy.parent
    truth = xr.open_zarr(folder / "truth.zarr", consolidated=False)
    for name, file in (("top_time", "top.irap"), ("base_time", "base.xyz")):
        horizon = xr.Dataset({"position": truth[name].assign_attrs(units="ms")}, own["seismic"]["live"].coords)
        write_horizons(folder / file, horizon, MapFrame())
    write_faults(folder / "faults.ts", own["faults"], MapFrame())
    text = '[[horizons]]\npath = "base.xyz"\n[[horizons]]\npath = "top.irap"\n[[faults]]\npath = "faults.ts"'
    bench = extended(text, "zone.top_horizon=Top", until="zone")
    assert not bench.entries.keys() & {"ant_tracking", "extrema"}
    assert bench.data["horizons"]["name"].values.tolist() == ["top", "base"]
    np.testing.assert_allclose(bench.data["horizons"]["position"], [truth["top_time"], truth["base_time"]], 0, 0.01)
    np.testing.assert_allclose(bench.data["faults"]["throw"], own["faults"]["throw"], atol=0.5)
    zone = bench.data["zone"]
    true_top = truth["top_time"].sel(inline=zone["inline"], crossline=zone["crossline"]).values
    assert np.median(np.abs(zone["top_time"].values - true_top)) < 1
    faulted = [np.array([each["fault_i"], each["fault_j"]]) > 0 for each in (zone, own["zone"])]
    assert (faulted[0] & faulted[1]).sum() > 0.7 * (faulted[0] | faulted[1]).sum()


def test_an_exported_grid_is_simulated_as_it_was_and_members_vary_around_its_rock(extended, computed, demo_copy, rerun):
    own = computed.data
    write_grdecl(demo_copy.parent / "a.grdecl", grid_file(own["coarse_grid"], own["coarse_rock"].isel(member=0)))
    bench = extended('[grid]\npath = "a.grdecl"', "gridding.fault_multiplier=1", until="simulation")
    for name in ("bulk_volume", "multiplier_i", "multiplier_j"):
        np.testing.assert_allclose(bench.data["coarse_grid"][name], own["coarse_grid"][name], rtol=1e-4)
    in_place = bench.data["prior"]["value"].sel(vector="FOIP")[:, 0].values
    assert in_place.mean() == pytest.approx(own["prior"]["value"].sel(vector="FOIP").values[0, 0], rel=0.1)
    assert in_place.std() > 0
    assert "imported grid's own rock" in bench.warnings("gridding")
    assert "sand" not in rerun("gridding.fault_multiplier=1", until="volumes", study=demo_copy).data["volumes"]


def test_a_grid_without_rock_gets_the_inverted_facies(extended, computed, demo_copy):
    write_grdecl(demo_copy.parent / "a.grdecl", grid_file(computed.data["grid"], xr.Dataset()))
    rock = extended('[grid]\npath = "a.grdecl"', until="gridding").data["rock"]
    np.testing.assert_allclose(rock["porosity"], computed.data["rock"]["porosity"], rtol=5e-3)


def test_an_imported_barrier_between_layers_cuts_their_connections(extended, computed, demo_copy):
    rock = computed.data["coarse_rock"].isel(member=0)
    rock["multiplier_k"] = xr.ones_like(rock["porosity"]) * (rock["k"] != 1)
    write_grdecl(demo_copy.parent / "a.grdecl", grid_file(computed.data["coarse_grid"], rock))
    data = extended('[grid]\npath = "a.grdecl"', "inversion.members=2", until="gridding").data
    plan = StudyPlanDataset(computed.data["plan"].load())
    model = member_case(GridDataset(data["grid"].load()), RockDataset(data["rock"].isel(member=0)), plan).model
    down = model.axis == 2
    assert np.array_equal(model.transmissibility[down] == 0, model.ijk[model.first[down], 2] == 1)


def test_an_images_codes_become_the_logged_sand_and_the_substitutions(tmp_path):
    write_gslib(path := tmp_path / "a.gslib", "rock", np.array([[[5, 0, 1, 7]]]).T)
    scenario = Scenario(name="a", training_image=path, sand_codes=[1], substitution_codes={"gas": 7})
    assert read_image(scenario, ["oil", "gas"]).ravel().tolist() == [0, 0, 1, 3]
    with pytest.raises(InputError, match="substitution_codes"):
        read_image(scenario.model_copy(update={"substitution_codes": {"gas": 9}}), ["gas"])


def test_a_spread_of_azimuths_is_refused_beside_a_training_image():
    with pytest.raises(ValueError, match="remove azimuth_spread_degrees"):
        Scenario(name="a", training_image="a.gslib", azimuth_spread_degrees=30)


def test_a_training_image_shapes_the_models(extended, demo_copy):
    stripes = np.broadcast_to(2 * (np.arange(80) % 12 < 4)[None, :, None], (80, 80, 10))
    write_gslib(demo_copy.parent / "stripes.sgems", "facies", stripes)
    scenario = 'screening.scenarios=[{name = "east", training_image = "stripes.sgems"%s}]'
    with pytest.raises(InputError, match=r"has the values 0, 2\. Set sand_codes"):
        extended("", scenario % "", until="screening")
    data = extended("", scenario % ", sand_codes = [2]", "inversion.noise_inflation=100", until="inversion").data
    sand, zone = data["facies"]["facies"].values, data["zone"]
    east_along_i = abs(zone["x"].diff("i").mean()) > abs(zone["x"].diff("j").mean())
    along, across = (np.abs(np.diff(sand, axis=axis)).mean() for axis in (1, 2)[:: 1 if east_along_i else -1])
    assert along < 0.8 * across
