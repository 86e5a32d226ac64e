"""A study with two zones, three facies, barriers, compartments and net pay, from its logs to its forecast."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from layered_field import GOOD_POROSITY, UPPER_SHARE, logged_water, write_layered
from volumes_in_flow import flow_volumes

from drawings import Drawn
from updip.datasets.grid import GridDataset
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.datasets.survey import as_volume, map_lattice
from updip.flows.study.file import load_study
from updip.formats.decks.study_props import black_oil_at_rest
from updip.formats.notes import Notes
from updip.formats.segy.writing import write_segy
from updip.numerics.errors import InputError
from updip.tasks.simulation.member_case import member_case
from updip.tools.exporting import exports_of

FEW = (
    "inversion.members=2",
    "screening.models_per_scenario=8",
    "inversion.burn_in_sweeps=14",
    "simulation.forecast_years=1",
)
ONE_FIELD = "screening.scenarios=[{name='patches', geology='plurigaussian', range_m=600}]"


@pytest.fixture(scope="module")
def layered(small_demo, made_once):
    return made_once("layered", lambda folder: write_layered(small_demo, folder)) / "study.toml"


@pytest.fixture
def run(rerun, layered):
    return lambda *overrides, until="gridding": rerun(*FEW, *overrides, until=until, study=layered)


@pytest.fixture
def compartments(layered):
    """The lower zone has a contact 12 m above the field's and a heavier oil in P1's block."""
    contact = load_study(layered).simulation.oil_water_contact_m - 12
    own = f"oil_water_contact_m={contact}, oil={{volume_factor=1.3}}"
    return f"simulation.compartments=[{{name='south', wells=['P1'], zones=['lower'], {own}}}]", contact


def test_each_zone_has_its_own_thickness_layers_scenario_and_proportions(run):
    data = run().data
    grid = data["grid"]
    thickness = grid["cell_size"][2].groupby(grid["layer_zone"]).sum().mean(("i", "j"))
    assert thickness[0] / thickness.sum() == pytest.approx(UPPER_SHARE, abs=0.02)
    assert grid["cell_size"][2].where(grid["layer_zone"] == 1).mean() == pytest.approx(3, rel=0.1)
    assert data["facies"]["zone_scenario"].values.tolist() == [["upper: rivers", "lower: belts"]] * 2
    np.testing.assert_allclose(data["scenarios"]["probability"], 1)
    shale = data["proportions"].sel(zone="lower", type="facies 1")
    assert (shale["least"], shale["greatest"]) == (0.55, 0.75)
    assert (data["facies"]["correlation"] > 0.75).all()


def test_the_facies_log_reaches_the_rock_and_the_wells_are_honoured(run):
    data = run().data
    wells = data["zone"]["well_type"].values
    assert data["facies"]["type"].values.tolist() == ["facies 1", "facies 2", "facies 3"]
    assert (data["facies"]["rock_type"].values[:, wells >= 0] == wells[wells >= 0]).all()
    rock = data["rock"].load()
    np.testing.assert_array_equal(rock["facies"], rock["rock_type"] > 0)
    fair, good = (rock["porosity"].where(rock["rock_type"] == n).median() for n in (1, 2))
    assert 0.2 < fair < GOOD_POROSITY < good
    statistics = data["rock_statistics"]
    np.testing.assert_allclose(
        rock["porosity"][0].values[*statistics["well_cell"].values.T], statistics["well_value"][0], atol=2e-3
    )
    for stage in ("zone", "screening", "inversion", "gridding"):
        assert Drawn(stage, data).says("upper" if stage in ("zone", "screening") else "facies 3")


def test_only_net_rock_above_the_contact_holds_oil_and_it_is_as_wet_as_the_logs(run, layered):
    data = run("gridding.least_net_porosity=0.23", until="volumes").data
    grid, rock = data["grid"].load(), data["rock"].isel(member=0).load()
    volumes = data["volumes"].isel(member=0).sum(("zone", "compartment", "block"))
    height = load_study(layered).simulation.oil_water_contact_m - grid["corners"].values.mean(axis=(3, 4, 5))
    gross = grid["bulk_volume"].values * (height > 0)
    net = gross * (rock["porosity"].values >= 0.23)
    pores = net * rock["porosity"].values
    hydrocarbons = pores * (1 - logged_water(height, rock["porosity"].values))
    chain = [volumes[name] for name in ("gross_rock", "net_rock", "net_pores", "hydrocarbon_pores", "stoiip")]
    np.testing.assert_allclose(
        chain, [each.sum() for each in (gross, net, pores, hydrocarbons, hydrocarbons / 1.1)], rtol=0.025
    )
    assert volumes["rock"] > 1.03 * volumes["gross_rock"]
    assert Drawn("volumes", data).says("Net-to-gross")


def test_connate_water_that_the_study_sets_is_not_replaced_by_the_logs(run):
    volumes = run("simulation.relative_permeability.connate_water=0.4", until="volumes").data["volumes"]
    assert volumes["hydrocarbon_pores"].sum() / volumes["net_pores"].sum() == pytest.approx(0.6, abs=0.005)


def test_a_compartment_has_its_own_contact_and_oil_and_the_table_lists_it(run, compartments, tmp_path):
    override, contact = compartments
    data = run(override, until="volumes").data
    grid, volumes = data["grid"].load(), data["volumes"].isel(member=0).load()
    south = volumes.sel(compartment="south", zone="lower")
    assert volumes["stoiip"].sel(compartment="south", zone="upper") == 0
    assert south["hydrocarbon_pores"] / south["stoiip"] == pytest.approx(1.3, rel=0.005)
    inside = (volumes["compartment_number"].values[:, :, 1:] == 1) & (grid["layer_zone"].values == 1)
    is_above = grid["corners"].values.mean(axis=(3, 4, 5)) < contact
    assert south["gross_rock"] == pytest.approx(grid["bulk_volume"].values[inside & is_above].sum(), rel=0.02)
    exports_of(data)["volumes"].writers[".csv"](tmp_path / "v.csv", data["volumes"].load())
    row = pd.read_csv(tmp_path / "v.csv").query("quantity == 'stoiip' and zone == 'all' and compartment == 'south'")
    assert row["P50_m3"].item() == pytest.approx(
        data["volumes"]["stoiip"].sel(compartment="south").sum("zone").median()
    )


@pytest.mark.system
def test_barriers_curves_and_oil_survive_upscaling(run, compartments):
    curves = "simulation.curves=[{facies=['facies 2'], zones=['lower'], residual_oil=0.33}]"
    overrides = (compartments[0], curves, "upscaling.measure_error=false")
    data = run(*overrides, until="simulation").data | run(*overrides, until="volumes").data
    in_place = data["volumes"]["stoiip"].sum(("zone", "compartment"))
    np.testing.assert_allclose(data["prior"]["value"].sel(vector="FOIP")[:, 0], in_place, rtol=0.025)

    grid = GridDataset(data["coarse_grid"].load())
    rock = RockDataset(data["simulation_rock"].isel(member=0).load())
    case = member_case(grid, rock, StudyPlanDataset(data["plan"].load()))
    model = case.model
    zone = grid.data["layer_zone"].values[model.ijk[:, 2]]
    across = (zone[model.first] != zone[model.second]) & (model.axis == 2)
    is_leaky = model.transmissibility[across] > 1e-6 * model.transmissibility[across].max()
    assert np.mean(is_leaky == (case.regions.number[model.second[across]] == 1)) > 0.95
    built, _ = black_oil_at_rest(case, Notes())
    is_fair = (rock.rock_type[grid.active] == 1) & (zone == 1)
    np.testing.assert_allclose(built.curves.scaled_end_points()["SOWCR"], np.where(is_fair, 0.33, 0.2), atol=1e-6)


def test_flow_finds_the_same_oil_in_each_compartment_of_the_exported_deck(run, compartments, opm_flow, tmp_path):
    gas = "simulation.live_oil={oil_gravity_api=35, gas_gravity=0.75, gas_oil_ratio_m3_per_m3=100, temperature_c=70}"
    own = compartments[0].replace("oil={volume_factor=1.3}", f"gas_oil_contact_m={compartments[1] - 15}")
    overrides = (own, gas, "upscaling.measure_error=false")
    data = run(*overrides, until="simulation").data | run(*overrides, until="volumes").data
    found = flow_volumes(data["grid"].load(), data["rock"].isel(member=0).load(), data["fine_plan"].load(), tmp_path)
    for name, by_compartment in found.items():
        np.testing.assert_allclose(data["volumes"][name][0].sum("zone"), by_compartment, rtol=0.003)


@pytest.mark.system
def test_a_match_keeps_the_rock_types_and_gives_the_volumes_after_it(run, compartments):
    contact = compartments[1]
    key = f"{{key='compartments.south.oil_water_contact_m', least={contact - 8}, greatest={contact + 8}}}"
    overrides = ("inversion.members=4", "history_matching.iterations=1", "upscaling.measure_error=false")
    data = run(compartments[0], f"simulation.uncertain=[{key}]", *overrides, until=None).data
    assert np.unique(data["matched_rock"]["rock_type"]).tolist() == [0, 1, 2]
    for prefix, forecast in (("", "posterior"), ("prior_", "prior")):
        in_place = data["matched_volumes"][f"{prefix}stoiip"].sum(("zone", "compartment"))
        np.testing.assert_allclose(in_place, data[forecast]["value"].sel(vector="FOIP")[:, 0], rtol=0.003)
    assert Drawn("matched_volumes", data).says("After the match")


@pytest.mark.system
def test_a_shale_between_two_reservoirs_holds_no_oil(run):
    data = run("zones.1.facies=['facies 1']", "zones.1.scenarios=[]", "zones.1.proportions={}", until="volumes").data
    upper, lower = data["volumes"]["stoiip"].sum(("member", "compartment"))
    assert (upper > 0, lower) == (True, 0)


def test_rock_without_facies_honours_the_porosity_logs_and_follows_the_seismic(rerun, small_demo):
    scenario = "screening.scenarios=[{name='none', geology='no_facies', range_m=600}]"
    bench = rerun(*FEW, scenario, until="gridding")
    rock, statistics = bench.data["rock"].load(), bench.data["rock_statistics"]
    at_wells = rock["porosity"][0].values[*statistics["well_cell"].values.T]
    assert np.quantile(np.abs(at_wells - statistics["well_value"][0]), 0.95) < 0.002
    truth = xr.open_zarr(small_demo.parent / "truth.zarr", consolidated=False)["facies"][1::2, 1::2]
    assert np.corrcoef(rock["porosity"].mean("member").values.ravel(), truth.values.ravel())[0, 1] > 0.6
    assert (rock["facies"] == 1).all()
    assert "undivided is tight, and yet counts as net" in bench.warnings("gridding")


def write_cube(path, computed, values):
    """Write a cube with every other trace of the seismic, and values that are a function of its x, y and z."""
    seismic = computed.data["seismic"].isel(inline=slice(None, None, 2), crossline=slice(None, None, 2))
    cube = np.broadcast_to(values(seismic), seismic["amplitude"].shape).astype(np.float32)
    write_segy(
        path, as_volume(cube, *(seismic[axis].values for axis in ("inline", "crossline", "z")), map_lattice(seismic))
    )


def test_a_probability_cube_and_a_trend_map_set_where_the_sand_is(rerun, computed, demo_copy):
    inline = computed.data["seismic"]["inline"].values
    write_cube(
        demo_copy.parent / "sand.sgy",
        computed,
        lambda cube: np.where(cube["inline"] < inline.mean(), 0.1, 0.7)[:, None, None],
    )
    cubes = "cubes=[{path='sand.sgy', holds='probability', facies='sand'}]"
    local = (
        rerun(*FEW, ONE_FIELD, cubes, until="screening", study=demo_copy).data["proportions"]["local"].sel(type="sand")
    )
    np.testing.assert_allclose([local[:10].mean(), local[-10:].mean()], [0.1, 0.7], atol=0.01)

    zone = computed.data["zone"]
    table = pd.DataFrame({"x": zone["x"].values.ravel(), "y": zone["y"].values.ravel(), "z": np.repeat([1, 9], 288)})
    table.to_csv(demo_copy.parent / "trend.csv", index=False)
    zones = "zones=[{name='one', trend_maps=[{facies='sand', path='trend.csv'}], vertical_proportions={sand=[0.3]}}]"
    local = (
        rerun(*FEW, ONE_FIELD, zones, until="screening", study=demo_copy).data["proportions"]["local"].sel(type="sand")
    )
    odds = local / (1 - local)
    assert odds[-10:].mean() / odds[:10].mean() == pytest.approx(9, rel=0.01)
    assert local.mean() == pytest.approx(0.3, abs=0.015)


@pytest.mark.system
def test_an_impedance_cube_in_any_unit_bounds_the_proportions_and_can_be_inverted(rerun, computed, demo_copy):
    truth = xr.open_zarr(demo_copy.parent / "truth.zarr", consolidated=False).isel(
        inline=slice(None, None, 2), crossline=slice(None, None, 2)
    )

    def impedance(cube):
        share = (cube["z"].values - truth["top_time"].values[..., None]) / (
            truth["base_time"] - truth["top_time"]
        ).values[..., None]
        sand = (
            np.take_along_axis(truth["facies"].values, (12 * share).astype(int).clip(0, 11), 2)
            * (share > 0)
            * (share < 1)
        )
        return np.where(sand, 2450 * 2.15, 2750 * 2.35)

    write_cube(demo_copy.parent / "ai.sgy", computed, impedance)
    overrides = (*FEW, ONE_FIELD, "cubes=[{path='ai.sgy', holds='impedance'}]", "inversion.data='impedance'")
    data = rerun(*overrides, until="inversion", study=demo_copy).data
    assert np.exp(data["zone"]["log_impedance"].median()) == pytest.approx(6.3e6, rel=0.05)
    sand = data["proportions"].sel(type="sand").squeeze()
    assert sand["impedance_least"] < truth["facies"].mean() < sand["impedance_greatest"]
    assert np.corrcoef(data["facies"]["sand_probability"].values.ravel(), truth["facies"].values.ravel())[0, 1] > 0.55


@pytest.mark.system
def test_the_default_wells_start_in_the_oil_and_are_not_flooded_at_once(rerun, computed, demo_copy):
    text = demo_copy.read_text().replace('[production]\npath = "inputs/production.csv"', "")
    demo_copy.write_text(
        text.replace("[history_matching]", "[history_matching] #").partition("[[simulation.wells]]")[0]
    )
    contact = float(np.quantile(computed.data["grid"]["corners"].values, 0.35))
    overrides = (
        f"simulation.oil_water_contact_m={contact}",
        "simulation.forecast_years=1",
        "upscaling.measure_error=false",
    )
    curves = rerun(*overrides, until="simulation", study=demo_copy).data["prior"]["value"]
    assert curves.sel(vector="FWCT")[:, 1].median() < 0.25
    recovery = curves.sel(vector="FOPT")[:, -1] / curves.sel(vector="FOIP")[:, 0]
    assert 0.005 < recovery.median() < 0.06


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("zones.0.base_well_top='Nowhere'", "Nowhere"),
        ("zones.1.barrier_multiplier=0.5", "last zone"),
        ("zones.0.facies=['coal']", "names the facies 'coal'. The facies are: facies 1"),
        ("zones.1.proportions={'facies 1'=0.8, 'facies 2'=0.5}", "cannot add up to 1"),
        ("zones.1.scenarios.0.rule=['facies 1', 'facies 2']", "but the zone lower holds"),
        ("zones.1.scenarios.0.sand_fraction=0.3", "beside its zone's proportions"),
        ("zones.1.scenarios.0.sinuosity=1.3", 'sinuosity needs geology = "channels"'),
        ("zones.0.barriers.0.wells=['P9']", "not among the"),
        ("gridding.zones=[{name='all'}]", "remove .*gridding.zones"),
        ("gridding.facies=[{name='facies 2', zones=['top'], porosity=0.2}]", "names the zone 'top'"),
        ("simulation.compartments=[{name='a'}]", "give wells or points_m"),
        ("simulation.compartments=[{name='a', points_m=[[0, 0]]}]", "outside the grid"),
        ("simulation.compartments=[{name='a', wells=['P1']}, {name='b', wells=['P1']}]", "name the same place"),
        ("simulation.compartments=[{name='a', wells=['P1'], gas_oil_contact_m=1}]", "needs .simulation.black_oil"),
        ("simulation.curves=[{facies=['coal']}]", "the facies are"),
    ],
)
def test_what_cannot_hold_is_refused_with_its_cause(run, override, message):
    with pytest.raises(InputError, match=message):
        run(override, until="volumes")
