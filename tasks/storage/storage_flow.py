"""Stage `storage_flow`: the plume of every member of every leakage model."""

import zlib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path

import numpy as np

from updip.datasets.storage import PlumesDataset, StorageGridDataset
from updip.datasets.typed import Datasets
from updip.formats.storage_csv import write_layer_masses
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.flow_program import find_flow, version_if_used
from updip.tasks.storage.storage_member import Draw, causes, feeder_openings, injector_cell, simulate_plume
from updip.tasks.storage.storage_parameters import LeakageModel, StorageFlow
from updip.tasks.storage.time_lapse_parameters import TimeLapse

_KEPT_SHARE = 0.8  # So many of a model's members must finish.
_LEAST_INJECTED_SHARE = 0.99
_LARGEST_EDGE_SHARE = 0.01


def run(parameters: StorageFlow, context: Context) -> Outcome:
    results: dict[int, Source] = {}
    models = []
    first_member = 0  # The members are numbered on from one model to the next.
    for model in parameters.models:
        draws = {first_member + n: draw_member(context, parameters, model, n) for n in range(model.members)}
        finished = simulate_members(context, f"{model.name}, member", parameters, model, draws)
        results |= finished
        models += [model.name for _ in finished]
        first_member += model.members
    stacked = PlumesDataset.build(stack(results), models, parameters.model_dump(mode="json"))
    stored = context.scratch("plumes", stacked.data)

    plumes = PlumesDataset(stored.open())
    figures: dict[str, float | str] = {"Trapping that is modelled": _trapping(parameters)}
    for model in parameters.models:
        figures |= mass_figures(plumes.of_model(model.name), f"{model.name}: ")
    return Outcome({"plumes": stored}, figures, plume_warnings(plumes, parameters))


def draw_member(context: Context, flow: StorageFlow, model: LeakageModel, number: int) -> Draw:
    """Draw a model's member by its number within the model, so that it stays when models or members are added."""
    deviate_seed, hole_seed = context.seed(zlib.crc32(model.name.encode()), number).spawn(2)
    count = len(causes(StorageGridDataset(context.inputs["storage_grid"].open()), flow))
    return Draw(np.random.default_rng(deviate_seed).standard_normal(count), hole_seed)


def simulate_members(
    context: Context, name: str, flow: StorageFlow, model: LeakageModel, draws: Mapping[int, Draw]
) -> dict[int, Source]:
    """Run members of one leakage model side by side."""
    # A member's cache key must not depend on the other models, or on the size of its own.
    flow_alone = flow.model_copy(update={"models": ()})
    model_alone = model.model_copy(update={"members": 1})
    grid = context.inputs["storage_grid"]
    arguments = {member: (grid, flow_alone, model_alone, draw) for member, draw in draws.items()}
    return context.fan_out(name, simulate_plume, arguments, int(np.ceil(_KEPT_SHARE * model.members)))


def _trapping(parameters: StorageFlow) -> str:
    dissolved = ", and dissolved" if parameters.fluids.solubility_kg_per_m3 else "; nothing dissolves"
    return f"structural, residual without hysteresis{dissolved}; no minerals form"


def mass_figures(plumes: PlumesDataset, prefix: str) -> dict[str, float | str]:
    """Say where the CO2 is at the end, under labels that start with `prefix`."""
    last = plumes.data[["mass", "residual_mass", "dissolved_mass"]].isel(time=-1).load()
    megatonnes = p90_p50_p10(last["mass"].values).round() / 1e6
    figures: dict[str, float | str] = {}
    for layer, cases in zip(last["layer"].values, megatonnes.T, strict=True):
        label = f"{prefix}CO2 in {layer} at the end, P90 / P50 / P10 (Mt)"
        figures[label] = " / ".join(f"{case:.3g}" for case in cases)
    for kind in ("residual", "dissolved"):
        figures[f"{prefix}share that is {kind} (%)"] = 100 * float(last[f"{kind}_mass"].sum() / last["mass"].sum())
    return figures


def plume_warnings(plumes: PlumesDataset, flow: StorageFlow) -> list[str]:
    """Warn if the aquifer does not take all the CO2, or if the grid is too small for it."""
    periods = pairwise([flow.start_date, *flow.period_ends])
    planned = sum(well.rate_from(start) * (end - start).days for start, end in periods for well in flow.injectors)
    injected_share = float(plumes.data["injected"][:, -1].min()) / planned
    edge_share = float(plumes.data["edge_share"].max())
    warnings = []
    if injected_share < _LEAST_INJECTED_SHARE:
        warnings.append(
            f"The injectors reach their pressure limit, and a member takes only {injected_share:.0%} of the CO2."
        )
    if edge_share > _LARGEST_EDGE_SHARE:
        warnings.append(
            f"Up to {edge_share:.0%} of the CO2 pools at the grid's edge, which it would pass. "
            "Widen storage_grid.area_m."
        )
    return warnings


def _parameters(storage_flow: StorageFlow, time_lapse: TimeLapse | None) -> StorageFlow:
    """Add the dates of the monitor surveys to those on which the plume is stored."""
    if not time_lapse:
        return storage_flow
    dates = {*storage_flow.report_dates, *(monitor.date for monitor in time_lapse.monitors)}
    return storage_flow.model_copy(update={"report_dates": tuple(sorted(dates))})


def _check_tables(storage_flow: StorageFlow, time_lapse: TimeLapse | None) -> None:
    if not time_lapse:
        return
    for monitor in time_lapse.monitors:
        if not storage_flow.start_date < monitor.date <= storage_flow.end_date:
            raise ValueError(f"the monitor of {monitor.date} is not within the dates of [storage_flow]")


def _check_inputs(storage_flow: StorageFlow, previews: Datasets) -> None:
    grid = StorageGridDataset(previews["storage_grid"])
    feeder_openings(grid, storage_flow)
    for well in storage_flow.injectors:
        injector_cell(grid, well)
    if storage_flow.engine == "opm-flow":
        find_flow()


def _write_table(path: Path, data: Datasets) -> None:
    write_layer_masses(path, data["plumes"], data.get("matched_plumes"))


def _programs(storage_flow: StorageFlow) -> str:
    return version_if_used(storage_flow.engine)


STAGE = Stage(
    "storage_flow",
    run,
    group="storage",
    table="storage_flow",
    parameters=_parameters,
    seeded=True,
    needs=("storage_grid",),
    check_tables=_check_tables,
    programs=_programs,
    check_inputs=_check_inputs,
    gives=("plumes",),
    result_files={"storage.csv": _write_table},
)
