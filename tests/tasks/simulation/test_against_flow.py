"""Updip's engine beside OPM Flow, on small decks that between them use each supported kind of keyword."""

import numpy as np
import pandas as pd
import pytest

from small_decks import CAPILLARY_SWOF, GAS, OIL, ROCK, SGOF, SWOF, WATER, WELLS, cells, faulted_grid, write_deck
from updip.flows.study.file import load_study
from updip.flows.workflow import plan_jobs, stages_until
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.runtime.store.entries import Store
from updip.tasks.simulation.deck_simulation import by_flow, by_updip
from updip.tasks.simulation.flow_program import CHOICE_VARIABLE, PACKAGE
from updip.tasks.simulation.opm_flow import FlowError

pytestmark = pytest.mark.usefixtures("opm_flow")
YEARS = "TSTEP\n 24*30 /\n"
DEPLETION = WELLS + "WCONPROD\n 'P*' OPEN LRAT 3* 80 1* 90 /\n/\n" + YEARS
BLOCKS = """
DXV
 3*40 4*60 3*50 /
DY
 300*60 /
DZ
 60*3 120*5 120*4 /
TOPS
 {tops} /
EQUALS
 PORO 0.2 /
 PERMX 150 /
 PERMY 60 /
 PERMZ 10 /
 PERMX 600 1 10 1 6 2 2 /
/
BOX
 4 7 2 5 3 3 /
MULTZ
 16*0.01 /
ADD
 PORO 0.05 /
/
ENDBOX
"""
CASES = {
    "faulted, with control switches": {},
    "capillary regions": {
        "RUNSPEC": "OIL\nWATER\nTABDIMS\n 2 /\nEQLDIMS\n/\n",
        "PROPS": WATER + OIL + ROCK + "SWOF\n" + SWOF + CAPILLARY_SWOF,
        "REGIONS": "SATNUM\n 60*1 120*2 60*1 60*2 /\n",
        "SOLUTION": "EQUIL\n 2060 205 2050 0.02 /\n",
    },
    "two fluid and equilibrium regions": {
        "RUNSPEC": "OIL\nWATER\nTABDIMS\n 1 2 /\nEQLDIMS\n 2 /\n",
        "GRID": "+MULTFLT\n F1 0 /\n/\n",
        "PROPS": f"{WATER}/\n{OIL} 20 1.1 4\n 600 1.05 5 /\nROCK\n 200 5e-5 /\n 200 5e-5 /\n"
        f"DENSITY\n 850 1030 1 /\n 900 1030 1 /\nSWOF\n{SWOF}",
        "REGIONS": "EQUALS\n PVTNUM 1 /\n EQLNUM 1 /\n PVTNUM 2 1 5 1 6 1 5 /\n EQLNUM 2 1 5 1 6 1 5 /\n/\n",
        "SOLUTION": "EQUIL\n 2010 200 2036 0 0 0 2* 0 /\n 2010 230 2020 0 0 0 2* 0 /\n",
        "SCHEDULE": DEPLETION.replace("80 1* 90", "1.5 1* 90"),
    },
    "aquifer": {
        "SOLUTION": "+AQUFETP\n 1 2040 1* 5e7 1e-4 8 1 /\n/\nAQUANCON\n 1 10 10 1 6 3 5 I+ /\n/\n",
        "SCHEDULE": DEPLETION,
    },
    "pinch-outs": {
        "GRID": cells(faulted_grid(pinched=True)) + "MINPV\n 500 /\nPINCH\n 0.1 /\nMULTX-\n 300*0.5 /\n",
        "EDIT": "MULTIPLY\n PORV 3 10 10 1 6 1 5 /\n TRANY 0.3 1 10 3 3 1 5 /\n/\n",
    },
    "level blocks": {"GRID": BLOCKS.format(tops="60*2015")},
    "stepped blocks": {
        "GRID": BLOCKS.format(tops=" ".join(f"{2010 + 1.2 * i}\n" for _ in range(6) for i in range(10)))
    },
    "horizontal wells on their history": {
        "SCHEDULE": """
WELSPECS
 H G 1 3 1* OIL /
 I1 G 9 1 1* WATER 3* NO /
/
COMPDAT
 H 1 3 2 2 OPEN 2* 0.15 3* X /
 H 2 3 2 2 OPEN 2* 0.15 3* X /
 H 3 3 1 1 OPEN 2* 0.15 900 2* X /
 I1 9 1 4 4 OPEN 2* 0.2 3* Y /
 I1 9 2 4 4 OPEN 1* 12 0.2 /
/
WCONHIST
 H OPEN RESV 100 30 /
/
WCONINJH
 I1 WATER OPEN 150 /
/
TSTEP
 12*30 /
WEFAC
 H 0.7 /
/
WPIMULT
 I1 0.3 /
/
WELOPEN
 H SHUT 2 3 2 /
/
WCONHIST
 H OPEN LRAT 120 60 /
/
"""
        + YEARS
    },
    "gas into oil beside connate water": {
        "RUNSPEC": "+GAS\n",
        "PROPS": "+" + GAS + SGOF,
        "SOLUTION": "EQUIL\n 2010 200 2500 0 2006 0 2* 0 /\n",
        "SCHEDULE": WELLS + "WCONPROD\n 'P*' OPEN ORAT 60 1* 30000 2* 120 /\n/\n"
        "WCONINJE\n I1 GAS OPEN RATE 25000 1* 400 /\n/\n" + YEARS,
    },
    "gas over water": {
        "RUNSPEC": "GAS\nWATER\nTABDIMS\n/\nEQLDIMS\n/\n",
        "PROPS": WATER
        + GAS
        + ROCK
        + "SWFN\n 0.2 0 0\n 0.5 0.1 0\n 1 1 0 /\nSGFN\n 0 0 0\n 0.2 0 0\n 0.5 0.3 0\n 0.8 1 0 /\n",
        "SOLUTION": "PRESSURE\n 300*200 /\nSWAT\n 180*0.2 120*0.9 /\n",
        "SCHEDULE": WELLS.replace("OIL", "GAS") + "WCONPROD\n 'P*' OPEN GRAT 2* 15000 2* 40 /\n/\n" + YEARS,
    },
}


def differences(ours, theirs):
    """The largest in any total, in the mean pressure and in a well's, each over its scale."""
    assert np.allclose(ours.index, theirs.index)
    ours = ours.set_axis(theirs.index)
    totals = [name for name in ours if name in theirs and name[2:4] in ("PT", "IT")]
    trace = max(0.2 * theirs["FLPT"].max(), 0.01 * theirs["FWIP"].max())
    scale = {name: max(theirs[f"F{name[1:4]}"].max(), trace) for name in totals}
    pressures = [name for name in ours if name.startswith("WBHP")]
    return (
        max((ours[name] - theirs[name]).abs().max() / scale[name] for name in totals),
        (ours["FPR"] - theirs["FPR"]).abs().max() / theirs["FPR"].max(),
        (ours[pressures] - theirs[pressures]).abs().mean().max() / theirs["FPR"].max(),
    )


@pytest.mark.parametrize("case", CASES)
def test_both_engines_agree(case, tmp_path):
    deck = write_deck(tmp_path, **CASES[case])
    ours = by_updip(deck, Notes(), longest_step_days=5)
    theirs = by_flow(deck, Notes(), 5, 5).summary
    assert max(differences(ours.summary, theirs)) < 0.01
    assert ours.figures["Mass balance error"] < 1e-12
    assert ours.figures["Volume balance error"] < 1e-3


def test_flow_runs_three_phases_as_in_its_reference(public_data):
    summary = by_flow(public_data / "spe1/SPE1CASE1.DATA", Notes(), None, 5).summary
    reference = pd.read_csv(public_data / "spe1/SPE1CASE1_opm_flow.csv", index_col=0).loc[summary.index]
    np.testing.assert_allclose(summary["FOPR"], reference["FOPR[STB/DAY]"], rtol=1e-3)
    assert summary["FGOR"].iloc[-1] > 10 * summary["FGOR"].iloc[0]


def test_a_flow_run_that_shuts_every_well_is_not_trusted(tmp_path):
    with pytest.raises(FlowError, match=r"shut every well: none flows after 2031.*P1"):
        by_flow(write_deck(tmp_path, SCHEDULE=DEPLETION), Notes(), None, 5)


def test_flow_is_stopped_at_its_time_limit(tmp_path):
    with pytest.raises(FlowError, match="at its time limit"):
        by_flow(write_deck(tmp_path), Notes(), 0.001, 0.02)


def test_a_deck_that_flow_refuses_is_bad_input(tmp_path):
    (tmp_path / "water.inc").write_text("-- Brine\n\n" + WATER.replace("1.02", "wet"))
    with pytest.raises(
        InputError, match=r"CASE\.DATA: OPM Flow failed before its first step.*PVTW.*water\.inc, line 3"
    ):
        by_flow(write_deck(tmp_path, WATER, "INCLUDE\n 'water.inc' /\n"), Notes(), None, 5)


def test_what_flow_ignores_is_passed_on_with_its_line_and_its_files_are_kept(tmp_path):
    deck = write_deck(tmp_path, RUNSPEC="+NSTACK\n 20 /\nEQLOPTS\n QUIESC /\n")
    notes = Notes()
    by_flow(deck, notes, None, 5, tmp_path)
    line = deck.read_text().splitlines().index("EQLOPTS") + 1
    assert [text.partition(", in whole")[0] for text in notes.warnings if "ignores" in text] == [
        f"{deck}, line {line}: OPM Flow ignores EQLOPTS"
    ]
    assert "Report step" in (tmp_path / "CASE.PRT").read_text()


def test_flows_version_is_in_the_key_of_a_simulation(small_demo, tmp_path, monkeypatch):
    study = load_study(small_demo, ['simulation.engine="opm-flow"'])
    keys = []
    for choice in ("flow", PACKAGE):
        monkeypatch.setenv(CHOICE_VARIABLE, choice)
        jobs = plan_jobs(study, Store(tmp_path), stages_until("simulation", study))
        keys.append([jobs[name].result.key for name in ("upscaling", "simulation")])
    assert keys[0][0] == keys[1][0]
    assert keys[0][1] != keys[1][1]
