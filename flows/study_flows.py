"""The flows: a whole study, its parts, and the demonstration.

Each runs what the store under `out` lacks, and returns the folder of results. Bad input raises `InputError`, and a
failed stage `StageFailedError`.
"""

import logging
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ParamSpec

from updip.tasks.runtime.prefect.settings import configure

configure()

from prefect import Flow
from prefect.states import Cancelled, Failed, State
from prefect.task_runners import ThreadPoolTaskRunner
from pydantic import Field

from updip.flows import form
from updip.flows.demonstration.field import ensure_demo
from updip.flows.running.request import Request, run_request
from updip.flows.running.results_folder import check_output_folder
from updip.flows.running.schedules import MOST_MEMBERS
from updip.flows.running.supervision import current_run
from updip.numerics.errors import InputError
from updip.tasks.runtime.faults import ClusterError, RunCancelledError, StageFailedError
from updip.tasks.runtime.store.lease import BusyError

Arguments = ParamSpec("Arguments")


def flow(name: str) -> Callable[[Callable[Arguments, Path]], Flow[Arguments, Path]]:
    """Make a function a flow whose tasks run in threads, of which a waiting stage must never exhaust the supply."""

    def decorate(function: Callable[Arguments, Path]) -> Flow[Arguments, Path]:
        made = Flow(function, name=name, task_runner=ThreadPoolTaskRunner[Any](max_workers=10_000))
        vars(made)["__signature__"] = form.form_signature(function)
        return made

    return decorate


@flow("study")
def run_study(
    study: form.StudyFile,
    out: form.Out = None,
    *,
    until: form.Until = None,
    members: form.Members = None,
    seed: form.Seed = None,
    parameters: form.Main = None,
    overrides: form.Overrides = (),
    add_members: form.AddMembers = 0,
    most_members: form.MostMembers = MOST_MEMBERS,
    workers: form.Workers = None,
    cluster: form.Scheduler = None,
) -> Path:
    """From SEG-Y and wells to the forecast, or until a stage."""

    def request() -> Request:
        changes = form.all_overrides(members, seed, parameters, overrides)
        return Request(study, out, until, changes, workers, cluster, add_members, most_members)

    return _conclude(request)


def _part(function_name: str, name: str, until: str, description: str) -> Flow[..., Path]:
    """Make the flow that runs a study until a stage or a group of stages."""

    def part(
        study: form.StudyFile,
        out: form.Out = None,
        *,
        members: form.Members = None,
        seed: form.Seed = None,
        parameters: form.Main = None,
        overrides: form.Overrides = (),
        workers: form.Workers = None,
        cluster: form.Scheduler = None,
    ) -> Path:
        def request() -> Request:
            changes = form.all_overrides(members, seed, parameters, overrides)
            return Request(study, out, until, changes, workers, cluster)

        return _conclude(request)

    # A deployment finds its flow again by the function's name in this module.
    part.__name__ = function_name
    part.__qualname__ = function_name
    part.__doc__ = description
    return flow(name)(part)


interpret = _part("interpret", "interpretation", "interpretation", "Faults and horizons.")
characterise_reservoir = _part(
    "characterise_reservoir",
    "reservoir characterisation",
    "inversion",
    "The probabilities of the scenarios, and an ensemble of facies models.",
)
forecast_ensemble = _part(
    "forecast_ensemble", "ensemble forecast", "simulation", "A simulation of every member, without matching."
)
match_history = _part(
    "match_history", "history match", "history_matching", "The ensemble matched to production, and its forecast."
)
mesh_seismic = _part(
    "mesh_seismic", "meshing", "meshing", "A mesh that follows faults and horizons, and a flood on it."
)
measure_diffusion = _part(
    "measure_diffusion", "high-order flood", "ader_flood", "A layer's flood by ADER, beside the first-order one."
)
rank_storage_models = _part(
    "rank_storage_models", "CO2 storage", "storage", "Plumes of CO2, ranked against time-lapse seismic."
)


@flow("voxel forecast")
def forecast_from_voxels(
    study: form.StudyFile,
    out: form.Out = None,
    *,
    members: form.Members = None,
    seed: form.Seed = None,
    overrides: form.Overrides = (),
    workers: form.Workers = None,
    cluster: form.Scheduler = None,
) -> Path:
    """The fast route: voxels from the impedance and any seismic facies, simulated, and matched to any history."""

    def request() -> Request:
        asked = Request(study, out, None, form.all_overrides(members, seed, None, overrides), workers, cluster)
        if not asked.study().voxel_model:
            raise InputError("The study has no [voxel_model]. Add that table, which may be empty.")
        return asked

    return _conclude(request)


@flow("demo")
def demo(
    out: Annotated[Path, Field(description="Where the field and its results go.")] = Path("updip-demo"),
    *,
    seed: Annotated[int, Field(ge=0, description="Each seed gives another field.")] = 1,
    small: Annotated[bool, Field(description="A quarter of the area and six members: a quick check.")] = False,
    workers: form.Workers = None,
    cluster: form.Scheduler = None,
) -> Path:
    """Write a synthetic field as ordinary files, then run it like any study."""

    def request() -> Request:
        check_output_folder(out.expanduser())
        return Request(ensure_demo(out.expanduser(), seed, small), out, None, (), workers, cluster)

    return _conclude(request)


def _conclude(request: Callable[[], Request]) -> Any:
    """Give a caller its exception, and a deployment's run a state whose message is not buried in a traceback."""
    client, run = current_run()
    try:
        return run_request(request())
    except BusyError as error:
        state: State[Any] = Cancelled(name="Skipped", message=f"Left to {error}.")
    except RunCancelledError as error:
        client.set_flow_run_state(run.id, Cancelled(message=str(error)), force=True)
        state = Cancelled(message=str(error), data=error)
    except (InputError, StageFailedError, ClusterError) as error:
        if not run.deployment_id:
            if isinstance(error, ClusterError):
                raise StageFailedError(str(error)) from None
            raise
        state = Failed(message=str(error), data=error)
    if run.deployment_id:
        # As this run's process ends, Prefect would log the state once more, as an unexpected error with a traceback.
        logging.getLogger("prefect.flow_runs").addFilter(lambda record: not record.exc_info)
    return state
