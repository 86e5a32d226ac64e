import numpy as np
import pytest
import xarray as xr

from updip.formats.production_csv import read_production, write_production
from updip.numerics.errors import InputError

TEXT = """date,well,oil_rate_m3_per_day,bottom_hole_pressure_bar
2020-02-01,Ørn 1,100.5,180
2020-01-01,Ørn 1,120,
2020-02-01,A,7,190
"""


@pytest.fixture
def read(tmp_path):
    def save_and_read(text, encoding="utf-8"):
        (tmp_path / "history.csv").write_bytes(text.encode(encoding))
        return read_production(tmp_path / "history.csv")

    return save_and_read


def test_rows_in_any_order_become_wells_by_dates_with_gaps(read, tmp_path):
    history = read(TEXT)
    assert history["well"].values.tolist() == ["A", "Ørn 1"]
    np.testing.assert_array_equal(history["oil_rate"], [[np.nan, 7], [120, 100.5]])
    np.testing.assert_array_equal(history["bottom_hole_pressure"], [[np.nan, 190], [np.nan, 180]])
    write_production(tmp_path / "again.csv", history)
    xr.testing.assert_identical(read_production(tmp_path / "again.csv"), history)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_spreadsheet_export_reads_the_same(read, encoding):
    saved = "History;;;\r\n\r\n" + TEXT.replace(",", ";").replace(".", ",").replace("date", "Date").replace(
        "\n", "\r\n"
    )
    xr.testing.assert_identical(read(saved, encoding), read(TEXT))


def test_a_column_of_remarks_is_skipped_and_named(read):
    history = read(TEXT.replace("\n", ",Remarks\n"))
    xr.testing.assert_equal(history, read(TEXT))
    assert history.attrs["ignored_columns"] == ["remarks"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("oil_rate_m3", "oil_rat_m3"), "did you mean oil_rate_m3_per_day"),
        (TEXT.replace("2020-01-01", "01/02/2020"), "line 3: '01/02/2020' is not a date"),
        (TEXT.replace("2020-01-01", "2020-02-01"), "line 3: repeats well"),
        (TEXT.replace("120", "-999"), "line 3, oil_rate_m3_per_day: -999 is negative"),
        (TEXT.replace("100.5", "100,5"), "line 2: has 5 cells"),
        (TEXT.replace(",", ";").replace("120", "1.200"), "may group thousands"),
        ("", "no row of headings"),
    ],
)
def test_a_doubtful_history_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
