"""The manual's commands and examples, as they stand on its pages."""

import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from driving import named, updip
from segy_bytes import cube_traces, segy_bytes
from small_decks import write_deck
from updip.deployments.cli import app
from updip.flows import Study
from updip.flows.study.model import table_model
from updip.formats.gslib import write_gslib

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *sorted(ROOT.glob("examples/*/README.md"))]


def blocks(language, *pages):
    found = [
        each for page in pages or PAGES for each in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.S | re.M)
    ]
    return [(kind, text) for kind, text in found if re.fullmatch(language, kind)]


def commands(text):
    lines = [shlex.split(line, comments=True) for line in text.splitlines()]
    return [words[1:] for words in lines if words and Path(words[0]).name == "updip"]


def test_the_tutorial_leads_from_the_files_to_a_forecast(finished, prefect_api, tmp_path):
    shutil.copytree(finished / "inputs", tmp_path, dirs_exist_ok=True)
    shutil.copytree(finished / "store", tmp_path / "store")
    for kind, text in blocks("sh|toml", ROOT / "docs/tutorial.md"):
        if kind == "toml" and text not in (tmp_path / "study.toml").read_text():
            with (tmp_path / "study.toml").open("a") as study:
                study.write(f"\n{text}")
        for words in commands(text) if kind == "sh" else ():
            updip(
                *[each for word in words for each in (sorted(tmp_path.glob(word)) if "*" in word else [word])],
                cwd=tmp_path,
            )
    assert "history_matching" in named(tmp_path, "computed")
    assert "history-matched" in (tmp_path / "results/forecast.csv").read_text()
    assert "WCONPROD" in (tmp_path / "LOW.DATA").read_text()


def test_the_commands_that_export_and_simulate_work(finished, public_data, opm_flow, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "north").symlink_to(finished)
    write_deck(tmp_path).rename("CASE.DATA")
    shutil.copy(next(public_data.rglob("SPE1CASE1.DATA")), tmp_path)
    for _, text in blocks("sh", ROOT / "docs/exchange.md", ROOT / "docs/decks.md"):
        for words in commands(text):
            assert (done := CliRunner().invoke(app, words)).exit_code == 0, done.output
    assert {"chaos.sgy", "top.irap", "model.grdecl", "case", "spe1"} <= {each.name for each in tmp_path.iterdir()}


def test_the_commands_that_inspect_and_draw_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("survey.sgy").write_bytes(segy_bytes(cube_traces(np.ones((3, 4, 5)), lines=(205, 209))))
    Path("shots.txt").write_text("1000 160\n2000 300\n3000 430\n")
    write_gslib(Path("image.gslib"), "facies", np.indices((30, 30, 1))[0] // 3 % 2)
    write_gslib(Path("wells.gslib"), "facies", np.where(np.eye(8), 1, -999)[:, :, None])
    pages = ROOT / "docs/formats.md", ROOT / "docs/methods/facies-inversion.md"
    lines = [words for _, text in blocks("sh", *pages) for words in commands(text)]
    assert {name for name, *_ in lines} == {"inspect", "draw"}
    for words in lines:
        assert (done := CliRunner().invoke(app, words)).exit_code == 0, done.output


def test_every_other_command_has_arguments_that_exist():
    known, lines = typer.main.get_command(app).commands, [each for _, text in blocks("sh") for each in commands(text)]
    assert len(lines) > 25
    for name, *arguments in lines:
        assert known[name].make_context(name, arguments).params


def test_every_table_has_keys_that_exist():
    def unknown(table, model):
        for key, value in table.items():
            if key not in model.model_fields:
                yield key
            elif inner := table_model(model.model_fields[key].annotation):
                for each in value if isinstance(value, list) else [value]:
                    yield from unknown(each, inner)

    texts = [text for _, text in blocks("toml")] + [path.read_text() for path in ROOT.glob("examples/*/*.toml")]
    assert len(texts) > 25
    assert [key for text in texts for key in unknown(tomllib.loads(text), Study)] == []


@pytest.mark.parametrize("text", [text for _, text in blocks("python") if "updip.flows" not in text], ids=len)
def test_the_examples_on_arrays_run(text):
    i, j = np.indices((20, 20))
    given = {"cube": np.random.default_rng(0).standard_normal((20, 20, 40)), "x": 25.0 * i, "y": 25.0 * j}
    exec(text, names := dict(given))
    assert names.keys() & {"found", "smooth", "flooded"}


def test_the_example_of_a_flow_runs(folder, prefect_api):
    [text] = [text for _, text in blocks("python") if "updip.flows" in text]
    (folder / "script.py").write_text(text)
    done = subprocess.run([sys.executable, "script.py"], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert named(folder, "computed") == ["gridding"]
