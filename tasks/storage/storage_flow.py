"""Stage `storage_flow`: the plume of every member of every leakage model."""

import zlib
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.typed import Datasets
from updip.formats.storage_csv import write_layer_masses
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.opm_flow import find_flow
from updip.tasks.storage.storage_member import causes, feeder_areas, injector_cell, simulate_plume
from updip.tasks.storage.storage_parameters import LeakageModel, StorageFlow
from updip.tasks.storage.time_lapse_parameters import TimeLapse

_KEPT_SHARE = 0.8


def run(parameters: StorageFlow, context: Context) -> Outcome:
    results, models = dict[int, Source](), dict[int, str]()
    for model in parameters.models:
        numbers = range(len(models), len(models) + model.members)
        models |= dict.fromkeys(numbers, model.name)
        draws = {m: draw_member(context, parameters, model, n) for n, m in enumerate(numbers)}
        results |= simulate_members(context, f"{model.name}, member", parameters, model, draws)
    plumes = stack(results).assign_coords(model=("member", [models[m] for m in results]))
    stored = context.scratch("plumes", plumes.assign_attrs(parameters=parameters.model_dump(mode="json")))
    found = stored.open()
    figures: dict[str, float | str] = {"Trapping that is modelled": trapping(parameters)}
    for each in parameters.models:
        figures |= mass_figures(found.isel(member=found["model"].values == each.name), f"{each.name}: ")
    return Outcome({"plumes": stored}, figures, plume_warnings(found, parameters))


def draw_member(context: Context, flow: StorageFlow, model: LeakageModel, n: int) -> tuple[np.ndarray, Any]:
    """Its deviates and the seed of its holes, which stay when other models or members are added."""
    first, second = context.seed(zlib.crc32(model.name.encode()), n).spawn(2)
    count = len(causes(context.inputs["storage_grid"].open(), flow))
    return np.random.default_rng(first).standard_normal(count), second


def simulate_members(
    context: Context, name: str, flow: StorageFlow, model: LeakageModel, draws: Mapping[int, tuple[np.ndarray, Any]]
) -> dict[int, Source]:
    shared = flow.model_copy(update={"models": ()}), model.model_copy(update={"members": 1})
    arguments = {m: (context.inputs["storage_grid"], *shared, *each) for m, each in draws.items()}
    return context.fan_out(name, simulate_plume, arguments, int(np.ceil(_KEPT_SHARE * model.members)))


def trapping(parameters: StorageFlow) -> str:
    dissolved = ", and dissolved" if parameters.fluids.solubility_kg_per_m3 else "; nothing dissolves"
    return f"structural, residual without hysteresis{dissolved}; no minerals form"


def mass_figures(plumes: xr.Dataset, prefix: str) -> dict[str, float | str]:
    last = plumes[["mass", "residual_mass", "dissolved_mass"]].isel(time=-1).load()
    figures: dict[str, float | str] = {
        f"{prefix}CO2 in {name} at the end, P90 / P50 / P10 (Mt)": " / ".join(f"{x:.3g}" for x in row)
        for name, row in zip(last["layer"].values, p90_p50_p10(last["mass"].values).round().T / 1e6, strict=True)
    }
    for kind in ("residual", "dissolved"):
        figures[f"{prefix}share that is {kind} (%)"] = 100 * float(last[f"{kind}_mass"].sum() / last["mass"].sum())
    return figures


def plume_warnings(plumes: xr.Dataset, flow: StorageFlow) -> list[str]:
    periods, warnings = pairwise([flow.start_date, *flow.period_ends]), []
    planned = sum(each.rate_from(start) * (end - start).days for start, end in periods for each in flow.injectors)
    if (share := float(plumes["injected"][:, -1].min()) / planned) < 0.99:
        warnings.append(f"The injectors reach their pressure limit, and a member takes only {share:.0%} of the CO2.")
    if (share := float(plumes["edge_share"].max())) > 0.01:
        warnings.append(
            f"Up to {share:.0%} of the CO2 pools at the grid's edge, which it would pass. Widen storage_grid.area_m."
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
    grid = previews["storage_grid"]
    feeder_areas(grid, storage_flow)
    for well in storage_flow.injectors:
        injector_cell(grid, well)
    if storage_flow.engine == "opm-flow":
        find_flow()


def _write_table(path: Path, data: Datasets) -> None:
    write_layer_masses(path, data["plumes"], data.get("matched_plumes"))


STAGE = Stage(
    "storage_flow",
    run,
    group="storage",
    table="storage_flow",
    parameters=_parameters,
    seeded=True,
    needs=("storage_grid",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("plumes",),
    result_files={"storage.csv": _write_table},
)
