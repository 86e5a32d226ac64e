"""Decks on the fully implicit engine: against OPM Flow, what is written of them, and restarts."""

import json

import numpy as np
import pandas as pd
import pytest
import resfo
import xtgeo

from black_oil_decks import CASES, FLOOD, GAS_CAP, LIVE, PHASES, PRODUCERS, YEAR, write_case
from black_oil_references import REFERENCES, sampled
from small_decks import WELLS, faulted_grid
from updip.flows import simulate_deck
from updip.formats.decks.reading import BlackOilDeck, read_deck
from updip.formats.eclipse.binary import write_arrays
from updip.formats.eclipse.summary import read_summary
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.simulation.deck_simulation import by_updip


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_keyword_gives_what_flow_gave(case, tmp_path):
    results = by_updip(write_case(tmp_path, case), Notes())
    ours = sampled(results.summary)
    theirs = json.loads(REFERENCES.read_text())[case]
    assert ours.keys() == theirs.keys()
    liquid = theirs["FOPT"][-1] + theirs["FWPT"][-1]
    for name, values in theirs.items():
        # A closure's moment, and a tracer's front, depend on the length of the steps.
        tolerance = 0.025 if case == "economic limits" or "SEA" in name else 0.012
        scale = max(*values, 0.2 * liquid) if name.startswith(("FWPT", "WOPT")) else max(values)
        np.testing.assert_allclose(ours[name], values, atol=tolerance * scale, err_msg=name)
    assert results.figures["Mass balance error"] < 1e-6


def test_the_cases_differ_from_each_other_by_more_than_that_tolerance():
    """Otherwise a keyword could be ignored, and its case still pass."""
    references = json.loads(REFERENCES.read_text())
    names = ("FOPT", "FWPT", "FGPT", "FPR", "WOPT:P2")
    values = np.array([[references[case][name] for name in names] for case in CASES if case != "tracer"])
    differences = (np.abs(values[:, None] - values) / np.maximum(values[:, None], values + 1e-9)).max(axis=(2, 3))
    assert differences[~np.eye(len(values), dtype=bool)].min() > 0.024


@pytest.mark.parametrize(
    ("deck", "reference"),
    [
        ("spe1/SPE1CASE1.DATA", "spe1/SPE1CASE1_opm_flow.csv"),
        ("black_oil/spe9/SPE9_CP_GROUP.DATA", "black_oil/spe9/SPE9_CP_GROUP_opm_flow_2026.4.csv"),
    ],
)
def test_public_decks_give_the_rates_that_flow_gave(public_data, deck, reference):
    ours = by_updip(public_data / deck, Notes()).summary
    theirs = pd.read_csv(public_data / reference, index_col=0).rename(columns=lambda name: name.split("[")[0])
    for name in ("FOPR", "FGOR"):
        assert (ours[name] - theirs[name][ours.index]).abs().mean() < 0.01 * theirs[name].max()


def arrays_of(path):
    return [(name.strip(), values) for name, values in resfo.read(path)]


def test_an_independent_reader_opens_the_results(tmp_path):
    summary = "RPR\n/\nROIP_ABC\n 2 /\nBPR\n 1 2 3 /\n/\nCOPR\n P2 /\n/\nGOPT\n/\nWOPP\n 'P*' /\nFOE\nWPI\n/\n"
    schedule = FLOOD.replace("TSTEP", "RPTRST\n BASIC=3 FREQ=10 /\nWRFTPLT\n P2 YES /\n/\nTSTEP")
    regions = "FIPNUM\n 120*1 180*2 /\nFIPABC\n 60*1 240*2 /\n"
    deck = write_case(tmp_path, SUMMARY=summary, SCHEDULE=schedule, REGIONS=regions)
    results = simulate_deck(deck, tmp_path / "out")
    table = pd.read_csv(results / "summary.csv", index_col="TIME")

    grid = xtgeo.grid_from_file(results / "CASE.EGRID")
    assert grid.nactive == 290
    porosity = xtgeo.gridproperty_from_file(results / "CASE.INIT", name="PORO", grid=grid).values
    np.testing.assert_allclose(
        porosity.compressed(), read_deck(deck, Notes()).rock.porosity[faulted_grid().active], rtol=1e-6
    )
    pressure = xtgeo.gridproperty_from_file(results / "CASE.UNRST", name="PRESSURE", grid=grid, date=20311222).values
    assert pressure[0, 1, 2] == pytest.approx(table["BPR:1,2,3"].iloc[-1], rel=1e-6)
    assert [values[0] for name, values in arrays_of(results / "CASE.UNRST") if name == "SEQNUM"] == [0, 10, 20, 24]
    surveys = arrays_of(results / "CASE.RFT")
    assert [values[0] for name, values in surveys if name == "TIME"] == [0, 360]
    assert dict(surveys)["CONKPOS"].tolist() == [1, 2, 3, 4]

    np.testing.assert_allclose(read_summary(results / "CASE.SMSPEC").sel(vector="WOPT:P2"), table["WOPT:P2"], rtol=1e-6)
    spec = dict(arrays_of(results / "CASE.SMSPEC"))
    assert spec["NUMS"][spec["KEYWORDS"] == b"BPR     "].tolist() == [1 + 1 * 10 + 2 * 60]
    np.testing.assert_allclose(table["GOPT:G"], table["FOPT"])
    assert table.filter(like="COPR:P2").sum(axis=1).iloc[-1] == pytest.approx(table["WOPR:P2"].iloc[-1], rel=0.01)
    assert table["FOE"].iloc[-1] == pytest.approx(
        table["FOPT"].iloc[-1] / (table["FOPT"] + table["FOIP"]).iloc[0], rel=1e-4
    )
    assert (table["WOPP:P2"] >= table["WOPR:P2"] * 0.9999).all()
    assert (table["RPR:2"] != table["RPR:1"]).all()
    assert 0 < table["ROIP_ABC:2"].iloc[0] < table["FOIP"].iloc[0]
    assert "does not write the summary vectors WPI" in (results / "report.html").read_text()


@pytest.mark.parametrize("case", ["hysteresis", "Carter-Tracy aquifer", "economic limits", "tracer", "compaction"])
@pytest.mark.parametrize("repeats_schedule", [False, True])
def test_a_restart_goes_on_as_the_whole_run_does(tmp_path, case, repeats_schedule):
    schedule = (LIVE | CASES[case])["SCHEDULE"]
    base = write_case(tmp_path / "base", case, "SCHEDULE\n", "SCHEDULE\nRPTRST\n BASIC=3 FREQ=15 /\n")
    whole = by_updip(base, Notes(), folder=base.parent).summary
    later = "SKIPREST\n" + schedule if repeats_schedule else "TSTEP\n 9*30 /\n"
    restart = write_case(tmp_path / "later", case, SOLUTION="RESTART\n '../base/CASE' 15 /\n", SCHEDULE=later)
    resumed = by_updip(restart, Notes(), folder=restart.parent).summary
    assert resumed.index.tolist() == whole.index[15:].tolist()
    for name in whole.filter(regex="PT|IT|FPR|AQT"):
        np.testing.assert_allclose(
            resumed[name], whole[name].iloc[15:], atol=2e-3 * whole[name].abs().max(), err_msg=name
        )


def test_a_restart_that_cannot_be_made_says_why(tmp_path):
    def restart(step, *replacements):
        solution = f"RESTART\n '../base/CASE' {step} /\n"
        return by_updip(
            write_case(tmp_path / "later", "gas cap", *replacements, SOLUTION=solution, SCHEDULE=YEAR), Notes()
        )

    with pytest.raises(InputError, match=r"RESTART needs .*CASE.UPDIP.*--method fully-implicit"):
        restart(1)
    base = write_case(tmp_path / "base", SCHEDULE=WELLS + PRODUCERS + "TSTEP\n 1 1 /\n")
    by_updip(base, Notes(), folder=base.parent)
    with pytest.raises(InputError, match=r"names report step 1, and CASE.UPDIP has 2"):
        restart(1)
    with pytest.raises(InputError, match="other cells than the earlier run's"):
        restart(2, "FAULTS", "EQUALS\n ACTNUM 0 7 7 1 1 1 1 /\n/\nFAULTS")
    (base.parent / "CASE.UPDIP").write_bytes(b"cut short")
    with pytest.raises(InputError, match="which is damaged"):
        restart(2)


def test_imported_arrays_are_read_like_those_in_text(tmp_path):
    water = np.linspace(0.3, 0.5, 300, dtype=np.float32)
    in_text = "SWATINIT\n" + " ".join(map(str, water.astype(float))) + " /\n"
    typed = read_deck(write_case(tmp_path, PROPS=LIVE["PROPS"] + in_text), Notes())
    write_arrays(tmp_path / "water.bin", [("SWATINIT", water)])
    imported = read_deck(write_case(tmp_path, PROPS=LIVE["PROPS"] + "IMPORT\n 'water.bin' /\n"), Notes())
    np.testing.assert_array_equal(imported.initial.water, typed.initial.water)
    assert np.ptp(typed.initial.water[typed.initial.gas == 0]) > 0.1


def test_a_list_of_wells_stands_for_its_members(tmp_path):
    listed = "WLIST\n '*A' NEW P1 I1 /\n '*A' ADD P2 /\n '*B' NEW /\n '*B' MOV I1 /\n/\n"
    listed += "WCONPROD\n '*A' OPEN BHP 5* 99 /\n/\n"
    deck = read_deck(write_case(tmp_path, SCHEDULE=WELLS + listed + YEAR), Notes())
    assert isinstance(deck, BlackOilDeck)
    assert [well.name for well in deck.schedule[0].wells] == ["P1", "P2"]


@pytest.mark.parametrize(
    ("case", "old", "new", "problem"),
    [
        ("gas cap", "DISGAS", "SOLVENT", "SOLVENT is not supported in RUNSPEC: Updip does not simulate solvents"),
        ("gas cap", "FAULTS", "CARFIN\n/\nFAULTS", "does not simulate local grids"),
        ("gas cap", "DISGAS", "DISGAS\nVAPOIL", "has VAPOIL, which needs OIL and GAS, and PVTG"),
        ("gas cap", "    600 1.4 0.8 /", "/", "PVTO table 1 needs undersaturated rows for its highest Rs"),
        ("gas cap", "115 200", "115 140", "PVTO table 1 needs bubble points that rise"),
        ("gas cap", " 5 10 1.06 1.6", " 5 10 1.06", "PVTO needs one value and then rows of three"),
        ("gas cap", GAS_CAP[GAS_CAP.index("RSVD") :], "", "EQUIL asks for RSVD or PBVD in item 7"),
        ("gas cap", "2008 0 1 1 0", "2000 0 0 0 0", "EQUIL needs its datum at the gas contact"),
        ("gas cap", "2008 0 1 1 0", "2050 0 1 1 0", "puts the gas contact below the water contact"),
        ("gas cap", "4* 120 /", "4* 120 20 3 /", "VFPPROD has no table 3"),
        ("gas cap", "ORAT 120 4* 120 /", "THP 120 4* 120 /", "lacks that or a lift table"),
        ("gas cap", "WCONINJE", "GCONPROD\n NORTH ORAT 5 /\n/\nWCONINJE", "'NORTH', which fits no group"),
        ("gas cap", "WCONINJE", "GRUPTREE\n A B /\n B A /\n/\nWCONINJE", "makes B a part of itself"),
        ("gas cap", "WCONINJE", "WTRACER\n I1 X 1 /\n/\nWCONINJE", "'X', which TRACER does not"),
        ("group targets", "220 RATE", "220 WELL", "has WELL as item 7"),
        ("hysteresis", "0.1 0 2*", "0.1 4 2*", "another model of hysteresis than 0 to 3"),
        ("two end points", "ENDSCALE\n/", "ENDSCALE\n DIRECT /", "has DIRECT as item 1"),
        ("two end points", "SWL 0.15", "SWL 15", "SWL is out of range"),
        ("threshold pressure", "EQLOPTS\n THPRES /", "", "needs THPRES among the EQLOPTS"),
        (
            "regions",
            "MULTNUM\n 120*1 180*2 /\nEQUALS\n MULTNUM 3",
            "EQUALS\n OPERNUM 3",
            "regions of MULTNUM, which has no",
        ),
        ("tubing-head limits", " 2 3 3 1 ", " 2 3 4 1 ", "needs 4 indices into its axes"),
        ("segments and valves", " 1 2 2 1 6 10 2* 2006.75 /", "", r"puts its connection \(1, 2, 2\) into none"),
        ("segments and valves", " 7 7 3 5 ", " 7 7 3 9 ", "whose outlet does not lead to the top"),
    ],
)
def test_what_is_wrong_or_lacking_is_refused_by_name(tmp_path, case, old, new, problem):
    with pytest.raises(InputError, match=problem):
        read_deck(write_case(tmp_path, case, old, new), Notes())


def test_live_oil_without_dissolved_gas_is_warned_of(tmp_path):
    notes = Notes()
    deck = read_deck(write_case(tmp_path, RUNSPEC=PHASES.replace("DISGAS\n", "")), notes)
    assert not deck.initial.dissolved_gas.any()
    assert "PVTO is given without DISGAS" in notes.warnings[0]


def test_a_careless_summary_section_loses_no_schedule(tmp_path):
    notes = Notes()
    summary = "BPR\n 1 1 99 /\n 2 2 2 /\n/\nSOFR\n 'P1' 2 /\n/\nWOPRH\n P1\n"
    table = by_updip(write_case(tmp_path, SUMMARY=summary, SCHEDULE=WELLS + PRODUCERS + "TSTEP\n 1 /\n"), notes).summary
    assert {"BPR:2,2,2", "WOPRH:P1"} <= set(table)
    assert "BPR:1,1,99 SOFR" in notes.assumed[-1]
