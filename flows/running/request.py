"""What a Prefect flow was asked for, and its run from the checks to the published results."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from updip.flows.running.execution import execute
from updip.flows.running.preflight import check_study
from updip.flows.running.schedules import grown_size, record_growth, scheduled_turn
from updip.flows.running.study_run import conclude, run_and_publish
from updip.flows.running.supervision import Supervisor, current_run, supervise
from updip.flows.study.file import build_study, load_study
from updip.flows.study.model import Study
from updip.numerics.errors import InputError
from updip.tasks.runtime.cluster.parameters import Cluster
from updip.tasks.runtime.faults import StageFailedError, describe
from updip.tasks.runtime.store.entries import Store
from updip.tasks.runtime.store.keys import key_of
from updip.tasks.runtime.store.lease import lease


@dataclass(frozen=True)
class Request:
    """The arguments of a flow."""

    source: Path | Study
    out: Path | None
    until: str | None
    overrides: Sequence[str]
    workers: int | None
    cluster: str | None
    add_members: int = 0
    most_members: int = 0

    def folder(self) -> Path:
        """Give the folder for the store and the results."""
        if self.out:
            return self.out.expanduser().resolve()
        if isinstance(self.source, Study):
            raise InputError("A Study that is not a file needs `out`, the folder for its store and results.")
        return self.source.expanduser().parent.resolve()

    def study(self, *more_overrides: str) -> Study:
        """Load the study with the request's changes to it."""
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
    study = request.study()
    out = request.folder()
    check_study(study, out, request.until)

    client, run = current_run()
    if not run.deployment_id:
        client.update_flow_run(run.id, name=study.name)
    store = Store(out / "store")
    try:
        with ExitStack() as stack:
            supervisor = stack.enter_context(supervise(study.name))
            if supervisor.is_scheduled and run.expected_start_time:
                schedule = key_of(str(run.deployment_id), run.parameters)
                stack.enter_context(scheduled_turn(store, schedule, run.expected_start_time))
            stack.enter_context(lease(store.lease_file, f"a run of {study.name}", supervisor.waiting))
            if request.add_members or run.auto_scheduled:
                return _run_grown(request, study.inversion.members, supervisor)
            return _run(study, out, request.until, supervisor)
    except OSError as error:
        raise StageFailedError(f"{out}: {describe(error)}\nWhat finished is kept, and the same run resumes.") from error


def _run_grown(request: Request, members_in_study: int, supervisor: Supervisor) -> Path:
    """Run with the members that earlier runs added to the ensemble, and with those that this one adds."""
    out = request.folder()
    store = Store(out / "store")
    members_so_far = grown_size(store, members_in_study)
    members = min(members_so_far + request.add_members, request.most_members)
    members = max(members, members_so_far)  # A lower limit than before takes no member away.
    supervisor.log.info("The ensemble has %d members.", members)

    results = _run(request.study(f"inversion.members={members}"), out, request.until, supervisor)
    record_growth(store, members_in_study, members)
    return results


def _run(study: Study, out: Path, until: str | None, supervisor: Supervisor) -> Path:
    runs = run_and_publish(study, out, until, partial(execute, study, Store(out / "store"), supervisor))
    results = out / "results"
    supervisor.artifacts.summary("results", {"Folder": str(results), "Report": str(results / "report.html")}, [])
    return conclude(runs, out)
