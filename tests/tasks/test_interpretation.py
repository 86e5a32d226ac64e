import numpy as np
import pytest
import xarray as xr

from updip.flows.study import Study
from updip.formats.segy.writing import write_segy
from updip.formats.volume import as_volume
from updip.numerics.lattice import Lattice
from updip.numerics.synthetic.field import Field
from updip.tasks import extrema
from updip.tasks.import_seismic import Seismic


def interpret(workbench, path, amplitude, lattice=None):
    lattice = lattice or Lattice(np.zeros(2), 25 * np.eye(2))
    inlines, crosslines, samples = map(np.arange, amplitude.shape)
    write_segy(path, as_volume(amplitude, inlines, crosslines, 4.0 * samples, lattice))
    workbench.run_study(Study(seismic=Seismic(path=path)))
    return workbench.data


def test_results_do_not_depend_on_chunks_or_tiles(tmp_path, workbench, monkeypatch):
    rng = np.random.default_rng(3)
    strip = np.tile(Field.draw(56, 72, 8, rng).seismic(0.3, rng), (3, 1, 2))
    whole = interpret(workbench, tmp_path / "a.sgy", strip)
    assert whole["faults"].sizes["fault"] >= 3

    other = type(workbench)(tmp_path / "other")
    monkeypatch.setattr(extrema, "_TILE_TRACES", 24)
    monkeypatch.setattr("updip.tasks.import_seismic.even_chunks", lambda shape: (55, 30, 70))
    for name, dataset in interpret(other, tmp_path / "a.sgy", strip).items():
        xr.testing.assert_equal(dataset, whole[name])


def test_horizons_cross_the_faults_on_the_right_reflector_and_not_each_other(computed, small_demo):
    top = xr.open_zarr(small_demo.parent / "truth.zarr", consolidated=False)["top_time"].values
    position = computed.data["horizons"]["position"].values
    offset = position - top
    nearest = offset[np.argmin(np.abs(np.nanmedian(offset, axis=(1, 2)) + 14))]
    assert (np.abs(nearest - np.nanmedian(nearest)) < 2).mean() > 0.85
    assert not (position[1:] < np.fmax.accumulate(position)[:-1]).any()


def test_flat_layers_with_dead_traces_and_no_coordinates_have_horizons_and_no_faults(tmp_path, workbench):
    rng = np.random.default_rng(0)
    trace = np.convolve(rng.standard_normal(80), np.hanning(9) * np.cos(np.arange(-4, 5)), "same")
    cube = trace + 0.05 * rng.standard_normal((40, 40, 80))
    cube[:12, :20] = 0
    data = interpret(workbench, tmp_path / "a.sgy", cube, Lattice(np.zeros(2), np.zeros((2, 2))))
    assert not data["faults"]["fault_id"].any()
    assert (data["horizons"]["coverage"] > 0.99).sum() > 12
    assert data["horizons"]["position"][:, :12, :20].isnull().all()
    assert "dip" not in data["attributes"]
    assert "coordinates" in workbench.warnings("attributes")


@pytest.mark.parametrize(("method", "least", "most"), [("none", 0, 0), ("gaussian", 3, 30), ("layer_parallel", 3, 15)])
def test_each_smoothing_method_is_reachable(rerun, method, least, most):
    manifest = rerun(f"precondition.method={method}", until="precondition").entries["precondition"].manifest()
    assert least <= manifest["figures"]["Energy removed (%)"] <= most
