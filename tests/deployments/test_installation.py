"""Updip as a user installs it: in a new environment outside the checkout, with the dependencies that it declares."""

import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import distribution
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from driving import FOLDERS, Serving, named

ROOT = Path(__file__).resolve().parents[2]
pytestmark = pytest.mark.usefixtures("prefect_api")


def call(*arguments, cwd):
    online = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, arguments)), cwd=cwd, capture_output=True, text=True, timeout=1200, env=online)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """A repository of the files as they are now, without any stale build folder."""
    folder = tmp_path_factory.mktemp("source")
    for name in FOLDERS:
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=Test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        call("git", *command, cwd=folder)
    return folder


def requirements(wanted, extras=frozenset(), seen=None):
    """The installed distributions that these requirements bring in, directly or not."""
    seen = set() if seen is None else seen
    for each in map(Requirement, wanted or ()):
        applies = not each.marker or any(each.marker.evaluate({"extra": extra}) for extra in ("", *extras))
        if applies and (key := (each.name, *sorted(each.extras))) not in seen:
            seen.add(key)
            yield (found := distribution(each.name))
            yield from requirements(found.requires, each.extras, seen)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """It has links to the declared dependencies and no others, which is far quicker than installing them again."""
    folder = tmp_path_factory.mktemp("environment")
    call(sys.executable, "-m", "venv", folder, cwd=folder)
    [packages] = folder.glob("lib/*/site-packages")
    for each in requirements(tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]):
        for name in {path.parts[0] for path in each.files} - {"..", "__pycache__"}:
            if not (packages / name).exists():
                (packages / name).symlink_to(each.locate_file(name))
    return folder / "bin"


def install(environment, what, cwd):
    call(environment / "pip", "uninstall", "--yes", "updip", cwd=cwd)
    call(environment / "pip", "install", "--constraint", ROOT / "constraints.txt", what, cwd=cwd)
    where = call(environment / "python", "-c", "import updip.flows; print(updip.flows.__file__)", cwd=cwd)
    assert Path(where).is_relative_to(environment.parent)
    assert "lasio" not in call(environment / "pip", "list", cwd=cwd)


def test_a_wheel_serves_the_small_demo_beside_a_users_own_tasks_module(source, environment, unfinished, tmp_path):
    call(sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source, cwd=tmp_path)
    install(environment, next(tmp_path.glob("*.whl")), tmp_path)
    [package] = environment.parent.glob("lib/*/site-packages/updip")
    assert [name for name in call("git", "ls-files", "*/*", cwd=source).split() if not (package / name).exists()] == []
    (tmp_path / "tasks.py").write_text("raise SystemExit('the wrong tasks')")
    shutil.rmtree(unfinished / "store/pictures")
    with Serving(tmp_path, environment / "updip").start() as server:
        run = server.trigger("demo/demo", out=str(unfinished), seed=7, small=True)
        assert server.outcome(run)["name"] == "Completed"
    assert named(unfinished, "computed") == ["history_matching"]
    assert "could not be drawn" not in (unfinished / "results/report.html").read_text()


def test_a_git_url_runs_a_small_study(source, environment, folder):
    install(environment, f"git+{source.as_uri()}", folder)
    shutil.rmtree(folder / "store/import_wells")
    shutil.rmtree(folder / "results")
    call(environment / "updip", "run", "study.toml", cwd=folder)
    assert named(folder, "computed") == ["import_wells"]
    assert (folder / "results/forecast.csv").stat().st_size > 10_000
