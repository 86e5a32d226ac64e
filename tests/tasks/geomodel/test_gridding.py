"""Grids, rock, volumes and upscaling of the small demonstration field."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from drawings import Drawn
from updip.datasets.grid import GridDataset, face_multipliers
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.lattice import inside_polygon
from updip.tasks.geomodel.gridding_parameters import Gridding
from updip.tasks.geomodel.rock_variograms import SandVariograms
from updip.tasks.simulation.deck_simulation import by_flow
from updip.tools.export_formats import exports_of

FEW = "inversion.members=2", "simulation.forecast_years=1"


def test_the_grid_meets_the_wells_and_every_member_has_their_rock(computed):
    zone, grid, rock = (computed.data[name].load() for name in ("zone", "grid", "rock"))
    logged = zone["well_facies"].values >= 0
    np.testing.assert_allclose(
        rock["porosity"].values[:, logged], [zone["well_porosity"].values[logged]] * 6, rtol=0.01
    )
    np.testing.assert_allclose(
        np.log10(rock["permeability_i"][0].values[logged]), zone["well_log10_permeability"].values[logged], atol=0.01
    )
    centres = grid["corners"].values.mean(axis=(3, 4))[logged.any(axis=2)]
    np.testing.assert_allclose(np.sort(centres[:, -1, 1]), np.sort(zone["well_base_depth"]), atol=1)
    sand = rock.where(rock["facies"] == 1)
    assert float(sand["porosity"].std()) == pytest.approx(0.025, rel=0.35)
    assert np.corrcoef(rock["score"].values.swapaxes(0, 1)[:, rock["facies"].values == 1])[0, 1] == pytest.approx(
        computed.data["rock_statistics"].settings["porosity_permeability_correlation"], abs=0.1
    )
    assert grid.folded_cells == 0 < 15 < grid.lean_degrees < 55


@pytest.mark.parametrize(("wells", "slant", "is_fitted"), [(12, 0, True), (4, 1, False)])
def test_a_few_slanted_wells_do_not_fix_the_lateral_range(wells, slant, is_fitted):
    cells = np.array([(n * n + slant * k, 0, k) for n in range(wells) for k in range(30)])
    scores = np.random.default_rng(0).standard_normal((2, len(cells)))
    variograms = SandVariograms.of(Gridding(), cells, np.ones(len(cells), bool), scores, np.diag([50.0, 50, 2]))
    assert (variograms.lateral_range_m != 500) == is_fitted


def test_volumes_add_up_to_the_simulators_oil_in_place(computed, tmp_path):
    found, in_place = computed.data["volumes"].load(), computed.data["prior"]["value"].sel(vector="FOIP")[:, 0]
    np.testing.assert_allclose(found["oil"].sum(("zone", "block")), in_place, rtol=0.02)
    assert found.sizes["block"] > 1
    exports_of(computed.data)["volumes"].writers[".csv"](tmp_path / "v.csv", found)
    table = pd.read_csv(tmp_path / "v.csv").set_index(["quantity", "zone", "block"])
    assert table.loc[("oil", "all", "all"), "P50_m3"] == pytest.approx(float(in_place.median()), rel=0.02)


def test_a_turned_zoned_and_bounded_grid_holds_the_same_rock_and_runs_in_opm_flow(
    computed, demo_copy, rerun, tmp_path, opm_flow
):
    for n, path in enumerate(sorted(demo_copy.parent.glob("inputs/wells/*_tops.txt"))):
        top, base = (float(line.split()[0]) for line in path.read_text().splitlines())
        path.write_text(f"{path.read_text()}{top + (base - top) * (0.5 - 0.25 * (n % 4)):.2f} Middle\n")
    x, y = (computed.data["zone"][axis].values[[0, 0, 23, 23, 12], [0, 23, 23, 2, 0]] for axis in "xy")
    upper = "{name='upper', base_well_top='Middle', layering='top', layer_m=5, erodes=true}"
    zones = f"[{upper}, {{name='lower', layering='base'}}]"
    shape = (
        f"gridding.zones={zones}",
        f"gridding.boundary_m={np.c_[x, y].tolist()}",
        "gridding.azimuth_degrees=65",
        "gridding.cell_m=45",
    )
    more = "gridding.shale_gouge=true", "upscaling.layer_grouping='least_variance'"
    bench = rerun(*FEW, *shape, *more, until="simulation", study=demo_copy)
    bench.entries |= rerun(*FEW, *shape, *more, until="volumes", study=demo_copy).entries
    grid, usual, zone = bench.data["grid"].load(), computed.data["grid"], bench.data["zone"].load()
    within = float(
        usual["bulk_volume"]
        .sum("k")
        .values[inside_polygon(usual["x"].values, usual["y"].values, 0.001 + np.c_[x, y])]
        .sum()
    )
    assert float(grid["bulk_volume"].sum()) == pytest.approx(within, rel=0.08)
    assert np.diff(grid["pillars"].values[0, :2, 0, :2], axis=0)[0] == pytest.approx([40.8, 19], abs=1)
    assert (grid["active"].any("k") & ~grid["active"].all("k")).sum() > 100 > grid.folded_cells == 0
    assert set(np.flatnonzero(zone["well_facies"].values >= 0) // 12) <= set(grid["box_cell"].values.ravel() // 12)
    assert (bench.data["volumes"]["oil"].sum("block") > 0).all()
    assert np.flatnonzero(np.diff(grid["layer_zone"]))[0] + 1 in bench.data["coarse_grid"]["edges_k"]
    assert bench.data["rock"]["multiplier_j"].min() < 0.5
    assert Drawn("gridding", bench.data).shows(GridDataset(grid).top_depth[grid["active"].any("k")])
    assert Drawn("volumes", bench.data).shows(bench.data["volumes"]["oil"].sum("block").median("member") / 1e6)
    assert Drawn("upscaling", bench.data).says("Simulation grid, layer")
    prior, plan = bench.data["prior"].load(), bench.data["fine_plan"].load()
    assert grid["is_logged"].values[*plan["perforated_cell"].values.T[:2]].all()
    coarse, wanted = prior["value"][0], exports_of(bench.data)
    for name, own in (("rock", coarse - prior["upscaling_error"]), ("simulation_rock", coarse)):
        wanted[name].writers[".data"](deck := tmp_path / f"{name}.DATA", wanted[name].dataset.sel(member=0))
        summary = by_flow(deck, Notes(), 15, 10).summary
        assert (summary["FOIP"] + summary["FOPT"]).iloc[0] == pytest.approx(own.sel(vector="FOIP").values[0], rel=2e-3)
        # To the history's end. After it, the limits stop some wells, which Flow then shuts for good.
        for vector in ("FOPT", "FWIT", "FPR", "WBHP:P3"):
            assert summary[vector].iloc[23] == pytest.approx(own.sel(vector=vector).values[24], rel=0.01)


def test_a_horizon_inside_the_reservoir_divides_it(computed, rerun):
    zone, horizons = computed.data["zone"], computed.data["horizons"]
    time = horizons["position"].sel(inline=zone["inline"], crossline=zone["crossline"])
    shares = ((time - zone["top_time"]) / (zone["base_time"] - zone["top_time"])).median(("i", "j")).values
    inner = int(np.nanargmin(np.abs(shares - 0.5)))
    found = rerun(*FEW, f"gridding.zones=[{{name='a', base_horizon={inner}}}, {{name='b'}}]", until="volumes").data[
        "volumes"
    ]
    assert float(found["rock"][0, 0].sum() / found["rock"][0].sum()) == pytest.approx(shares[inner], abs=0.06)


def test_kriged_rock_is_smooth_and_a_named_fault_seals(computed, rerun):
    name = computed.data["grid"].fault_names[0]
    bench = rerun(
        *FEW,
        "gridding.interpolation='universal'",
        f"gridding.fault_multipliers={{{name}=0}}",
        "zone.surface_method='b_spline'",
        until="gridding",
    )
    grid, rock = bench.data["grid"].load(), bench.data["rock"].isel(member=0)
    assert np.array_equal(face_multipliers(grid, rock)[1], np.choose(grid["fault_j"].values.clip(0, 2), [1, 0, 0.3]))
    assert rock["score"].std() < 0.85 * computed.data["rock"]["score"].std()
    assert "Kriged" in bench.warnings("gridding")


def test_the_methods_of_upscaling_lie_between_the_means(rerun):
    methods = "harmonic", "periodic", "arithmetic"
    low, found, high = (
        rerun(*FEW, f"upscaling.method='{each}'", until="upscaling").data["coarse_rock"] for each in methods
    )
    above_low = found["permeability_i"] / low["permeability_i"]
    below_high = found["permeability_i"] / high["permeability_i"]
    assert above_low.min() > 0.95
    # The bounds are exact only for a box of equal cells. A block on a fault is no such box.
    assert below_high.quantile(0.99) < 1.05
    assert below_high.max() < 1.2
    assert (high["permeability_i"] > 10 * low["permeability_i"]).any()
    assert (found["permeability_ij"] ** 2 < found["permeability_i"] * found["permeability_j"]).all()


def test_a_power_mean_of_one_is_the_arithmetic_one(rerun):
    choices = ("upscaling.method='power'", "upscaling.power=1"), ("upscaling.method='arithmetic'",)
    found, mean = (rerun(*FEW, *each, until="upscaling").data["coarse_rock"]["permeability_k"] for each in choices)
    np.testing.assert_allclose(found, mean)


def test_the_reported_error_of_upscaling_is_the_difference_from_a_run_without_it(computed, rerun):
    fine = rerun("inversion.members=2", "upscaling.block_columns=1", "upscaling.block_layers=1", until="simulation")
    coarse, true = (each.data["prior"]["value"].sel(vector="FOPT").values[0, -1] for each in (computed, fine))
    reported = computed.entries["simulation"].manifest()["figures"]["Upscaling error in the field's oil (%)"]
    assert reported == pytest.approx(100 * (coarse / true - 1), abs=1e-6)
    assert 0 < abs(reported) < 5


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("gridding.fault_multipliers={nowhere=0}", "names 'nowhere'"),
        ("gridding.boundary_m=[[0,0],[0,9],[9,0]]", "holds no column"),
        ("gridding.cell_m=1", "Raise gridding.cell_m"),
        ("gridding.zones=[{name='a', base_horizon=0}, {name='b'}]", "nowhere within the reservoir"),
        ("gridding.zones=[{name='a'}, {name='b'}]", "each zone but the last"),
        ("upscaling.power=0.5", "go together"),
    ],
)
def test_keys_that_make_no_grid_are_refused(rerun, override, message):
    with pytest.raises(InputError, match=message):
        rerun(override, until="gridding")


def test_reeks_pore_volume_and_connections_are_those_of_opm_flow(public_data, tmp_path, opm_flow):
    compare = runpy.run_path(Path(__file__).parents[3] / "benchmarks/reek_deck.py")["compare_with_flow"]
    found = compare(public_data, tmp_path, 0)
    assert found["reek_volume_error"] < 1e-6
    assert found["reek_agreement_across_faults"] > 0.99
    assert found["reek_transmissibility_agreement"] > 0.999
