"""Stage `development_plans`: the forecast of every member under other plans, and its difference from the study's."""

from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.ensemble import later_oil
from updip.datasets.typed import Datasets
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.figures import spread_in_millions
from updip.formats.forecast_csv import write_plans
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.imports.import_deck import DeckEnsemble, deck_plan
from updip.tasks.imports.input_keys import Name, check_names_differ
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.member_simulation import member_warnings, simulate_plan
from updip.tasks.simulation.planning import make_plans
from updip.tasks.simulation.simulation_parameters import PlannedWell, Simulation

BASE = "base"


class ChangedWell(PlannedWell):
    """A new well, or one of the study's. Keys that are left out, and empty lists, then stay as the study has them."""

    control: Literal["surface", "oil", "reservoir"] | None = None  # type: ignore[assignment]
    """What the rate measures: `surface`, `oil` or `reservoir`."""
    injects: Literal["water", "gas"] | None = None  # type: ignore[assignment]
    """For an injector: `water` or `gas`."""
    radius_m: float | None = Field(None, gt=0, le=1)  # type: ignore[assignment]
    """Of the bore, in the history too."""
    skin: float | None = Field(None, ge=-3, le=100)  # type: ignore[assignment]
    """The extra, dimensionless pressure drop at the bore, in the history too."""
    crossflow: bool | None = None  # type: ignore[assignment]
    """Whether fluid may pass from one layer to another through the bore."""

    def _check(self) -> None:
        PlannedWell.model_construct(**self.given)._check()

    @property
    def given(self) -> dict[str, Any]:
        """A new place replaces the whole of the old one."""
        place = {"x_m": None, "y_m": None, "path_m": ()} if self.points else {}
        return place | {key: value for key, value in self if value != type(self).model_fields[key].default}


class DevelopmentPlan(Parameters):
    """Another way to go on after the history, for [comparison](methods/history-matching.md#the-forecast)."""

    name: Name
    """For the report and the results."""
    wells: tuple[ChangedWell, ...] = ()
    deck: Path | None = None
    """In a study without seismic: the whole deck with another schedule, on the same dates."""

    @model_validator(mode="after")
    def _differs(self) -> Self:
        if bool(self.wells) == bool(self.deck) or self.name == BASE:
            raise ValueError(f"give either wells or a deck, and another name than {BASE!r}")
        return self


class DevelopmentPlans(Parameters):
    """All of a study, with the files that their decks include."""

    plans: tuple[DevelopmentPlan, ...]
    includes: tuple[Path, ...] = ()

    @classmethod
    def of(cls, plans: tuple[DevelopmentPlan, ...]) -> Self:
        return cls(
            plans=plans,
            includes=tuple(path for each in plans if each.deck for path in DeckText(each.deck, Notes()).included()),
        )


def run(parameters: DevelopmentPlans, context: Context) -> Outcome:
    inputs, warnings = context.inputs, list[str]()
    base, rock = inputs.get("posterior", inputs["prior"]).load(), inputs.get("matched_rock", inputs["simulation_rock"])
    values, end = {BASE: base["value"]}, base.attrs.get("history_end")
    for each in parameters.plans:
        plan = context.step(
            f"plan {each.name}", _plan, each, parameters.includes, {n: inputs[n] for n in _PLANNED_FROM if n in inputs}
        )
        arguments = {
            m: (inputs["coarse_grid"], rock.member(m), inputs["plan"], plan) for m in base["member"].values.tolist()
        }
        results = context.fan_out(f"{each.name}, member", _simulate, arguments, context.least_members)
        value = xr.concat([own.load()["value"] for own in results.values()], "member").assign_coords(
            member=list(results)
        )
        if not np.isin(base["date"].values, value["date"].values).all():
            raise InputError(f"The plan {each.name} does not report on all the dates of the study's own.")
        values[each.name] = value.sel(date=base["date"])
        warnings += [f"{each.name}: {text}" for text in (*plan.open().attrs["warnings"], *member_warnings(results))]
    common = [m for m in base["member"].values if all(m in each["member"] for each in values.values())]
    units = {
        str(name): unit
        for each in values.values()
        for name, unit in zip(each["vector"].values, each["unit"].values, strict=True)
    }
    joined = [each.sel(member=common).drop_vars("unit").reindex(vector=list(units)) for each in values.values()]
    plans = xr.Dataset(
        {"value": xr.concat(joined, "plan")}, {"plan": list(values), "unit": ("vector", [*units.values()])}, base.attrs
    )
    oil = later_oil(plans, end)
    past = later_oil(plans, None) - oil
    figures: dict[str, float | str] = {}
    for name in values:
        figures[f"{name}: later oil, P90 / P50 / P10 (million m3)"] = spread_in_millions(own := oil.sel(plan=name))
        if name != BASE:
            figures[f"{name}: its gain over {BASE}, likewise"] = spread_in_millions(own - oil.sel(plan=BASE))
            figures[f"{name}: members that gain (%)"] = 100 * float((own > oil.sel(plan=BASE)).mean())
            if (abs(past.sel(plan=name) - past.sel(plan=BASE)) > 0.01 * past.sel(plan=BASE)).any():
                warnings.append(f"The plan {name} changes the history too, which the members were matched without.")
    return Outcome({"plans": plans}, figures, warnings)


_PLANNED_FROM = ("plan", "zone", "grid", "coarse_grid", "wells", "production")


def _plan(plan: DevelopmentPlan, includes: tuple[Path, ...], inputs: dict[str, Source]) -> xr.Dataset:
    base = inputs["plan"].open()
    settings = base.attrs["parameters"]
    if plan.deck:
        found = deck_plan(plan.deck, includes, settings["engine"], settings["time_limit_minutes"])
        if found.attrs["shape"] != base.attrs["shape"]:
            raise InputError(f"{plan.deck}: has another grid than the study's deck.")
        return found
    wells = {each["name"]: each for each in settings["wells"]}
    for well in plan.wells:
        wells[well.name] = wells.get(well.name, {}) | well.given
    found, _, warnings = make_plans(Simulation.model_validate(settings | {"wells": list(wells.values())}), inputs)
    # The history's limits allow for a well's later one, and must stay those that the members were matched with.
    past = base["pressure_limit"].values[: base.attrs["history_periods"]]
    found["pressure_limit"].values[: len(past), : past.shape[1]] = past
    return found.assign_attrs(
        warnings=[text for text in warnings if any(text.startswith(each.name) for each in plan.wells)]
    )


def _simulate(grid: Source, source: Source, base_source: Source, plan_source: Source) -> xr.Dataset:
    """A perforation that the study's own plan lacks has no upscaled well index."""
    rock, base, plan = source.load(), base_source.load(), plan_source.load()
    if "well_factor" in rock:
        keys = [
            [*map(tuple, np.column_stack([each["perforated_well"], each["perforated_cell"]]).tolist())]
            for each in (base, plan)
        ]
        known = dict(zip(keys[0], rock["well_factor"].values, strict=True))
        rock = rock.drop_vars("well_factor").assign(
            well_factor=("perforation", [known.get(each, 1.0) for each in keys[1]])
        )
    return simulate_plan(grid.load(), rock, plan)


_EARLIER = ("import_wells", "import_production", "import_deck", "zone", "gridding", "upscaling", "history_matching")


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
