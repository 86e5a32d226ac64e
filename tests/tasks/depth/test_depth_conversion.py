"""Between time and depth, on the small demonstration field."""

import numpy as np
import pytest
import xarray as xr

from drawings import Drawn, middle
from updip.datasets.placement import nearest_traces
from updip.datasets.survey import as_volume, map_lattice
from updip.formats.segy.writing import write_segy
from updip.numerics.errors import InputError
from updip.numerics.grids.velocity_models import read_rows
from updip.numerics.lattice import Lattice
from updip.report.truth_scores import score_against_truth
from updip.tasks.depth.conversion_parameters import VelocityCube
from updip.tools.export_formats import exports_of

TOP = "named_horizons=[{name='Top', well_top='Top Reservoir'}]"
TIED = "depth_conversion.layers=[{horizon='Top', well_top='Top Reservoir'}]"


def at_wells(data, values):
    return values[nearest_traces(data["seismic"], *(data["wells"][axis][:, 0].values for axis in "xy"))[:2]]


@pytest.mark.parametrize("velocity", ["checkshots", "intervals"])
def test_a_tied_horizon_meets_its_tops_and_parallels_the_true_top(rerun, small_demo, velocity):
    data = rerun(TOP, TIED, f"depth_conversion.velocity={velocity}", until="depth_conversion").data
    horizons, tops = data["converted_horizons"], data["wells"]["top_depth"].sel(top="Top Reservoir").values
    depth = horizons["position"][horizons["name"].values.tolist().index("Top")].values
    np.testing.assert_allclose(at_wells(data, depth), tops, atol=0.2)
    true = xr.open_zarr(small_demo.parent / "truth.zarr", consolidated=False)["top_depth"].values
    assert np.nanmedian(np.abs(depth - true)) < 4
    assert {"converted.amplitude", "converted_horizons", "converted_faults"} <= exports_of(data).keys()
    assert Drawn("depth_conversion", data).shows(middle(data["converted"]["amplitude"]))


def test_the_grid_takes_its_depths_from_the_conversion(computed, rerun, small_demo):
    data = rerun("depth_conversion.velocity=checkshots", until="gridding").data
    truth = xr.open_zarr(small_demo.parent / "truth.zarr", consolidated=False)
    [error] = [
        each.value for each in score_against_truth(data, truth) if each.stage == "gridding" and "RMS" in each.measure
    ]
    assert error < 6
    assert not np.array_equal(data["grid"]["corners"], computed.data["grid"]["corners"])


def velocity_cube(computed, path, values, stride=50):
    """Two traces a side, with the first on the seismic's."""
    lattice, time = map_lattice(computed.data["seismic"]), 100.0 * np.arange(40)
    traces = np.broadcast_to(values(time), (2, 2, 40)).astype(np.float32)
    write_segy(
        path, as_volume(traces, np.arange(1, 3), np.arange(1, 3), time, Lattice(lattice.origin, stride * lattice.steps))
    )
    return "depth_conversion.velocity=cube", f"depth_conversion.cube={{path='{path}', kind='interval'}}"


def test_a_coarse_cube_converts_to_depth_and_that_seismic_back_to_time(computed, rerun, tmp_path):
    cube = velocity_cube(computed, tmp_path / "velocity.sgy", lambda time: 1800 + 0.5 * time)
    bench = rerun(*cube, until="depth_conversion")
    there, time = bench.data, computed.data["seismic"]["z"].values
    np.testing.assert_allclose(there["conversion"]["converted_z"][5, 9], 0.9 * time + time**2 / 8000, atol=0.5)
    assert "tied to no well top" in bench.warnings("depth_conversion")
    levels = [
        each["z"].values[0] + np.diff(each["z"])[0] * each["vertex_index"].values[:, 2]
        for each in (there["converted_faults"], there["faults"].assign_coords(z=time))
    ]
    np.testing.assert_allclose(levels[0], 0.9 * levels[1] + levels[1] ** 2 / 8000, atol=0.5)

    write_segy(tmp_path / "depth.sgy", there["converted"]["amplitude"])
    (study := tmp_path / "study.toml").write_text('[seismic]\npath = "depth.sgy"\ndomain = "depth"\n')
    back = rerun(*cube, until="depth_conversion", study=study).data["converted"]["amplitude"]
    again = read_rows(time, back["z"].values, back.values[20])
    assert back["z"].units == "ms"
    assert np.corrcoef(again.ravel(), computed.data["seismic"]["amplitude"].values[20].ravel())[0, 1] > 0.97


@pytest.mark.parametrize(
    ("speed", "stride", "message"), [(2.5, 50, "must be 300 to 8000"), (2500, 10, "does not cover")]
)
def test_a_cube_in_other_units_or_of_another_place_is_refused(computed, rerun, tmp_path, speed, stride, message):
    cube = velocity_cube(computed, tmp_path / "velocity.sgy", lambda time: speed + 0 * time, stride)
    with pytest.raises(InputError, match=message):
        rerun(*cube, until="depth_conversion")


def test_a_cube_with_a_datum_of_its_own_is_refused():
    with pytest.raises(ValueError, match="the seismic's datum"):
        VelocityCube(path="v.sgy", kind="interval", datum_elevation_m=300)


def test_seismic_in_depth_is_tied_to_the_times_of_the_tops(rerun, demo_copy):
    there = rerun(TOP, TIED, "depth_conversion.velocity=intervals", until="depth_conversion").data
    write_segy(demo_copy.with_name("depth.sgy"), there["converted"]["amplitude"])
    horizons = there["converted_horizons"]
    picks = horizons["position"][horizons["name"].values.tolist().index("Top")].to_series().dropna()
    picks.rename("depth").to_csv(demo_copy.with_name("Top.csv"))
    in_depth = "seismic.path=depth.sgy", "seismic.domain=depth", "horizons=[{path='Top.csv', name='Top'}]"
    data = rerun(*in_depth, TIED, until="depth_conversion", study=demo_copy).data
    unshifted = there["ties"]["reservoir_top_time"] - there["ties"]["shift"]
    np.testing.assert_allclose(at_wells(data, data["converted_horizons"]["position"][0].values), unshifted, atol=0.3)
