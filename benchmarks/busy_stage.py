"""A flow of one stage whose members each compute for a second. Run it with a folder; it prints how busy it was."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import xarray as xr

from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import stack
from updip.tasks.runtime.job import plan_job
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.prefect.settings import configure
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.runtime.store.entries import Store

MEMBERS, WORKERS = 200, 2


def member(number: int) -> xr.Dataset:
    entered, started, values = time.perf_counter(), time.thread_time(), np.random.default_rng(number).random(100_000)
    while time.thread_time() - started < 1:
        np.sort(values)
    return xr.Dataset({"computing": time.thread_time() - started, "occupied": time.perf_counter() - entered})


def run(_parameters: Parameters, context: Context) -> Outcome:
    return Outcome({"members": stack(context.fan_out("member", member, {n: (n,) for n in range(MEMBERS)}))})


def main(folder: Path) -> None:
    configure()
    from updip.flows.running.execution import start_workers
    from updip.flows.running.supervision import supervise
    from updip.flows.study.model import Study
    from updip.flows.study_flows import flow
    from updip.tasks.runtime.prefect.tasks import PrefectExecutor, stage_task

    store, study = Store(folder), Study(seismic={"path": "unused"}, cluster={"workers": WORKERS})
    job = plan_job(Stage("busy", run, gives=("members",)), Parameters(), {}, 0, store)

    @flow("busy")
    def busy() -> Path:
        with supervise("busy") as supervisor, start_workers(study, store, supervisor) as workers:
            executor, started = PrefectExecutor(job, workers, supervisor.artifacts), time.perf_counter()
            stage_task(job, lambda: job.run(executor) and None).submit([]).result()
            seconds = time.perf_counter() - started
        shares = job.entry.sources()["members"].load().sum() / (WORKERS * seconds)
        print(
            json.dumps({"ensemble_efficiency": float(shares["computing"]), "occupied_share": float(shares["occupied"])})
        )
        return folder

    busy()


if __name__ == "__main__":
    from busy_stage import main as importable_main

    importable_main(Path(sys.argv[1]))
