import numpy as np
import pytest

from updip.datasets.survey import SurveyReference
from updip.datasets.wells import WellsDataset
from updip.formats.surfaces.faults import read_faults
from updip.formats.surfaces.outlines import read_outline
from updip.formats.tables.table import TableSettings
from updip.numerics.errors import InputError
from updip.tasks.imports.import_wells import read_wells
from updip.tasks.imports.well_parameters import Well, Wells

WELL = """1.0
Oil
North 1 1000.0 2000.0 25.0
3
Poro unit lin
VP CONT linear
Zone DISC 0 Above 1 Sand 2 Below
1000 2000 -25 -999 -999 0
1000 2000 975 0.1 3600 0
1030 2000 1015 0.3 3500 1
1060 2000 1055 0.2 3700 2
""".replace("unit lin", "UNK lin")


def imported(logs, **keys):
    return WellsDataset(read_wells(Wells(wells=(Well(name="N", logs=logs, **keys),)), SurveyReference()))


def test_one_file_gives_a_wells_logs_its_path_and_its_tops(write):
    wells = imported(write(WELL))
    np.testing.assert_allclose(wells.measured_depth[0], [0, 1000, 1050, 1100])
    np.testing.assert_allclose(wells.x[0], [1000, 1000, 1030, 1060])
    np.testing.assert_allclose(wells.log("velocity")[0], [np.nan, 3600, 3500, 3700])
    assert dict(zip(wells.top_names, wells.top_depth[0], strict=True)) == {"Sand": 1015, "Below": 1055}


def test_perforations_follow_the_path(write):
    wells = imported(write(WELL), perforations=write("top_md,base_md\n1025,1100\n", "open.csv"))
    [path] = wells.perforations("N")
    np.testing.assert_allclose(path[[0, -1]], [[1015, 2000, 995], [1060, 2000, 1055]])
    with pytest.raises(InputError, match="opens N from 1025 to 1200 m"):
        imported(write(WELL), perforations=write("top_md,base_md\n1025,1200\n", "open.csv"))


def test_logs_from_sea_level_meet_tops_from_the_rig(write):
    header = "~V\nVERS. 2.0:\n~W\nX. 9:\nY. 9:\n~P\nLMF. MSL:\nEKB.M 30:\n~C\nDEPT.M:\nGR.API:\n~A\n"
    wells = imported(write(header + "1000 50\n1001 60\n"), tops=write("name,md\nSand,1031\n", "tops.csv"))
    assert wells.depth[0].tolist() == [1000, 1001]
    assert wells.top_depth.item() == 1001


def test_a_short_row_is_refused(write):
    with pytest.raises(InputError, match="line 10: needs x, y, a depth and a value for each of the 3 logs"):
        imported(write(WELL.replace("0.3 3500", "3500")))


LINES = "0 0 10\n0 9 20\n9 9 30\n999.000 999.000 999.000\n20 0 10\n20 9 20\n29 9 30\n999.000 999.000 999.000\n"


def test_rows_of_999_end_sticks_and_rings(write, notes):
    [fault] = read_faults(write(LINES, "F7.pol"), notes)
    assert (fault.name, fault.sticks.tolist(), fault.points.max()) == ("F7", [1, 1, 1, 2, 2, 2], 30)
    rings = read_outline(write(LINES), notes, TableSettings())
    assert [ring[:, 0].tolist() for ring in rings] == [[0, 0, 9], [20, 20, 29]]


def test_drogons_wells_and_faults_are_read(public_data, notes):
    vertical = imported(public_data / "drogon/wells/55_33-1.rmswell")
    tops = dict(zip(vertical.top_names, vertical.top_depth[0], strict=True))
    assert tops["Valysar"] < tops["Therys"] < tops["Volon"] < tops["Below"] < 1700
    assert 0.1 < np.nanmean(vertical.log("porosity")) < 0.3
    horizontal = imported(public_data / "drogon/wells/55_33-A-4.rmswell")
    assert (horizontal.log("water_saturation")[0, -1], horizontal.log("clay")[0, -1]) == (0.0713, 0.1286)
    assert any("longer than its measured depths allow" in each for each in horizontal.warnings)
    [fault] = read_faults(public_data / "drogon/faults/F5.pol", notes)
    assert fault.points[0].tolist() == [460023.807129, 5934371.087402, 1545.389893]
