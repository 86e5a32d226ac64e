import datetime

import numpy as np
import pandas as pd
import pytest

from updip.datasets.production import ProductionDataset
from updip.numerics.errors import InputError
from updip.tasks.simulation.history_wells import wells_to_simulate
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.well_controls import controls, report_dates

NAN = np.nan


def history(oil=(NAN, 90, NAN, 50), water=(NAN, 10, NAN, 30), injected=(NAN,) * 4):
    columns = {
        "oil_rate": oil,
        "water_rate": water,
        "water_injection_rate": injected,
        "bottom_hole_pressure": (NAN, 150, 140, NAN),
    }
    dates = pd.date_range("2020-04-30", periods=4, freq="ME")
    return ProductionDataset.build(["P"], dates, {name: np.array([values]) for name, values in columns.items()})


def test_the_start_is_one_period_before_a_month_end_history():
    dates = report_dates(Simulation(forecast_years=1), history())
    assert [str(each.date()) for each in dates[[0, 4, -1]]] == ["2020-03-31", "2020-07-31", "2021-07-31"]


def test_a_well_follows_its_history_and_then_its_last_rate():
    warnings, wells = [], wells_to_simulate(Simulation(), history(), ["P"]).wells
    rate, limit = controls(wells, report_dates(Simulation(), history())[:7], history(), 200, warnings)
    assert rate.ravel().tolist() == [0, 100, 80, 80, 80, 80]
    assert limit.ravel().tolist() == [80] * 4 + [120] * 2
    assert "no rate on 1 dates" in warnings[0]


@pytest.mark.parametrize(
    ("production", "planned", "logged", "message"),
    [
        (history(), [], ["Q"], "'P' has no position"),
        (history(), [("Q", "producer")], ["Q"], "has a well 'P'"),
        (history(), [("P", "injector")], ["P"], "in its history it is 'producer'"),
        (history(water=(NAN,) * 4), [], ["P"], "only one of the oil and water rates of P on 2020-05-31"),
    ],
)
def test_a_history_that_does_not_fit_the_plan_is_refused(production, planned, logged, message):
    wells = tuple(PlannedWell(name=name, role=role) for name, role in planned)
    with pytest.raises(InputError, match=message):
        wells_to_simulate(Simulation(wells=wells), production, logged)


def test_a_start_after_the_first_report_is_refused():
    with pytest.raises(InputError, match="must lie before"):
        report_dates(Simulation(start_date=datetime.date(2020, 4, 30)), history())


def test_a_value_that_was_left_out_is_bridged():
    production = history(oil=(80, 90, 70, 50), water=(20, NAN, 20, 30))
    wells = wells_to_simulate(Simulation(), production, ["P"]).wells
    rate, _ = controls(wells, report_dates(Simulation(), production)[:5], production, 200, [])
    assert rate.ravel().tolist() == [100, 90, 90, 80]


@pytest.mark.parametrize(("planned", "forecast"), [([], [0, 70]), ([("producer", 25)], [25, 0])])
def test_a_converted_well_is_two_wells_that_take_turns(planned, forecast):
    wells = tuple(PlannedWell(name="P", role=role, rate_m3_per_day=rate) for role, rate in planned)
    production = history(oil=(80, 90, NAN, NAN), water=(20, 5, NAN, NAN), injected=(NAN, NAN, 60, 70))
    simulated = wells_to_simulate(Simulation(wells=wells), production, ["P"])
    assert [(well.name, well.role) for well in simulated.wells] == [("P", "producer"), ("P_WI", "injector")]
    assert simulated.wells[1].bore == "P"
    again = wells_to_simulate(Simulation(wells=simulated.wells), production, ["P"])
    assert again.wells == simulated.wells
    warnings = []
    rate, _ = controls(simulated.wells, report_dates(Simulation(), production)[:6], simulated.production, 200, warnings)
    assert rate.tolist() == [[100, 0], [95, 0], [0, 60], [0, 70], forecast]
    assert not warnings
    pressures = simulated.production.readings().query("quantity == 'bottom_hole_pressure'")
    assert dict(zip(pressures["vector"], pressures["value"], strict=True)) == {"WBHP:P": 150, "WBHP:P_WI": 140}


def test_injected_gas_is_simulated_or_said_not_to_be():
    production = history(oil=(NAN,) * 4, water=(NAN,) * 4, injected=(5, 5, NAN, NAN))
    production.data["gas_injection_rate"] = ("well", "date"), [[NAN, NAN, 900, 800]]
    assert "The gas that P injected is not simulated" in wells_to_simulate(Simulation(), production, ["P"]).warnings[0]
    live = Simulation(
        engine="opm-flow", black_oil={"props": __file__, "units": "metric", "dissolved_gas_m3_per_m3": 90}
    )
    simulated = wells_to_simulate(live, production, ["P"])
    rate, _ = controls(simulated.wells, report_dates(live, production)[:5], simulated.production, 200, [])
    assert [well.injects for well in simulated.wells] == ["water", "gas"]
    assert rate.tolist() == [[5, 0], [5, 0], [0, 900], [0, 800]]
