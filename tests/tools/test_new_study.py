import runpy
import shutil
from pathlib import Path

import pytest

from updip.flows import load_study
from updip.flows.running.preflight import check_study
from updip.numerics.errors import InputError
from updip.tools.new_study import write_study


@pytest.fixture
def inputs(demo_copy):
    return demo_copy.parent / "inputs"


def test_the_demos_files_give_the_demos_wells_and_reservoir(inputs, demo_copy):
    path, own = demo_copy.with_name("new.toml"), load_study(demo_copy)
    write_study(path, inputs / "survey.sgy", [well.logs for well in own.wells], ["z_range=[0, 5000]"])
    study = load_study(path)
    assert (study.wells, study.well_tie, study.seismic.z_range) == (own.wells, own.well_tie, (0, 5000))
    assert 'path = "inputs/survey.sgy"' in path.read_text()
    with pytest.raises(InputError, match="exists already"):
        write_study(path, inputs / "survey.sgy", [], [])


def test_a_well_that_cannot_be_used_is_a_comment_with_its_cause(inputs, tmp_path):
    wells = inputs / "wells"
    (wells / "P2.track").write_text("1 2 -25 0\n1 2 3000 3025")
    (wells / "P1.las").write_text((wells / "P1.las").read_text().replace("WELL. P1", 'WELL. 15/9-"F" \\$1'))
    remarks = write_study(tmp_path / "new.toml", inputs / "survey.sgy", [wells / "P1.las", wells / "P2.las"], [])
    assert [well.name for well in load_study(tmp_path / "new.toml").wells] == ['15/9-"F" \\$1']
    assert any(each.startswith("P2 is left out") and "outside the survey" in each for each in remarks)


def test_f3s_files_give_a_study_that_passes_its_checks(public_data, tmp_path):
    runpy.run_path(str(Path(__file__).parents[2] / "examples/f3/prepare.py"))["prepare"](public_data, tmp_path)
    logs = sorted(shutil.copytree(public_data / "f3/wells", tmp_path / "all").glob("*.las"))
    write_study(tmp_path / "study.toml", next(tmp_path.glob("*.sgy")), logs, [])
    study = load_study(tmp_path / "study.toml")
    check_study(study, tmp_path)
    [well] = study.wells
    assert [each.name for each in (well.trajectory, well.checkshots, well.tops)] == [
        "F02-1.track",
        "F02-1_checkshots.txt",
        "F02-1_markers.txt",
    ]


def test_a_well_does_not_take_the_files_of_its_sidetrack(inputs, tmp_path):
    wells = inputs / "wells"
    shutil.copy(wells / "P1.las", wells / "P1_ST.las")
    shutil.copy(wells / "P1_checkshots.txt", wells / "P1_ST_checkshots.txt")
    (wells / "P1_tops.txt").rename(wells / "P1_ST_tops.txt")
    write_study(tmp_path / "new.toml", inputs / "survey.sgy", [wells / "P1.las"], [])
    [well] = load_study(tmp_path / "new.toml").wells
    assert (well.checkshots.name, well.tops) == ("P1_checkshots.txt", None)
