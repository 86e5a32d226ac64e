"""The flows' arguments, as Prefect's run form shows them. Types, limits and descriptions come from the study model."""

import inspect
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from pydantic import BeforeValidator, Field, PositiveInt, WithJsonSchema, create_model
from pydantic.fields import FieldInfo
from pydantic.json_schema import SkipJsonSchema
from pydantic_core import MISSING

from updip.flows.running.schedules import MOST_MEMBERS
from updip.flows.study.model import Study, table_model
from updip.flows.workflow import GROUPS, STAGES
from updip.numerics.errors import InputError
from updip.tasks.runtime.parameters import Parameters

Empty = SkipJsonSchema[None]
"""Shown as an empty box. A plain None would hide the box behind a tab."""
_MAIN_KEYS = (
    "least_members",
    "precondition.sigma_traces",
    "zone.top_horizon",
    "zone.base_horizon",
    "zone.layers",
    "inversion.chains",
    "inversion.noise_inflation",
    "gridding.fault_multiplier",
    "upscaling.block_columns",
    "upscaling.block_layers",
    "simulation.oil_water_contact_m",
    "simulation.forecast_years",
    "history_matching.iterations",
    "history_matching.rate_error_share",
)


def form_signature(function: Callable[..., Any]) -> inspect.Signature:
    """Give the signature to draw a form from. The UI would send a default of None, which the server then refuses."""
    signature = inspect.signature(function)
    fields = [each.replace(default=MISSING) if each.default is None else each for each in signature.parameters.values()]
    return signature.replace(parameters=fields)


def _trim(value: Any) -> Any:
    """Strip text, since the form's boxes take line breaks. An emptied box must not name the current folder."""
    if isinstance(value, str):
        return value.strip() or None
    return value


def _study_field(key: str) -> FieldInfo:
    table, _, name = key.rpartition(".")
    model: Any = table_model(Study.model_fields[table].annotation) if table else Study
    field: FieldInfo = model.model_fields[name]
    return field


def _optional(key: str) -> Any:
    """Give the type of a study key as a field that may be left empty to keep the study's own value."""
    field = _study_field(key)
    kind: Any = (get_args(field.annotation) or (field.annotation,))[0]
    kind = Annotated[(kind, *field.metadata)] if field.metadata else kind
    return Annotated[kind | Empty, Field(title=key, description=field.description)]


if TYPE_CHECKING:
    MainParameters = Parameters
    Members = int | None
    Seed = int | None
else:
    MainParameters = create_model(
        "MainParameters",
        __base__=Parameters,
        __doc__="Each replaces the study's value for this run. Leave it empty to keep that.",
        **{key.replace(".", "_"): (_optional(key), Field(default_factory=lambda: None)) for key in _MAIN_KEYS},
    )
    Members = _optional("inversion.members")
    Seed = _optional("seed")

StudyFile = Annotated[
    Path | Study,
    BeforeValidator(_trim),
    WithJsonSchema({"type": "string", "minLength": 1}),
    Field(description="The path of a study file, on the machine that runs the flow."),
]
Out = Annotated[
    Path | Empty,
    BeforeValidator(_trim),
    Field(description="Where the store and the results go. By default, beside the study file."),
]
Until = Annotated[
    str | None,
    WithJsonSchema({"type": "string", "enum": [*GROUPS, *STAGES]}),
    Field(description="Run only this stage and what it needs."),
]
Main = Annotated[MainParameters | Empty, Field(description="The main parameters, for this run only.")]
Overrides = Annotated[
    Sequence[str], Field(description="Any other key of the study, as KEY=VALUE: simulation.oil.viscosity_cp=3.")
]
AddMembers = Annotated[
    int, Field(ge=0, le=MOST_MEMBERS, description="Grow the ensemble by this many members, beyond earlier growth.")
]
MostMembers = Annotated[int, Field(ge=2, le=MOST_MEMBERS, description="The size at which add_members stops.")]
Workers = Annotated[PositiveInt | Empty, Field(description="Dask workers on this machine. By default, one a core.")]
Scheduler = Annotated[
    str | Empty, BeforeValidator(_trim), Field(description="The address of a running Dask scheduler to use instead.")
]


def all_overrides(
    members: int | None, seed: int | None, parameters: Parameters | None, overrides: Sequence[str]
) -> list[str]:
    """Turn the form's fields and its free overrides all into `KEY=VALUE`."""
    fields: dict[str, Any] = {"inversion.members": members, "seed": seed}
    for key in _MAIN_KEYS:
        fields[key] = getattr(parameters, key.replace(".", "_"), None)
    given = {key: value for key, value in fields.items() if value is not None}

    overridden = {override.partition("=")[0].strip() for override in overrides}
    if twice := sorted(given.keys() & overridden):
        raise InputError(f"{twice[0]} is given both in its own field and among the overrides. Remove one of them.")
    return [*(f"{key}={value!r}" for key, value in given.items()), *overrides]
