import re

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.ensemble import EnsembleDataset
from updip.formats.forecast_csv import write_forecast
from updip.report.headline import Forecast
from updip.report.page import Report, Section
from updip.report.simulation.curves import fan_charts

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
    view = {"kind": "scene", "figure": {"name": HOSTILE}, "caption": HOSTILE}
    figures = {HOSTILE: HOSTILE}
    section = Section("well_tie", "failed", HOSTILE, "", figures, ["A weak tie."], figures, views=[view])
    page = Report(HOSTILE, [section], {"logs": (HOSTILE, "0")}).html()
    assert "<script>alert" not in page
    assert page.index("A weak tie.") < page.index('id="well_tie"') < page.index("Values used by well_tie")


def test_the_warnings_nearest_the_forecast_come_first():
    sections = [Section(name, "computed", warnings=[f"{name} 1", f"{name} 2"]) for name in ("well_tie", "simulation")]
    found = re.findall(r"</a>: (.*?)</p>", Report("a", sections, {}).html())
    assert found == ["simulation 1", "simulation 2", "well_tie 1", "well_tie 2"]


def test_a_fan_chart_counts_large_volumes_in_millions():
    large, small = (fan_charts(["FOPT"], EnsembleDataset(each)).axes[0] for each in (ensemble(), ensemble() / 1000))
    assert (large.get_ylabel(), large.yaxis.get_major_formatter()(2.5e6)) == ("million m³", "2.5")
    assert small.get_ylabel() == "m³"


def test_a_prior_forecast_says_so_and_that_p90_is_low(tmp_path):
    page = Report("a", [], {}, forecast=Forecast.of(ensemble(), {})).html()
    assert "prior forecast" in page
    assert '<td class="number">1.00</td><td class="number">5.00</td><td class="number">9.00</td>' in page
    write_forecast(tmp_path / "forecast.csv", ensemble())
    row = (tmp_path / "forecast.csv").read_text().splitlines()[1]
    assert row == "2030-01-01,FOPT,m3,1000000,5000000,9000000,prior,P90 is the low case"


def test_the_opening_says_what_differs_between_the_members():
    rock = xr.Dataset({"shift": 0, "deviate": ("key", [0])}, {"key": ["oil_water_contact_m"]})
    page = Report("a", [], {}, forecast=Forecast.of(ensemble(), {"simulation_rock": rock})).html()
    assert "differ in the rock, the structure, oil_water_contact_m" in page
    assert "the structure too" not in page
    assert "the structure too" in Report("a", [], {}, forecast=Forecast.of(ensemble(), {})).html()


def test_the_volumes_keep_three_figures_and_have_no_exponent():
    volumes = {"Pores": np.array([0, 2.5e-4, 9.999]), "Gross rock": np.array([23.0, 413.2, 1274.4])}
    cells = re.findall(r'<td class="number">(.*?)</td>', Report("a", [], {}, volumes=volumes).html())
    assert cells == ["0", "0.000250", "10.0", "23.0", "413", "1,274"]
