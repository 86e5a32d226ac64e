"""Members with their own depths and faults, on the small demonstration field."""

import numpy as np
import pytest
import xtgeo
from scipy import ndimage

from drawings import Drawn
from updip.datasets.grid import GridDataset, faults_from_dataset, own_grid, pore_volumes
from updip.datasets.placement import nearest_traces
from updip.datasets.zone import ZoneDataset
from updip.flows.running.preflight import check_study
from updip.flows.study.file import load_study
from updip.numerics.errors import InputError
from updip.numerics.matching.variance_shares import variance_shares
from updip.tasks.geomodel import structural_uncertainty
from updip.tools.export_formats import exports_of

ON = "structural_uncertainty={}", "fault_patterns={chains=2, sweeps=200}"


def tops(data):
    return data["rock"]["own_corners"].values[:, :, :, 0, :, :, 0].mean(axis=(3, 4))


@pytest.mark.system
def test_each_member_has_its_own_structure_through_the_match_and_into_its_export(rerun, tmp_path):
    data = rerun(*ON, "history_matching.iterations=1").data
    grid, rock = data["grid"].load(), data["rock"].load()
    own = np.array([faults_from_dataset(own_grid(grid, rock.sel(member=m))).touched for m in rock["member"].values])
    mapped = faults_from_dataset(grid).touched
    assert len({each.tobytes() for each in own}) > 2
    assert np.mean([ndimage.binary_dilation(each)[mapped] for each in own]) > 0.7
    np.testing.assert_allclose(pore_volumes(data["coarse_grid"], data["coarse_rock"]), pore_volumes(grid, rock), 1e-5)
    oil = data["prior"]["value"].sel(vector="FOIP")[:, 0]
    np.testing.assert_allclose(data["volumes"]["oil"].sum(("zone", "block")), oil, rtol=0.04)
    np.testing.assert_array_equal(data["matched_rock"]["own_corners"], data["coarse_rock"]["own_corners"])
    exports = exports_of(data)
    exports["rock"].writers[".grdecl"](tmp_path / "a.grdecl", rock.isel(member=1))
    depths = xtgeo.grid_from_file(tmp_path / "a.grdecl").get_xyz()[2].values
    assert depths.mean() == pytest.approx(float(rock["own_corners"][1].mean()), abs=0.01)
    probability = data["fault_patterns"]["probability"].values
    assert Drawn("fault_patterns", data).shows(probability[probability > 0.05])
    spread = rock["shift"][..., 0].std("member")
    assert Drawn("structural_uncertainty", data).shows(spread.where(grid["active"].any("k")))
    assert Drawn("spread_sources", data).shows(data["spread_sources"]["value"].sel(quantity="Oil in place") / 1e6)


@pytest.mark.system
def test_depths_are_tied_at_the_wells_and_a_large_error_leads_the_spread(rerun, computed):
    table = "structural_uncertainty={faults=false, velocity_error_share=0.05, velocity_range_m=600}"
    bench = rerun(table, until="spread_sources")
    data, zone, sources = bench.data, bench.data["zone"], bench.data["spread_sources"].sel(quantity="Oil in place")
    i, j, _ = nearest_traces(data["grid"], zone["well_x"].values, zone["well_y"].values)
    assert "fault_patterns" not in bench.entries
    np.testing.assert_allclose(data["rock"]["shift"].values[:, i, j], 0, atol=1e-6)
    assert tops(data).std(axis=0)[i, j].max() < 0.15 * tops(data).std(axis=0).mean()
    np.testing.assert_allclose(
        sources["value_on_mapped_structure"], computed.data["prior"]["value"].sel(vector="FOIP")[:, 0], 1e-4
    )
    assert sources["share"].sel(source="structure") > 0.4


def test_an_interpolated_part_of_the_zone_is_less_certain_than_a_picked_one(computed):
    zone = computed.data["zone"].load()
    in_gap = (zone["x"] > zone["x"].median()).values
    zone["top_gap_error"] = zone["top_gap_error"].copy(data=10.0 * in_gap)
    grid = GridDataset(computed.data["grid"].load())
    settings = structural_uncertainty.StructuralUncertainty(velocity_error_share=0)
    shifts = [
        structural_uncertainty._depth_errors(
            settings, grid, ZoneDataset(zone), 0.0 * in_gap, np.random.default_rng(seed)
        )
        for seed in range(20)
    ]
    spread = np.std(shifts, axis=0)[:, :, 0]
    assert np.median(spread[~in_gap]) < 2.5
    assert 8 < np.median(spread[in_gap]) < 14


def test_known_shares_of_a_variance_are_found():
    rng = np.random.default_rng(0)
    groups = rng.integers(2, size=20_000)
    controls = 2 * np.sqrt(0.3) * groups + rng.normal(0, np.sqrt(0.5), groups.size)
    found = variance_shares(controls + rng.normal(0, np.sqrt(0.2), groups.size), controls, groups)
    np.testing.assert_allclose(found, [0.2, 0.3, 0.5], atol=0.015)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("fault_patterns.largest_throw_samples=20", "twice its largest_throw_samples"),
        ("fault_patterns.window.memory_limit_gb=0.001", "which needs"),
        ("fault_patterns.potentials={bend=1}", "the classes are"),
        ("depth_conversion.velocity=tomography", r"needs \[tomography\]"),
    ],
)
def test_bad_tables_are_refused_before_anything_runs(small_demo, tmp_path, override, message):
    with pytest.raises(InputError, match=message):
        check_study(load_study(small_demo, [override]), tmp_path)
