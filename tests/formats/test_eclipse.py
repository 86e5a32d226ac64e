import struct
import subprocess
import tracemalloc
from itertools import groupby

import numpy as np
import pandas as pd
import pytest
import resfo
import xarray as xr
import xtgeo
from hypothesis import given
from hypothesis import strategies as st

from updip.formats.eclipse.binary import read_arrays, write_arrays
from updip.formats.eclipse.egrid import read_egrid, write_egrid
from updip.formats.eclipse.grdecl import add_to_grid, read_grdecl, write_grdecl
from updip.formats.eclipse.grid_file import GridFile
from updip.formats.eclipse.summary import write_summary
from updip.formats.forecast_csv import write_members
from updip.formats.notes import Notes
from updip.formats.production.history import read_production
from updip.numerics.errors import InputError
from updip.numerics.grids.geometry import cell_volumes, corner_points

PILLARS = " ".join(f"{100 * i} {50 * j} 0 {100 * i} {50 * j} 1" for j in range(3) for i in range(4))
GEOMETRY = f"COORD\n{PILLARS} /\nZCORN\n24*1000 48*1010 24*1030 /\n"
GRID = f"SPECGRID\n3 2 2 1 F /\n{GEOMETRY}"


def volumes(grid):
    return cell_volumes(corner_points(grid)) * grid.active


def centres(grid):
    return corner_points(grid).mean(axis=(3, 4, 5))


@given(
    values=st.lists(st.sampled_from([0.125, 0.25, 0.3]), min_size=12, max_size=12),
    gaps=st.lists(st.sampled_from([" ", "\t", "\n", " -- a remark / it's one\n", "\n\n--\n", "\r\n"]), min_size=12),
    form=st.sampled_from(["{}", "{:.3E}", "+{}"]),
    keyword=st.sampled_from(["PORO", "PORO  -- porosity", "poro", "PORO   Generated : Petrel", "PORO--x"]),
    ending=st.sampled_from(["/", " /", "\n/ the end", " / 1 2 3"]),
    grid=st.sampled_from([GRID, GEOMETRY, f"NOECHO\nDIMENS\n 3 2 2 /\n{GEOMETRY}ECHO\n"]),
)
def test_any_ordinary_spelling_gives_the_same_array(write, values, gaps, form, keyword, ending, grid):
    runs = [(len(list(run)), form.format(value).replace("E", "D")) for value, run in groupby(values)]
    items = "".join(gap + f"{count}*" * (count > 1) + text for gap, (count, text) in zip(gaps, runs, strict=False))
    content = read_grdecl(write(f"{grid}{keyword}\n{items}{ending}\n"), Notes())
    assert content.properties["PORO"].ravel("F").tolist() == values
    assert volumes(content.grid).sum(axis=(0, 1)) == pytest.approx([3e5, 6e5])


@pytest.mark.parametrize(
    ("header", "first_centre"),
    [
        ("", (50, 25, 1005)),
        ("FIELD\n", (15.24, 7.62, 306.324)),
        ("FIELD\nGRIDUNIT\n'METRES' /\n", (50, 25, 1005)),
        ("MAPAXES\n1000 2100 1000 2000 1100 2000 /\n", (1050, 2025, 1005)),
        ("MAPAXES\n1000 1900 1000 2000 1100 2000 /\n", (1050, 1975, 1005)),
        ("MAPAXES\n900 2000 1000 2000 1000 2100 /\n", (975, 2050, 1005)),
        (
            "MAPUNITS\nMETRES /\nGRIDUNIT\nFEET /\nMAPAXES\n1000 2100 1000 2000 1100 2000 /\n",
            (1015.24, 2007.62, 306.324),
        ),
        ("GRIDUNIT\nMETRES MAP /\nMAPAXES\n1000 2100 1000 2000 1100 2000 /\n", (50, 25, 1005)),
    ],
)
def test_units_and_map_axes_place_the_cells(write, notes, header, first_centre):
    grid = read_grdecl(write(header + GRID), notes).grid
    np.testing.assert_allclose(centres(grid)[0, 0, 0], first_centre)
    assert (volumes(grid) > 0).all()


def test_includes_edits_and_faults_are_applied(write, notes):
    write(GRID, "my grid.inc")
    edits = """
    PERMX\n12*100 /
    COPY\nPERMX PERMZ /\n/
    MULTIPLY\n'PERMZ' 0.1 /\nPERMX 2 1 1 2* 2 2 /\n/
    BOX\n3 3 1 2 1 1 /\nACTNUM\n1 0 /\nENDBOX
    FAULTS\n'Big one' 2 2 1 2 1 2 X- /\n/
    MULTFLT\n'Big*' 0.5 /\n/
    SATNUM\n12*1 /
    """
    content = read_grdecl(write(f"INCLUDE\n 'my grid.inc' /\n{edits}"), notes)
    assert content.properties["PERMX"][:2, 0].tolist() == [[100, 200], [100, 100]]
    assert (content.properties["PERMZ"] == 10).all()
    assert np.argwhere(~content.grid.active).tolist() == [[2, 1, 0]]
    assert content.properties["MULTX"][:, 1, 1].tolist() == [0.5, 1, 1]
    assert (content.fault_names, content.faults.sum(axis=(2, 3)).tolist()) == (("Big one",), [[4, 0, 0], [0, 0, 0]])
    assert "SATNUM is not used" in notes.warnings[0]


def test_a_box_that_is_partly_left_out_reaches_the_edge_with_a_warning(write, notes):
    content = read_grdecl(write(f"{GRID}EQUALS\nPORO 0.1 /\nPORO 0.2 1 1 1 1 1 1 /\nPORO 0.3 4* 2 2 /\n/\n"), notes)
    assert (content.properties["PORO"][:, :, 1] == 0.3).all()
    assert ["line 10: EQUALS leaves out part of a box" in each for each in notes.warnings] == [True]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRID + "PORO\n11*0.2 /", "line 7: PORO has 11 values for 12 cells"),
        (GRID + "PORO\n12*0.2\nNTG\n12*1 /", "line 9: 'NTG' in PORO is not a number"),
        (GRID + "PORO\n12*0.2", "not ended by a slash"),
        (GRID + "PORO\n999999999999999*0.2 /", "more than the 12 values"),
        (GRID + "TRANX\n12*1 /", "TRANX would change the grid"),
        (GRID.replace("3 2 2", "90000 90000 900"), "claims 7,290,000,000,000 cells"),
        (GRID.replace("3 2 2", "400 400 600"), "COORD has 72 values"),
        ("COORD\n9999999999*1 /", "more than the"),
        ("SPECGRID\n99999999*1 /", "items in a record"),
        (GRID.replace("1010", "990").replace("1030", "970"), "layers count upwards"),
        ("INCLUDE\n'file.txt' /", "goes round in a circle"),
        ("INCLUDE\n'gone.inc' /", "names 'gone.inc'"),
        ("PORO\n12*0.2 /", "before the grid's size is known"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_doubtful_grid_is_refused_before_memory_is_taken(write, notes, text, message):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            read_grdecl(write(text), notes)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()


def test_includes_have_a_greatest_depth(write, notes):
    for n in range(30):
        write(f"INCLUDE\n'{n + 1}' /", str(n))
    write(GRID, "30")
    assert read_grdecl(write("INCLUDE\n'12' /"), notes).grid.shape == (3, 2, 2)
    with pytest.raises(InputError, match="deeper than 20"):
        read_grdecl(write("INCLUDE\n'0' /"), notes)


def assert_same_as(theirs, grid, atol):
    assert np.array_equal(theirs.get_actnum().values.data > 0, grid.active)
    found = np.stack([each.values.data for each in theirs.get_xyz(asmasked=False)], axis=-1)
    np.testing.assert_allclose(found[grid.active], centres(grid)[grid.active], rtol=0, atol=atol)


def test_the_public_grids_are_what_xtgeo_reads(public_data, notes):
    paths = [*public_data.glob("grdecl/*.grdecl"), public_data / "reek/reek_sim.grdecl"]
    assert len(paths) == 11
    # xtgeo closes the gaps and overlaps between layers.
    for path in (each for each in paths if "described_z" not in each.name):
        assert_same_as(xtgeo.grid_from_file(path, "grdecl"), read_grdecl(path, notes).grid, 0.5)
    path = public_data / "reek/REEK.EGRID"
    assert_same_as(xtgeo.grid_from_file(path), read_egrid(path, notes).grid, 0.5)


@pytest.fixture
def reek(public_data, notes):
    return read_grdecl(public_data / "reek/reek_sim.grdecl", notes, None, [public_data / "reek/reek_sim_faults.grdecl"])


def test_reek_is_written_so_that_xtgeo_and_updip_read_it_again(reek, tmp_path, notes):
    porosity = np.random.default_rng(0).uniform(0.1, 0.3, reek.grid.shape)
    write_grdecl(tmp_path / "a.grdecl", GridFile(reek.grid, {"PORO": porosity}, reek.fault_names, reek.faults))
    write_egrid(tmp_path / "a.EGRID", reek.grid)
    theirs = xtgeo.grid_from_file(tmp_path / "a.grdecl", "grdecl")
    assert_same_as(theirs, reek.grid, 0.5)
    assert_same_as(xtgeo.grid_from_file(tmp_path / "a.EGRID"), reek.grid, 0.5)
    values = xtgeo.gridproperty_from_file(tmp_path / "a.grdecl", "grdecl", name="PORO", grid=theirs).values
    np.testing.assert_allclose(values.compressed(), porosity[reek.grid.active], rtol=1e-6)
    again = read_grdecl(tmp_path / "a.grdecl", notes)
    assert (again.fault_names, np.array_equal(again.faults, reek.faults)) == (reek.fault_names, True)
    assert len(reek.fault_names) == 6
    np.testing.assert_allclose(centres(read_egrid(tmp_path / "a.EGRID", notes).grid), centres(reek.grid), 0, 0.01)


def test_a_binary_grid_takes_its_faults_and_rock_from_text(public_data, reek, write, notes):
    plain = read_egrid(public_data / "reek/REEK.EGRID", notes)
    content = add_to_grid(plain, [public_data / "reek/reek_sim_faults.grdecl", write("PORO\n35840*0.2 /")], notes)
    assert np.array_equal(content.faults, reek.faults)
    assert np.array_equal(content.grid.active, plain.grid.active)
    assert (content.properties["PORO"] == 0.2).all()


def test_a_faults_name_cannot_break_a_deck(write, tmp_path, notes):
    grid, faults = read_grdecl(write(GRID), notes).grid, np.zeros((2, 3, 2, 2), int)
    faults[0, 0] = 1
    write_grdecl(tmp_path / "a.grdecl", GridFile(grid, {}, ("A' /\nEND --*",), faults))
    again = read_grdecl(tmp_path / "a.grdecl", notes)
    assert (again.fault_names, np.array_equal(again.faults, faults)) == (("A____END",), True)


arrays = st.one_of(
    st.integers(0, 2500).map(np.arange),
    st.integers(1, 2500).map(lambda n: np.arange(n) / 4),
    st.lists(st.text("ÅBC:-1", min_size=1, max_size=20), min_size=1, max_size=220).map(np.array),
)


def record(content):
    marker = len(content).to_bytes(4)
    return marker + content + marker


def array_bytes(name, kind, items):
    """An array put together by hand: a header, then its items in Fortran records of 105 texts or 1,000 numbers."""
    most = 105 if kind.startswith("C") else 1000
    header = record(name.ljust(8).encode() + len(items).to_bytes(4) + kind.encode())
    return header + b"".join(record(b"".join(items[n : n + most])) for n in range(0, len(items), most))


def expected_bytes(name, values):
    if values.dtype.kind == "i":
        return array_bytes(name, "INTE", [struct.pack(">i", each) for each in values])
    if values.dtype.kind == "f":
        return array_bytes(name, "REAL", [struct.pack(">f", each) for each in values])
    texts = [each.encode() for each in values]
    width = next(each for each in range(8, 100, 8) if each >= max(map(len, texts)))
    return array_bytes(name, "CHAR" if width == 8 else f"C0{width}", [each.ljust(width) for each in texts])


@given(st.lists(arrays, min_size=1, max_size=3))
def test_binary_arrays_are_written_as_fortran_records_and_read_back(tmp_path, values):
    named = [(f"A{n}", each) for n, each in enumerate(values)]
    write_arrays(tmp_path / "a", named)
    assert (tmp_path / "a").read_bytes() == b"".join(expected_bytes(*each) for each in named)
    found = [(name, each.tolist()) for name, each in read_arrays(tmp_path / "a")]
    assert found == [(name, each.tolist()) for name, each in named]


def test_doubles_flags_and_messages_of_a_simulator_are_read(write):
    content = array_bytes("STARTSOL", "MESS", []) + array_bytes("DOUBHEAD", "DOUB", [struct.pack(">d", 0.1)])
    content += array_bytes("LOGIHEAD", "LOGI", [b"\xff" * 4, bytes(4)])
    found = {name: each.tolist() for name, each in read_arrays(write(content))}
    assert found == {"STARTSOL": [], "DOUBHEAD": [0.1], "LOGIHEAD": [True, False]}


PORO = array_bytes("PORO", "REAL", [bytes(4)] * 3)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b" 'PORO    '  3 'REAL'\n 0.1 0.2 0.3\n", "not in Eclipse's binary format, at its start"),
        (PORO[:-1], "truncated, as 'PORO' claims 3 values"),
        (PORO[:-1] + b"\1", "damaged .* its array 'PORO' at byte 0"),
        (PORO + PORO[:10], "truncated.* after its array 'PORO'"),
        (PORO.replace(b"REAL", b"RAEL"), "damaged .*RAEL"),
        (PORO.replace(b"REAL", b"C0xy"), "damaged"),
        (PORO.replace(b"PORO", b"P\xffRO"), "damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_damaged_binary_file_is_refused_by_name(write, content, message):
    with pytest.raises(InputError, match=f"A.INIT: .*{message}"):
        list(read_arrays(write(content, "A.INIT")))


def test_a_name_too_long_for_a_binary_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="longer than 96 bytes"):
        write_arrays(tmp_path / "a", [("NAMES", ["Å" * 49])])


def test_a_binary_array_that_claims_too_much_is_refused(write):
    with pytest.raises(InputError, match="claims 2,147,483,647 values"):
        list(read_arrays(write(b"\0\0\0\x10ZCORN   \x7f\xff\xff\xffDOUB\0\0\0\x10")))


DECK = """RUNSPEC\nDIMENS\n{} {} {} /\nOIL\nWATER\nMETRIC\nSTART\n1 JAN 2020 /\nWELLDIMS\n2 20 1 2 /\nUNIFOUT
FAULTDIM\n9999 /\nTABDIMS\n/\nEQLDIMS\n/\nGRID\nINIT\nINCLUDE\n'grid.grdecl' /
PROPS\nSWOF\n0.2 0 1 0\n1 1 0 0 /\nPVTW\n200 1 4e-5 0.5 0 /\nPVCDO\n200 1 1e-4 2 0 /
DENSITY\n800 1000 1 /\nROCK\n200 0 /
SOLUTION\nEQUIL\n1600 200 3000 0 /\nSUMMARY\nWOPR\n/\nWOPT\n/\nWBHP\n/
SCHEDULE\nWELSPECS\nP1 G 20 30 1* OIL /\n/\nCOMPDAT\nP1 2* 1 14 OPEN 2* 0.2 /\n/\nWCONPROD\nP1 OPEN ORAT 50 4* 20 /\n/
TSTEP\n1 2 /\nEND
"""


def test_opm_flow_runs_on_a_written_grid_and_its_output_is_read(reek, tmp_path, notes, opm_flow):
    porosity = np.random.default_rng(0).uniform(0.1, 0.3, reek.grid.shape)
    rock = {"PORO": porosity} | {f"PERM{axis}": 1000 * porosity for axis in "XYZ"}
    write_grdecl(tmp_path / "grid.grdecl", GridFile(reek.grid, rock, reek.fault_names, reek.faults))
    (tmp_path / "CASE.DATA").write_text(DECK.format(*reek.grid.shape))
    done = subprocess.run(
        ["flow", "CASE.DATA", "--threads-per-process=1"], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    pore_volume = dict(resfo.read(tmp_path / "CASE.INIT"))["PORV    "]
    np.testing.assert_allclose(pore_volume, (volumes(reek.grid) * porosity).ravel("F"), rtol=1e-3)
    np.testing.assert_allclose(centres(read_egrid(tmp_path / "CASE.EGRID", notes).grid), centres(reek.grid), 0, 0.5)
    history = read_production(tmp_path / "CASE.SMSPEC", notes).sel(well="P1")
    assert history["date"].dt.day.values.tolist() == [2, 4]
    np.testing.assert_allclose(history["oil_rate"], 50, rtol=1e-3)


def test_an_unknown_keyword_without_data_does_not_swallow_the_next(write, notes):
    content = read_grdecl(write(f"{GRID}NOWARN\nNTG\n12*0.5 /\nJFUNC\nBOTH 30 /\nPORO\n12*0.2 /\nENDFIN\n"), notes)
    assert {name: each.max() for name, each in content.properties.items()} == {"NTG": 0.5, "PORO": 0.2}


def test_an_edit_cannot_set_what_a_keyword_could_not(write, notes):
    assert not read_grdecl(write(f"{GRID}EQUALS\nSATNUM 2 /\n/\n"), notes).properties
    assert "SATNUM is not used" in notes.warnings[0]
    with pytest.raises(InputError, match="line 7: EQUALS sets TRANZ"):
        read_grdecl(write(f"{GRID}EQUALS\nTRANZ 0 /\n/\n"), notes)


def test_multipliers_of_the_edit_section_apply_on_top_of_the_grids(write, notes):
    text = f"{GRID}MULTX\n12*0.5 /\nMULTY\n12*0.3 /\nBOX\n1 1 1 1 1 1 /\nEDIT\nMULTX\n12*0.1 /\n"
    properties = read_grdecl(write(text), notes).properties
    np.testing.assert_allclose(properties["MULTX"], 0.05)
    np.testing.assert_allclose(properties["MULTY"], 0.3)


def test_map_axes_without_a_unit_on_a_grid_in_feet_raise_a_warning(write, notes):
    read_grdecl(write(f"FIELD\nMAPAXES\n1000 2100 1000 2000 1100 2000 /\n{GRID}"), notes)
    assert "MAPUNITS" in notes.warnings[0]


def vectors(values, units):
    dates = np.datetime64("2020-01-01", "ns") + np.array([0, 12, 24]) * np.timedelta64(1, "h")
    coordinates = {"date": dates, "vector": list(values), "unit": ("vector", units)}
    return xr.DataArray(np.tile(list(values.values()), (3, 1)), coordinates, ("date", "vector"))


def test_a_ratio_of_gas_to_oil_and_half_days_are_exported(tmp_path):
    value = vectors({"FGOR": 90.0}, ["m3/m3"])
    write_summary(tmp_path / "A.SMSPEC", value)
    assert array_bytes("UNITS", "CHAR", [b"DAYS    ", b"SM3/SM3 "]) in (tmp_path / "A.SMSPEC").read_bytes()
    write_members(tmp_path / "a.csv", value.expand_dims(member=[0]).to_dataset(name="value"))
    assert pd.read_csv(tmp_path / "a.csv")["TIME"].tolist() == [0, 0.5, 1]


def test_injection_that_a_summary_has_only_as_simulated_is_not_lost_in_silence(tmp_path, notes):
    write_summary(tmp_path / "A.SMSPEC", vectors({"WOPRH:P": 5.0, "WWIR:P": 0.0, "WWIR:I": 7.0}, ["m3/day"] * 3))
    read_production(tmp_path / "A.SMSPEC", notes)
    assert ["WWIRH:I" in each for each in notes.warnings] == [True]


def test_a_property_of_any_name_is_skipped_with_a_warning(write, notes):
    content = read_grdecl(write(f"{GRID}Net_Sand_Thickness[U]\n12*3 /\nPORO\n12*0.2 /\n"), notes)
    assert list(content.properties) == ["PORO"]
    assert "NET_SAND_THICKNESS[U] is not used" in notes.warnings[0]


def test_survey_feet_are_read_by_the_first_eight_letters_of_their_name(write, notes):
    grid = read_grdecl(write(f"GRIDUNIT\nUS_SURVE /\n{GRID}"), notes).grid
    assert grid.corners.max() == pytest.approx(1030 * 1200 / 3937, rel=1e-12)


def test_layers_that_lie_on_each_other_are_not_counted_twice_in_silence(write, notes):
    with pytest.raises(InputError, match="dual porosity"):
        read_grdecl(write(GRID.replace("48*1010 24*1030", "24*1010 24*1000 24*1010")), notes)
    read_grdecl(write(GRID.replace("48*1010", "24*1010 24*1005")), notes)
    assert "6 active cells overlap cells above them, so 14% of" in notes.warnings[0]


def summary_files(folder, start, restart, totals):
    """Written without Updip. The steps end 30.75 and 59.75 days after the start, and the well makes 100 m3/day."""
    spec = {"KEYWORDS": ["TIME", "WOPR", "WOPT"], "WGNAMES": ["", "P", "P"], "UNITS": ["DAYS", "SM3/DAY", "SM3"]}
    spec |= {"RESTART": restart}
    arrays = [(name.ljust(8), [each.ljust(8) for each in values]) for name, values in spec.items()]
    resfo.write(folder / "A.SMSPEC", [*arrays, ("STARTDAT", np.array(start, "i4"))])
    steps = [np.array([days, 100, total], "f4") for days, total in zip((30.75, 59.75), totals, strict=True)]
    marker = ("SEQHDR  ", np.zeros(1, "i4"))
    resfo.write(folder / "A.UNSMRY", [array for step in steps for array in (marker, ("PARAMS  ", step))])
    return folder / "A.SMSPEC"


@pytest.mark.parametrize(("restart", "earlier"), [([""], 0), (["runs/HIS", "TORY"], 500_000)])
def test_a_summary_starts_at_its_hour_and_may_be_a_restart(tmp_path, notes, restart, earlier):
    path = summary_files(tmp_path, [1, 1, 2020, 6, 0, 0], restart, earlier + np.array([3075, 5975]))
    history = read_production(path, notes)
    assert history.indexes["date"].strftime("%F").tolist() == ["2020-02-01", "2020-03-01"]
    np.testing.assert_allclose(history["oil_rate"][0], 100)
    assert ["restarts from runs/HISTORY" in each for each in notes.warnings] == [True] * bool(earlier)
