"""One run of a study, from its checks to its published results."""

from collections.abc import Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from updip.flows.running.execution import execute
from updip.flows.running.preflight import check_study
from updip.flows.running.results import publish, published_entries
from updip.flows.running.schedules import grown_size, record_growth, scheduled_turn
from updip.flows.running.stage_run import StageRun
from updip.flows.running.supervision import Supervisor, current_run, supervise
from updip.flows.study.file import build_study, load_study
from updip.flows.study.model import Study
from updip.flows.workflow import STAGES, plan_jobs, stages_until
from updip.numerics.errors import InputError
from updip.tasks.runtime.cluster.parameters import Cluster
from updip.tasks.runtime.faults import StageFailedError, describe, is_bad_input
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.keys import key_of
from updip.tasks.runtime.store.lease import lease


@dataclass(frozen=True)
class Request:
    """What a flow was asked for."""

    source: Path | Study
    out: Path | None
    until: str | None
    overrides: Sequence[str]
    workers: int | None
    cluster: str | None
    add_members: int = 0
    most_members: int = 0

    def folder(self) -> Path:
        if self.out:
            return self.out.expanduser().resolve()
        if isinstance(self.source, Study):
            raise InputError("A Study that is not a file needs `out`, the folder for its store and results.")
        return self.source.expanduser().parent.resolve()

    def study(self, *more_overrides: str) -> Study:
        overrides = [*self.overrides, *more_overrides]
        if isinstance(self.source, Study):
            study = build_study(self.source.model_dump(), overrides, self.source.name, Path.cwd())
        else:
            study = load_study(self.source.expanduser(), overrides)
        if self.workers and self.cluster:
            raise InputError("`workers` sizes a local cluster and `cluster` names another. Give one of them.")
        if self.workers or self.cluster:
            return study.model_copy(update={"cluster": Cluster(workers=self.workers, address=self.cluster or None)})
        return study


def run_request(request: Request) -> Path:
    """Run what the store lacks, from within a flow, and return the folder of results."""
    study, out = request.study(), request.folder()
    check_study(study, out, request.until)
    (client, run), store = current_run(), Store(out / "store")
    if not run.deployment_id:
        client.update_flow_run(run.id, name=study.name)
    try:
        with ExitStack() as stack:
            supervisor = stack.enter_context(supervise(study.name))
            if supervisor.is_scheduled and run.expected_start_time:
                schedule = key_of(str(run.deployment_id), run.parameters)
                stack.enter_context(scheduled_turn(store, schedule, run.expected_start_time))
            stack.enter_context(lease(store.lease_file, f"a run of {study.name}", supervisor.waiting))
            if not (request.add_members or run.auto_scheduled):
                return _run_and_publish(study, out, request.until, supervisor)
            grown = grown_size(store, study.inversion.members)
            grown = max(min(grown + request.add_members, request.most_members), grown)
            supervisor.log.info("The ensemble has %d members.", grown)
            results = _run_and_publish(request.study(f"inversion.members={grown}"), out, request.until, supervisor)
            record_growth(store, study.inversion.members, grown)
            return results
    except OSError as error:
        raise StageFailedError(f"{out}: {describe(error)}\nWhat finished is kept, and the same run resumes.") from error


def _run_and_publish(study: Study, out: Path, until: str | None, supervisor: Supervisor) -> Path:
    store = Store(out / "store")
    with suppress(OSError, InputError):
        store.protect(published_entries(out).values())
    runs = execute(study, store, plan_jobs(study, store, STAGES), stages_until(until, study), supervisor)
    failed = [run for run in runs if run.error]
    for run in failed:
        if run.error and is_bad_input(run.error):
            raise run.error
    jobs = plan_jobs(study, store, STAGES)
    if "simulation" in jobs and "history_matching" not in jobs:
        runs.append(StageRun("history_matching"))
    results = publish(study, jobs, runs, out)
    supervisor.artifacts.summary("results", {"Folder": str(results), "Report": str(results / "report.html")}, [])
    if failed:
        raise StageFailedError(
            f"Stage {failed[0].name} failed: {failed[0].cause}\nThe details are in {results / 'run.json'}. "
            "What finished is kept, and the same run resumes."
        ) from failed[0].error
    store.end_protection()
    return results
