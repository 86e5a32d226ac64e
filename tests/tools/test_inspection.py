import numpy as np
import pytest
import segyio

from updip.numerics.errors import InputError
from updip.tools.inspection import inspect_file


def test_a_cubes_figures_are_those_of_its_live_traces(public_data):
    path = public_data / "segy/f3.sgy"
    cube, facts = segyio.tools.cube(str(path)).astype(float), inspect_file(path)
    live = cube[cube.any(axis=2)]
    assert [facts[key] for key in ("shape", "live_traces", "z_first", "z_step")] == [[23, 18, 75], len(live), 4, 4]
    assert facts["rms"] == pytest.approx(np.sqrt(np.mean(live**2)))
    assert inspect_file(path, overrides=["inline_range=[111, 112]"])["shape"] == [2, 18, 75]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("inputs/survey.sgy", "seismic"),
        ("inputs/production.csv", "production"),
        ("inputs/wells/P1.las", "logs"),
        ("inputs/wells/P1.track", "trajectory"),
        ("inputs/wells/P1_checkshots.txt", "checkshots"),
        ("inputs/wells/P1_tops.txt", "tops"),
    ],
)
def test_a_file_is_known_by_its_contents_too(small_demo, tmp_path, name, kind):
    (tmp_path / "data").write_bytes((small_demo.parent / name).read_bytes())
    named, unnamed = inspect_file(small_demo.parent / name), inspect_file(tmp_path / "data")
    assert named["kind"] == kind
    assert [key for key in named if named[key] != unnamed[key]] in (["file"], ["file", "assumed"])


def test_a_study_saved_by_notepad_is_checked(demo_copy):
    demo_copy.write_bytes(demo_copy.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert inspect_file(demo_copy)["stages"][-1] == "matched_volumes"


def test_an_unknown_file_is_refused_with_the_kinds(tmp_path):
    (tmp_path / "letter").write_text("Dear colleague")
    with pytest.raises(InputError, match="--as: seismic, logs"):
        inspect_file(tmp_path / "letter")
