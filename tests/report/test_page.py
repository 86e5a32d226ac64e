import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.forecast_csv import write_forecast
from updip.report.page import Section, render_report

HOSTILE = "<script>alert(1)</script>"


def ensemble():
    values = np.arange(1.0, 10)[:, None, None] * 1e6 * np.ones((9, 2, 3))
    coordinates = {
        "date": pd.date_range("2030", periods=2),
        "vector": ["FOPT", "FOIP", "FWPT"],
        "unit": ("vector", ["m3"] * 3),
    }
    return xr.Dataset({"value": (("member", "date", "vector"), values)}, coordinates)


def test_names_stay_text_and_warnings_come_before_the_stages():
    section = Section("well_tie", "failed", HOSTILE, {HOSTILE: HOSTILE}, ["A weak tie."], {"name": HOSTILE}, {}, [])
    page = render_report(HOSTILE, 1, [section], None, {"logs": (HOSTILE, "0")}, [])
    assert "<script>" not in page
    assert page.index("A weak tie.") < page.index('id="well_tie"')


def test_a_prior_forecast_says_so_and_that_p90_is_low(tmp_path):
    page = render_report("a", 1, [], ensemble(), {}, [])
    assert "prior forecast" in page
    assert '<td class="number">1</td><td class="number">5</td><td class="number">9</td>' in page
    write_forecast(tmp_path / "forecast.csv", ensemble())
    row = (tmp_path / "forecast.csv").read_text().splitlines()[1]
    assert row == "2030-01-01,FOPT,m3,1000000,5000000,9000000,prior,P90 is the low case"
