"""The deployments of `updip serve`: one for each flow, and one with its schedules for each study that it is given."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from importlib.metadata import version
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import DeploymentScheduleCreate
from prefect.client.schemas.schedules import CronSchedule, IntervalSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.types.entrypoint import EntrypointType

from updip.flows import study_flows
from updip.flows.running.crashes import TAG
from updip.flows.running.schedules import Schedule
from updip.flows.study.model import Study
from updip.numerics.errors import InputError

GENERAL = "any"
"""The name of the deployments whose form asks for the study."""
_SLUG = "study-file-"
"""Marks the schedules that a study file declares. The others were made in the UI, and are kept."""
_FLOWS = (
    study_flows.run_study,
    study_flows.interpret,
    study_flows.characterise_reservoir,
    study_flows.forecast_ensemble,
    study_flows.match_history,
    study_flows.forecast_from_voxels,
    study_flows.mesh_seismic,
    study_flows.measure_diffusion,
    study_flows.rank_storage_models,
)


def name_studies(studies: Mapping[Path, Study]) -> dict[str, Path]:
    """Each study file under the name of its deployment, which is the study's without what Prefect forbids."""
    names: dict[str, Path] = {}
    for path, study in studies.items():
        name = study.name.translate(str.maketrans("/%&<>", "-----"))
        if name in (GENERAL, *names):
            raise InputError(f"{path}: the name {study.name!r} is taken by {names.get(name, 'Updip')}. Choose another.")
        names[name] = path
    return names


def deployments(client: SyncPrefectClient, studies: Mapping[Path, Study]) -> list[RunnerDeployment]:
    """Those of the studies come last, in their order."""
    general = [_deployment(client, flow, GENERAL, {}, ()) for flow in _FLOWS]
    demo = _deployment(client, study_flows.demo, "demo", {"out": str(Path("updip-demo").resolve())}, ())
    own = [
        _deployment(client, study_flows.run_study, name, {"study": str(path)}, studies[path].schedules)
        for name, path in name_studies(studies).items()
    ]
    return [*general, demo, *own]


def _deployment(
    client: SyncPrefectClient, flow: Flow[..., Any], name: str, values: dict[str, Any], schedules: tuple[Schedule, ...]
) -> RunnerDeployment:
    declared = [_schedule(each, f"{_SLUG}{number}") for number, each in enumerate(schedules, start=1)]
    with suppress(ObjectNotFound):
        earlier = client.read_deployment_by_name(f"{flow.name}/{name}")
        values = earlier.parameters | values
        declared += [
            DeploymentScheduleCreate(**each.model_dump(include={"schedule", "active", "parameters", "slug"}))
            for each in earlier.schedules
            if not (each.slug or "").startswith(_SLUG)
        ]
    return RunnerDeployment.from_flow(
        flow,
        name,
        schedules=declared,
        parameters=values,
        tags=[TAG],
        version=version("updip"),
        # The default is a path from the working folder, which an installed package does not have.
        entrypoint_type=EntrypointType.MODULE_PATH,
    )


def _schedule(schedule: Schedule, slug: str) -> DeploymentScheduleCreate:
    rhythm: Any
    if schedule.interval_minutes:
        monday = datetime(2024, 1, 1, tzinfo=ZoneInfo(schedule.time_zone))
        interval = timedelta(minutes=schedule.interval_minutes)
        rhythm = IntervalSchedule(interval=interval, anchor_date=monday, timezone=schedule.time_zone)
    else:
        rhythm = CronSchedule(cron=schedule.cron or "", timezone=schedule.time_zone)
    values = schedule.model_dump(include={"until", "add_members", "most_members"}, exclude_defaults=True)
    return DeploymentScheduleCreate(schedule=rhythm, slug=slug, parameters=values)
