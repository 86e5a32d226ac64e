import datetime

import numpy as np
import openpyxl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

from updip.formats.notes import Notes
from updip.formats.production.history import read_production, write_production
from updip.formats.production.settings import ProductionSettings
from updip.numerics.errors import InputError

TEXT = """date,well,oil_rate_m3_per_day,bottom_hole_pressure_bar
2020-02-01,Ørn 1,100.5,180
2020-01-01,Ørn 1,120,
2020-02-01,A,7,190
"""


@pytest.fixture
def read(write, notes):
    def save_and_read(text, saved_as="utf-8", **settings):
        return read_production(write(text, "history.csv", saved_as), notes, ProductionSettings(**settings))

    return save_and_read


def test_rows_in_any_order_become_wells_by_dates_with_gaps(read):
    history = read(TEXT)
    assert history["well"].values.tolist() == ["A", "Ørn 1"]
    np.testing.assert_array_equal(history["oil_rate"], [[np.nan, 7], [120, 100.5]])
    np.testing.assert_array_equal(history["bottom_hole_pressure"], [[np.nan, 190], [np.nan, 180]])


@given(
    values=st.lists(st.integers(1, 400_000) | st.none(), min_size=7, max_size=7),
    dialect=st.sampled_from([(",", "."), ("\t", "."), (";", "."), (";", ","), ("\t", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    spelling=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d-%b-%y", "%B %d %Y", "%Y%m%d", "%Y/%m/%d 00:00"]),
    units=st.sampled_from(
        [("Sm3/d", 1, "bar", 1), ("STB/DAY", 0.158987295, "psia", 0.0689475729), ("m3/day", 1, "kPa", 0.01)]
    ),
    layout=st.sampled_from(["long", "wide", "two rows", "units below"]),
    case=st.sampled_from([str, str.upper, str.lower]),
    title=st.sampled_from([[], [["North field, history to 2020"], []]]),
)
def test_any_ordinary_table_gives_the_same_history(
    write, values, dialect, encoding, spelling, units, layout, case, title
):
    written = np.array([125, *values], float).reshape(2, 2, 2) / 100
    cells = np.vectorize(lambda x: "" if np.isnan(x) else f"{x:.2f}".replace(".", dialect[1]))(written).tolist()
    dates, wells = [datetime.date(2020, 1, 31), datetime.date(2020, 3, 1)], ["A-1", "Ørn 2"]
    measures = [case(f"Oil rate ({units[0]})"), case(f"BHP ({units[2]})")]
    if layout in ("long", "units below"):
        head = [[case("Date"), case("Well"), *measures]]
        head = head if layout == "long" else [["Date", "Well", "Oil rate", "BHP"], ["", "", units[0], units[2]]]
        rows = [[f"{dates[d]:{spelling}}", wells[w], *cells[d][w]] for d in (0, 1) for w in (0, 1)]
    else:
        head = [[case("Date"), *(f"{well}: {each}" for well in wells for each in measures)]]
        head = head if layout == "wide" else [["", wells[0], "", wells[1], ""], [case("Date"), *measures * 2]]
        rows = [[f"{dates[d]:{spelling}}", *cells[d][0], *cells[d][1]] for d in (0, 1)]
    text = "\r\n".join(map(dialect[0].join, [*title, *head, *rows[:1], [""] * 4, *rows[1:], []]))
    history = read_production(write(text, encoding=encoding), Notes())
    assert (history["well"].values.tolist(), history.indexes["date"].date.tolist()) == (wells, dates)
    found = np.array([history["oil_rate"], history["bottom_hole_pressure"]]).T
    np.testing.assert_allclose(found, written * units[1::2])


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.active.append(["Read me first"])
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "history.xlsx")
        return tmp_path / "history.xlsx"

    return save


ROWS = [
    ["History"],
    [],
    [None, "Date", "Well", "Oil rate, m³/d", "BHP [bar]"],
    [None, datetime.datetime(2020, 2, 1), "Ørn 1", 100.5, 180],
    [None, datetime.date(2020, 1, 1), "Ørn 1", "120", None],
    [None, "1 Feb 2020", "A", 7, 190],
]


def test_a_workbook_reads_like_the_text(read, workbook, notes):
    xr.testing.assert_equal(read_production(workbook(Rates=ROWS), notes), read(TEXT))
    path = workbook(Rates=ROWS, Costs=[[1, 2], [3, 4]])
    with pytest.raises(InputError, match=r"Rates, Costs\. Set sheet"):
        read_production(path, notes)
    xr.testing.assert_equal(read_production(path, notes, ProductionSettings(sheet="rates")), read(TEXT))


def test_a_formula_without_a_value_is_not_taken_for_a_gap(workbook, notes):
    with pytest.raises(InputError, match="row 7: has a formula"):
        read_production(workbook(Rates=[*ROWS, [None, "2020-03-01", "A", "=D6*2", 190]]), notes)


def test_a_column_of_remarks_is_skipped_and_named(read, notes):
    xr.testing.assert_equal(read(TEXT.replace("\n", ",Remarks\n")), read(TEXT))
    assert "'Remarks'" in notes.warnings[0]


def test_monthly_dates_show_their_own_order(read, notes):
    rows = "".join(f"01/{month % 12 + 1:02}/{2020 + month // 12},A,5\n" for month in range(15))
    assert read(f"date,well,oil (m3/d)\n{rows}").indexes["date"][1] == datetime.datetime(2020, 2, 1)
    assert "day-first" in notes.assumed[0]


SLASHED = TEXT.replace("2020-02-01", "01/02/2020").replace("2020-01-01", "01/01/2020")


@pytest.mark.parametrize(
    ("text", "message", "settings"),
    [
        (SLASHED, "line 2: '01/02/2020' may be 2020-02-01 or 2020-01-02. Set date_order", {"date_order": "day-first"}),
        (TEXT.replace("_m3_per_day", ""), 'Set units to "metric" or "field"', {"units": "metric"}),
        (TEXT.replace("oil_rate_m3_per_day", "Oil"), "Say what it is", {"columns": {"oil": "oil rate (m3/d)"}}),
        (TEXT.replace(",", ";").replace("100.5", "100.500"), "Set decimal_mark", {"decimal_mark": "."}),
    ],
)
def test_an_ambiguous_history_names_the_setting_that_settles_it(read, text, message, settings):
    with pytest.raises(InputError, match=message):
        read(text)
    xr.testing.assert_equal(read(text, **settings), read(TEXT))


def test_a_code_page_is_said_to_be_assumed_and_another_can_be_named(read, notes):
    read(TEXT.replace("Ørn", "Орёл"), "cp1251")
    assert "Western Windows code page" in notes.assumed[0]
    assert read(TEXT.replace("Ørn", "Орёл"), "cp1251", encoding="cp1251")["well"][1] == "Орёл 1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT.replace("2020-02-01", "2020-02-30"), "line 2: '2020-02-30' is not a date"),
        (TEXT.replace("2020-01-01", "2020-02-01").replace(",A,", ",Ørn 1,"), "line 4: the row repeats well"),
        (TEXT.replace(",1", ",-1"), "line 2: -100.5 in column 3 is negative"),
        (TEXT.replace("100.5", "100,5"), "line 2: has 5 cells"),
        (TEXT.replace("120", "12O").replace(",7,", ",x,"), "line 3: '12O' in column 3 is not a number"),
        (TEXT.replace("Ørn 1,100.5", '"Ørn 1,100.5'), "line 2: a quotation is not closed"),
        (TEXT.replace("m3_per_day", "m3_per_week"), "not a rate, a volume"),
        ("", "no row of headings"),
    ],
)
def test_a_doubtful_history_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_name_is_written_as_text_and_comes_back(read, tmp_path, notes):
    history = read(TEXT.replace(",A,", ",=SUM(A1),"))
    write_production(tmp_path / "again.csv", history)
    assert ",'=SUM(A1)," in (tmp_path / "again.csv").read_text()
    xr.testing.assert_identical(read_production(tmp_path / "again.csv", notes), history)


@pytest.mark.parametrize(("shown_as", "month"), [("mmm-yy", 2), ("[$-de-DE]mmmm yyyy;@", 2), ("d-mmm-yy", 1)])
def test_a_cell_that_shows_only_a_month_stands_for_its_end(workbook, notes, shown_as, month):
    path = workbook(Rates=[["Date", "Well", "Oil (m3/d)"], *([datetime.date(2020, n, 1), "A", 7] for n in (1, 2))])
    book = openpyxl.load_workbook(path)
    for cell in book["Rates"]["A"]:
        cell.number_format = shown_as
    book.save(path)
    assert read_production(path, notes).indexes["date"].month.tolist() == [month, month + 1]
