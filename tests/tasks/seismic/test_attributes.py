import numpy as np
import pandas as pd
import pytest
import segyio
import xarray as xr
import xtgeo

from drawings import Drawn
from updip.datasets.survey import as_volume
from updip.flows.running.preflight import check_study
from updip.flows.study.file import load_study
from updip.formats.segy.writing import write_segy
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.seismic import Sampling, compute_attributes
from updip.numerics.seismic.atlas import ATLAS
from updip.tools.export_formats import exports_of

LATTICE = Lattice(np.array([5e5, 6e6]), np.array([[20.0, 15], [-15, 20]]))
MAPS = """
[[horizons]]
name = "Top"
path = "top.csv"
[[attribute_maps]]
name = "along"
horizon = "top"
[[attribute_maps]]
name = "window"
horizon = 0
offset = -20
base_offset = 20
[[attribute_maps]]
name = "phase"
attribute = "instantaneous_phase"
horizon = "Top"
offset = 20
[[attribute_maps]]
name = "too_deep"
horizon = "Top"
offset = 900
"""


def write_study(folder, amplitude, text="", lattice=LATTICE):
    inlines, crosslines, samples = map(np.arange, amplitude.shape)
    write_segy(folder / "a.sgy", as_volume(amplitude, 1 + inlines, 1 + crosslines, 4.0 * samples, lattice))
    (folder / "study.toml").write_text(f'[seismic]\npath = "a.sgy"\n{text}')
    return folder / "study.toml"


def test_every_attribute_is_the_same_in_chunks_smaller_than_its_halo_as_in_one_piece(tmp_path, workbench, monkeypatch):
    i, j, z = np.indices((14, 96, 70))
    cube = np.sin(0.6 * z + np.sin(0.3 * i) + 2 * (j > 40)) + np.random.default_rng(0).normal(
        0, 0.2 + (z > 45), z.shape
    )
    cube[:5, 60:66] = 0
    monkeypatch.setattr("updip.tasks.imports.import_seismic.even_chunks", lambda shape: (5, 13, 24))
    keys = ["attributes.include=['all']", "precondition.preserve_faults=true", "attributes.least_region_samples=50"]
    study = load_study(
        write_study(tmp_path, cube), [*keys, "attributes.texture_sigma=1", "attributes.smoothing_sigma=2.5"]
    )
    workbench.run_study(study, until="attributes")
    data = workbench.data
    sampling = Sampling.of(data["seismic"]["x"].values, data["seismic"]["y"].values, 4, 5)
    whole = compute_attributes(data["conditioned"]["amplitude"].values, ATLAS, study.attributes.settings, sampling)
    assert set(whole) == set(data["attributes"]) == set(study.attributes.variables)
    for name, values in whole.items():
        np.testing.assert_array_equal(data["attributes"][name], values, name)
    export = exports_of(data)["attributes.gabor_2"]
    export.writers[".sgy"](tmp_path / "gabor.sgy", export.dataset)
    np.testing.assert_array_equal(segyio.tools.cube(tmp_path / "gabor.sgy"), whole["gabor_2"])


def test_adding_an_attribute_reruns_no_later_stage_but_changing_the_tensor_does(computed, rerun):
    more = rerun("attributes.include=['rms']", "attributes.window_samples=7", until="extrema")
    assert ("rms" in more.data["attributes"], "rms" in computed.data["attributes"]) == (True, False)
    assert more.entries["extrema"] == computed.entries["extrema"]
    xr.testing.assert_identical(more.data["attributes"].drop_vars("rms"), computed.data["attributes"])
    assert rerun("attributes.tensor_sigma_traces=2", until="extrema").entries["extrema"] != computed.entries["extrema"]


def test_the_f3_line_gets_its_attributes_and_their_pictures(public_data, tmp_path, workbench):
    (tmp_path / "study.toml").write_text(f"[seismic]\npath = '{public_data / 'f3/well_line.sgy'}'\n")
    study = load_study(tmp_path / "study.toml", ["attributes.include=['envelope', 'chaotic_regions', 'curvature']"])
    check_study(study, tmp_path)
    workbench.run_study(study, until="attributes")
    assert 0.2 < workbench.data["attributes"]["dip"].median() < 3
    assert "along the line" in workbench.warnings("attributes")
    data = workbench.data
    assert Drawn("precondition", data).shows(data["seismic"]["amplitude"] - data["conditioned"]["amplitude"])
    drawn = Drawn("attributes", data)
    assert [name for name in data["attributes"] if not drawn.says(f"{name}, ")] == []


@pytest.fixture
def mapped(tmp_path):
    i, j, z = np.indices((12, 20, 60))
    top = 100.3 + 1.7 * i[:, :, 0] + 0.6 * j[:, :, 0]
    picks = {"inline": 1 + i[1:, :, 0].ravel(), "crossline": 1 + j[1:, :, 0].ravel(), "twt_ms": top[1:].ravel()}
    pd.DataFrame(picks).to_csv(tmp_path / "top.csv", index=False)
    cube = 1e-6 * (1 + i) * np.cos(2 * np.pi * (4 * z - top[:, :, None]) / 40)
    return write_study(tmp_path, cube, f"[attributes]\ninclude = ['instantaneous_phase']\n{MAPS}")


def test_maps_follow_a_horizon_and_can_be_exported(mapped, tmp_path, workbench, monkeypatch):
    monkeypatch.setattr("updip.tasks.imports.import_seismic.even_chunks", lambda shape: (5, 7, 24))
    workbench.run_study(load_study(mapped), until="attribute_maps")
    maps, peak = workbench.data["attribute_maps"], 1e-6 * np.arange(2, 13)[:, None] * np.ones(20)
    np.testing.assert_allclose(maps["along"][1:], peak, rtol=0.005)
    np.testing.assert_allclose(maps["window"][1:], peak / 2**0.5, rtol=0.01)
    np.testing.assert_allclose(np.abs(maps["phase"][1:]), 180, atol=4)
    assert maps["along"][0].isnull().all()
    assert "too_deep is empty" in workbench.warnings("attribute_maps")
    assert Drawn("attribute_maps", workbench.data).shows(maps["window"])
    export = exports_of(workbench.data)["attribute_maps.along"]
    for suffix in (".irap", ".zmap", ".csv"):
        export.writers[suffix](tmp_path / f"along{suffix}", export.dataset)
    assert pd.read_csv(tmp_path / "along.csv")["along"].max() == pytest.approx(12e-6, rel=0.005)
    for name, kind in (("along.irap", "irap_ascii"), ("along.zmap", "zmap_ascii")):
        assert xtgeo.surface_from_file(tmp_path / name, kind).values.max() == pytest.approx(12e-6, rel=0.03)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("attributes.include=['envelop']", "Did you mean envelope"),
        ("attribute_maps.0.attribute=gabor_1", "add its attribute to attributes.include"),
        ("attribute_maps.0.horizon=Base", "not among the"),
        ("attribute_maps.0.horizon=3", "only 1, counted from 0"),
        ("attribute_maps.0.statistic=rms", "needs a window"),
        ("attribute_maps.1.base_offset=-30", "must be greater than offset"),
        ("attribute_maps.1.name=Along", "have the same name"),
    ],
)
def test_what_cannot_be_measured_is_refused(mapped, workbench, change, message):
    with pytest.raises(InputError, match=message):
        workbench.run_study(load_study(mapped, [change]), until="attribute_maps")


def test_an_attribute_that_needs_coordinates_is_refused_before_any_work_if_there_are_none(tmp_path):
    path = write_study(
        tmp_path, np.ones((9, 9, 20)), "[attributes]\ninclude = ['curvature']", Lattice(np.zeros(2), np.zeros((2, 2)))
    )
    with pytest.raises(InputError, match="curvature, which needs map coordinates"):
        check_study(load_study(path), tmp_path)


@pytest.mark.parametrize("offset", [0, 128])
def test_amplitudes_that_do_not_swing_about_zero_raise_a_warning(tmp_path, workbench, offset):
    amplitude = offset + 40 * np.random.default_rng(0).standard_normal((8, 8, 32))
    workbench.run_study(load_study(write_study(tmp_path, amplitude)), "precondition")
    assert ("swing about zero" in workbench.warnings("precondition")) == bool(offset)
