"""Whatever happens to a file, it is read or refused with a message. No reader crashes."""

import json
import warnings

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from segy_bytes import cube_traces, segy_bytes
from updip.formats.eclipse.egrid import write_egrid
from updip.formats.eclipse.grdecl import read_grdecl
from updip.formats.eclipse.summary import write_summary
from updip.formats.notes import Notes
from updip.formats.surfaces.gridded import GriddedSurface, write_irap, write_zmap
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.tools.inspection import inspect_file

TEXTS = {
    "a.las": "~V\nVERS. 2.0:\nWRAP. NO:\n~W\nSTOP.M 3:\nNULL. -999:\n~C\nDEPT.M:\nDT.US/M:\n~A\n1 400\n2 -999\n3 410\n",
    "a.track": "x y z md\n100 200 -30 0\n100 200 470 500\n130 200 510 550\n",
    "a.dev": "MD,INC,AZI\n0,0,0\n500,10,45\n900,30,50\n",
    "a_checkshots.txt": "MD;TWT\n30;0\n530;0,5\n1030;0,9\n",
    "a_tops.txt": "1000.5 Top Sand\n1100 Base Sand\n",
    "a.csv": "date,well,oil rate (m3/d),bhp (bar)\n31/01/2020,A,10.5,200\n29/02/2020,A,9,\n",
    "a.xyz": "1 2 100.5 200 1500\n1 3 125.5 200 1504\n",
    "a.ts": "GOCAD TSurf 1\nHEADER {\nname:F\n}\nVRTX 1 0 0 0\nVRTX 2 1 0 0\nVRTX 3 0 1 1\nTRGL 1 2 3\nEND\n",
    "a.sticks": "INLINE- 1 2 100 200 1500 F1 1\nINLINE- 1 3 125 200 1600 F1 1\n",
    "a.sgems": "2 2 1\n1\nfacies\n0\n1\n1\n0\n",
    "a.grdecl": "MAPAXES\n0 1 0 0 1 0 /\nSPECGRID\n1 1 1 1 F /\n"
    "COORD\n0 0 0 0 0 1 1 0 0 1 0 1 0 1 0 0 1 1 1 1 0 1 1 1 /\n"
    "ZCORN\n4*1 4*2 /\nEQUALS\nPORO 0.2 1 1 /\n/\nFAULTS\nF 1 1 1 1 1 1 X /\n/\nMULTFLT\nF 0.5 /\n/\n",
    "a.DATA": "RUNSPEC\nDIMENS\n2 1 2 /\nOIL\nWATER\nSTART\n1 JAN 2030 /\nGRID\nEQUALS\nDX 9 /\nDY 9 /\nDZ 2 /\n"
    "PORO 0.2 /\nPERMX 9 /\nPERMY 9 /\nPERMZ 1 /\n/\nTOPS\n2*900 /\nPROPS\nPVTW\n90 1 4e-5 0.5 /\nDENSITY\n850 1000 /\n"
    "PVDO\n10 1.2 2\n200 1.1 2 /\nSWOF\n0.2 0 1 1\n1 1 0 0 /\nSOLUTION\nEQUIL\n900 90 904 /\nSCHEDULE\n"
    "WELSPECS\nP G 1 1 /\n/\nCOMPDAT\nP 2* 1 2 3* 0.2 /\n/\nWCONPROD\nP OPEN ORAT 5 /\n/\nDATES\n1 FEB 2030 /\n/\n",
}
NAMES = [*TEXTS, "a.sgy", "a.irap", "a.gri", "a.zmap", "a.EGRID", "a.SMSPEC", "a.UNSMRY", "a.xlsx"]
PIECES = [
    b"",
    b" ",
    b"\n",
    b"0",
    b"-",
    b"1e999",
    b"1e300",
    b"99999999999",
    b"nan",
    b'"',
    b"*",
    b"/",
    b",",
    b"\xff\xff\xff\xff",
]


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for name, text in TEXTS.items():
        (folder / name).write_text(text)
    (folder / "a.sgy").write_bytes(segy_bytes(cube_traces(np.ones((2, 2, 3))), binary={3501: ("B", 2)}))
    surface = GriddedSurface(Lattice(np.zeros(2), np.diag([25.0, -25])), np.ones((2, 3)))
    write_zmap(folder / "a.zmap", surface)
    for name in ("a.irap", "a.gri"):
        write_irap(folder / name, surface, name == "a.gri")
    write_egrid(folder / "a.EGRID", read_grdecl(folder / "a.grdecl", Notes()).grid)
    axes = {"date": pd.date_range("2020", periods=2), "vector": ["WOPR:A"], "unit": ("vector", ["m3/day"])}
    write_summary(folder / "a.SMSPEC", xr.DataArray(np.ones((2, 1)), axes, ("date", "vector")))
    book = openpyxl.Workbook()
    for line in TEXTS["a.csv"].splitlines():
        book.active.append(line.split(","))
    book.save(folder / "a.xlsx")
    return folder


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=150)
@given(
    st.lists(
        st.tuples(st.integers(0, 9999), st.integers(0, 12), st.sampled_from(PIECES) | st.binary(max_size=4)),
        min_size=1,
        max_size=3,
    )
)
def test_a_damaged_file_is_read_or_refused_by_name(samples, name, changes):
    path = samples / name
    whole, kind = path.read_bytes(), inspect_file(path)["kind"]
    damaged, first = bytearray(whole), 3200 * (name == "a.sgy")
    for place, length, piece in changes:
        start = first + place * 7919 % max(len(damaged) - first, 1)
        damaged[start : start + (len(piece) if b"\0" in whole else length)] = piece
    path.write_bytes(damaged)
    try:
        with warnings.catch_warnings(action="ignore"):
            outcome = json.dumps(inspect_file(path, kind), allow_nan=False)
    except InputError as error:
        outcome = str(error)
    finally:
        path.write_bytes(whole)
    assert str(samples / "a") in outcome
