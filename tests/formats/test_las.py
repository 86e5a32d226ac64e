import lasio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from updip.formats.notes import Notes
from updip.formats.text import read_text
from updip.formats.wells.las_file import parse_las
from updip.formats.wells.logs import Logs, read_log_file, write_las
from updip.numerics.errors import InputError

LAS = """~Version
VERS. 2.0 :
WRAP. NO :
~Well
NULL. -999.25 :
WELL. Ørn 1 : Its name
~Parameter
EKB .FT 100 : Kelly bushing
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


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_logs_in_field_units_and_running_upwards_are_converted(write, notes, encoding):
    logs = read_log_file(write(LAS.replace("\n", "\r\n") + "\x1a", encoding=encoding), notes)
    np.testing.assert_allclose(logs.measured_depth, [304.8, 305.1048, 305.4096])
    np.testing.assert_allclose(logs.curves["velocity"], [2000, np.nan, 3048])
    np.testing.assert_allclose(logs.curves["density"], [np.nan, 2400, 2500])
    np.testing.assert_allclose(logs.curves["porosity"], [0.3, 0.25, 0.2])
    assert np.isnan(logs.curves["gamma_ray"]).all()
    assert (logs.well, logs.kelly_bushing_m) == ("Ørn 1", 30.48)
    assert "1 samples of RHOB" in notes.warnings[0]


@given(
    rows=st.lists(st.tuples(st.integers(1500, 6000) | st.none(), st.integers(1800, 2900)), min_size=3, max_size=9),
    sonic=st.sampled_from(
        [("DT", "US/M", 1), ("dtco", "us/ft", 0.3048), ("AC", "µs/ft", 0.3048), ("DTC", "USPF", 0.3048)]
    ),
    density=st.sampled_from([("RHOB", "K/M3", 1), ("Den", "g/cm3", 1e-3), ("RHOZ", "G/C3", 1e-3), ("ZDEN", "", 1e-3)]),
    depth=st.sampled_from([("M", 1), ("F", 0.3048), ("feet", 0.3048)]),
    null=st.sampled_from(["-999.25", "-9999", "-999.2500", "*****", "NaN", "-1.#IND"]),
    style=st.sampled_from(["1.2", "2.0", "wrapped", "COMMA", "TAB"]),
    upwards=st.booleans(),
)
def test_any_ordinary_file_gives_the_same_logs(write, rows, sonic, density, depth, null, style, upwards):
    rows = [(2500, 2100), *rows]
    cells = [
        [f"{(900 + n) / depth[1]:.6f}", f"{1e6 * sonic[2] / v:.6f}" if v else null, f"{rho * density[2]:g}"]
        for n, (v, rho) in enumerate(rows)
    ][:: -1 if upwards else 1]
    third = style in ("COMMA", "TAB")
    lines = ["# A remark", "~V", f"VERS. {'3.0' if third else '1.2' if style == '1.2' else '2.0'} :"]
    lines += [f"WRAP. {'YES' if style == 'wrapped' else 'NO'} :", *[f"DLM. {style} :"] * third, "~W", "NULL. -999.25:"]
    lines += ["~Core_Definition", "TOP.M :", "~Core_Data | Core_Definition", "12"] * third
    lines += [
        "~Log_Definition" if third else "~C",
        f"DEPT.{depth[0]} :",
        *(f"{a} .{b} : c" for a, b, _ in (sonic, density)),
    ]
    gap = {"COMMA": ", ", "TAB": "\t", "wrapped": "\n"}.get(style, "   ")
    lines += ["~Log_Data | Log_Definition" if third else "~A  DEPTH", *map(gap.join, cells)]
    logs = read_log_file(write("\n".join(lines)), Notes())
    np.testing.assert_allclose(logs.measured_depth, 900 + np.arange(len(rows)))
    np.testing.assert_allclose([logs.curves["velocity"], logs.curves["density"]], np.array(rows, float).T, rtol=1e-6)


def test_values_that_touch_stay_in_their_columns(write, notes):
    logs = read_log_file(write(LAS.replace("1001 -999.25", "1001-999.25").replace("100 2.5", "100*****")), notes)
    np.testing.assert_allclose(logs.curves["porosity"], [0.3, 0.25, 0.2])
    np.testing.assert_allclose(logs.curves["density"], [np.nan, 2400, np.nan])


@pytest.mark.parametrize(("old", "new"), [("US/F", "furlong"), ("US/F", ""), ("US/F", "US/CM")])
def test_a_curve_in_a_doubtful_unit_is_left_out_until_the_study_names_one(write, notes, old, new):
    path = write(LAS.replace(old, new).replace("1002 100", "1002 120"))
    assert np.isnan(read_log_file(path, notes).curves["velocity"]).all()
    assert "curves.sonic" in notes.warnings[0]
    assert read_log_file(path, notes, {"sonic": "DT.us/ft"}).curves["velocity"][0] == pytest.approx(2000)


def test_a_curve_can_be_chosen_or_left_out(write, notes):
    path = write(LAS.replace("PHIE.%", "DT.US/M").replace(" 30\n", " 400\n").replace(" 20\n", " 500\n"))
    logs = read_log_file(path, notes, {"sonic": "dt:2", "density": ""})
    assert (logs.curves["velocity"][0], list(logs.sources)) == (2500, ["velocity"])
    with pytest.raises(InputError, match="has no curve SON"):
        read_log_file(path, notes, {"sonic": "SON"})


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1000 152", "1003 1 1 1\n1004 1 1 1\n1000 152", "the depths reverse"),
        ("2.4 25", "25", "line 16: has 3 values for the 4 curves"),
        ("DEPT.FT", "DEPT.", "depth_unit"),
        ("DEPT.FT", "TIME.S", "Export it by depth"),
        ("DEPT.FT", "TVD.M", "by measured depth"),
        ("~Well", "~Well\nSTRT.M 1002:", "in ft by its curve and in m by STRT"),
        (LAS, "a shopping list", "not a LAS file"),
    ],
)
def test_doubtful_logs_are_refused(write, notes, old, new, message):
    with pytest.raises(InputError, match=message):
        read_log_file(write(LAS.replace(old, new)), notes)


def test_what_is_written_is_read_by_lasio(tmp_path):
    curves = {"velocity": np.array([2000.0, np.nan]), "density": np.array([2100.0, 2200])}
    write_las(tmp_path / "a.las", "A-1", Logs(np.array([5.0, 5.5]), curves))
    np.testing.assert_array_equal(lasio.read(tmp_path / "a.las").data, [[5, 500, 2100], [5.5, np.nan, 2200]])


def test_the_public_files_hold_what_lasio_finds_in_them(public_data, notes):
    paths = [*public_data.glob("las/[12].*/*.las"), *public_data.glob("f3/wells/F02*.las")]
    paths += [
        path
        for start in ("encodings", "6038187_v1.2.", "1001", "sample_rev")
        for path in public_data.glob(f"las/{start}*")
    ]
    assert len(paths) > 30
    for path in paths:
        encoding = {"utf16le": "utf-16-le", "utf16be": "utf-16-be", "utf16bebom": "utf-16", "utf16lebom": "utf-16"}
        text = path.read_text(encoding.get(path.stem.removeprefix("encodings_"), "utf-8-sig"), "replace")
        theirs = lasio.read(text, null_policy="none", engine="normal")
        np.testing.assert_array_equal(
            np.array(parse_las(path, read_text(path), notes).rows, float), theirs.data, path.name
        )


def test_version_3_gives_its_logs_and_not_its_other_tables(public_data, notes):
    logs = read_log_file(public_data / "las/3.0/sample_3.0.las", notes)
    assert logs.measured_depth.tolist() == [1669.75, 1669.875, 1670]
    np.testing.assert_allclose(logs.curves["density"], 2550)


def test_a_shear_sonic_and_a_facies_log_without_a_unit_are_read(write, notes):
    text = LAS.replace("DT  .", "DTS .").replace("PHIE.%", "FACIES.")
    curves = read_log_file(write(text), notes).curves
    np.testing.assert_allclose(curves["shear_velocity"], [2000, np.nan, 3048])
    assert curves["facies_code"].tolist() == [30, 25, 20]


@pytest.mark.parametrize(
    ("header", "height"),
    [
        ("EKB.M 30:\nEGL.M 22:\nLMF. KB:", 30),
        ("EKB.M 30:\nEGL.M 22:\nLMF. G.L.:", 22),
        ("EKB.M 30:\nLMF. Ground level:", None),
        ("EKB.M 30:\nEDF.M 29.5:\nLMF. Drill floor:", 29.5),
        ("EKB.M 30:\nLMF. MSL:", 0),
        ("EKB.M 30:\nLMF. Mean sea level:", 0),
        ("EKB.M 30:\nLMF. KB above MSL:", 30),
        ("EPD.M 22:\nAPD.M 8:", 30),
        ("PDAT. MSL:\nAPD.M 30:", 30),
        ("PDAT. GL:\nAPD.M 8:", None),
    ],
)
def test_depth_counts_from_what_the_logs_were_measured_from(write, notes, header, height):
    assert read_log_file(write(LAS.replace("EKB .FT 100 : Kelly bushing", header)), notes).kelly_bushing_m == height


def test_fractions_that_are_called_percentages_are_left_out(write, notes):
    path = write(LAS.replace(" 20\n", " .2\n").replace(" 25\n", " .25\n").replace(" 30\n", " .3\n"))
    assert np.isnan(read_log_file(path, notes).curves["porosity"]).all()
    assert 'curves.porosity to "PHIE.v/v"' in notes.warnings[-1]


@pytest.mark.parametrize("gap", [",", ", ", ";"])
def test_an_undeclared_delimiter_is_found(write, notes, gap):
    header, rows = LAS.split("~A\n")
    logs = read_log_file(write(f"{header}~A\n{rows.replace(' ', gap)}"), notes)
    np.testing.assert_allclose(logs.curves["porosity"], [0.3, 0.25, 0.2])


def test_decimal_commas_are_no_delimiter(write, notes):
    logs = read_log_file(
        write(LAS.replace("2.5", "2,5").replace("100 2", "100,0 2").replace("1002 ", "1002,0 ")), notes
    )
    np.testing.assert_allclose(logs.curves["density"], [np.nan, 2400, 2500])


def test_one_row_that_steps_back_is_left_out(write, notes):
    logs = read_log_file(write(LAS + "999 100 2.1 11\n1005 100 2.2 12\n998 100 2.3 13\n"), notes)
    np.testing.assert_allclose(logs.curves["porosity"], [0.13, 0.11, 0.3, 0.25, 0.2])
    assert "steps back in 1 rows, from line 19" in notes.warnings[0]


def test_every_skipped_curve_is_named_and_a_likely_one_raises_a_warning(write, notes):
    path = write(LAS.replace("RHOB.G/CC", "CALI.IN").replace("PHIE.%", "GRD.API"))
    read_log_file(path, notes)
    assert "not used: CALI, GRD" in notes.assumed[-1]
    assert 'set curves.gamma_ray to "GRD"' in notes.warnings[0]
    assert read_log_file(path, notes, {"gamma_ray": "GRD"}).curves["gamma_ray"].tolist() == [30, 25, 20]


@pytest.mark.parametrize(("mnemonic", "log"), [("SW", "water_saturation"), ("VSH", "clay"), ("VCL", "clay")])
def test_water_saturation_and_clay_are_shares(write, notes, mnemonic, log):
    logs = read_log_file(write(LAS.replace("PHIE", mnemonic)), notes)
    np.testing.assert_allclose(logs.curves[log], [0.3, 0.25, 0.2])
