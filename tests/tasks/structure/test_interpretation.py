import zlib

import numpy as np
import pytest
import xarray as xr

from drawings import Drawn, middle
from updip.datasets.survey import as_volume
from updip.flows.study.model import Study
from updip.formats.segy.writing import write_segy
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.seismic.structure_tensor import Orientation
from updip.numerics.structure import extract_bodies, extract_faults, extract_horizons
from updip.numerics.synthetic.field import Field
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.structure import extrema, fault_analysis
from updip.tasks.structure.fault_analysis_parameters import FaultAnalysis


def interpret(workbench, path, amplitude, lattice=None, **tables):
    lattice = lattice or Lattice(np.zeros(2), 25 * np.eye(2))
    inlines, crosslines, samples = map(np.arange, amplitude.shape)
    write_segy(path, as_volume(amplitude, inlines, crosslines, 4.0 * samples, lattice))
    workbench.run_study(Study(seismic=Seismic(path=path), **tables))
    return workbench.data


def strongest(horizons):
    """Its number, and a point on it."""
    number = int((horizons["amplitude"].mean(["inline", "crossline"]) * horizons["coverage"] ** 3).values.argmax())
    point = horizons["position"][number, 6, 6]
    return number, [int(point.inline), int(point.crossline), float(point)]


@pytest.mark.system
def test_results_do_not_depend_on_chunks_or_tiles(tmp_path, workbench, monkeypatch):
    rng = np.random.default_rng(3)
    strip = np.tile(Field.draw(56, 72, 8, rng).seismic(0.3, rng), (3, 1, 2))
    tables = {
        "ant_tracking": {"second_pass": "passive"},
        "bodies": [{"name": "peaks", "classes": [8], "least_samples": 50}],
    }
    whole = interpret(workbench, tmp_path / "a.sgy", strip, **tables)
    assert whole["bodies"].sizes["body"] >= 2
    assert whole["faults"].sizes["fault"] >= 3

    other = type(workbench)(tmp_path / "other")
    monkeypatch.setattr(extrema, "_TILE_TRACES", 24)
    monkeypatch.setattr("updip.tasks.imports.import_seismic.even_chunks", lambda shape: (55, 30, 70))
    for name, dataset in interpret(other, tmp_path / "a.sgy", strip, **tables).items():
        xr.testing.assert_equal(dataset, whole[name])


def test_the_stages_find_the_faults_and_horizons_of_the_public_functions(tmp_path, workbench):
    rng = np.random.default_rng(3)
    data = interpret(workbench, tmp_path / "a.sgy", Field.draw(72, 72, 8, rng).seismic(0.3, rng))
    amplitude = data["conditioned"]["amplitude"].values
    orientation = Orientation(data["attributes"]["inline_slope"].values, data["attributes"]["crossline_slope"].values)

    faults = extract_faults(amplitude, orientation, seed=seed_of("ant_tracking", 0))
    assert len(faults.meshes) >= 2
    np.testing.assert_array_equal(data["faults"]["fault_id"], faults.fault_id)

    horizons = extract_horizons(amplitude, orientation, faults, seed=seed_of("extrema"))
    assert len(horizons.position) >= 10
    np.testing.assert_allclose(data["horizons"]["position"], 4 * horizons.position, atol=1e-3)
    np.testing.assert_array_equal(data["horizons"]["filled"], horizons.filled)


def seed_of(stage, *position):
    """Work out the seed that a stage gets in a study with the default one."""
    sequence = np.random.SeedSequence(
        Study.model_fields["seed"].default, spawn_key=(zlib.crc32(stage.encode()), *position)
    )
    return int(sequence.generate_state(1)[0])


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
    assert Drawn("ant_tracking", data).shows(middle(data["faults"]["pheromone"]))
    assert Drawn("fault_displacement", data).pictures == Drawn("fault_analysis", data).pictures == []
    with pytest.raises(InputError, match="least_area_m2 needs map coordinates"):
        workbench.run(fault_analysis.STAGE, FaultAnalysis(least_area_m2=1))


def test_the_sparse_cubes_hold_every_pick_of_the_horizons(computed):
    cubes, horizons = computed.data["extrema"], computed.data["horizons"].load()
    picked = horizons["amplitude"].notnull().values
    exact = (cubes["z"] + 4 * cubes["position"]).where(cubes["value"] != 0).transpose(*cubes["value"].dims).values
    assert np.isin(horizons["position"].values[picked].round(1), exact.astype("f4").round(1)).mean() > 0.999
    assert np.isin(horizons["amplitude"].values[picked], cubes["value"]).all()
    assert np.array_equal(horizons["filled"], horizons["position"].notnull() & ~picked)
    assert (horizons["confidence"].values[horizons["filled"].values] == 0).all()


def test_a_horizon_is_named_by_a_seed_or_a_well_top_and_then_used_by_that_name(computed, rerun):
    number, (inline, crossline, time) = strongest(computed.data["horizons"])
    seeded = f"{{name='Bright', seed=[{inline}, {crossline}, {time + 2}]}}"
    names = f"named_horizons=[{seeded}, {{name='Top', well_top='top reservoir', polarity='trough'}}]"
    bench = rerun(names, "attribute_maps=[{name='a', horizon='bright'}]", until="interpretation")
    horizons, ties = bench.data["horizons"], bench.data["ties"]
    assert horizons["name"][number] == "Bright"
    assert np.array_equal(bench.data["attribute_maps"]["a"].isnull(), horizons["position"][number].isnull())
    top = horizons.isel(horizon=horizons["name"].values.tolist().index("Top"))
    assert top["polarity"] == -1
    assert abs(top["position"].median() - ties["reservoir_top_time"].median()) < 12
    assert "name" not in computed.data["horizons"]
    drawn = Drawn("named_horizons", bench.data)
    assert drawn.says("Horizon Top")
    assert drawn.shows(top["position"])
    assert "well_tie" not in rerun(f"named_horizons=[{seeded}]", until="interpretation").entries
    with pytest.raises(InputError, match="no extracted trough within"):
        rerun(f"named_horizons=[{seeded[:-1]}, polarity='trough'}}]", "extrema.most_horizons=1", until="named_horizons")


def test_a_class_trained_on_picks_follows_their_horizon_and_makes_a_body_of_it(computed, rerun):
    number, _ = strongest(computed.data["horizons"])
    position = computed.data["horizons"]["position"][number].where(~computed.data["horizons"]["filled"][number])
    picks = [[*line, time] for line, time in position[4::14, 4::14].to_series().dropna().items()]
    training = f"extrema.training=[{{name='Bright', picks={picks}}}]"
    bodies = "bodies=[{name='sheet', classes=['bright'], largest_gap_samples=4, least_samples=200}]"
    bench = rerun(training, bodies, "extrema.keep_waveform_attributes=true", until="bodies")
    cubes, near = bench.data["extrema"], (abs(position - bench.data["extrema"]["z"]) < 4).values
    member = cubes["waveform_class"].values == 1
    assert member[near].sum() > 0.7 * position.count()
    assert member[~near].sum() < 0.1 * np.count_nonzero(cubes["value"])
    assert np.array_equal(cubes["chebyshev_7"] != 0, cubes["value"] != 0)
    assert np.array_equal(bench.data["bodies"]["sheet"], extract_bodies(cubes["waveform_class"], [1], (2, 4), 200))
    assert Drawn("bodies", bench.data).says("The bodies sheet")


@pytest.mark.parametrize(("method", "least", "most"), [("none", 0, 0), ("gaussian", 3, 30), ("layer_parallel", 3, 15)])
def test_each_smoothing_method_is_reachable(rerun, method, least, most):
    manifest = rerun(f"precondition.method={method}", until="precondition").entries["precondition"].manifest()
    assert least <= manifest["figures"]["Energy removed (%)"] <= most
