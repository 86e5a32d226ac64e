import json

import pytest

from driving import updip


@pytest.mark.system
def test_inspect_speaks_to_people_and_to_programs(small_demo, tmp_path):
    cube = small_demo.parent / "inputs/survey.sgy"
    shape = json.loads(updip("inspect", cube, "--json").stdout)["shape"]
    text = updip("inspect", cube).stdout
    assert " x ".join(map(str, shape)) in text
    assert "Assumed: survey.sgy: its samples are in two-way time" in text
    (tmp_path / "cut.sgy").write_bytes(cube.read_bytes()[:-9])
    assert "cut.sgy: is truncated" in updip("inspect", tmp_path / "cut.sgy", status=2).stderr
