"""A flow of one stage whose members fail as the files in a folder tell them to. Run it with that folder."""

import errno
import json
import logging
import os
import signal
import sys
import warnings
from pathlib import Path

import dask
import xarray as xr

from updip.numerics.errors import InputError
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.job import plan_job
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.runtime.store.entries import Store


class Trial(Parameters):
    folder: str
    faults: tuple[str, ...]


def member(folder, number, fault):
    calls = Path(folder) / f"calls {number} {fault}"
    with calls.open("a") as file:
        file.write(".")
    if fault == "stale twice" and calls.stat().st_size <= 2:
        raise OSError(errno.ESTALE, "Stale file handle")
    if fault == "diverges":
        raise ArithmeticError("diverged on day 12")
    if fault == "kills its worker":
        os.kill(os.getpid(), signal.SIGKILL)
    if fault == "bad input":
        raise InputError("a well is outside the grid")
    logging.getLogger("updip.trial").info("member %d is well", number)
    warnings.warn(f"a doubt about {number}", stacklevel=1)
    return xr.Dataset({"number": number})


def run(parameters, context):
    arguments = {n: (parameters.folder, n, fault) for n, fault in enumerate(parameters.faults)}
    return Outcome({"numbers": stack(context.fan_out("member", member, arguments, context.least_members))})


def main(folder):
    from updip.flows.running.execution import start_workers
    from updip.flows.running.supervision import supervise
    from updip.flows.study.model import Study
    from updip.flows.study_flows import flow
    from updip.tasks.runtime.prefect import tasks as prefect_tasks

    prefect_tasks.RETRY_DELAYS_SECONDS[:] = [0.1, 0.2]
    store, study = Store(folder / "store"), Study(seismic={"path": "unused"}, cluster={"workers": 1})
    store.root.mkdir()

    def attempt(faults, workers, supervisor):
        job = plan_job(Stage("trial", run, gives=("numbers",)), Trial(folder=str(folder), faults=faults), {}, 0, store)
        executor = prefect_tasks.PrefectExecutor(job, workers, supervisor.artifacts)
        error = prefect_tasks.stage_task(job, lambda: job.run(executor) and None).submit([]).result(None, False)
        return repr(error) if isinstance(error, Exception) else job.result.manifest()["failed_members"]

    @flow("trial")
    def trial():
        trials = [("none", "stale twice", "diverges"), ("bad input",), ("none", "stale twice", "kills its worker")]
        with supervise("trial") as supervisor, start_workers(study, store, supervisor) as workers:
            print(json.dumps([str(supervisor.run.id), *(attempt(each, workers, supervisor) for each in trials)]))

    with dask.config.set({"distributed.scheduler.allowed-failures": 0}):
        trial()


if __name__ == "__main__":
    from faulty_stage import main as importable_main

    importable_main(Path(sys.argv[1]))
