import datetime

import numpy as np
import pandas as pd
import pytest

from updip.datasets.production import ProductionDataset
from updip.numerics.errors import InputError
from updip.tasks.simulation.simulation_parameters import PlannedWell, Simulation
from updip.tasks.simulation.well_controls import controls, report_dates, wells_to_simulate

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
    warnings, wells = [], wells_to_simulate(Simulation(), history(), ["P"])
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
        (history(injected=(5, 0, 0, 0)), [], ["P"], "both produces and injects"),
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
