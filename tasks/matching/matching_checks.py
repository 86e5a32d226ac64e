"""How well a match went, and what it says."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.ensemble import PosteriorDataset, PriorDataset
from updip.datasets.facies import ScenariosDataset
from updip.datasets.observations import ObservationsDataset
from updip.datasets.plan import PlanDataset, StudyPlanDataset
from updip.datasets.rock import RockDataset
from updip.formats.figures import spread_in_millions
from updip.numerics.matching.percentiles import p90_p50_p10, representatives
from updip.numerics.matching.pilot_points import nearest_well
from updip.numerics.matching.weighting import group_probabilities
from updip.tasks.matching.matching_methods import Match
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.simulation_parameters import Simulation

Figures = dict[str, float | str]

_POOR_MISFIT = 4  # The members then miss the readings by two errors on average.
_COLLAPSED_SHARE = 0.1
_MOST_LISTED = 20
_UNCOVERED_ERRORS = 3
_CHANCE_OF_UNCOVERED = 0.003  # So many readings lie beyond three errors by chance.
_P10_DEVIATE = 1.28
_LEAST_HELD_OUT_INSIDE = 0.6  # Of the 80% that P90 to P10 should hold.


def judge_match(
    match: Match, observations: ObservationsDataset, prior: PriorDataset, posterior: PosteriorDataset, rock: RockDataset
) -> tuple[PosteriorDataset, Figures, list[str]]:
    """Add the misfits to the posterior, and return it with the key figures and the warnings."""
    inputs = match.context.inputs
    matched = observations.matched()
    predictions = [*match.trail, matched.predict(posterior.curves.values)]
    squared = [matched.squared_misses(predicted) for predicted in predictions]
    posterior = _with_misfits(posterior, squared, matched, PlanDataset(inputs["plan"].open()))
    influence = _influence(inputs, prior, observations.last_date)
    posterior = PosteriorDataset(posterior.data.assign(influence=influence)).matched_to(observations.last_date)

    oil = posterior.oil_to_come()
    before, after = posterior.data["median_misfit"].values[[0, -1]].tolist()
    cases = [posterior.members[position] for position in representatives(oil.values).values()]
    figures: Figures = {
        "Members": len(posterior.members),
        "Readings matched": matched.size,
        "Median misfit before (1 is a match)": before,
        "Median misfit after": after,
        "Oil after the history, P90 / P50 / P10 (million m3)": spread_in_millions(oil),
        "Low, mid and high member": ", ".join(map(str, cases)),
    }
    warnings = [
        *_dropped_warnings(observations),
        *_coverage_warnings(matched, match.trail[0]),
        *_fit_warnings(posterior, matched, squared[-1]),
        *_collapse_warnings(prior, posterior),
    ]
    withheld = match.parameters.withheld_member
    if withheld is not None:
        warnings.append(
            f"This is a trial, not a forecast of a real field: the history is that of withheld member {withheld}, "
            "which shares its grid and its simulator with the ensemble."
        )
    figures |= _held_out_figures(observations.held_out(), posterior, warnings)
    figures |= _uncertain_key_figures(inputs["plan"], rock)
    figures |= _scenario_figures(match, matched, prior)
    return posterior, figures, warnings


def _median_misfit(squared: np.ndarray) -> float:
    """Take the median of the members' misfits, from their squared misses over (reading, member)."""
    return float(np.median(squared.mean(axis=0)))


def _with_misfits(
    posterior: PosteriorDataset, squared: list[np.ndarray], matched: ObservationsDataset, plan: PlanDataset
) -> PosteriorDataset:
    names = [*plan.well_names, "field"]  # The field's readings have the well number -1.
    wells = np.unique(matched.well_numbers)
    by_well = []
    for of_iteration in squared:
        by_well.append([_median_misfit(of_iteration[matched.well_numbers == well]) for well in wells])
    data = posterior.data.assign(
        misfit=("member", squared[-1].mean(axis=0)),
        median_misfit=("iteration", [_median_misfit(of_iteration) for of_iteration in squared]),
        well_misfit=(("iteration", "well"), by_well),
    )
    return PosteriorDataset(data.assign_coords(well=[names[well] for well in wells]))


def _dropped_warnings(observations: ObservationsDataset) -> list[str]:
    """List the outliers, and the rates above zero of wells that the plan has shut."""
    table = observations.table()
    is_rate = table["name"].str[3] == "R"
    contradicts_plan = (table["dropped"] != "") & (table["observed"] > 0) & is_rate
    rows = table[table["is_outlier"] | contradicts_plan]
    warnings = [
        f"{row.name} on {row.when.date()}, {row.observed:.4g}, is dropped: {row.dropped}."
        for row in rows[:_MOST_LISTED].itertuples()
    ]
    if len(rows) > _MOST_LISTED:
        warnings.append(f"{len(rows) - _MOST_LISTED} more readings are dropped. The dataset observations lists them.")
    return warnings


def _coverage_warnings(matched: ObservationsDataset, predicted: np.ndarray) -> list[str]:
    beyond_members = np.maximum(predicted.min(axis=1) - matched.observed, matched.observed - predicted.max(axis=1))
    outside = beyond_members > _UNCOVERED_ERRORS * matched.errors
    if outside.mean() <= _CHANCE_OF_UNCOVERED:
        return []
    names = ", ".join(np.unique(matched.data["name"].values[outside].tolist()))
    return [
        f"The prior does not cover {outside.sum()} of {outside.size} readings, of {names}. "
        "The models lack something that the field has, and the forecast's range may be too narrow."
    ]


def _fit_warnings(posterior: PosteriorDataset, matched: ObservationsDataset, squared: np.ndarray) -> list[str]:
    misfit = _median_misfit(squared)
    if misfit > _POOR_MISFIT:
        worst = posterior.data["well"].values[np.argmax(posterior.data["well_misfit"].values[-1])]
        return [
            f"The history is not matched: the median misfit is {misfit:.1f}, where 1 is a match. "
            f"It is worst for {worst}."
        ]
    widening = matched.errors / matched.data["stated_error"].values
    stated_misfit = _median_misfit(squared * widening[:, None] ** 2)
    if stated_misfit > _POOR_MISFIT:
        return [
            "The history is matched only because the error of upscaling widens the readings' errors. Without that, "
            f"the median misfit is {stated_misfit:.1f}. Lower upscaling.block_columns or block_layers."
        ]
    return []


def _collapse_warnings(prior: PriorDataset, posterior: PosteriorDataset) -> list[str]:
    range_before = np.ptp(p90_p50_p10(prior.oil_after(posterior.history_end).values))
    range_after = np.ptp(p90_p50_p10(posterior.oil_to_come().values))
    if range_after < _COLLAPSED_SHARE * range_before:
        return [
            "The match leaves under a tenth of the prior's range. "
            "It may have collapsed: add members, or raise the errors."
        ]
    return []


def _held_out_figures(readings: ObservationsDataset, posterior: PosteriorDataset, warnings: list[str]) -> Figures:
    if not readings.size:
        return {}
    predicted = readings.predict(posterior.curves.values)
    low, middle, high = p90_p50_p10(predicted.T)
    miss = readings.observed - middle
    # The members' range on the reading's side, widened by the same percentile of the reading's own error.
    reach = np.hypot(np.where(miss > 0, high - middle, middle - low), _P10_DEVIATE * readings.errors)
    inside = float(np.mean(np.abs(miss) <= reach))
    if inside < _LEAST_HELD_OUT_INSIDE:
        verdict = "That is too few: the range is too narrow or wrong."
    else:
        verdict = "Match the whole history for the final forecast."
    warnings.append(
        f"The end of the history was held out, and {inside:.0%} of it lies within P90 to P10 and its errors. {verdict}"
    )
    return {
        "Held-out readings within the range (%; 80 is right)": 100 * inside,
        "Median misfit of those": _median_misfit(readings.squared_misses(predicted)),
    }


def _uncertain_key_figures(plan: Source, rock: RockDataset) -> Figures:
    if rock.deviates is None:
        return {}
    # Only a study that makes its own plan has uncertain keys.
    keys = Simulation.model_validate(StudyPlanDataset(plan.open()).parameters).uncertain
    figures: Figures = {}
    for uncertain, cases in zip(keys, p90_p50_p10(rock.deviates.values).T, strict=True):
        figures[f"{uncertain.key}, P90 / P50 / P10"] = " / ".join(f"{uncertain.value(case):.4g}" for case in cases)
    return figures


def _scenario_figures(match: Match, matched: ObservationsDataset, prior: PriorDataset) -> Figures:
    """Update the scenarios' probabilities by how well their members, before the match, predict the history."""
    inputs = match.context.inputs
    if "scenarios" not in inputs:
        return {}
    scenarios = ScenariosDataset(inputs["scenarios"].open())
    updated = []
    for zone, names in enumerate(inputs["facies"].open()["zone_scenario"].sel(member=prior.members).values.T):
        numbers = scenarios.of_zone(zone)
        groups = np.array([numbers.index(scenarios.names.index(name)) for name in names])
        before = scenarios.probability[numbers]
        updated += group_probabilities(match.trail[0], matched.measurements(), groups, before).tolist()
    return {
        f"P({name}), before and after": f"{before:.2f}, {after:.2f}"
        for name, before, after in zip(scenarios.names, scenarios.probability, updated, strict=True)
    }


def _influence(inputs: Mapping[str, Source], prior: PriorDataset, history_end: str) -> xr.DataArray:
    """Correlate some figures of the prior's members with their later oil."""
    rock = RockDataset(inputs["simulation_rock"].open().sel(member=prior.members))
    grid = inputs["coarse_grid"].open()
    plan = PlanDataset(inputs["plan"].open())
    bulk_volume = grid["bulk_volume"].values

    causes = {"pore volume": (rock.data["porosity"].values * bulk_volume).sum(axis=(1, 2, 3))}
    capacity = (rock.data["permeability_i"].values * bulk_volume).sum(axis=3)
    nearest = nearest_well(np.stack([grid["x"].values, grid["y"].values], axis=-1), plan.positions)
    for well in np.unique(nearest):
        causes[f"permeability near {plan.well_names[well]}"] = capacity[:, nearest == well].sum(axis=1)
    if rock.deviates is not None:
        causes.update(zip(rock.uncertain_keys, rock.deviates.values.T, strict=True))

    rows = np.array([prior.oil_after(history_end).values, *causes.values()], float)
    varies = np.ptp(rows, axis=1, keepdims=True) > 1e-6 * np.abs(rows[:, :1])  # Rounding alone is no cause.
    rows = np.where(varies, rows - rows.mean(axis=1, keepdims=True), 0)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    return xr.DataArray(rows[1:] @ rows[0], {"cause": list(causes)})
