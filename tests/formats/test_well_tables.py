from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.formats.wells.checkshots import read_checkshots
from updip.formats.wells.site import Site
from updip.formats.wells.tops import read_tops
from updip.formats.wells.trajectory import read_trajectory
from updip.numerics.errors import InputError

SITE = Site("A-1", head=(500_000, 6_000_000), kelly_bushing_m=30)
dialects = st.sampled_from([(" ", "."), ("\t", "."), (",", "."), (";", "."), (";", ","), ("\t", ","), ("   ", ",")])
titles = st.sampled_from(["", "# A remark\n", "Well A-1, exported 2021\n\n", "! 12 rows\n"])


def table(headings, rows, dialect, title=""):
    gap, mark = dialect
    cells = [[each if isinstance(each, str) else f"{each:.4f}".replace(".", mark) for each in row] for row in rows]
    return title + "\r\n".join(map(gap.join, [*[headings] * bool(headings), *cells, []]))


@given(
    steps=st.lists(st.tuples(st.integers(20, 400), st.integers(1600, 5000)), min_size=2, max_size=12),
    dialect=dialects,
    title=titles,
    depth=st.sampled_from([("MD", 1), ("md (ft)", 0.3048), ("Measured Depth [m]", 1), ("MD_FT", 0.3048)]),
    time=st.sampled_from([("TWT", 1), ("twt", 1000), ("OWT (ms)", 2), ("One way time (s)", 2000), ("Time", 1000)]),
    flip=st.sampled_from([1, -1]),
    backwards=st.booleans(),
)
def test_any_ordinary_checkshots_come_out_alike(write, steps, dialect, title, depth, time, flip, backwards):
    md, twt = np.cumsum([(30, 0), *((step, 2000 * step / speed) for step, speed in steps)], axis=0).T
    rows = np.column_stack([md / depth[1], twt / time[1]])[:: -1 if backwards else 1, ::flip]
    shots = read_checkshots(write(table([depth[0], time[0]][::flip], rows, dialect, title)), Notes(), SITE)
    np.testing.assert_allclose([shots.depth, shots.time], [md, twt], atol=0.11)
    assert shots.is_measured


@pytest.mark.parametrize(("heading", "depths"), [("TVDSS", (0, 1000)), ("TVD", (30, 1030)), ("Z", (0, -1000))])
def test_vertical_depths_are_brought_to_sea_level(write, notes, heading, depths):
    shots = read_checkshots(write("{} TWT\n{} 0\n{} 900".format(heading, *depths)), notes, SITE)
    assert (shots.depth.tolist(), shots.is_measured) == ([0, 1000], False)


def test_checkshots_that_repeat_or_go_back_are_mended_with_a_warning(write, notes):
    shots = read_checkshots(write("0 0\n500 .50\n500 .52\n600 .9\n700 .7\n800 .8\n950 .95"), notes, SITE)
    np.testing.assert_allclose([shots.depth, shots.time], [[0, 500, 700, 800, 950], [0, 510, 700, 800, 950]])
    assert "repeat a depth" in notes.warnings[0]
    assert "the first at 600 m" in notes.warnings[1]


names = st.from_regex(r"[A-ZÅ][a-zø]{4,7}( [A-Z][a-z]{3,5}| [1-9]| \(Fm\)){0,2}", fullmatch=True)


@given(st.lists(names, min_size=1, max_size=6, unique=True), dialects, st.sampled_from([1, -1]), st.booleans())
def test_any_ordinary_tops_keep_their_names(write, names, dialect, flip, has_headings):
    tops = {name: 1000.25 + 50 * n for n, name in enumerate(names)}
    text = table(["Name", "MD"][::flip] * has_headings, [each[::flip] for each in tops.items()], dialect)
    assert read_tops(write(text), Notes(), SITE).depths == tops


def test_a_table_of_many_wells_gives_each_its_own_rows(write, notes):
    path = write("Well,Surface,MD\nB-2,Top Sand,900\na-1,Top Sand,1000\nA-1,Base Sand,\n")
    assert read_tops(path, notes, SITE).depths == {"Top Sand": 1000}
    with pytest.raises(InputError, match="no row for well C"):
        read_tops(path, notes, replace(SITE, name="C"))


@given(st.integers(500, 3000), st.integers(0, 359), st.integers(2, 9), dialects, st.booleans())
def test_a_survey_along_a_circle_lies_on_that_circle(write, radius, azimuth, count, dialect, has_headings):
    angle = np.linspace(0, 1.4, count)
    rows = np.column_stack([radius * angle, np.degrees(angle), np.full(count, azimuth)])
    well, _ = read_trajectory(write(table(["MD", "INCL", "AZIM"] * has_headings, rows, dialect)), Notes(), SITE)
    reach, towards = radius * (1 - np.cos(1.0)), np.radians(azimuth)
    expected = 500_000 + reach * np.sin(towards), 6_000_000 + reach * np.cos(towards), radius * np.sin(1.0) - 30
    np.testing.assert_allclose(np.ravel(well.at(np.array([float(radius)]))), expected, rtol=0, atol=0.02)


@pytest.mark.parametrize(
    "text",
    [
        "500000 6000000 -30 0\n500300 6000000 370 500",
        "500000 6000000 -30\n500300 6000000 370",
        "500000\t6000000  -30    0\n500300\t6000000\t370\t500",
        "0 500000 6000000 -30\n500 500300 6000000 370",
        "# WELL TRACE\nMD X Y Z\n=====\n0 500000 6000000 30\n500 500300 6000000 -370",
        "X;Y;TVD;MD\n500300;6000000;400;500\n500000;6000000;0;0",
        "MD (ft),TVD (ft),NS (m),EW (m)\n0,0,0,0\n1640.42,1312.336,0,300",
    ],
)
def test_positions_in_any_ordinary_form_are_interpolated_and_not_extrapolated(write, notes, text):
    x, _, depth = read_trajectory(write(text), notes, SITE)[0].at(np.array([250, 501]))
    np.testing.assert_allclose([x, depth], [[500_150, np.nan], [170, np.nan]], rtol=0, atol=0.01)
    assert not notes.warnings


def test_longitude_and_latitude_are_brought_onto_the_seismics_map(write, notes):
    site = replace(SITE, frame=MapFrame("EPSG:32631"), crs="EPSG:4326")
    well, _ = read_trajectory(write("lon lat tvdss md\n3 0 -30 0\n3 0 970 1000"), notes, site)
    np.testing.assert_allclose([well.x, well.y], [[500_000] * 2, [0] * 2], atol=1e-3)


def test_a_change_of_datum_is_applied(notes, tmp_path):
    """ED50 and WGS 84 give a place in the North Sea UTM coordinates that lie over 200 m apart."""
    point = np.array([[606_554.0, 6_080_126]])
    moved = MapFrame("EPSG:32631").place(point, tmp_path / "a", notes, "EPSG:23031")
    np.testing.assert_allclose(moved - point, [[-92, -211]], atol=6)
    assert "to within" in notes.assumed[0]


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_checkshots, "0 30\n0.9 1030", "average velocity"),
        (read_checkshots, "30 0\n500 x\n1030 0.9", "line 2: 'x' in column 2 is not a number"),
        (read_checkshots, "30 0 0\n1030 1000 0.9", "checkshot_columns"),
        (read_checkshots, "30;0\n1.030;900", "Set decimal_mark"),
        (read_trajectory, "0 0 0 0\n500 0 900 900", "line 2: the well does not move as far"),
        (
            read_trajectory,
            "MD INC AZI\n0 0 0\n500 2 10\n600 2 9\n700 2 9\n400 3 10\n450 3 10",
            "line 6: the measured depth",
        ),
        (read_trajectory, "0 0 0\n100 200 5", "does not look like an inclination"),
        (read_trajectory, "0 0 0\n0,0,9,9\n0,0,20,20\n0,0,30,30", "line 1: has numbers, but not in the columns"),
        (read_tops, "Name,MD\nA,about 10\nB,20\nC,30", "line 2: 'about 10' in column 2"),
        (read_checkshots, "Hole,MD,TWT\nA,30,0\nA,900,0.8\nB,40,0\nB,950,0.9", "start again where 'Hole' changes"),
        (read_checkshots, "TWT,Tiefe\n0,30\n0.9,1030", "not understood: 'Tiefe'"),
        (read_tops, "10 A\n20 B\n30 C\n11 A\n21 B\n31 C", "as if it held several wells"),
        (read_tops, "Name,MD\nA,-1000\nB,-1100", "is negative"),
        (read_tops, "Name,MD\nA,1000 m\nB,4000 ft", "in ft and in m"),
        (read_trajectory, "MD,TVDSS,Lon,Lat\n0,-30,2.1,61.2\n500,470,2.1,61.2", "longitudes and latitudes"),
        (read_trajectory, "MD,TVDSS,X,Y\n0,-30,2.1,61.2\n500,470,2.1,61.2", "look like degrees"),
        (read_tops, "1000 970 A\n2000 1970 B", "more than one column of numbers"),
    ],
)
def test_doubtful_tables_are_refused(write, notes, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(write(text), notes, SITE)


def test_tables_beside_logs_in_feet_are_not_taken_for_metres(write, notes):
    site = replace(SITE, feet_logs_end_m=3000)
    assert read_tops(write("9000 A\n9500 B"), notes, site).depths["A"] == pytest.approx(2743.2)
    with pytest.raises(InputError, match="depth_unit"):
        read_tops(write("900 A\n950 B"), notes, site)


def test_the_files_of_f3_are_read(public_data, notes):
    folder = public_data / "f3" / "wells"
    assert read_tops(folder / "F02-1_markers.txt", notes, SITE).depths["NMRF (Mid_Mio_Unc)"] == 1285.09
    assert read_checkshots(folder / "F02-1_checkshots.txt", notes, SITE).time[1] == 544
    assert read_checkshots(folder / "F02-1_time_depth.txt", notes, SITE).time[1] == 279.7635
    assert read_trajectory(folder / "F02-1.track", notes, SITE)[0].depth.tolist() == [-30, 1665]
    shots = read_checkshots(folder / "F03-2_checkshots.txt", notes, SITE)
    assert (shots.depth.size, shots.depth[-2:].tolist()) == (18, [1885, 1932])


def test_no_top_of_a_well_is_lost_from_a_table_of_many(write, notes):
    path = write("Name Well MD\nSeabed A-1 90\nTop Sand A-1 1000\nTop Sand B-2 900\n")
    assert read_tops(path, notes, SITE).depths == {"Seabed": 90, "Top Sand": 1000}
    with pytest.raises(InputError, match="line 3: names no well"):
        read_tops(write("Well,Name,MD\nA-1,Seabed,90\n,Top Sand,1000\nB-2,Seabed,95\n"), notes, SITE)


def test_the_vertical_depth_of_a_long_well_is_in_the_unit_of_its_measured_depth(write, notes):
    path = write("MD TVD DX DY\n0 0 0 0\n3000 3000 0 0\n10000 3100 6999 0\n")
    well, _ = read_trajectory(path, notes, replace(SITE, feet_logs_end_m=3048))
    assert well.depth[-1] == pytest.approx(3100 * 0.3048 - 30)


def test_a_survey_that_its_own_vertical_depths_contradict_raises_a_warning(write, notes):
    read_trajectory(write("MD INC AZI TVD\n0 0 0 0\n1570.8 90 0 1000\n"), notes, SITE)
    assert not notes.warnings
    read_trajectory(write("MD INC AZI TVD\n1570.8 90 0 1400\n2000 90 0 1400\n"), notes, SITE)
    assert "by up to 400 m" in notes.warnings[0]


@pytest.mark.parametrize("crs", [None, "EPSG:2277"])
def test_feet_on_a_map_in_survey_feet_are_survey_feet(notes, tmp_path, crs):
    point = np.array([[2.3e6, 1e7]])
    placed = MapFrame("EPSG:2277", 1200 / 3937).place(point, tmp_path / "a", notes, crs, 0.3048)
    np.testing.assert_allclose(placed, point * 1200 / 3937, rtol=0, atol=0.01)
