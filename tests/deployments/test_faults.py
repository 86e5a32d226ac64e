"""Commands that are killed, interrupted, doubled or short of disk, and members that fail."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from driving import UPDIP, contents, descendants, eventually, free_port, named, numbers, started, survivors, updip

pytestmark = pytest.mark.usefixtures("prefect_api")


def members_made(folder):
    return len(list(folder.glob("store/pieces/[!.]*")))


def test_a_killed_run_leaves_no_process_and_resumes_to_the_same_numbers(unfinished, finished):
    own_server = {name: value for name, value in os.environ.items() if name != "PREFECT_API_URL"}
    with started(UPDIP, "run", unfinished / "study.toml", env=own_server) as run:
        eventually(lambda: members_made(unfinished) >= 2)
        children = descendants(run)
        run.kill()
        assert len(children) >= 3
        assert survivors(children) == []
    kept = {path: path.stat().st_mtime_ns for path in unfinished.glob("store/pieces/[!.]*")}
    updip("run", unfinished / "study.toml", "--workers", 1)
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    assert numbers(unfinished) == numbers(finished)


def test_a_second_run_waits_cleaning_keeps_out_and_ctrl_c_hands_over(unfinished, finished):
    command, options = (UPDIP, "run", unfinished / "study.toml"), {"stderr": subprocess.PIPE, "start_new_session": True}
    with started(*command, **options) as first:
        eventually(lambda: members_made(unfinished))
        children = descendants(first)
        first.suspend()
        with started(*command, **options) as second:
            assert "Nothing was removed" in updip("clean", unfinished).stdout
            assert any("Waiting for a run of demo" in line for line in second.stderr)
            first.resume()
            os.killpg(first.pid, signal.SIGINT)
            said = first.communicate()[1]
            assert (first.returncode, "Traceback" in said, survivors(children)) == (130, False, []), said
            second.communicate()
            assert second.returncode == 0
    assert numbers(unfinished) == numbers(finished)


@pytest.fixture
def small_disk(tmp_path):
    """A file system, and a function that sets how much of it is free."""
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("mounting a small file system takes root")

    def leave_free(size):
        (disk / "ballast").unlink(missing_ok=True)
        (disk / "ballast").write_bytes(bytes(shutil.disk_usage(disk).free - size))

    yield disk, leave_free
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_is_named_and_loses_nothing(finished, small_disk):
    disk, leave_free = small_disk
    folder = shutil.copytree(finished, disk / "study")
    command = "run", folder / "study.toml", "--set", "history_matching.iterations=1"
    leave_free(1_500_000)
    assert "The disk is full" in updip(*command, status=1).stderr
    assert contents(finished).items() - contents(folder).items() == set()
    made = members_made(folder)
    assert made > members_made(finished)
    leave_free(0)
    updip("clean", folder)
    assert members_made(folder) == made
    leave_free(50_000_000)
    updip(*command)
    assert named(folder, "computed") == ["history_matching", "matched_volumes"]


def test_passing_faults_are_retried_and_others_cost_a_member_or_the_stage(tmp_path, prefect_api):
    done = subprocess.run([sys.executable, "-m", "faulty_stage", tmp_path], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    run, diverged, refused, killed = json.loads(done.stdout)
    assert diverged == {"member 2": "ArithmeticError: diverged on day 12"}
    assert refused == "InputError('a well is outside the grid')"
    assert killed == {"member 2": "Every worker that took it died, most likely for lack of memory."}
    calls = {path.name.split(maxsplit=2)[2]: path.stat().st_size for path in tmp_path.glob("calls *")}
    assert calls == {"none": 1, "stale twice": 3, "diverges": 1, "bad input": 1, "kills its worker": 3}
    log = prefect_api.log(run)
    for line in ("trial: member 1, on worker 0: member 1 is well", "UserWarning: a doubt about 0", "0.2 second(s)"):
        assert line in log
    assert "has gone" in log


def test_a_server_that_does_not_answer_is_named(folder, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    assert "No Prefect server answers at" in updip("run", folder / "study.toml", status=1).stderr
