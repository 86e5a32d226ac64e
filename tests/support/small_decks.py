"""A small faulted deck, whose sections a test replaces one by one."""

import io

import numpy as np

from updip.formats.eclipse.grdecl import write_cells
from updip.formats.eclipse.grid_file import GridFile
from updip.numerics.grids.corner_point import CornerPointGrid

SHAPE = 10, 6, 5


def faulted_grid(throw=6.0, pinched=False):
    """Dipping layers of 4 m on slanted pillars, with a scissor fault after i = 5."""
    ni, nj, _ = SHAPE
    i, j, k, a, b, c = np.indices((*SHAPE, 2, 2, 2))
    levels = 4.0 * (k + c) - pinched * 4.0 * (k + c > 2) * np.clip((i + a - 2) / 3, 0, 1)
    corners = 2000 + levels + 1.5 * (i + a) + (i >= 5) * throw * (0.4 + (j + b) / nj)
    x, y, z = np.meshgrid(50.0 * np.arange(ni + 1), 60.0 * np.arange(nj + 1), [2000.0, 2100.0], indexing="ij")
    active = np.ones(SHAPE, bool)
    active[3:5, 0] = False
    return CornerPointGrid(np.stack([x + 0.3 * (z - 2000), y, z], axis=-1), corners, active)


def cells(grid=None, spread=1.0):
    rng, text = np.random.default_rng(3), io.StringIO()
    values = {"PORO": rng.uniform(0.15, 0.25, SHAPE), "PERMX": np.exp(rng.normal(5, spread, SHAPE))}
    write_cells(text, GridFile(grid or faulted_grid(), values | {"NTG": rng.uniform(0.6, 1, SHAPE)}))
    return text.getvalue() + "COPY\n PERMX PERMY /\n PERMX PERMZ /\n/\nMULTIPLY\n PERMZ 0.1 /\n/\n"


WATER = "PVTW\n 200 1.02 4e-5 0.5 0 /\n"
OIL = "PVDO\n 20 1.25 1.6\n 150 1.2 1.9\n 600 1.12 2.6 /\n"
GAS = "PVDG\n 10 0.11 0.012\n 50 0.021 0.014\n 100 0.0102 0.016\n 200 0.0052 0.02\n 600 0.0026 0.035 /\n"
ROCK = "ROCK\n 200 5e-5 /\nDENSITY\n 850 1030 0.9 /\n"
SWOF = " 0.2 0 1 0\n 0.3 0.02 0.6 0\n 0.45 0.1 0.25 0\n 0.6 0.25 0.06 0\n 0.75 0.45 0 0\n 1 1 0 0 /\n"
CAPILLARY_SWOF = " 0.25 0 0.9 1.5\n 0.3 0.01 0.6 0.6\n 0.45 0.08 0.25 0.2\n 0.7 0.3 0 0.06\n 1 1 0 0.02 /\n"
SGOF = "SGOF\n 0 0 1 0\n 0.05 0 0.8 0.01\n 0.2 0.08 0.35 0.03\n 0.4 0.3 0.06 0.08\n 0.6 0.7 0 0.2\n 0.8 1 0 0.4 /\n"
WELLS = """
WELSPECS
 P1 G 1 2 1* OIL /
 P2 G 3 6 2005 OIL /
 I1 G 10 3 1* WATER /
/
COMPDAT
 'P*' 2* 1 4 OPEN 2* 0.2 /
 I1 2* 2 5 OPEN 2* 0.2 1* 1.5 /
/
"""
SWITCHING = """
WCONPROD
 P1 OPEN ORAT 120 4* 150 /
 P2 OPEN LRAT 1* 50 1* 100 1* 170 /
/
WCONINJE
 I1 WATER OPEN RATE 180 1* 260 /
/
TSTEP
 12*30 /
WELTARG
 I1 WRAT 900 /
/
TSTEP
 12*30 /
WELOPEN
 P1 SHUT /
/
DATES
 1 MAR 2032 /
 1 JLY 2032 /
/
WCONPROD
 P1 OPEN RESV 4* 200 120 /
/
TSTEP
 12*30 /
"""
SECTIONS = {
    "RUNSPEC": "OIL\nWATER\nTABDIMS\n/\nEQLDIMS\n/\n",
    "GRID": cells() + "FAULTS\n F1 5 5 1 6 1 5 X /\n/\nMULTFLT\n F1 0.2 /\n/\n",
    "EDIT": None,
    "PROPS": WATER + OIL + ROCK + "SWOF\n" + SWOF,
    "REGIONS": None,
    "SOLUTION": "EQUIL\n 2010 200 2036 0 0 0 2* 0 /\n",
    "SUMMARY": None,
    "SCHEDULE": WELLS + SWITCHING,
}
_DIMENSIONS = "DIMENS\n 10 6 5 /\nSTART\n 1 JAN 2030 /\nWELLDIMS\n 9 20 2 9 /\nFAULTDIM\n 9 /\nAQUDIMS\n 4* 2 99 /\n"


def write_deck(folder, *replacements, **sections):
    """A section that starts with + is added to the usual one. `replacements` are old and new texts in turn."""
    text = ""
    for name, usual in SECTIONS.items():
        body = sections.get(name, usual)
        if body is not None:
            body = usual + body[1:] if body.startswith("+") else body
            text += f"{name}\n{_DIMENSIONS * (name == 'RUNSPEC')}{body}\n"
    for old, new in zip(replacements[::2], replacements[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (folder / "CASE.DATA").write_text(text)
    return folder / "CASE.DATA"
