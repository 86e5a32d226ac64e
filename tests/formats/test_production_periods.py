"""Volumes, cumulatives and hours on stream all become mean rates over calendar days."""

import datetime

import numpy as np
import openpyxl
import pytest

from updip.formats.production.history import read_production, write_production
from updip.formats.production.settings import ProductionSettings
from updip.numerics.errors import InputError

MONTH_ENDS = ["2020-02-01", "2020-03-01"]


@pytest.fixture
def read(write, notes):
    return lambda text, **settings: read_production(write(text), notes, ProductionSettings(**settings))


def dates_of(history):
    return history["date"].values.astype("datetime64[D]").astype(str).tolist()


@pytest.mark.parametrize(
    "text",
    [
        "Well,Month,Oil (Sm3)\nP,2020-01,3100\nP,2020-02,2610",
        "Well,Month,Oil (m3/month)\nP,Jan-20,3100\nP,Feb-20,2610",
        "Well,Year,Month,Oil volume [m3]\nP,2020,1,3100\nP,2020,Feb,2610",
        "Well,Month,Oil rate (m3/d)\nP,2020-01-01,100\nP,2020-02-01,90",
        "Well,Month,Cum. oil (1000 m3)\nP,202001,3.1\nP,202002,5.71",
        "Date and time,WOPT:P [SM3]\n2020-02-01 00:00,3100\n2020-03-01 00:00,5710",
        "Well,Month,Oil (Sm3/sd),Days on\nP,2020-01,200,15.5\nP,2020-02,90,29",
        "Well,Month,Oil (Sm3),On stream (hrs)\nP,2020-01,3100,372\nP,2020-02,2610,696",
        "*METRIC\n*MONTHLY\n*DATE *OIL\n*NAME P\n01.01.2020 3100\n01.02.2020 2610",
        "*METRIC\n*MSM3 LIQUID\n*WELL *DAY *MONTH *YEAR *OIL\nP 1 1 2020 3.1 -- a remark\nP 1 2 2020 2.61",
        "*METRIC *DAILY\n*DATE *OIL\n*NAME 'P'\n2020-01-01 100\n*READOFF\n2020-01-15 7\n*READON\n2020-02-01 90",
    ],
)
def test_two_months_in_any_form_give_the_same_rates(read, notes, text):
    history = read(text)
    assert dates_of(history) == MONTH_ENDS
    np.testing.assert_allclose(history["oil_rate"].sel(well="P"), [100, 90])
    assert not notes.warnings


def test_volumes_on_the_first_of_each_month_say_which_month_they_are_given_to(read, notes):
    text = "Well,Date,Oil (Sm3)\nP,2020-02-01,3100\nP,2020-03-01,2610"
    np.testing.assert_allclose(read(text, dates_are="period-end")["oil_rate"][0], [100, 90])
    assert not notes.warnings
    np.testing.assert_allclose(read(text)["oil_rate"][0], [3100 / 29, 2610 / 31])
    assert "Set dates_are" in notes.warnings[0]


@pytest.mark.parametrize(
    ("rows", "rates"),
    [
        ("P,2020-01-31,3100\nP,2020-02-29,2610", [100, 90]),
        ("P,2020-01-07,700\nP,2020-01-14,630", [100, 90]),
        ("P,2020-01-01,100\nP,2020-01-02,90\nP,2020-01-03,80\nP,2020-01-09,70", [100, 90, 80, 0, 70]),
    ],
)
def test_a_volume_is_spread_over_its_own_period_and_no_other(read, rows, rates):
    np.testing.assert_allclose(read(f"Well,Date,Oil (Sm3)\n{rows}")["oil_rate"][0], rates)


def test_yearly_volumes_count_the_leap_day(read):
    history = read("Well,Year,Oil (Sm3)\nP,2019,36500\nP,2020,36600")
    assert dates_of(history) == ["2020-01-01", "2021-01-01"]
    np.testing.assert_allclose(history["oil_rate"][0], 100)


def test_a_volume_that_the_study_calls_a_rate_stays_a_volume_unless_it_insists(read, notes):
    text = "Well,Month,Oil (Sm3)\nP,2020-01,3100\nP,2020-02,2610"
    columns = {"Oil (Sm3)": "oil_rate_m3_per_day"}
    np.testing.assert_allclose(read(text, columns=columns)["oil_rate"][0], [100, 90])
    assert "is read as one" in notes.warnings[0]
    np.testing.assert_allclose(read(text, columns=columns, rates_are="calendar-day")["oil_rate"][0], [3100, 2610])


def test_each_advice_for_an_unknown_column_works(read):
    text = "Well,Month,Oil\nP,2020-01,3100\nP,2020-02,5710"
    with pytest.raises(InputError) as error:
        read(text)
    for heading, last in [("oil_volume_m3", 5710 / 29), ("oil_rate_m3_per_day", 5710), ("oil_cumulative_m3", 90)]:
        assert f'"{heading}"' in str(error.value)
        assert read(text, columns={"Oil": heading})["oil_rate"][0, 1] == pytest.approx(last)


def test_a_cumulative_loses_neither_its_stray_readings_nor_invents_its_past(read, notes):
    history = read("Well,Month,Np (m3)\nP,2019-12,900000\nP,2020-01,903100\nP,2020-02,9\nP,2020-03,909100")
    np.testing.assert_allclose(history["oil_rate"][0], [np.nan, 100, np.nan, 100])
    assert "line 4: the cumulative is out of order" in notes.warnings[0]
    assert "too large for one period" in notes.warnings[1]


def test_rates_beside_hours_on_stream_must_say_what_they_are(read, notes):
    text = "Well,Date,Oil rate (m3/d),Hours on\nP,2020-01-01,100,12\nP,2020-01-02,100,24"
    assert read(text, rates_are="stream-day")["oil_rate"][0].values.tolist() == [50, 100]
    assert not notes.warnings
    assert read(text)["oil_rate"][0].values.tolist() == [100, 100]
    assert "Set rates_are" in notes.warnings[0]


@pytest.mark.parametrize("bad_row", ["2020-01-03,P,-14.2", "2020-01-03,P,shut", "2020-01-32,P,70", "2020-01-04,P,61"])
def test_one_bad_value_is_left_out_with_its_line(read, notes, bad_row):
    history = read(f"date,well,oil (m3/d)\n2020-01-01,P,90\n2020-01-02,P,80\n2020-01-04,P,60\n{bad_row}")
    assert history["oil_rate"][0].dropna("date").values.tolist()[:2] == [90, 80]
    assert history["oil_rate"].count() == (2 if bad_row.endswith("61") else 3)
    assert "line 5" in notes.warnings[0]


def test_words_and_totals_are_not_wells(read, notes):
    others = ["P1 target oil rate (m3/d)", "Field oil rate (m3/d)", "Total oil rate (m3/d)", "Revised P1 oil (m3/d)"]
    headings = ["Date", "P1 oil rate (m3/d)", "P1 gas injection rate (Mscf/d)", *others]
    history = read(",".join(headings) + "\n2020-02-01,100,1000,1,2,3,4")
    assert history["well"].values.tolist() == ["P1"]
    assert history["gas_injection_rate"].item() == pytest.approx(28_316.85)
    assert history["water_injection_rate"].count() == 0
    assert all(repr(each) in notes.warnings[0] for each in others)
    assert read("Date,Well,Oil (m3/d)\n2020-02-01,P1,9\n2020-02-01,Field,9")["well"].values.tolist() == ["P1"]


@pytest.fixture
def operators_workbook(tmp_path):
    """Laid out like the workbook of the Volve field. The well produces, is shut for a day, and then injects."""
    book = openpyxl.Workbook()
    daily = book.active
    daily.title = "Daily"
    headings = "DATEPRD WELL_BORE_CODE NPD_WELL_BORE_NAME ON_STREAM_HRS AVG_DOWNHOLE_PRESSURE AVG_DP_TUBING "
    headings += "AVG_ANNULUS_PRESS AVG_WHP_P BORE_OIL_VOL BORE_GAS_VOL BORE_WAT_VOL BORE_WI_VOL FLOW_KIND"
    daily.append(headings.split())
    for day, values in enumerate(
        [
            [25, 250.5, 200, 3, 50.5, 900, 130_000, 10, None, "production"],
            [12, 251.5, 200, 3, 51.5, 450, 65_000, -14.2, None, "production"],
            [0, 0, 0, 0, 0, 0, 0, 0, None, "production"],
            [24, None, None, None, None, None, None, None, 5000, "injection"],
        ],
        start=1,
    ):
        daily.append([datetime.datetime(2020, 1, day), "NO 1/2-F-5 AH", "1/2-F-5", *values])
    monthly = book.create_sheet("Monthly")
    monthly.append(["Wellbore name", "NPDCode", "Year", "Month", "On Stream", "Oil", "Gas", "Water", "GI", "WI"])
    monthly.append([None, None, None, None, "hrs", "Sm3", "Sm3", "Sm3", "Sm3", "Sm3"])
    monthly.append(["1/2-F-5", 7, 2020, 1, 372, 3100, 310_000, 0, "NULL", "NULL"])
    monthly.append(["1/2-F-5", 7, 2020, 2, 696, "NULL", "NULL", "NULL", "NULL", 58_000])
    book.save(tmp_path / "history.xlsx")
    return tmp_path / "history.xlsx"


def test_an_operators_daily_sheet_is_read_as_it_is(operators_workbook, notes, tmp_path):
    history = read_production(operators_workbook, notes, ProductionSettings(sheet="Daily"))
    expected = {
        "oil_rate": [900, 450, 0, np.nan],
        "water_rate": [10, np.nan, 0, np.nan],
        "gas_rate": [130_000, 65_000, 0, np.nan],
        "water_injection_rate": [np.nan, np.nan, np.nan, 5000],
        "bottom_hole_pressure": [250.5, 251.5, np.nan, np.nan],
        "tubing_head_pressure": [50.5, 51.5, np.nan, np.nan],
        "on_stream_share": [1, 0.5, 0, 1],
    }
    write_production(tmp_path / "again.csv", history)
    for each in (history, read_production(tmp_path / "again.csv", notes)):
        for name, values in expected.items():
            np.testing.assert_allclose(each[name].sel(well="1/2-F-5"), values, err_msg=name)


def test_an_operators_monthly_sheet_is_read_as_it_is(operators_workbook, notes):
    history = read_production(operators_workbook, notes, ProductionSettings(sheet="Monthly")).sel(well="1/2-F-5")
    assert dates_of(history) == MONTH_ENDS
    found = [history[name] for name in ("oil_rate", "gas_rate", "water_injection_rate", "on_stream_share")]
    np.testing.assert_allclose(found, [[100, np.nan], [10_000, np.nan], [np.nan, 2000], [0.5, 1]])


def test_an_option_of_ofm_that_is_not_known_is_refused(read):
    with pytest.raises(InputError, match=r"line 2: \*UCRATES is not supported"):
        read("*METRIC\n*UCRATES\n*DATE *OIL\n*NAME P\n01.01.2020 3100\n01.02.2020 2610")


def test_drogons_history_has_gas_and_tubing_head_pressures(public_data, notes):
    history = read_production(public_data / "drogon/observations/drogon_prod.csv", notes)
    first = history.sel(well="55/33-A-1", date="2018-01-05")
    assert (first["gas_rate"], first["tubing_head_pressure"]) == (563278.7, 187.4)
    assert not notes.warnings
