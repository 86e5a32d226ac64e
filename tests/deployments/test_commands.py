"""The commands on studies, run in this process and mostly on a toy workflow. `test_runs.py` has the real thing."""

import shutil
import subprocess
import sys
from contextlib import nullcontext

import pytest
import toy_workflow
import xarray as xr
from typer.testing import CliRunner

from driving import DEMO_STAGES, contents, named, stages
from updip.deployments import commands
from updip.deployments.cli import app
from updip.flows.running.in_process import run_in_process
from updip.tasks.registry import STAGES


@pytest.fixture
def updip(monkeypatch):
    """Runs a command with neither Prefect nor a cluster."""
    monkeypatch.setattr(commands, "flow_runner", lambda workers, cluster: nullcontext(run_in_process))

    def run(*arguments, status=0):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == status, done.output
        return done

    return run


@pytest.fixture
def toy(updip, tmp_path, monkeypatch):
    """The current folder, in which a study of the toy workflow has run."""
    real = dict(STAGES)
    STAGES.clear()
    STAGES.update({stage.name: stage for stage in toy_workflow.STAGES})
    monkeypatch.chdir(tmp_path)
    (tmp_path / "numbers.txt").write_text("1 2 3")
    (tmp_path / "study.toml").write_text(toy_workflow.STUDY)
    try:
        updip("run", "study.toml")
        yield tmp_path
    finally:
        STAGES.clear()
        STAGES.update(real)


def entries(folder):
    return set(folder.glob("store/*/[!.]*"))


def test_a_run_publishes_what_each_stage_says_that_it_gives(toy):
    assert named(toy, "computed") == ["read", "scale", "draw"]
    draws = xr.open_zarr(toy / "results/draws.zarr", consolidated=False)["value"]
    assert draws.sizes == {"member": 3, "item": 3}
    assert float((toy / "results/mean.txt").read_text()) == pytest.approx(float(draws.mean()))
    report = (toy / "results/report.html").read_text()
    assert "Drawn from numbers and scaled." in report
    assert str(toy) not in report


def test_a_rerun_computes_nothing(toy, updip):
    before = contents(toy / "store/pieces")
    updip("run", "study.toml")
    assert named(toy, "cached") == ["read", "scale", "draw"]
    assert contents(toy / "store/pieces") == before


def test_status_says_what_a_change_will_run_and_the_run_agrees(toy, updip):
    change = "--set", "precondition.sigma_traces=3"
    lines = updip("status", "study.toml", *change).stdout.splitlines()
    assert [line.split(maxsplit=1) for line in lines] == [
        ["read", "cached"],
        ["scale", "will run: precondition.sigma_traces was 1.0 and is 3.0"],
        ["draw", "will run: scale will change"],
    ]
    assert "Warning (scale): The numbers were more than doubled." in updip("run", "study.toml", *change).stderr
    assert named(toy, "computed") == ["scale", "draw"]


def test_a_stage_that_is_gone_from_the_store_is_computed_again_and_later_ones_are_not(toy, updip):
    shutil.rmtree(toy / "store/scale")
    updip("run", "study.toml")
    assert named(toy, "computed") == ["scale"]


def test_cleaning_leaves_what_a_first_run_of_the_present_study_would_store(toy, updip):
    change = "--set", "precondition.sigma_traces=3"
    updip("run", "study.toml", *change)
    updip("run", "study.toml", *change, "--out", "fresh")
    results = contents(toy / "results")
    before = entries(toy)

    said = updip("clean").stdout
    assert {each.name for each in entries(toy)} == {each.name for each in entries(toy / "fresh")}
    assert said.startswith(f"Removed {len(before - entries(toy))} entries")
    assert contents(toy / "results") == results
    assert "will run" not in updip("status", "study.toml", *change).stdout


def test_a_partial_run_does_not_leave_an_old_result_among_new_ones(toy, updip):
    (toy / "results/notes.txt").write_text("mine")
    updip("run", "study.toml", "--until", "scale", "--set", "precondition.sigma_traces=2")
    assert named(toy, "computed") == ["scale"]
    assert not (toy / "results/mean.txt").exists()
    assert (toy / "results/outdated/mean.txt").exists()
    assert (toy / "results/notes.txt").read_text() == "mine"


def test_a_failed_stage_is_reported_and_the_same_command_resumes(toy, updip):
    mean = (toy / "results/mean.txt").read_text()
    for stage in ("scale", "draw"):
        shutil.rmtree(toy / "store" / stage)
    (toy / "store/scale").write_text("in the way")
    assert "Stage scale failed" in updip("run", "study.toml", status=1).stderr
    assert (named(toy, "failed"), named(toy, "skipped")) == (["scale"], ["draw"])
    report = (toy / "results/report.html").read_text()
    assert report.index("scale failed.") < report.index("It has no draw.") < report.index("Drawn from numbers.")

    (toy / "store/scale").unlink()
    updip("run", "study.toml")
    assert named(toy, "computed") == ["scale", "draw"]
    assert (toy / "results/mean.txt").read_text() == mean
    assert not (toy / "results/outdated").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "seismic.path=missing.sgy"], "missing.sgy: does not exist"),
        (["--set", "zone.layer=3"], "Did you mean zone.layers"),
        (["--set", "seismic.path=study.toml"], "study.toml: holds words"),
        (["--workers", 1, "--cluster", "tcp://127.0.0.1:1"], "Give one of them"),
    ],
)
def test_bad_input_gets_one_message_and_leaves_the_results_whole(toy, updip, arguments, message):
    before = contents(toy / "results")
    assert message in updip("run", "study.toml", *arguments, status=2).stderr.splitlines()[-1]
    assert contents(toy / "results") == before


def test_interpret_needs_only_a_cube(updip, small_demo, computed, tmp_path):
    (tmp_path / "store").mkdir()
    wanted = ["import_seismic", *DEMO_STAGES[3:8], "fault_analysis"]
    for name in wanted:  # It need not compute what the demo has.
        shutil.copytree(computed.entries[name].path, tmp_path / "store" / name / computed.entries[name].key)
    updip("interpret", small_demo.parent / "inputs/survey.sgy", "--out", tmp_path, "--set", "seed=7")
    assert list(stages(tmp_path)) == wanted
    position = xr.open_zarr(tmp_path / "results/horizons.zarr", consolidated=False)["position"]
    assert (position.dims, position.units) == (("horizon", "inline", "crossline"), "ms")
    assert "could not be drawn" not in (tmp_path / "results/report.html").read_text()


def test_the_demo_does_not_overwrite_a_users_study(updip, tmp_path):
    (tmp_path / "study.toml").write_text("mine")
    assert "would replace it" in updip("demo", "--out", tmp_path, status=2).stderr
    assert (tmp_path / "study.toml").read_text() == "mine"


def test_help_imports_nothing_heavy():
    script = "import sys, updip.deployments.cli; print({'numpy', 'prefect', 'dask'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
