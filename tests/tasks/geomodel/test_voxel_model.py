"""The voxel route on the small demonstration field."""

import re

import numpy as np
import pytest
import xarray as xr
import xtgeo

from drawings import Drawn, middle
from updip.flows.study.file import load_study
from updip.numerics.errors import InputError
from updip.numerics.geobodies.rock_relations import gardner_porosity, pape_permeability
from updip.report.truth_scores import score_against_truth
from updip.tools.export_formats import exports_of

FACIES = "seismic_facies={attributes=['envelope'], context_sigma_traces=1, clusters=3}"


@pytest.fixture
def study(demo_copy):
    """Without the tables that the voxels replace."""
    text = re.sub(r"(?m)^\[+(zone|screening.scenarios|gridding)\]+\n(.+\n)*", "", demo_copy.read_text())
    demo_copy.write_text(text + "\n[voxel_model]\nvoxel_m = 100\nvoxel_height_m = 8\n")
    return demo_copy


@pytest.mark.system
def test_voxels_hold_the_true_volume_and_are_upscaled_simulated_and_matched(rerun, study, tmp_path):
    bench = rerun("inversion.members=4", "history_matching.iterations=1", study=study)
    data, truth = bench.data, xr.open_zarr(study.parent / "truth.zarr", consolidated=False)
    assert not {"zone", "inversion", "gridding"} & bench.entries.keys()
    scores = {each.measure: each.value for each in score_against_truth(data, truth)}
    assert abs(scores["Error of the median pore volume (%)"]) < 30
    assert data["posterior"]["median_misfit"][-1] < data["posterior"]["median_misfit"][0]
    active = middle(data["grid"]["active"], "i")
    assert Drawn("voxel_model", data).shows(middle(data["rock"]["porosity"][0], "i").where(active))
    assert Drawn("upscaling", data).shows(middle(data["rock"]["permeability_i"][0], "i").where(active))
    assert Drawn("simulation", data).shows(data["prior"]["value"].sel(vector="FOIP")[:, 0] / 1e6)
    export = exports_of(data)["grid"]
    export.writers[".egrid"](tmp_path / "A.EGRID", export.dataset)
    volumes = xtgeo.grid_from_file(tmp_path / "A.EGRID").get_bulk_volume().values
    assert volumes.count() == data["grid"]["active"].sum()
    np.testing.assert_allclose(volumes.compressed(), 100 * 100 * 8, rtol=2e-3)


def test_the_chapters_formulas_apply_on_request_and_are_checked_against_the_wells(rerun, study):
    chosen = "voxel_model.porosity_from=gardner", "voxel_model.permeability_from=pape"
    bench = rerun(*chosen, until="voxel_model", study=study)
    rock, grid = bench.data["rock"], bench.data["grid"]
    assert float(rock["porosity"].median()) == pytest.approx(gardner_porosity(float(grid["impedance"].median())), 0.05)
    np.testing.assert_allclose(rock["permeability_i"][0], pape_permeability(rock["porosity"].values[0]), rtol=1e-3)
    assert "Gardner's sandstone misses the wells' porosity" in bench.warnings("voxel_model")


def test_each_voxel_keeps_to_the_range_of_its_facies(rerun, study):
    given = "voxel_model.facies=[{name='cluster_3', porosity=[0.29, 0.34, 0.36], permeability_md=[900, 1000, 3000]}]"
    data = rerun(FACIES, given, until="voxel_model", study=study).data
    own = data["rock"]["seismic_facies"].values == 3
    for name, low, high in (("porosity", 0.29, 0.36), ("permeability_i", 900, 3000)):
        assert 0.999 * low < data["rock"][name].values[own].min() < data["rock"][name].values[own].max() < 1.001 * high
    free = rerun(FACIES, "voxel_model.use_facies=false", until="voxel_model", study=study).data
    assert "seismic_facies" not in free
    assert free["rock"]["porosity"].values[own].mean() < 0.2
    facies = middle(data["rock"]["seismic_facies"][0], "i")
    assert Drawn("voxel_model", data).shows(facies.where(middle(data["grid"]["active"], "i")))


def test_the_zones_of_a_calibration_share_out_the_wells(rerun, computed):
    x, y = (computed.data["wells"][axis].values[:, 0] for axis in "xy")
    middle, far = np.sort(x)[1:3].mean(), 1e4
    west = [[a, b] for a, b in ((middle, y[0] - far), (middle, y[0] + far), (x[0] - far, y[0]))]
    zones = f"facies_calibration.zones=[{{name='west', boundary_m={np.array(west).tolist()}}}, {{name='rest'}}]"
    data = rerun(FACIES, zones, until="facies_calibration").data
    length, ties = data["lithology"]["length"].sum(("name", "type")), data["ties"]
    np.testing.assert_allclose(length.sum("zone"), ties["reservoir_base_depth"] - ties["reservoir_top_depth"], rtol=0.1)
    assert (length.sel(zone="west") > 0).values.tolist() == (x < middle).tolist()
    shares, sand = data["lithology"]["sand_share"], data["lithology"]["sand_probability"]
    assert shares.min() - 1e-6 <= sand.min() < sand.max() <= shares.max() + 1e-6
    in_west = data["lithology"]["length"].sel(zone="west").sum("well")
    assert Drawn("facies_calibration", data).shows(in_west.isel(type=0))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("zone.layers=7", "takes the place of zone"),
        ("voxel_model.use_facies=true", r"need \[seismic_facies\]"),
        ("voxel_model.facies=[{name='a', porosity=[29, 34, 36]}]", "porosity is a fraction"),
    ],
)
def test_tables_that_do_not_fit_the_voxels_are_refused(study, override, message):
    with pytest.raises(InputError, match=message):
        load_study(study, [override])
