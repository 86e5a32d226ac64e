import numpy as np
import pytest

from small_decks import GAS, OIL, SGOF, SWITCHING, SWOF, WATER, WELLS, write_deck
from updip.formats.decks.reading import read_deck
from updip.numerics.errors import InputError
from updip.numerics.simulation.units import BAR, DAY

THREE_PHASES = {"RUNSPEC": "+GAS\n", "PROPS": "+" + GAS + SGOF}


@pytest.fixture
def read(tmp_path, notes):
    return lambda *replacements, **sections: read_deck(write_deck(tmp_path, *replacements, **sections), notes)


def test_the_schedule_follows_its_dates_wildcards_and_changes(read):
    schedule = read().schedule
    assert [period.end_time / DAY for period in schedule[23:27]] == [720, 790, 912, 942]
    assert [well.name for well in schedule[24].wells] == ["P2", "I1"]
    first, second, injector = schedule[12].wells
    assert second.rates == pytest.approx({"water": 50 / DAY, "liquid": 100 / DAY})
    assert (second.reference_depth, second.pressure_limit, first.cells.size) == (2005, 170 * BAR, 4)
    assert (injector.injects, injector.rates["water"] * DAY) == ("water", 900)


def test_field_units_are_converted(read):
    metric, field = read(), read(RUNSPEC="+FIELD\n")
    np.testing.assert_allclose(field.model.pore_volume, metric.model.pore_volume * 0.3048**3)
    assert field.schedule[0].wells[0].rates["oil"] * DAY == pytest.approx(19.0785, rel=1e-5)
    assert field.schedule[0].wells[0].pressure_limit == pytest.approx(1.034214e6)


def test_output_keywords_includes_and_stray_slashes_change_nothing(read, tmp_path):
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts/wells.inc").write_text(WELLS + "/\n")
    noisy = read(
        RUNSPEC="+TITLE\n GRID 7 / of 'North\nPATHS\n 'P' 'parts' /\n/\nNSTACK\n 50 /\n/\n",
        REGIONS="FIPNUM\n 300*1 /\n",
        SUMMARY="FOPT\nBPR\n 1 1 1 /\n/\nWBHP\n P1\n 'P2' /\nALL\n",
        SCHEDULE="RPTRST\n BASIC=2/\nTUNING\n 1 30 /\n/\n/\nINCLUDE\n '$P/wells.inc' /\n" + SWITCHING + "END\nnotes",
    )
    plain = read()
    np.testing.assert_array_equal(noisy.initial.pressure, plain.initial.pressure)
    np.testing.assert_array_equal(noisy.schedule[-1].wells[0].index, plain.schedule[-1].wells[0].index)


def test_a_default_in_a_table_is_interpolated(read):
    assert read("0.45 0.1 0.25", "0.45 1* 0.25").model.curves[0].wetting[2] == pytest.approx(0.135)


def test_connections_can_be_added_and_those_across_the_fault_removed(read):
    usual, added, removed = read().model, read(GRID="+NNC\n 1 1 1 9 6 5 2 /\n/\n").model, read(RUNSPEC="+NONNC\n").model
    assert added.first.size == usual.first.size + 1
    assert added.transmissibility[-1] == pytest.approx(2e-3 / DAY / BAR)
    steps = [np.abs(each.ijk[each.first] - each.ijk[each.second]).sum(axis=1).max() for each in (usual, removed)]
    assert steps == [4, 1]


def test_a_pvt_table_of_a_wells_or_an_aquifers_own_is_refused(read):
    two = {
        "RUNSPEC": "OIL\nWATER\nTABDIMS\n 1 2 /\n",
        "PROPS": f"{WATER}/\n{OIL}/\nDENSITY\n 850 1030 1 /\n/\nSWOF\n{SWOF}",
    }
    assert read(**two).schedule
    with pytest.raises(InputError, match="WELSPECS sets a PVT table"):
        read("2005 OIL /", "2005 OIL 4* 2 /", **two)
    with pytest.raises(InputError, match="AQUFETP sets a PVT table"):
        read(SOLUTION="+AQUFETP\n 1 2040 1* 5e7 1e-4 8 2 /\n/\nAQUANCON\n 1 10 10 1 6 3 5 I+ /\n/\n", **two)


def test_a_third_phase_is_dropped_only_if_it_cannot_flow(read, notes):
    assert read(**THREE_PHASES).model.phases == ("water", "oil")
    assert "declares gas, which is absent" in notes.assumed[0]
    for change in (("2036 0 0 0", "2036 0 2008 0"), ("I1 WATER OPEN", "I1 GAS OPEN", "WRAT", "GRAT")):
        assert read(*change, **THREE_PHASES).reason == "has oil, water and gas that can all flow"


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ("WATER\nTAB", "WATER\nPOLYMER\nTAB", r"line 14: POLYMER is not supported in RUNSPEC"),
        ("WELOPEN", "GCONSALE", r"line \d+: GCONSALE is not supported in SCHEDULE"),
        ("WELOPEN", "MULTFLT", "MULTFLT is not supported in SCHEDULE"),
        ("PERMZ 0.1", "PERMZ 0.1 /\n/\nEQUALS\n SWL 0.1", "EQUALS sets SWL"),
        (" PERMX PERMY /\n", "", r"PERMY has no value in cell \(1, 1, 1\)"),
        ("WELOPEN", "RPTSCHED\n WELLS\nWELOPEN", r"line \d+: RPTSCHED runs on into WELOPEN"),
        ("PERMZ 0.1", "PORO 100", "PORO is [12]"),
        ("OPEN ORAT 120 4* 150", "OPEN CRAT", "CRAT as item 3"),
        ("120 4* 150", "120 4* 150 20 1", "limit at the tubing head"),
        ("ORAT 120", "ORAT 1*", "by its oil rate, and gives none"),
        ("ORAT 120", "ORAT -120", "must be at least 0"),
        ("P1 SHUT", "P7 SHUT", "'P7', which fits no well"),
        ("2* 2 5 OPEN", "2* 2 6 OPEN", "from 2 to 5"),
        ("1* 1.5", "1* -9", "negative skin"),
        ("1 MAR 2032", "1 MAR 2031", "Time must run forwards"),
        ("1 MAR 2032", "30 FEB 2032", "no valid date"),
        ("0.45 0.1 0.25", "0.45 0.01 0.25", "SWOF table 1 has a relative permeability that"),
        ("0.45 0.1 0.25 0", "0.45 0.1 0.25", "not two or more rows of 4"),
        ("150 1.2 1.9", "150 1.3 1.9", "PVDO table 1 has a volume factor that rises"),
        ("I1 WATER OPEN", "I1 GAS OPEN", "RUNSPEC does not declare"),
        ("PVTW\n 200 1.02 4e-5 0.5 0 /", "", "water needs just one of PVTW"),
        ("EQUIL\n 2010 200 2036 0 0 0 2* 0 /", "", "either EQUIL"),
        ("SOLUTION", "REGIONS\nSATNUM\n 300*2 /\nSOLUTION", "SATNUM must be a whole number from 1 to 1"),
        ("PROPS", "SOLUTION", "has SOLUTION where its PROPS section should begin"),
    ],
)
def test_what_would_change_the_answer_or_is_wrong_is_refused(read, old, new, problem):
    with pytest.raises(InputError, match=rf"CASE\.DATA.*{problem}"):
        read(old, new)


def test_a_box_ends_with_its_section(read):
    edited = read(GRID="+BOX\n 1 1 1 1 1 1 /\n", EDIT="MULTIPLY\n PORV 2 /\n/\n")
    np.testing.assert_allclose(edited.model.pore_volume, 2 * read().model.pore_volume)


@pytest.mark.parametrize("line", ["RPTRST BASIC=2 /", "RPTSCHED /", "RPTSCHED FIP=1 / -- the field's"])
def test_a_record_on_its_keywords_line_does_not_swallow_the_next_keyword(read, line):
    assert [well.name for well in read("WELOPEN", f"{line}\nWELOPEN").schedule[24].wells] == ["P2", "I1"]


def test_a_refusal_lists_all_that_is_lacking_with_a_command_that_works(read):
    with pytest.raises(InputError) as error:
        read(
            "OPEN ORAT 120 4* 150",
            "OPEN CRAT",
            "WELOPEN",
            "GCONSALE\n FIELD 9 /\n/\nCECON\n P1\n 5 /\n/\nWELOPEN",
            RUNSPEC="+DUALPORO\n",
            PROPS="+EQUALS\n SWLPC 0.2 /\n/\n",
        )
    heading, *causes, advice = str(error.value).splitlines()
    assert "asks for 5 things" in heading
    named = ["DUALPORO is", "EQUALS sets SWLPC", "CRAT as item 3", "GCONSALE is", "CECON is"]
    assert all(name in cause and ", line " in cause for name, cause in zip(named, causes, strict=True))
    assert advice.endswith("CASE.DATA --engine opm-flow --out DIR")


def test_a_default_at_the_end_of_a_table_repeats_the_nearest_value(read):
    curves = read(
        PROPS=f"{WATER}{OIL}DENSITY\n 850 1030 1 /\nSWOF\n 0.2 0 1 0\n 0.9 0.7 0 0\n 1 1* 0 0 /\n"
    ).model.curves
    assert curves[0].wetting.tolist() == [0, 0.7, 0.7]


@pytest.mark.parametrize("text", ["SAVE\n", "SAVE\n/\n", "SAVE\n UNFORMATTED /\n"])
def test_save_may_have_a_record(read, text):
    assert len(read(RUNSPEC=f"+{text}").schedule) == len(read().schedule)


def test_aquifer_faces_in_one_cell_raise_a_warning(read, notes):
    tank = "+AQUFETP\n 1 2040 1* 5e7 1e-4 8 /\n/\nAQUANCON\n 1 10 10 1 6 3 5 I+ /\n"
    read(SOLUTION=f"{tank}/\n")
    assert not notes.warnings
    read(SOLUTION=f"{tank} 1 1 10 1 6 5 5 K+ /\n/\n")
    assert "connects 6 cells to aquifer 1 again" in notes.warnings[0]
