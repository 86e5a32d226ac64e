import numpy as np
import pandas as pd
import pytest
import xarray as xr

from updip.datasets.ensemble import PriorDataset
from updip.datasets.plan import PlanDataset
from updip.formats.notes import Notes
from updip.formats.units import BARREL, PSI
from updip.numerics.errors import InputError
from updip.tasks.matching.matching_parameters import HistoryMatching, Readings
from updip.tasks.matching.observations import given_readings, observe

DATES = pd.Timestamp("2020-01-01") + pd.to_timedelta(10 * np.arange(13), "D")
RATES = np.r_[0, [100.0] * 6, [300.0] * 6]
VALUES = {"WOPR:P": RATES, "FOPT": 10 * RATES.cumsum(), "WBHP:P": 200 - RATES / 2, "WWCT:P": 0 * RATES}
PRIOR = xr.Dataset(
    {"value": (("member", "date", "vector"), np.multiply.outer([0.9, 1, 1.1], np.column_stack([*VALUES.values()])))},
    {"date": DATES, "vector": list(VALUES)},
)


def observed(*rows, shut=(), **settings):
    """Rows of a day, a vector and a value."""
    table = pd.DataFrame(rows, columns=["date", "vector", "value"]).assign(place="here")
    table["date"] = DATES[0] + pd.to_timedelta(table["date"], "D")
    rate = 1.0 * ~np.isin(np.arange(12), shut)[:, None]
    attributes = {"parameters": {"initial_pressure_bar": 200}}
    plan = xr.Dataset({"rate": (("period", "well"), rate)}, {"well": ["P"]}, attributes)
    return observe(table, PriorDataset(PRIOR), PlanDataset(plan), HistoryMatching(**settings))


def test_a_total_is_interpolated_to_its_date_and_a_rate_is_that_of_its_period():
    found = observed((64, "FOPT", 7000), (61, "WOPR:P", 200), (60, "WBHP:P", 160), (33, "WWCT:P", 0.1))
    assert found.data["name"].values.tolist() == ["FOPT", "WBHP:P", "WOPR:P", "WWCT:P"]
    np.testing.assert_allclose(found.predict(PRIOR["value"].values)[:, 1], [7200, 150, 300, 0])
    np.testing.assert_allclose(found.errors, [np.hypot(700, 210), 5, np.hypot(20, 6), 0.05])


def test_a_spike_and_a_shut_well_are_dropped_with_their_reasons_but_a_real_jump_is_not():
    rates = np.where(np.arange(13) == 3, 900, RATES)
    found = observed(*[(10 * n, "WOPR:P", rates[n]) for n in range(1, 13)], shut=[10])
    reasons = {n: each for n, each in enumerate(found.data["dropped"].values.tolist()) if each}
    assert list(reasons) == [2, 10]
    assert "errors from its neighbours" in reasons[2]
    assert reasons[10] == "the well is shut"


def test_the_end_can_be_held_out():
    found = observed(*[(day, "FOPT", day * 100) for day in (30, 60, 90, 120)], holdout_years=0.1)
    assert found.matched().observed.tolist() == [3000, 6000]
    assert found.held_out().observed.tolist() == [9000, 12000]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ((10, "WOPR:Q", 1), "here: there is no well 'Q'"),
        ((10, "FOPX", 1), "gives no FOPX. Did you mean FOPT"),
        ((121, "FOPT", 1), "2020-05-01 is not within the simulation"),
        ((0, "FOPT", 1), "not within the simulation"),
    ],
)
def test_a_reading_that_the_simulation_cannot_give_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        observed(row)


def from_file(folder, text, units="metric"):
    (path := folder / "readings.csv").write_text(text)
    return given_readings(Readings(path=path, units=units), Notes())


def test_a_file_gives_absolute_errors_or_shares_with_a_floor_in_its_own_units(tmp_path):
    rows = ["wopr:P,100,2,0.1", "WWPR:P,10,2,0.1", "WBHP:P,3000,50,", "FOPT,,,", "FWCT,0.5,,"]
    text = "Date,vector,value,error,error_share\n" + "".join(f"2020-01-31,{row}\n" for row in rows)
    table, factors = from_file(tmp_path, text, "field"), np.array([BARREL, BARREL, PSI, 1])
    assert table["vector"].tolist() == ["WOPR:P", "WWPR:P", "WBHP:P", "FWCT"]
    np.testing.assert_allclose(table["value"], factors * [100, 10, 3000, 0.5])
    np.testing.assert_allclose(table["error"], factors * [10, 2, 50, np.nan])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("2020-01-31,FOPR,5,0,", "line 2: has an error of zero"),
        ("2020-01-31,FOPR,0,,0.1", "has an error of zero"),
        ("2020-01-31,FOPR,-999,1,", "has a negative number"),
        ("2020-01-31,FOPR,5,1,\n2020-01-31,FOPR,6,1,", "line 3: repeats"),
        ("2020-01-31,FOPR,5,1,0.1,7", "6 cells under 5 headings"),
        ("2020-01-31,FWCT,35,1,", "a water cut above 1"),
        ("2020-01-31,FOPR,35,1,10", "an error_share above 1"),
        ("2020-01-31,XYZ,35,1,", "line 2: .*XYZ"),
        ("2020-01-31,FOPR,,,", "has no value"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, rows, message):
    with pytest.raises(InputError, match=message):
        from_file(tmp_path, f"date,vector,value,error,error_share\n{rows}\n")
