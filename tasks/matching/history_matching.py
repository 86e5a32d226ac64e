"""Stage `history_matching`: members that repeat the history, and their forecast."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.ensemble import PosteriorDataset, PriorDataset
from updip.datasets.plan import PlanDataset
from updip.datasets.production import ProductionDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.reading import read_deck
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.imports.import_deck import DeckEnsemble
from updip.tasks.imports.import_production import Production
from updip.tasks.matching.matching_checks import judge_match
from updip.tasks.matching.matching_drift import facies_grid, measure_drift
from updip.tasks.matching.matching_methods import METHODS, Match, chosen_members
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.matching.matching_space import Space, first_states
from updip.tasks.matching.observations import (
    check_wells,
    given_readings,
    measured_readings,
    observe,
    simulated_readings,
)
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.exports import export_posterior, export_simulated_rock
from updip.tasks.simulation.member_simulation import member_warnings
from updip.tasks.simulation.simulation_parameters import Simulation

_RADIUS_IN_WELL_SPACINGS = 4
_RADIUS_IN_DIAGONALS = 2  # A single well has no spacing, and then reaches the whole grid.


def run(parameters: HistoryMatching, context: Context) -> Outcome:
    inputs = context.inputs
    notes = Notes()
    plan = PlanDataset(inputs["plan"].open())
    derived = _defaults(parameters, context, plan)
    parameters = parameters.model_copy(update=derived)

    simulated = PriorDataset(inputs["prior"].load())
    prior = simulated.without(parameters.withheld_member)
    observations = observe(_readings(parameters, context, simulated, plan, notes), prior, plan, parameters)
    matched = observations.matched()
    match = Match(
        parameters,
        context,
        Space.of(parameters, inputs),
        readings=context.scratch("matched", matched.data),
        members=prior.members,
        trail=[matched.predict(prior.curves.values)],
    )

    members = _changed_members(match) if parameters.method in METHODS else _chosen_members(match, prior)
    members = members.drop_attrs(deep=False)
    curves = members[["value", "origin"]]
    rock = RockDataset(members.drop_dims(("date", "vector")))
    if parameters.withheld_member is not None:
        curves["withheld"] = simulated.curves.sel(member=parameters.withheld_member, drop=True)

    posterior, figures, warnings = judge_match(match, observations, prior, PosteriorDataset(curves), rock)
    matched_rock = context.scratch("matched_rock", rock.data)
    drift_figures, drift_warnings = context.compute(measure_drift, dict(inputs), matched_rock)
    return Outcome(
        {"posterior": posterior, "matched_rock": matched_rock, "observations": observations},
        figures | drift_figures,
        [*notes.warnings, *warnings, *drift_warnings, *match.warnings],
        derived | {"assumed": notes.assumed},
    )


def _changed_members(match: Match) -> xr.Dataset:
    """Match the members, and run their forecasts. The result has each one's curves, rock and `origin`."""
    context = match.context
    first = context.step("the first states", first_states, match.space, match.members)
    states = METHODS[match.parameters.method](match, first)
    results = match.simulate("forecast of member", states, match.members, context.least_members, whole=True)
    match.warnings += member_warnings(results)
    members = xr.concat([result.load() for result in results.values()], "member", coords="minimal")
    members = members.assign_coords(member=list(results))
    return members.assign(origin=states.open()["origin"].sel(member=list(results)).load())


def _chosen_members(match: Match, prior: PriorDataset) -> xr.Dataset:
    """Give the same for a choice among the prior's members. They are numbered anew, since some may be repeated."""
    chosen = chosen_members(match)
    rock = match.context.inputs["simulation_rock"].open().sel(member=chosen)
    members = prior.data[["value"]].sel(member=chosen).assign(rock.data_vars).load()
    return members.assign(origin=("member", chosen)).assign_coords(member=np.arange(len(chosen)))


def _defaults(parameters: HistoryMatching, context: Context, plan: PlanDataset) -> dict[str, Any]:
    """Settle the keys whose defaults depend on the study."""
    has_facies = facies_grid(context.inputs) is not None
    if parameters.space == "facies" and not has_facies:
        raise InputError('history_matching.space is "facies", but the rock comes from a file. Use "cells".')
    space = parameters.space or ("facies" if has_facies and parameters.method != "gauss_newton" else "cells")
    radius = parameters.localisation_radius_m or _default_radius(plan, context.inputs["coarse_grid"].open())
    return {
        "space": space,
        "localisation": parameters.localisation or ("distance" if space == "facies" else "adaptive"),
        "iterations": parameters.iterations or (30 if parameters.method == "gradual_deformation" else 6),
        "localisation_radius_m": radius,
    }


def _default_radius(plan: PlanDataset, grid: xr.Dataset) -> float:
    x, y = plan.positions.T
    distances = np.hypot(x[:, None] - x, y[:, None] - y)
    to_nearest_well = np.where(distances > 0, distances, np.inf).min(axis=1)
    diagonal = np.hypot(np.ptp(grid["x"].values), np.ptp(grid["y"].values))
    return float(round(min(_RADIUS_IN_WELL_SPACINGS * np.median(to_nearest_well), _RADIUS_IN_DIAGONALS * diagonal)))


def _readings(
    parameters: HistoryMatching, context: Context, prior: PriorDataset, plan: PlanDataset, notes: Notes
) -> pd.DataFrame:
    """Gather the readings from all sources. Of two for one vector and date, the later in the table counts."""
    if parameters.withheld_member is not None:
        return _withheld_readings(parameters, context, prior)
    tables = []
    if "production" in context.inputs:
        production = ProductionDataset(context.inputs["production"].load())
        tables.append(measured_readings(production, prior.vectors, plan.well_names))
    if parameters.observations:
        tables.append(given_readings(parameters.observations, notes))
    return pd.concat(tables, ignore_index=True)


def _withheld_readings(parameters: HistoryMatching, context: Context, prior: PriorDataset) -> pd.DataFrame:
    member = parameters.withheld_member
    years = (prior.dates - prior.dates[0]) / np.timedelta64(1, "D") / 365.25
    if member not in prior.members or parameters.withheld_history_years >= years[-1]:
        raise InputError(f"history_matching.withheld_member is {member}, which was not simulated beyond its history.")
    periods = max(int(np.abs(years - parameters.withheld_history_years).argmin()), 1)
    history = prior.curves.sel(member=member, drop=True)[1 : periods + 1]
    return simulated_readings(history.to_series(), parameters, np.random.default_rng(context.seed(0)))


_GEOLOGY = (
    "well_tie",
    "rock_physics",
    "zone",
    "screening",
    "inversion",
    "gridding",
    "structural_uncertainty",
    "upscaling",
)


def _is_wanted(history_matching: HistoryMatching, production: Production | None) -> bool:
    return bool(production or history_matching.observations or history_matching.withheld_member is not None)


def _check_tables(
    history_matching: HistoryMatching,
    production: Production | None,
    deck: DeckEnsemble | None,
    inversion: Inversion,
    simulation: Simulation,
) -> None:
    withheld = history_matching.withheld_member
    if withheld is None:
        return
    if production:
        raise ValueError("history_matching.withheld_member stands in for [production]; remove one of them")
    if deck:
        return  # Its members and its schedule are in files, which the stage reads.
    if withheld >= inversion.members or inversion.members < 3:
        raise ValueError(
            "history_matching.withheld_member must be below inversion.members, of which there are 3 or more"
        )
    if history_matching.withheld_history_years > simulation.forecast_years - 0.25:
        raise ValueError("history_matching.withheld_history_years must end before simulation.forecast_years")


def _check_inputs(history_matching: HistoryMatching, simulation: Simulation, deck: DeckEnsemble | None) -> None:
    if not history_matching.observations:
        return
    readings = given_readings(history_matching.observations, Notes())
    wells = read_deck(deck.path, Notes()).well_names if deck else [well.name for well in simulation.wells]
    if wells:
        check_wells(readings, wells)


STAGE = Stage(
    "history_matching",
    run,
    table="history_matching",
    is_wanted=_is_wanted,
    asks_for="history to match. Add [production], or set history_matching.withheld_member",
    seeded=True,
    needs=("simulation",),
    uses_if_present=("import_production", "import_deck", *_GEOLOGY),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("posterior", "matched_rock", "observations"),
    exports={"matched_rock": export_simulated_rock, "posterior": export_posterior},
    forecast="posterior",
)
