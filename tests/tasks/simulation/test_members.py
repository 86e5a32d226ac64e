"""A study's members with each kind of well, rock and engine."""

import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from drawings import Drawn
from updip.datasets.grid import GridDataset, grid_to_dataset, rock_to_dataset
from updip.flows.study.file import load_study
from updip.formats.decks.reading import read_deck
from updip.formats.figures import spread_in_millions
from updip.formats.notes import Notes
from updip.formats.units import BARREL, FOOT, PSI
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import corner_points
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.simulation.deck_simulation import by_flow, by_updip
from updip.tasks.simulation.member_simulation import simulate_plan
from updip.tasks.simulation.planning import plan_dataset
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.well_completions import completion
from updip.tasks.simulation.well_controls import controls, report_dates
from updip.tools.export_formats import exports_of

SHORT = "simulation.forecast_years=1"


def total(bench, vector, dataset="prior"):
    return bench.data[dataset]["value"].sel(vector=vector).values[:, -1]


@pytest.fixture(scope="module")
def elaborate(computed, small_demo, tmp_path_factory):
    """Overrides that add an aquifer, a rock type, a PVT table and a late horizontal well.

    Its rate is one that even shale can give.
    """
    grid = computed.data["coarse_grid"].load()
    centres = corner_points(CornerPointGrid(grid["pillars"].values, grid["corners"].values, grid["active"].values))
    path = centres.mean(axis=(3, 4, 5))[2:6, 3, 1].round(1).tolist()
    last = pd.Timestamp(computed.data["production"]["date"].values[-1])
    study = tmp_path_factory.mktemp("elaborate") / "study.toml"
    (study.parent / "inputs").symlink_to(small_demo.parent / "inputs")
    text = re.sub(r"^truth = .*", "", small_demo.read_text(), flags=re.MULTILINE)
    study.write_text(f"""{text}
[[simulation.wells]]
name = "A long $name"
role = "producer"
path_m = {path}
control = "oil"
rate_m3_per_day = 0
changes = [{{ date = {(last + pd.Timedelta(days=100)).date()}, rate_m3_per_day = 0.001 }}]

[simulation.aquifer]
volume_m3 = 2e8
productivity_m3_per_day_per_bar = 20
side = "bottom"

[simulation.oil]
table = [[20, 1.14, 1.7], [200, 1.1, 2.0], [500, 1.07, 2.4]]

[[simulation.rock_types]]
below_md = 50
connate_water = 0.35
capillary_pressure_bar = 0.5
""")
    return study


def test_a_member_exports_as_a_deck_that_gives_the_same_oil_in_both_engines(rerun, elaborate, tmp_path, opm_flow):
    bench = rerun(SHORT, until="simulation", study=elaborate)
    rate = bench.data["prior"]["value"].sel(vector="WOPR:A long $name").values[0]
    assert rate[rate > 0] == pytest.approx([0.001] * 9)
    wanted = exports_of(bench.data)["deck"]
    wanted.writers[".data"](deck := tmp_path / "M.DATA", wanted.dataset.sel(member=0))
    model = read_deck(deck, Notes()).model
    assert (len(model.aquifers), {each.saturation[0] for each in model.curves}) == (1, {0.2, 0.35})
    for summary, tolerance in ((by_updip(deck, Notes()).summary, 1e-3), (by_flow(deck, Notes(), 10, 5).summary, 0.01)):
        for vector in ("FOPT", "FWIT", "FPR", "WOPT:P2"):
            assert summary[vector].iloc[-1] == pytest.approx(total(bench, vector)[0], rel=tolerance), vector


def test_opm_flow_takes_the_place_of_the_engine_up_to_the_history_match(rerun, opm_flow):
    settings = SHORT, "history_matching.iterations=1"
    ours, theirs = rerun(*settings), rerun(*settings, 'simulation.engine="opm-flow"')
    assert theirs.data["prior"]["vector"].values.tolist() == ours.data["prior"]["vector"].values.tolist()
    assert not np.array_equal(total(theirs, "FOPT"), total(ours, "FOPT"))
    np.testing.assert_allclose(total(theirs, "FOPT"), total(ours, "FOPT"), rtol=0.005)
    np.testing.assert_allclose(total(theirs, "FOPT", "posterior"), total(ours, "FOPT", "posterior"), rtol=0.02)
    in_place = (each.data["prior"]["value"].sel(vector="FOIP")[:, 0] for each in (theirs, ours))
    np.testing.assert_allclose(*in_place, rtol=1e-3)


@pytest.mark.system
def test_streamlines_take_the_place_of_finite_volumes_and_show_the_allocation(rerun):
    volumes = rerun(SHORT, until="simulation")
    lines = rerun(SHORT, 'simulation.method="streamline"', until="simulation")
    np.testing.assert_allclose(total(lines, "FOPT"), total(volumes, "FOPT"), rtol=0.05)
    shared = lines.data["prior"]["allocation"].sum(["injector", "producer"]).values
    np.testing.assert_allclose(shared, total(lines, "FWIR"), rtol=0.15)
    assert Drawn("simulation", lines.data).shows(lines.data["prior"]["allocation"].mean("member"))


@pytest.mark.parametrize("engine", ["updip", pytest.param("opm-flow", marks=pytest.mark.system)])
def test_spe1_as_a_member_with_black_oil_follows_its_reference(public_data, tmp_path, engine, request):
    if engine == "opm-flow":
        request.getfixturevalue("opm_flow")
    text = (public_data / "spe1/SPE1CASE1.DATA").read_text()
    (props := tmp_path / "props.inc").write_text(text[text.index("\nPROPS") : text.index("\nSOLUTION")])
    levels, side, mscf = (8325 + np.array([0, 20, 50, 100])) * FOOT, 1000 * FOOT, 1000 * FOOT**3
    pillars = np.stack(np.meshgrid(*[side * np.arange(11)] * 2, levels[[0, 3]], indexing="ij"), axis=-1)
    corners = np.broadcast_to(np.c_[levels[:-1], levels[1:]][:, None, None], (10, 10, 3, 2, 2, 2))
    none = np.zeros((10, 10), int)
    grid = grid_to_dataset(
        CornerPointGrid(pillars, corners, np.ones((10, 10, 3), bool)), FaultFaces(none, none), [none + 1.0] * 2
    )
    rock = rock_to_dataset(np.full((10, 10, 3), 0.3), np.broadcast_to([500, 50, 200], (3, 10, 10, 3)))
    wells = [
        {"name": "PROD", "role": "producer", "control": "oil", "rate_m3_per_day": 20_000 * BARREL},
        {"name": "INJ", "role": "injector", "injects": "gas", "rate_m3_per_day": 100_000 * mscf},
    ]
    for well, place, layer, psi in zip(wells, (9.5, 0.5), (2, 0), (1000, 9014), strict=True):
        path = [(place * side, place * side, depth) for depth in levels[layer : layer + 2]]
        well |= {"path_m": path, "pressure_limit_bar": psi * PSI, "radius_m": 0.25 * FOOT}
    gas = {"props": props, "units": "field", "dissolved_gas_m3_per_m3": 1.27 * mscf / BARREL, "redissolves": False}
    start = {"start_date": "2015-01-01", "datum_depth_m": 8400 * FOOT, "initial_pressure_bar": 4800 * PSI}
    parameters = Simulation(engine=engine, black_oil=gas, wells=wells, **start)
    dates = report_dates(parameters, None)
    completions = [completion(well, GridDataset(grid), GridDataset(grid), []) for well in parameters.wells]
    plan = plan_dataset(parameters, completions, dates, controls(parameters.wells, dates, None, 330, []))
    value = simulate_plan(grid, rock, plan.data)["value"][-1]
    reference = pd.read_csv(public_data / "spe1/SPE1CASE1_opm_flow.csv")
    oil = reference["FOPR[STB/DAY]"] @ np.diff(reference["TIME[DAYS]"], prepend=0)
    assert float(value.sel(vector="FOPT")) == pytest.approx(oil * BARREL, rel=0.005)
    assert float(value.sel(vector="FGIT")) == pytest.approx(100_000 * mscf * 3653, rel=1e-3)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (
            ["simulation.oil.table=[[1,1.2,2],[9,1.1,2]]", "simulation.oil.viscosity_cp=3"],
            "table replaces viscosity_cp",
        ),
        (["simulation.relative_permeability.table=[[0.2,0.1,1,0],[1,1,0,0]]"], "permeability of 0 at its lowest"),
        (['simulation.method="streamline"', "simulation.relative_permeability.capillary_pressure_bar=1"], "leave out"),
        (['simulation.wells.0.injects="gas"', 'simulation.wells.0.role="injector"'], r"needs \[simulation.black_oil"),
        (["simulation.wells.0.path_m=[[0,0,1]]"], "two or more points"),
    ],
)
def test_keys_that_contradict_each_other_are_refused(small_demo, overrides, message):
    with pytest.raises(InputError, match=message):
        load_study(small_demo, overrides)


def test_a_path_above_the_grid_and_a_change_within_the_history_are_refused(rerun, elaborate):
    last = len(load_study(elaborate).simulation.wells) - 1
    raised = [[x, y, 100] for x, y, _ in load_study(elaborate).simulation.wells[last].path_m]
    for override, message in (
        (f"path_m={raised}", "meets no active cell"),
        ("changes.0.date=2020-03-01", "outside the forecast"),
    ):
        with pytest.raises(InputError, match=message):
            rerun(f"simulation.wells.{last}.{override}", until="simulation", study=elaborate)


def test_a_large_spread_is_written_without_an_exponent():
    assert spread_in_millions(xr.DataArray(np.linspace(980e6, 1300e6, 9))) == "980 / 1,140 / 1,300"
