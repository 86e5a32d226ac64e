"""One run of a study: execute what the store lacks, and publish the results."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path

from updip.flows.running.results import publish, published_entries
from updip.flows.running.stage_run import StageRun
from updip.flows.study.model import Study
from updip.flows.workflow import STAGES, plan_jobs, stages_until
from updip.numerics.errors import InputError
from updip.tasks.runtime.faults import StageFailedError, is_bad_input
from updip.tasks.runtime.job import Job
from updip.tasks.runtime.store.entries import Store

Execute = Callable[[Mapping[str, Job]], Mapping[str, StageRun]]
"""Runs jobs, which come in order and by stage name, and says what became of each."""


def run_and_publish(study: Study, out: Path, until: str | None, execute: Execute) -> list[StageRun]:
    """Run a checked study and write `results/`, which then holds all that finished, even if a stage failed."""
    store = Store(out / "store")
    with suppress(OSError, InputError):
        store.protect(published_entries(out).values())

    jobs = plan_jobs(study, store, STAGES)
    wanted = stages_until(until, study)
    executed = execute({name: job for name, job in jobs.items() if name in wanted})
    runs = [executed.get(name, StageRun(name)) for name in jobs]
    for run in runs:
        if run.error and is_bad_input(run.error):
            raise run.error

    # A stage that lost or regained members has changed the keys of those after it.
    jobs = plan_jobs(study, store, STAGES)
    runs.extend(map(StageRun, _idle_stages(study, jobs)))
    publish(study, jobs, runs, out)
    return runs


def conclude(runs: list[StageRun], out: Path) -> Path:
    """Raise if a stage failed. Otherwise release what the run protected from cleaning, and give `results/`."""
    results = out / "results"
    for run in runs:
        if run.error:
            raise StageFailedError(
                f"Stage {run.name} failed: {run.cause}\nThe details are in {results / 'run.json'}. "
                "What finished is kept, and the same run resumes."
            ) from run.error
    Store(out / "store").end_protection()
    return results


def _idle_stages(study: Study, jobs: Mapping[str, Job]) -> list[str]:
    """Name the stages that are on by default and have all that they need, but that the study gives nothing to do.

    The report lists them as skipped, so that a forecast without a history does not pass for a matched one.
    """
    idle = []
    for name, stage in STAGES.items():
        is_on_by_default = stage.table is not None and bool(Study.model_fields[stage.table].default)
        if is_on_by_default and not study.has_input_for(name) and set(stage.needs) <= jobs.keys():
            idle.append(name)
    return idle
