import numpy as np
import pytest

from updip.formats.las import read_las
from updip.formats.well_tables import read_checkshots, read_tops, read_trajectory
from updip.numerics.errors import InputError

LAS = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
NULL. -999.25 :
~Curve
DEPT.FT :
DT  .US/F :
RHOB.G/CC :
PHIE.% :
~A
1002 100 2.5 20
1001 -999.25 2.4 25
1000 152.4 9.9 30
"""


@pytest.fixture
def write(tmp_path):
    def save(text, encoding="utf-8"):
        (tmp_path / "well.txt").write_bytes(text.encode(encoding))
        return tmp_path / "well.txt"

    return save


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_logs_in_field_units_and_running_upwards_are_converted(write, encoding):
    logs = read_las(write(LAS.replace("\n", "\r\n"), encoding))
    np.testing.assert_allclose(logs.measured_depth, [304.8, 305.1048, 305.4096])
    np.testing.assert_allclose(logs.curves["velocity"], [2000, np.nan, 3048])
    np.testing.assert_allclose(logs.curves["density"], [np.nan, 2400, 2500])
    np.testing.assert_allclose(logs.curves["porosity"], [0.3, 0.25, 0.2])
    assert np.isnan(logs.curves["gamma_ray"]).all()
    assert "1 samples of RHOB" in logs.warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("US/F", "furlong", "DT has the unit 'furlong'"),
        ("G/CC", "KG/M3", "Check the curve's unit"),
        ("1001 ", "1003 ", "repeat, reverse"),
        ("PHIE.%", "DT.US/F", "2 curves named DT"),
        (LAS, "a shopping list", "not a LAS file"),
    ],
)
def test_doubtful_logs_are_refused(write, old, new, message):
    with pytest.raises(InputError, match=message):
        read_las(write(LAS.replace(old, new)))


@pytest.mark.parametrize("text", ["30 0\n1030 0.9\n", "MD,TWT\n30,0\n1030, 900\n\n", "# shots\n30;0\r\n1030;900"])
def test_checkshots_in_seconds_or_milliseconds_come_out_alike(write, text):
    np.testing.assert_allclose(read_checkshots(write(text)), [[30, 1030], [0, 900]])


@pytest.mark.parametrize(
    ("reader", "text", "message"),
    [
        (read_checkshots, "30 0\n500 0.5\n600 0.4", "line 3: depth and time do not both increase"),
        (read_checkshots, "0 30\n0.9 1030", "average velocity"),
        (read_checkshots, "30;0\n1030;0,9", "line 2: '0,9' is not a number"),
        (read_checkshots, "MD (ft) TWT\n30 0\n1030 0.9", "feet"),
        (read_trajectory, "0 0 0\n0 0 9", "line 1: has 3 values"),
        (read_trajectory, "0 0 0 0\n0 0 -900 900", "positive downwards"),
        (read_trajectory, "0 0 0 0\n500 0 900 900", "line 2: the well moves further"),
        (read_tops, "10 A\n20 A", "line 2: 'A' appears twice"),
    ],
)
def test_doubtful_tables_are_refused(write, reader, text, message):
    with pytest.raises(InputError, match=message):
        reader(write(text))


def test_a_deviated_trajectory_is_interpolated_and_not_extrapolated(write):
    x, _, depth = read_trajectory(write("0 0 -20 0\n300 0 380 500")).at(np.array([250, 501]))
    np.testing.assert_allclose([x, depth], [[150, np.nan], [180, np.nan]])


def test_the_files_of_f02_1_are_read(public_data):
    folder = public_data / "f3" / "wells"
    logs = read_las(folder / "F02-1_logs.las")
    assert logs.curves["velocity"][0] == pytest.approx(1e6 / 524.0485)
    assert read_tops(folder / "F02-1_markers.txt")["NMRF (Mid_Mio_Unc)"] == 1285.09
    assert read_checkshots(folder / "F02-1_checkshots.txt")[1][1] == 544
