import zlib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from updip.numerics.checks import ArgumentError
from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.faults import MembersFailedError
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

CALLS, FAULTS = [], {}


class Size(Parameters):
    members: int = 4
    file: Path | None = None


def member(number, seed):
    CALLS.append(number)
    if number in FAULTS:
        raise FAULTS[number]
    return xr.Dataset({"draw": np.random.default_rng(seed).random()})


def run(parameters, context):
    arguments = {n: (n, context.seed(n)) for n in range(parameters.members)}
    if parameters.file:
        parameters.file.write_text("changed meanwhile")
    return Outcome({"draws": stack(context.fan_out("member", member, arguments, at_least=3))})


STAGE = Stage("trial", run, seeded=True, gives=("draws",))


@pytest.fixture(autouse=True)
def _fresh_records():
    CALLS.clear()
    FAULTS.clear()


def test_a_larger_ensemble_computes_only_its_new_members(workbench):
    workbench.run(STAGE, Size())
    first = workbench.data["draws"]["draw"].values
    workbench.run(STAGE, Size(members=6))
    assert CALLS == [0, 1, 2, 3, 4, 5]
    assert np.array_equal(workbench.data["draws"]["draw"][:4], first)
    assert np.unique(first).size == 4
    workbench.run(STAGE, Size(), seed=2)
    assert not np.isin(workbench.data["draws"]["draw"], first).any()


def test_a_member_that_does_not_converge_is_named_and_left_out(workbench):
    FAULTS[2] = ArithmeticError("diverged")
    assert workbench.run(STAGE, Size())["failed_members"] == {"member 2": "ArithmeticError: diverged"}
    assert workbench.data["draws"]["member"].values.tolist() == [0, 1, 3]


def test_a_model_that_a_method_refuses_costs_only_its_member(workbench):
    FAULTS[2] = ArgumentError("porosity must be finite")
    assert workbench.run(STAGE, Size())["failed_members"] == {"member 2": "porosity must be finite"}


def test_a_rerun_tries_only_the_lost_member_and_changes_the_key_only_if_it_succeeds(workbench):
    FAULTS[2] = ArithmeticError("diverged")
    short = workbench.run(STAGE, Size())["key"]
    assert workbench.run(STAGE, Size())["key"] == short
    FAULTS.clear()
    whole = workbench.run(STAGE, Size())
    assert (whole["key"] != short, whole["failed_members"]) == (True, {})
    assert CALLS == [0, 1, 2, 3, 2, 2]


def test_too_few_members_fail_the_stage(workbench):
    FAULTS.update({1: ArithmeticError("diverged"), 2: ArithmeticError("diverged")})
    with pytest.raises(MembersFailedError, match="2 of 4 finished and 3 are needed; member 1"):
        workbench.run(STAGE, Size())


def test_a_fault_of_the_disk_ends_the_stage_at_once_and_it_resumes_from_that_member(workbench):
    FAULTS[1] = OSError("disk full")
    with pytest.raises(MembersFailedError, match="disk full"):
        workbench.run(STAGE, Size())
    FAULTS.clear()
    assert workbench.run(STAGE, Size())["failed_members"] == {}
    assert CALLS == [0, 1, 1, 2, 3]


def test_a_file_that_changes_during_a_stage_is_not_cached_under_its_old_contents(workbench, tmp_path):
    (tmp_path / "input").write_text("old")
    with pytest.raises(InputError, match="changed while"):
        workbench.run(STAGE, Size(file=tmp_path / "input"))


def test_a_members_seed_is_that_of_the_release(workbench):
    """The runtime is in no key, so a change to this must raise `RUNTIME_REVISION`."""
    workbench.run(STAGE, Size(), seed=5)
    seeds = [np.random.SeedSequence(5, spawn_key=(zlib.crc32(b"trial"), member)) for member in range(4)]
    assert workbench.data["draws"]["draw"].values.tolist() == [np.random.default_rng(seed).random() for seed in seeds]


def test_a_dataset_that_a_stage_does_not_declare_is_refused(workbench):
    with pytest.raises(RuntimeError, match="returned draws, which is not in its `gives`"):
        workbench.run(Stage("trial", run, seeded=True), Size())
