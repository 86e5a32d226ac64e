"""Stage `history_matching`: members that repeat the history, and their forecast."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.decks.reading import read_deck
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.tasks.facies.inversion_parameters import Inversion
from updip.tasks.imports.import_deck import DeckEnsemble
from updip.tasks.imports.import_production import Production
from updip.tasks.matching.matching_checks import judge_match
from updip.tasks.matching.matching_drift import measure_drift
from updip.tasks.matching.matching_methods import METHODS, Match, chosen_members
from updip.tasks.matching.matching_parameters import HistoryMatching
from updip.tasks.matching.matching_space import Space, first_states
from updip.tasks.matching.observations import (
    check_wells,
    given_readings,
    measured_readings,
    observe,
    predict,
    simulated_readings,
    used,
)
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation.exports import export_posterior, export_simulated_rock
from updip.tasks.simulation.member_simulation import member_warnings
from updip.tasks.simulation.simulation_parameters import Simulation


def run(parameters: HistoryMatching, context: Context) -> Outcome:
    inputs, notes = context.inputs, Notes()
    whole, plan = inputs["prior"].load(), inputs["plan"].open()
    parameters, derived = _completed(parameters, context, plan)
    prior = (
        whole.drop_sel(member=parameters.withheld_member, errors="ignore")
        if parameters.withheld_member is not None
        else whole
    )
    observations = observe(_readings(parameters, context, whole, plan, notes), prior, plan, parameters)
    stored, members = context.scratch("matched", used(observations)), prior["member"].values.tolist()
    match = Match(
        parameters,
        context,
        Space.of(parameters, inputs),
        stored,
        members,
        [predict(stored.load(), prior["value"].values)],
    )
    if parameters.method in METHODS:
        states = METHODS[parameters.method](match, context.step("the first states", first_states, match.space, members))
        results = match.simulate("forecast of member", states, match.members, context.least_members, whole=True)
        found = xr.concat([each.load() for each in results.values()], "member", coords="minimal").assign_coords(
            member=list(results)
        )
        found["origin"] = states.open()["origin"].sel(member=list(results)).load()
        match.warnings += member_warnings(results)
    else:
        chosen = chosen_members(match)
        found = (
            prior[["value"]].sel(member=chosen).assign(inputs["simulation_rock"].open().sel(member=chosen).data_vars)
        )
        found = found.load().assign(origin=("member", chosen)).assign_coords(member=np.arange(len(chosen)))
    posterior = found[["value", "origin"]].drop_attrs(deep=False)
    rock = found.drop_dims(("date", "vector")).drop_attrs(deep=False)
    if parameters.withheld_member is not None:
        posterior["withheld"] = whole["value"].sel(member=parameters.withheld_member, drop=True)
    posterior, figures, warnings = judge_match(match, observations, prior, posterior, rock)
    matched_rock = context.scratch("matched_rock", rock)
    drift, doubts = context.compute(measure_drift, dict(inputs), matched_rock)
    datasets: dict[str, xr.Dataset | Source] = {
        "posterior": posterior,
        "matched_rock": matched_rock,
        "observations": observations,
    }
    return Outcome(
        datasets,
        figures | drift,
        [*notes.warnings, *warnings, *doubts, *match.warnings],
        derived | {"assumed": notes.assumed},
    )


def _completed(
    parameters: HistoryMatching, context: Context, plan: xr.Dataset
) -> tuple[HistoryMatching, dict[str, Any]]:
    has_facies = "grid" in context.inputs and "box_cell" in context.inputs["grid"].open()
    if parameters.space == "facies" and not has_facies:
        raise InputError('history_matching.space is "facies", but the rock comes from a file. Use "cells".')
    x, y, grid = plan["x"].values, plan["y"].values, context.inputs["coarse_grid"].open()
    apart = np.hypot(x[:, None] - x, y[:, None] - y)
    spacing = np.median(np.where(apart > 0, apart, np.inf).min(axis=1))
    across = np.hypot(*(np.ptp(grid[each].values) for each in "xy"))
    space = parameters.space or ("facies" if has_facies and parameters.method != "gauss_newton" else "cells")
    derived = {
        "space": space,
        "localisation": parameters.localisation or ("distance" if space == "facies" else "adaptive"),
        "iterations": parameters.iterations or (30 if parameters.method == "gradual_deformation" else 6),
        "localisation_radius_m": parameters.localisation_radius_m or float(round(min(4 * spacing, 2 * across))),
    }
    return parameters.model_copy(update=derived), derived


def _readings(
    parameters: HistoryMatching, context: Context, prior: xr.Dataset, plan: xr.Dataset, notes: Notes
) -> pd.DataFrame:
    if (member := parameters.withheld_member) is not None:
        years = (prior["date"].values - prior["date"].values[0]) / np.timedelta64(1, "D") / 365.25
        if member not in prior["member"].values or parameters.withheld_history_years >= years[-1]:
            raise InputError(
                f"history_matching.withheld_member is {member}, which was not simulated beyond its history."
            )
        dates = max(int(np.abs(years - parameters.withheld_history_years).argmin()), 1) + 1
        value = prior["value"].sel(member=member, drop=True)[:dates]
        return simulated_readings(value, parameters, np.random.default_rng(context.seed(0)))
    tables = [given_readings(parameters.observations, notes)] if parameters.observations else []
    if "production" in context.inputs:
        names = prior["vector"].values.tolist(), plan["well"].values.tolist()
        tables.insert(0, measured_readings(context.inputs["production"].load(), *names))
    return pd.concat(tables, ignore_index=True)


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
