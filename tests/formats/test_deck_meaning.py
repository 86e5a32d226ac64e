"""Decks that can be read in two ways. Each expected rate is that of OPM Flow 2022.10, at steps of two days."""

import numpy as np
import pytest

from updip.tasks.simulation.deck_simulation import by_updip

START = """RUNSPEC
DIMENS
 4 4 3 /
OIL
WATER
UNIFOUT
WELLDIMS
 2 9 1 2 /
GRID
DX
 48*80 /
DY
 48*80 /
DZ
 48*25 /
TOPS
 16*1800 /
BOX
 1 4 1 4 1 1 /
PORO
 16*0.25 /
PERMX
 16*150 /
ENDBOX
COPY
 PERMX PERMY /
 PERMX PERMZ /
/
PROPS
PVTW
 180 1.01 4e-5 0.6 0 /
PVDO
 10 1.2 1.5
 400 1.1 1.5 /
ROCK
 180 4e-5 /
DENSITY
 800 1020 1 /
SWOF
 0.15 0 1 0
 0.6 0.3 0.1 0
 1 1 0 0 /
SOLUTION
EQUIL
 1800 180 1990 0 0 0 2* 0 /
SUMMARY
WLPR
 P /
SCHEDULE
WELSPECS
 P G 1 1 1* OIL /
/
"""
STEP = "TSTEP\n 8 /\n"


def keyword(name, *records):
    return f"{name}\n" + "".join(f" P {record} /\n" for record in records) + "/\n"


def completed(*cells, status="OPEN"):
    return keyword("COMPDAT", *(f"{i} 1 {k} {k} {status} 2* 0.2" for i, k in cells))


AT_RATE = keyword("WCONPROD", "OPEN LRAT 3* 120 1* 50")
AT_PRESSURE = keyword("WCONPROD", "OPEN BHP 5* 178")
HISTORY = keyword("WCONHIST", "OPEN RESV 100 0 0")
TOP = completed((1, 1))
SCHEDULES = {
    "controls before any connection": AT_RATE + TOP + STEP,
    "connections open a step later": completed((1, 1), status="SHUT") + AT_RATE + STEP + TOP + STEP,
    "and so does the well": completed((1, 1), status="SHUT") + AT_RATE + STEP + TOP + keyword("WELOPEN", "OPEN") + STEP,
    "a shallower connection later": completed((1, 3)) + AT_PRESSURE + STEP + TOP + STEP,
    "a well that rises": completed((3, 1), (2, 2), (1, 3)) + AT_PRESSURE + STEP,
    "connections as they are given": keyword("COMPORD", "INPUT") + completed((1, 3), (1, 1)) + AT_PRESSURE + STEP,
    "a new observed rate": TOP + HISTORY + STEP + keyword("WELTARG", "ORAT 150") + STEP,
    "a target of voidage in a history": TOP + HISTORY + STEP + keyword("WELTARG", "RESV 40") + STEP,
    "a limit that is new": TOP + AT_RATE + STEP + keyword("WELTARG", "ORAT 50") + STEP,
}
FLOW = {
    "controls before any connection": [0.0],
    "connections open a step later": [0.0, 0.0],
    "and so does the well": [0.0, 120.0],
    "a shallower connection later": [75.3, 73.2],
    "a well that rises": [121.6],
    "connections as they are given": [101.2],
    "a new observed rate": [100.0, 150.0],
    "a target of voidage in a history": [100.0, 100.0],
    "a limit that is new": [120.0, 50.0],
}
WARNED = ("controls before any connection", "connections open a step later", "a target of voidage in a history")


@pytest.mark.parametrize("name", SCHEDULES)
def test_a_schedule_means_what_it_does_in_flow(write, notes, name):
    results = by_updip(write(START + SCHEDULES[name], "CASE.DATA"), notes, longest_step_days=2)
    # The two take other steps in the first days. The other reading of each deck is out by a third or more.
    np.testing.assert_allclose(results.summary["WLPR:P"], FLOW[name], rtol=0.08)
    assert bool(notes.warnings) == (name in WARNED)
