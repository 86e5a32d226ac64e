"""Running a study in the calling process, with neither Prefect nor a cluster: for tests, and under a debugger."""

from collections.abc import Mapping
from pathlib import Path
from time import perf_counter

from updip.flows.running.preflight import check_study
from updip.flows.running.stage_run import StageRun
from updip.flows.running.study_run import conclude, run_and_publish
from updip.flows.study.model import Study
from updip.tasks.runtime.faults import describe, is_bad_input
from updip.tasks.runtime.job import Job
from updip.tasks.runtime.pictures import Drawing
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.lease import lease


def run_in_process(study: Study, out: Path, until: str | None = None) -> Path:
    """Do what the flow `run_study` does, one stage after another, and return the folder of results."""
    check_study(study, out, until)
    with lease(Store(out / "store").lease_file, f"a run of {study.name}"):
        return conclude(run_and_publish(study, out, until, _execute), out)


def _execute(planned: Mapping[str, Job]) -> dict[str, StageRun]:
    """Run each job whose inputs exist. A failure stops the stages that depend on it, and bad input stops all."""
    finished: dict[str, Job] = {}
    runs: dict[str, StageRun] = {}
    for name, job in planned.items():
        if not job.upstream.keys() <= finished.keys():
            continue
        run = runs[name] = StageRun(name)
        job = job.after({each: finished[each].result for each in job.upstream})
        started = perf_counter()
        try:
            job.store.protect([job.entry])
            if job.run():
                run.seconds = perf_counter() - started
        except Exception as error:
            run.record_failure(error)
            if is_bad_input(error):
                break
            continue
        run.record_result(job)
        finished[name] = job

        try:
            Drawing.of(job, finished).make()
        except Exception as error:
            run.picture_error = describe(error)
    return runs
