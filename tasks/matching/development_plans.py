"""Stage `development_plans`: the forecast of every member under other plans, and its difference from the study's."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from updip.datasets.ensemble import EnsembleDataset, RunDataset
from updip.datasets.plan import DeckPlanDataset, PlanDataset, StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.datasets.typed import Datasets
from updip.formats.figures import spread_in_millions
from updip.formats.forecast_csv import write_plans
from updip.numerics.errors import InputError
from updip.tasks.imports.import_deck import DeckEnsemble, deck_plan
from updip.tasks.imports.input_keys import check_names_differ
from updip.tasks.matching.plan_parameters import BASE, ChangedWell, DevelopmentPlan, DevelopmentPlans
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.member_simulation import member_warnings, simulate_plan
from updip.tasks.simulation.planning import make_plans
from updip.tasks.simulation.simulation_parameters import Simulation

_PLANNED_FROM = ("plan", "zone", "grid", "coarse_grid", "wells", "production", "rock_physics", "rock_statistics")
_LARGEST_CHANGE_OF_HISTORY = 0.01  # As a share of the oil produced in it.


def run(parameters: DevelopmentPlans, context: Context) -> Outcome:
    inputs = context.inputs
    base = EnsembleDataset(inputs.get("posterior", inputs["prior"]).load())
    rock = inputs.get("matched_rock", inputs["simulation_rock"])
    planned_from = {name: inputs[name] for name in _PLANNED_FROM if name in inputs}

    curves = {BASE: base.curves}
    warnings = []
    for given in parameters.plans:
        plan = context.step(f"plan {given.name}", other_plan, given, parameters.includes, planned_from)
        arguments = {
            member: (inputs["coarse_grid"], rock.member(member), inputs["plan"], plan) for member in base.members
        }
        runs = context.fan_out(f"{given.name}, member", _simulate, arguments, context.least_members)
        curves[given.name] = _on_dates(runs, base.dates, given.name)
        for text in (*PlanDataset(plan.open()).warnings, *member_warnings(runs)):
            warnings.append(f"{given.name}: {text}")

    plans = base.beside_plans(curves)
    return Outcome({"plans": plans}, _compare(plans, list(curves), warnings), warnings)


def _on_dates(runs: Mapping[int, Source], dates: np.ndarray, plan_name: str) -> xr.DataArray:
    """Gather a plan's curves on the dates of the study's own. It may report on more, where it changes a well."""
    curves = xr.concat([RunDataset(run.load()).curves for run in runs.values()], "member")
    if not np.isin(dates, curves["date"].values).all():
        raise InputError(f"The plan {plan_name} does not report on all the dates of the study's own.")
    return curves.assign_coords(member=list(runs)).sel(date=dates)


def _compare(plans: EnsembleDataset, names: Sequence[str], warnings: list[str]) -> dict[str, float | str]:
    later = plans.oil_to_come()
    past = plans.oil_after(None) - later
    base_later = later.sel(plan=BASE)
    base_past = past.sel(plan=BASE)
    figures: dict[str, float | str] = {}
    for name in names:
        oil = later.sel(plan=name)
        figures[f"{name}: later oil, P90 / P50 / P10 (million m3)"] = spread_in_millions(oil)
        if name == BASE:
            continue
        figures[f"{name}: its gain over {BASE}, likewise"] = spread_in_millions(oil - base_later)
        figures[f"{name}: members that gain (%)"] = 100 * float((oil > base_later).mean())
        if (abs(past.sel(plan=name) - base_past) > _LARGEST_CHANGE_OF_HISTORY * base_past).any():
            warnings.append(f"The plan {name} changes the history too, which the members were matched without.")
    return figures


def other_plan(given: DevelopmentPlan, includes: tuple[Path, ...], inputs: Mapping[str, Source]) -> xr.Dataset:
    """Make a plan like the study's own. `_check_tables` has made sure that both are of one kind."""
    base = inputs["plan"].open()
    if given.deck:
        return _other_deck(given.deck, includes, DeckPlanDataset(base)).data
    return _other_wells(given.wells, StudyPlanDataset(base), inputs).data


def _other_deck(path: Path, includes: tuple[Path, ...], base: DeckPlanDataset) -> DeckPlanDataset:
    plan = DeckPlanDataset(deck_plan(path, includes, base.engine, base.time_limit_minutes))
    if plan.grid_shape != base.grid_shape:
        raise InputError(f"{path}: has another grid than the study's deck.")
    return plan


def _other_wells(
    changes: Sequence[ChangedWell], base: StudyPlanDataset, inputs: Mapping[str, Source]
) -> StudyPlanDataset:
    wells = {well["name"]: well for well in base.parameters["wells"]}
    for change in changes:
        leaves_its_bore = {"bore": None} if change.points else {}
        wells[change.name] = wells.get(change.name, {}) | leaves_its_bore | change.given
    plans = make_plans(Simulation.model_validate(base.parameters | {"wells": list(wells.values())}), inputs)
    # The history's limits allow for a well's later one, and must stay those that the members were matched with.
    plan = plans.coarse.with_past_limits_of(base)
    # The study has already given the warnings that concern its own wells.
    changed_names = tuple(change.name for change in changes)
    return plan.with_warnings([text for text in plans.warnings if text.startswith(changed_names)])


def _simulate(grid: Source, rock_source: Source, base: Source, plan: Source) -> xr.Dataset:
    rock = rock_source.load()
    well_factors = RockDataset(rock).well_factors
    if well_factors is not None:
        # A perforation that the study's own plan lacks has no upscaled well index, and keeps Peaceman's.
        known = dict(zip(StudyPlanDataset(base.load()).perforations, well_factors, strict=True))
        factors = [known.get(perforation, 1.0) for perforation in StudyPlanDataset(plan.load()).perforations]
        rock = rock.drop_vars("well_factor").assign(well_factor=("perforation", factors))
    return simulate_plan(grid.load(), rock, plan.load())


_EARLIER = (
    "import_wells",
    "import_production",
    "import_deck",
    "rock_physics",
    "zone",
    "gridding",
    "upscaling",
    "history_matching",
)


def _parameters(plans: tuple[DevelopmentPlan, ...]) -> DevelopmentPlans:
    return DevelopmentPlans.of(plans)


def _check_tables(plans: tuple[DevelopmentPlan, ...], deck: DeckEnsemble | None) -> None:
    check_names_differ("[[plans]]", [plan.name for plan in plans])
    if any(bool(plan.deck) != bool(deck) for plan in plans):
        raise ValueError("the [[plans]] need wells; or a deck each, if the study has a [deck]")


def _write_table(path: Path, data: Datasets) -> None:
    write_plans(path, data["plans"])


STAGE = Stage(
    "development_plans",
    run,
    table="plans",
    parameters=_parameters,
    needs=("simulation",),
    uses_if_present=_EARLIER,
    check_tables=_check_tables,
    gives=("plans",),
    result_files={"plans.csv": _write_table},
)
