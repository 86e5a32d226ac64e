"""How well a match went, and what it says."""

import numpy as np
import xarray as xr

from updip.datasets.ensemble import later_oil
from updip.formats.figures import spread_in_millions
from updip.numerics.matching.percentiles import p90_p50_p10, representatives
from updip.numerics.matching.weighting import group_probabilities
from updip.tasks.matching.matching_methods import Match
from updip.tasks.matching.observations import measurements, predict, squared_misses, used
from updip.tasks.simulation.simulation_parameters import Simulation

Figures = dict[str, float | str]
_POOR_MISFIT, _MOST_LISTED = 4, 20


def judge_match(
    match: Match, observations: xr.Dataset, prior: xr.Dataset, posterior: xr.Dataset, rock: xr.Dataset
) -> tuple[xr.Dataset, Figures, list[str]]:
    matched, end = used(observations), str(observations["when"].values.max().astype("datetime64[D]"))
    squared = [squared_misses(matched, each) for each in (*match.trail, predict(matched, posterior["value"].values))]
    names, well = [*match.context.inputs["plan"].open()["well"].values.tolist(), "field"], matched["well_number"].values
    by_well = [[np.median(each[well == n].mean(axis=0)) for n in np.unique(well)] for each in squared]
    posterior = posterior.assign(
        misfit=("member", squared[-1].mean(axis=0)),
        median_misfit=("iteration", [np.median(each.mean(axis=0)) for each in squared]),
        well_misfit=(("iteration", "well"), by_well),
        influence=_influence(match, prior, end),
    )
    posterior = posterior.assign_coords(well=[names[n] for n in np.unique(well)]).assign_attrs(history_end=end)
    oil, (before, after) = later_oil(posterior, end), posterior["median_misfit"].values[[0, -1]].tolist()
    figures: Figures = {
        "Members": posterior.sizes["member"],
        "Readings matched": matched.sizes["reading"],
        "Median misfit before (1 is a match)": before,
        "Median misfit after": after,
        "Oil after the history, P90 / P50 / P10 (million m3)": spread_in_millions(oil),
        "Low, mid and high member": ", ".join(
            str(oil["member"].values[n]) for n in representatives(oil.values).values()
        ),
    }
    warnings = _dropped(observations) + _uncovered(matched, match.trail[0])
    if after > _POOR_MISFIT:
        worst = posterior["well"].values[np.argmax(by_well[-1])]
        warnings.append(
            f"The history is not matched: the median misfit is {after:.1f}, where 1 is a match. "
            f"It is worst for {worst}."
        )
    elif (stated := _stated_misfit(matched, squared[-1])) > _POOR_MISFIT:
        warnings.append(
            f"The history is matched only because the error of upscaling widens the readings' errors. Without that, "
            f"the median misfit is {stated:.1f}. Lower upscaling.block_columns or block_layers."
        )
    if np.ptp(p90_p50_p10(oil.values)) < 0.1 * np.ptp(p90_p50_p10(later_oil(prior, end).values)):
        warnings.append(
            "The match leaves under a tenth of the prior's range. "
            "It may have collapsed: add members, or raise the errors."
        )
    if (member := match.parameters.withheld_member) is not None:
        warnings.append(
            f"This is a trial, not a forecast of a real field: the history is that of withheld member {member}, which "
            "shares its grid and its simulator with the ensemble."
        )
    figures |= (
        _held_out(used(observations, True), posterior, warnings)
        | _uncertain(match, rock)
        | _scenarios(match, matched, prior)
    )
    return posterior, figures, warnings


def _stated_misfit(matched: xr.Dataset, squared: np.ndarray) -> float:
    widening = (matched["error"] / matched["stated_error"]).values[:, None]
    return float(np.median((squared * widening**2).mean(axis=0)))


def _dropped(observations: xr.Dataset) -> list[str]:
    table = observations[["name", "when", "observed", "dropped"]].to_dataframe()
    rows = table[
        table["dropped"].str.startswith("it ")
        | ((table["dropped"] != "") & (table["observed"] > 0) & (table["name"].str[3] == "R"))
    ]
    listed = [
        f"{row.name} on {row.when.date()}, {row.observed:.4g}, is dropped: {row.dropped}." for row in rows.itertuples()
    ]
    rest = len(listed) - _MOST_LISTED
    return listed[:_MOST_LISTED] + [f"{rest} more readings are dropped. The dataset observations lists them."] * (
        rest > 0
    )


def _uncovered(matched: xr.Dataset, predicted: np.ndarray) -> list[str]:
    observed = matched["observed"].values
    outside = (
        np.maximum(predicted.min(axis=1) - observed, observed - predicted.max(axis=1)) > 3 * matched["error"].values
    )
    if outside.mean() <= 0.003:
        return []
    names = ", ".join(np.unique(matched["name"].values[outside].tolist()))
    return [
        f"The prior does not cover {outside.sum()} of {outside.size} readings, of {names}. "
        "The models lack something that the field has, and the forecast's range may be too narrow."
    ]


def _held_out(readings: xr.Dataset, posterior: xr.Dataset, warnings: list[str]) -> Figures:
    if not readings.sizes["reading"]:
        return {}
    predicted = predict(readings, posterior["value"].values)
    low, middle, high = p90_p50_p10(predicted.T)
    miss = readings["observed"].values - middle
    inside = float(
        np.mean(
            np.abs(miss) <= np.hypot(np.where(miss > 0, high - middle, middle - low), 1.28 * readings["error"].values)
        )
    )
    verdict = (
        "That is too few: the range is too narrow or wrong."
        if inside < 0.6
        else "Match the whole history for the final forecast."
    )
    warnings.append(
        f"The end of the history was held out, and {inside:.0%} of it lies within P90 to P10 and its errors. {verdict}"
    )
    return {
        "Held-out readings within the range (%; 80 is right)": 100 * inside,
        "Median misfit of those": float(np.median(squared_misses(readings, predicted).mean(axis=0))),
    }


def _uncertain(match: Match, rock: xr.Dataset) -> Figures:
    if "deviate" not in rock:
        return {}
    keys = Simulation.model_validate(match.context.inputs["plan"].open().attrs["parameters"]).uncertain
    cases = p90_p50_p10(rock["deviate"].values).T
    return {
        f"{each.key}, P90 / P50 / P10": " / ".join(f"{each.value(x):.4g}" for x in row)
        for each, row in zip(keys, cases, strict=True)
    }


def _scenarios(match: Match, matched: xr.Dataset, prior: xr.Dataset) -> Figures:
    if "scenarios" not in (inputs := match.context.inputs):
        return {}
    before = inputs["scenarios"].open()["probability"].to_series()
    group = before.index.get_indexer(inputs["facies"].open()["scenario"].sel(member=prior["member"]).values.tolist())
    after = group_probabilities(match.trail[0], measurements(matched), group, before.to_numpy())
    return {
        f"P({name}), before and after": f"{a:.2f}, {b:.2f}" for (name, a), b in zip(before.items(), after, strict=True)
    }


def _influence(match: Match, prior: xr.Dataset, end: str) -> xr.DataArray:
    """The correlation of some figures of the prior's members with their later oil."""
    rock = match.context.inputs["simulation_rock"].open().sel(member=prior["member"])
    grid = match.context.inputs["coarse_grid"].open()
    bulk, plan = grid["bulk_volume"].values, match.context.inputs["plan"].open()
    nearest = np.hypot(
        grid["x"].values[..., None] - plan["x"].values, grid["y"].values[..., None] - plan["y"].values
    ).argmin(axis=2)
    capacity = (rock["permeability_i"].values * bulk).sum(axis=3)
    causes = {"pore volume": (rock["porosity"].values * bulk).sum(axis=(1, 2, 3))}
    causes |= {
        f"permeability near {plan['well'].values[n]}": capacity[:, nearest == n].sum(axis=1) for n in np.unique(nearest)
    }
    causes |= {each["key"].item(): each.values for each in rock["deviate"].T} if "deviate" in rock else {}
    rows = np.array([later_oil(prior, end).values, *causes.values()], float)
    rows = np.where(
        np.ptp(rows, axis=1, keepdims=True) > 1e-6 * np.abs(rows[:, :1]), rows - rows.mean(axis=1, keepdims=True), 0
    )
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-300)
    return xr.DataArray(rows[1:] @ rows[0], {"cause": list(causes)})
