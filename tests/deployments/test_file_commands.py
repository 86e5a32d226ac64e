import json

from driving import named, updip


def test_inspect_speaks_to_people_and_to_programs(small_demo, tmp_path):
    cube = small_demo.parent / "inputs/survey.sgy"
    shape = json.loads(updip("inspect", cube, "--json").stdout)["shape"]
    text = updip("inspect", cube).stdout
    assert " x ".join(map(str, shape)) in text
    assert "Assumed: survey.sgy: its samples are in two-way time" in text
    (tmp_path / "cut.sgy").write_bytes(cube.read_bytes()[:-9])
    assert "cut.sgy: is truncated" in updip("inspect", tmp_path / "cut.sgy", status=2).stderr


def test_a_new_study_runs_and_its_horizons_can_be_exported(small_demo, tmp_path, prefect_api):
    inputs = small_demo.parent / "inputs"
    updip("init", inputs / "survey.sgy", *sorted(inputs.glob("wells/*.las")), cwd=tmp_path)
    updip("run", "study.toml", "--until", "zone", cwd=tmp_path)
    assert named(tmp_path, "computed")[-1] == "zone"
    assert updip("export", ".", "horizons", "top.irap", "--horizon", 1, cwd=tmp_path).stdout == "Wrote top.irap\n"
    assert (tmp_path / "top.irap").read_text().startswith("-996 ")
