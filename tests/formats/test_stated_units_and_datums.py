"""What a file states about a column is used, wherever it states it. Nothing else counts as a statement."""

from dataclasses import replace

import numpy as np
import pytest

from updip.formats.wells.checkshots import read_checkshots
from updip.formats.wells.perforations import read_perforations
from updip.formats.wells.site import Site
from updip.formats.wells.tops import read_tops
from updip.formats.wells.trajectory import read_trajectory

SITE = Site("A-1", head=(500_000, 6_000_000), kelly_bushing_m=30)
ROWS = "Cap,1000\nSand,1200\n"


@pytest.fixture
def sand(write, notes):
    """Reads tops, and gives the depth of the second and whether it is a measured one."""

    def read(text, site=SITE):
        tops = read_tops(write(text), notes, site)
        return round(tops.depths["Sand"], 2), tops.is_measured

    return read


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        ("Depth (m MSL)", (1200, False)),
        ("Depth below sea level [ft]", (365.76, False)),
        ("Subsea depth", (1200, False)),
        ("mTVDSS", (1200, False)),
        ("Top TVD RKB (m)", (1170, False)),
        ("TV_DEPTH_NAP", (1200, False)),
        ("Top (ft)", (365.76, True)),
        ("Depth mRKB", (1200, True)),
        ("ftMD", (365.76, True)),
        ("MD (m MSL)", (1230, True)),
        ("AH_DEPTH", (1200, True)),
    ],
)
def test_a_heading_gives_its_depth_a_kind_a_datum_and_a_unit(sand, notes, heading, expected):
    assert sand(f"Formation,{heading}\n{ROWS}") == expected
    assert not notes.warnings


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("# Depths are TVDSS", (1200, False)),
        ("All depths in feet below mean sea level", (365.76, False)),
        ("# Well A-1 tops (ft)", (365.76, True)),
        ("# Units: feet", (365.76, True)),
        ("# X and Y in metres, depths in feet", (365.76, True)),
        ("# Unit in X and Y direction: ft\n# Unit in depth: m", (1200, True)),
        ("# Depths are true vertical depths from the rotary table", (1170, False)),
        ("# Well FT-2", (1200, True)),
        ("# Well: FT", (1200, True)),
        ("# Drilled near Ft Worth in M block", (1200, True)),
        ("# KB is 30 m above sea level", (1200, True)),
        ("# Velocities in ft/s", (1200, True)),
    ],
)
@pytest.mark.parametrize("is_footer", [False, True])
def test_text_above_or_below_a_table_counts_only_as_a_statement(sand, notes, text, expected, is_footer):
    table = f"Formation,Depth\n{ROWS}"
    assert sand(table + text if is_footer else f"{text}\n{table}") == expected
    assert not notes.warnings


@pytest.mark.parametrize(
    ("title", "heading", "warning"),
    [
        ("# Water depth 300 ft", "MD", "although its title has '300 ft'"),
        ("# Datum: MSL", "Depth", "its title says 'Datum: MSL'"),
        ("# Depths are TVDSS", "MD", "that its depths are tvdss"),
        ("# Exported", "Tiefe", "not understood: 'Tiefe'"),
    ],
)
def test_a_doubt_is_a_warning_and_changes_nothing(sand, notes, title, heading, warning):
    assert sand(f"{title}\nFormation,{heading}\n{ROWS}") == (1200, True)
    assert warning in notes.warnings[0]


@pytest.mark.parametrize("text", ["name,md\nCap,1000 ft\nSand,1200ft\n", "Cap 1000 ft\nSand 1200 ft\n"])
def test_a_unit_may_stand_in_each_cell(sand, text):
    assert sand(text) == (365.76, True)


def test_the_studys_unit_is_for_files_that_state_none(sand):
    site = replace(SITE, depth_unit="m")
    assert sand(f"# Depths in feet\nFormation,MD\n{ROWS}", site) == (365.76, True)


def test_a_top_that_is_crossed_again_keeps_its_first_depth(sand, notes):
    assert sand("Well,Picks,Obs,Top MD,Base MD\nA-1,Sand,2,1900,1950\nA-1,Sand,1,1200,1250\n") == (1200, True)
    assert "crosses 'Sand' more than once" in notes.warnings[0]


@pytest.mark.parametrize("heading", ["UWI", "Wellbore name", "API"])
def test_any_identifier_parts_the_wells_of_a_table(write, notes, heading):
    path = write(f"{heading},MD,TWT\nA-1,30,0\nA-1,1030,900\nB-2,500,480\nB-2,1500,1300\n")
    assert read_checkshots(path, notes, SITE).depth.tolist() == [30, 1030]
    assert read_checkshots(path, notes, replace(SITE, name=None)).depth.tolist() == [30, 1030]
    assert "only A-1 is read" in notes.warnings[0]


def test_the_identifier_of_a_single_well_need_not_be_its_name(write, notes):
    assert read_checkshots(write("UWI,MD,TWT\n4217,30,0\n4217,1030,900\n"), notes, SITE).time.tolist() == [0, 900]


def test_a_column_that_is_not_understood_is_named(write, notes):
    read_checkshots(write("MD,TWT,Static,Comment\n30,0,12,x\n1030,900,12,y\n"), notes, SITE)
    assert "not understood: 'Static'." in notes.warnings[0]


PETREL = """# WELL DATUM (KB, Kelly bushing, from MSL): 98.425 (ft)
# WELL HEAD X-COORDINATE: 500000.0 (m)
# WELL HEAD Y-COORDINATE: 6000000.0 (m)
# DX DY ARE GIVEN IN GRID NORTH IN m-UNITS
# DEPTH (Z, tvd_z) GIVEN IN ft-UNITS
MD TVD DX DY
0 0 0 0
1640.42 1312.336 300 0
"""


@pytest.mark.parametrize(
    "text",
    [
        PETREL,
        "MD[m],TVD[m],North[m],East[m]\n0,0,0,0\n500,400,0,300\nAll depths are from the rotary table,,\n",
        "MD,TVD,+N/-S,+E/-W\n0,0,0,0\n500,400,0,300\n",
        "MD,TVD,X,Y,Lat,Long\n0,0,500000,6000000,54.1,3\n500,400,500300,6000000,54.1,3.004\n",
        "Well MD TVDMSL TVDSS East North\nA-1 0 -30 30 500000 6000000\nA-1 500 370 -370 500300 6000000\n",
        "name Path of A-1\n500000 6000000 -30 0\n500300 6000000 370 500\n-999\n",
        "WELLNAME: 'B'\n0 0 0 0\n0 0 9 9\n-999\nWELLNAME: 'A-1'\n500000 6000000 -30 0\n500300 6000000 370 500\n-999\n",
        "# X Y TVDMSL MDMSL\n500000 6000000 -30 0\n500300 6000000 370 500\n",
        "# X Y TVDMSL MDMSL\n500000 6000000 -30 -30\n500300 6000000 370 470\n",
    ],
)
def test_the_trajectories_of_many_programs_give_one_path(write, notes, text):
    site = Site("A-1") if text is PETREL else SITE
    well, _ = read_trajectory(write(text), notes, site)
    np.testing.assert_allclose(np.ravel(well.at(np.array([250.0]))), [500_150, 6_000_000, 170], rtol=0, atol=0.01)
    assert not notes.warnings


@pytest.mark.parametrize("bad_row", ["90,0,0,90", "250,0,-999.25,250", "250,,0,250", "250,900,0,250"])
def test_one_bad_station_is_left_out(write, notes, bad_row):
    path = write(f"MD,DX,DY,TVD\n0,0,0,0\n100,0,0,100\n200,0,0,200\n{bad_row}\n300,0,0,300\n400,0,0,400\n")
    well, _ = read_trajectory(path, notes, SITE)
    assert well.measured_depth.tolist() == [0, 100, 200, 300, 400]
    assert "line 5" in notes.warnings[0]


def test_a_trajectory_far_from_the_head_in_the_logs_raises_a_warning(write, notes):
    read_trajectory(write("MD,X,Y,TVDSS\n0,503000,6000000,-30\n500,503000,6000000,470\n"), notes, SITE)
    assert "starts 3000 m from the head" in notes.warnings[0]


def test_checkshots_may_be_a_sparse_curve_of_a_las_file(write, notes):
    header = "~V\nVERS. 2.0:\n~W\nNULL. -999.25:\n~C\nDEPT.F:\nGR.API:\nOWT.S:\n~A\n"
    shots = read_checkshots(write(header + "1000 50 0.15\n1500 60 -999.25\n2000 70 0.28\n"), notes, SITE)
    np.testing.assert_allclose([shots.depth, shots.time], [[304.8, 609.6], [300, 560]])
    assert not notes.warnings


@pytest.mark.parametrize(
    "headings", ["well,top_md_m,base_md_m", "Well,From,To", "UWI,Top,Base", "Well,MD top,MD bottom"]
)
def test_perforations_that_overlap_are_joined(write, notes, headings):
    path = write(f"{headings}\nA-1,1200,1210\nB-2,900,990\nA-1,1100,1150\nA-1,1140,1160\n")
    assert read_perforations(path, notes, SITE).tolist() == [[1100, 1160], [1200, 1210]]
