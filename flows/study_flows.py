"""The flows: a whole study, and its four parts.

Each takes a study file or a `Study`, runs what the store under `out` lacks, and returns the folder of results.
`out` is by default the study file's folder. `workers` sizes a Dask cluster on this machine; `cluster` is instead the
address of a running scheduler. Bad input raises `InputError`, and a failed stage `StageFailedError`.
"""

from collections.abc import Sequence
from pathlib import Path

from updip.flows.execution import StageFailedError, StageRun, execute
from updip.flows.preflight import check_study
from updip.flows.results import publish
from updip.flows.study import Study
from updip.flows.study_file import load_study, with_absolute_paths
from updip.flows.workflow import STAGES, plan_jobs, stages_until
from updip.numerics.errors import InputError
from updip.tasks.runtime.prefect_tasks import flow
from updip.tasks.runtime.store import Store


@flow("study")
def run_study(
    study: Path | Study,
    out: Path | None = None,
    *,
    until: str | None = None,
    overrides: Sequence[str] = (),
    workers: int | None = None,
    cluster: str | None = None,
) -> Path:
    """From SEG-Y and wells to the forecast, or `until` a stage. Each override of the study file is `KEY=VALUE`."""
    return _run(study, out, until, overrides, workers, cluster)


@flow("interpretation")
def interpret(
    study: Path | Study, out: Path | None = None, *, workers: int | None = None, cluster: str | None = None
) -> Path:
    """Faults and horizons."""
    return _run(study, out, "extrema", (), workers, cluster)


@flow("reservoir characterisation")
def characterise_reservoir(
    study: Path | Study, out: Path | None = None, *, workers: int | None = None, cluster: str | None = None
) -> Path:
    """The probabilities of the scenarios, and an ensemble of facies models."""
    return _run(study, out, "inversion", (), workers, cluster)


@flow("ensemble forecast")
def forecast_ensemble(
    study: Path | Study, out: Path | None = None, *, workers: int | None = None, cluster: str | None = None
) -> Path:
    """A simulation of every member, without matching."""
    return _run(study, out, "simulation", (), workers, cluster)


@flow("history match")
def match_history(
    study: Path | Study, out: Path | None = None, *, workers: int | None = None, cluster: str | None = None
) -> Path:
    """The ensemble matched to production, and its forecast."""
    return _run(study, out, "history_matching", (), workers, cluster)


def _run(
    study: Path | Study,
    out: Path | None,
    until: str | None,
    overrides: Sequence[str],
    workers: int | None,
    cluster: str | None,
) -> Path:
    if not isinstance(study, Study):
        out = out or study.parent
        study = load_study(study, overrides)
    elif out is None or overrides:
        raise InputError("A Study that is not a file needs `out`, and takes no overrides: change the Study itself.")
    study, out = with_absolute_paths(study, Path.cwd()), out.resolve()
    check_study(study, out, until)
    jobs = plan_jobs(study, Store(out / "store"), STAGES)
    runs = execute(jobs, stages_until(until), workers, cluster)
    failed = [run for run in runs if run.error]
    for run in failed:
        if isinstance(run.error, InputError):
            raise run.error
    if "simulation" in jobs and "history_matching" not in jobs:
        runs.append(StageRun("history_matching"))
    results = publish(study, jobs, runs, out)
    if failed:
        raise StageFailedError(
            f"Stage {failed[0].name} failed: {failed[0].cause}\nThe details are in {results / 'run.json'}. "
            "What finished is kept, and the same command resumes."
        ) from failed[0].error
    return results
