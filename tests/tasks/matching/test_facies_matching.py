"""The match of a study with seismic: facies, uncertain keys and plans."""

import numpy as np
import pandas as pd
import pytest

from updip.datasets.grid import GridDataset
from updip.datasets.plan import StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.datasets.wells import WellsDataset
from updip.flows.study.file import load_study
from updip.numerics.errors import InputError
from updip.tasks.matching import development_plans, history_matching
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.simulation.member_case import member_case
from updip.tasks.simulation.planning import make_plans

KEYS = {
    "oil_water_contact_m": None,
    "fault_multiplier": "least=0.001, greatest=1, transform='log'",
    "relative_permeability.water_exponent": "least=1.5, greatest=4",
    "aquifer.productivity_m3_per_day_per_bar": "least=1, greatest=100, transform='log'",
}


def uncertain(**bounds):
    return "simulation.uncertain=[" + ", ".join(f"{{key='{key}', {each}}}" for key, each in bounds.items()) + "]"


def test_the_sand_moves_but_stays_sand_and_keeps_the_wells(computed, rerun):
    bench = rerun("history_matching.space='facies'", "history_matching.iterations=1")
    before, after = bench.data["rock"]["facies"].values, bench.data["matched_rock"]["matched_facies"].values
    cells = bench.data["rock_statistics"]["well_cell"].values.T
    assert set(np.unique(after)) == {0, 1}
    assert 0 < (after != before).mean() < 0.2
    assert np.array_equal(after[:, *cells], before[:, *cells])
    figures = bench.entries["history_matching"].manifest()["figures"]
    assert float(figures["Correlation with the seismic, before and after"].split(", ")[1]) > 0.3
    assert sum(float(each[-4:]) for name, each in figures.items() if name[:2] == "P(") == pytest.approx(1, abs=0.02)


def test_uncertain_keys_reach_the_simulator_and_are_matched_and_a_plan_adds_a_well(small_demo, computed, rerun):
    contact, grid = load_study(small_demo).simulation.oil_water_contact_m, computed.data["coarse_grid"]
    keys = KEYS | {"oil_water_contact_m": f"least={contact - 10}, greatest={contact + 10}"}
    place = f"x_m={float(grid['x'][4, 4])}, y_m={float(grid['y'][4, 4])}"
    bench = rerun(
        uncertain(**keys),
        "simulation.aquifer={volume_m3=1e8, productivity_m3_per_day_per_bar=10, side='bottom'}",
        "simulation.forecast_years=1",
        "history_matching.iterations=1",
        f"plans=[{{name='infill', wells=[{{name='N1', role='producer', {place}}}]}}]",
    )
    data = bench.data
    before, after = (data[name]["deviate"].values for name in ("simulation_rock", "matched_rock"))
    assert (before != after).all()
    rock = data["matched_rock"].isel(member=0).load()
    extremes = [RockDataset(rock.assign(deviate=0 * rock["deviate"] + deviate)) for deviate in (-9, 9)]
    low, high = (member_case(GridDataset(grid.load()), each, StudyPlanDataset(data["plan"])) for each in extremes)
    assert high.equilibrium.contact_depth - low.equilibrium.contact_depth == pytest.approx(20)
    assert np.nanmax(high.model.transmissibility / (low.model.transmissibility + 1e-40)) == pytest.approx(
        1000, rel=0.01
    )
    assert high.model.aquifers[0].productivity / low.model.aquifers[0].productivity == pytest.approx(100)
    assert "oil_water_contact_m" in data["posterior"]["cause"]
    in_place = data["volumes"]["oil"].sum(("zone", "block")) / computed.data["volumes"]["oil"].sum(("zone", "block"))
    assert np.corrcoef(in_place, before[:, 0])[0, 1] > 0.9
    new = data["plans"]["value"].sel(vector="WOPT:N1", plan="infill")
    assert (new.sel(date=data["posterior"].attrs["history_end"]) == 0).all()
    assert new[:, -1].max() > 0


@pytest.fixture
def replan(computed, small_demo, workbench):
    """The study's plan, in which P1 is damaged and held to an oil rate, and that with these keys for P1."""
    given = [f"simulation.wells.0.{each}" for each in ("skin=5", "control='oil'", "rate_m3_per_day=80", "radius_m=0.2")]
    inputs = {name: source for entry in computed.entries.values() for name, source in entry.sources().items()}
    workbench.give("simulation", plan=make_plans(load_study(small_demo, given).simulation, inputs)[0].data)
    inputs |= workbench.entries["simulation"].sources()

    def run(**keys):
        other = development_plans.DevelopmentPlan(name="a", wells=[{"name": "P1", "role": "producer", **keys}])
        return inputs["plan"].load(), development_plans.other_plan(other, (), inputs)

    return run


def test_a_plan_can_set_a_key_back_to_its_default_and_keeps_those_that_it_leaves_out(replan):
    well = replan(skin=0, control="surface", rate_m3_per_day=300)[1].attrs["parameters"]["wells"][0]
    assert [well[key] for key in ("name", "skin", "control", "radius_m")] == ["P1", 0, "surface", 0.2]


def test_a_plans_pressure_limit_holds_only_after_the_history(replan):
    base, other = replan(pressure_limit_bar=2)
    past = base.attrs["history_periods"]
    np.testing.assert_array_equal(other["pressure_limit"][:past], base["pressure_limit"][:past])
    assert (other["pressure_limit"][past:, 0] == 2).all()


@pytest.mark.parametrize(
    ("key", "bounds", "message"),
    [
        ("forecast_years", "least=1, greatest=2", "cannot be uncertain"),
        ("aquifer.volume_m3", "least=1, greatest=2", "cannot be uncertain"),
        ("oil.viscosity_cp", "least=-1, greatest=2", "at the bounds"),
        ("oil.viscosity_cp", "least=3, greatest=2", "least must be below"),
    ],
)
def test_an_uncertain_key_that_cannot_work_is_refused(small_demo, key, bounds, message):
    with pytest.raises(InputError, match=message):
        load_study(small_demo, [uncertain(**{key: bounds})])


def test_a_match_that_only_the_error_of_upscaling_allows_is_called_that(computed, workbench):
    given = {name: computed.data[name].load() for name in ("prior", "plan", "fine_plan", "simulation_rock")}
    given["prior"]["upscaling_error"] = 1e4 + 0 * given["prior"]["upscaling_error"].fillna(0)
    workbench.entries = dict(computed.entries)
    workbench.give("simulation", **given)
    errors = {"rate_error_share": 0.001, "rate_error_floor_share": 0.001, "pressure_error_bar": 0.1}
    manifest = workbench.run(history_matching.STAGE, HistoryMatching(method="importance", **errors))
    assert manifest["figures"]["Median misfit after"] < 1
    assert "only because the error of upscaling" in workbench.warnings("history_matching")


@pytest.mark.system
def test_a_converted_well_with_perforations_is_simulated_matched_and_planned(demo_copy, computed, rerun):
    """P1, which is in shale, is open in the lower half of the zone alone, and injects in its last months."""
    wells = WellsDataset(computed.data["wells"].load())
    number = wells.names.index("P1")
    top, base = np.sort(np.interp(wells.top_depth[number], wells.depth[number], wells.measured_depth[number]))[[0, -1]]
    (demo_copy.parent / "open.csv").write_text(f"well,top_md,base_md\nP1,{(top + base) / 2},{base}\n")
    path = demo_copy.parent / "inputs/production.csv"
    history = pd.read_csv(path)
    is_late = (history["well"] == "P1") & (history["date"] > history["date"].unique()[-4])
    history.loc[is_late, history.columns[2:]] = [np.nan, np.nan, 0.5, np.nan]
    history.to_csv(path, index=False)

    data = rerun(
        f"wells.{number}.perforations=open.csv",
        "simulation.forecast_years=1",
        "history_matching.iterations=1",
        "plans=[{name='Inject {on}', wells=[{name='P1_WI', role='injector', rate_m3_per_day=0.7}]}]",
        study=demo_copy,
    ).data
    plan = StudyPlanDataset(data["plan"].load())
    whole = StudyPlanDataset(computed.data["plan"].load())
    lengths = [each.completion(each.well_names.index("P1")).lengths[2].sum() for each in (plan, whole)]
    assert lengths[0] / lengths[1] == pytest.approx(0.5, abs=0.2)
    assert plan.completion(plan.well_names.index("P1_WI")).lengths[2].sum() == lengths[0]
    injected = data["plans"]["value"].sel(vector="WWIR:P1_WI").median("member")
    np.testing.assert_allclose(injected.sel(date=history["date"].max()), 0.5, rtol=0.01)
    np.testing.assert_allclose(injected.isel(date=-1), [0, 0.7], rtol=0.01)
    assert "WWIR:P1_WI" in data["observations"]["name"].values
