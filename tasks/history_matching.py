"""Stage `history_matching`: ES-MDA on each member's porosity and permeability, and then the forecast."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from pydantic import Field

from updip.formats.grid_dataset import CELLS, PERMEABILITIES
from updip.numerics.errors import InputError
from updip.numerics.matching.es_mda import es_mda_update, gaspari_cohn, normalised_misfit
from updip.tasks.member_simulation import member_warnings, simulate_member
from updip.tasks.observations import Errors, measured_history, observe, predict, simulated_history
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source, stack
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.simulation import spread_in_millions

_POOR_MISFIT = 4


class HistoryMatching(Parameters):
    """The match to the production history. With neither a history nor a withheld member, the stage is skipped."""

    iterations: int = Field(4, ge=1, le=12)
    """How many updates share the data; each costs a simulation of every member."""
    localisation_radius_m: float | None = Field(None, gt=0)
    """A well's data changes no rock beyond this distance. By default, three times the usual distance between wells."""
    period_days: float = Field(180, ge=1)
    """Data is averaged over periods of about this length, and each average counts as one observation."""
    rate_error_share: float = Field(0.1, gt=0, le=1)
    """The standard deviation of an average rate, or of a pressure's change from the initial one, as a share of it."""
    rate_error_floor_share: float = Field(0.03, gt=0, le=1)
    """Added in quadrature to the error of a rate, as a share of the well's mean rate of all fluids."""
    pressure_error_bar: float = Field(3, gt=0)
    """Added in quadrature to the error of a pressure."""
    withheld_member: int | None = Field(None, ge=0)
    """For a trial without production data: this member leaves the ensemble, and its noisy results are the history."""
    withheld_history_years: float = Field(4, gt=0)
    """How much of that member's production is used. It must end before simulation.forecast_years."""

    @property
    def errors(self) -> Errors:
        return Errors(self.rate_error_share, self.rate_error_floor_share, self.pressure_error_bar)


def run(parameters: HistoryMatching, context: Context) -> Outcome:
    grid, plan_source, prior = context.inputs["coarse_grid"], context.inputs["plan"], context.inputs["prior"]
    plan = plan_source.load()
    history = _history(parameters, context, plan)
    observations = context.scratch("observations", observe(history, plan, parameters.period_days, parameters.errors))
    radius = parameters.localisation_radius_m or _default_radius(plan, grid.open())

    members = [m for m in prior.open()["member"].values.tolist() if m != parameters.withheld_member]
    first_rock = rock = context.inputs["simulation_rock"]
    results = {m: prior.member(m) for m in members}
    misfits = []
    inflation = float(parameters.iterations)
    for iteration in range(1, parameters.iterations + 1):
        scene = {"grid": grid, "plan": plan_source, "observations": observations, "first_rock": first_rock}
        rock = context.step(
            f"update {iteration}", _update, scene, rock, results, inflation, radius, context.seed(iteration)
        )
        misfits.append(rock.open().attrs["misfit_before"])
        periods = None if iteration == parameters.iterations else history.sizes["date"] - 1
        arguments = {m: (grid, rock.member(m), plan_source, periods) for m in results}
        results = context.fan_out(f"iteration {iteration}, member", simulate_member, arguments, context.least_members)

    posterior = stack(results).compute()
    final = _misfit(observations.load(), posterior["value"].values)
    posterior = posterior.assign(
        misfit=("member", final),
        median_misfit=("iteration", [*misfits, np.median(final)]),
        history=history.reindex(date=posterior["date"]),
    ).assign_attrs(history_end=str(history["date"].values[-1].astype("datetime64[D]")))
    if parameters.withheld_member is not None:
        posterior["withheld"] = prior.member(parameters.withheld_member).load()["value"]
    datasets = {"posterior": posterior, "matched_rock": rock.chunked().sel(member=list(results)).drop_attrs(deep=False)}
    warnings = _doubts(parameters, observations.load(), prior.load().sel(member=members), posterior)
    warnings += member_warnings(results)
    return Outcome(datasets, _figures(posterior), warnings, {"localisation_radius_m": radius})


def _history(parameters: HistoryMatching, context: Context, plan: xr.Dataset) -> xr.DataArray:
    prior = context.inputs["prior"].load()
    if parameters.withheld_member is None:
        return measured_history(context.inputs["production"].load(), prior)
    if parameters.withheld_member not in prior["member"].values:
        raise InputError(f"history_matching.withheld_member is {parameters.withheld_member}, which was not simulated.")
    years = (plan["date"].values - plan["date"].values[0]) / np.timedelta64(1, "D") / 365.25
    member = prior["value"].sel(member=parameters.withheld_member, drop=True)
    dates = max(int(np.abs(years - parameters.withheld_history_years).argmin()), 1) + 1
    return simulated_history(member[:dates], parameters.errors, np.random.default_rng(context.seed(0)))


def _default_radius(plan: xr.Dataset, grid: xr.Dataset) -> float:
    x, y = plan["x"].values, plan["y"].values
    apart = np.hypot(x[:, None] - x, y[:, None] - y)
    nearest = np.where(apart > 0, apart, np.inf).min(axis=1)
    across = np.hypot(np.ptp(grid["x"].values), np.ptp(grid["y"].values))
    return float(round(min(3 * np.median(nearest), 2 * across)))


def _misfit(observations: xr.Dataset, value: np.ndarray) -> np.ndarray:
    return normalised_misfit(
        predict(observations, value), observations["observed"].values, observations["error"].values
    )


def _update(
    scene: Mapping[str, Source],
    rock_source: Source,
    results: Mapping[int, Source],
    inflation: float,
    radius: float,
    seed: np.random.SeedSequence,
) -> xr.Dataset:
    """Update the logarithms of the rock's properties, within the range that the prior ensemble spans."""
    grid, plan, observations = scene["grid"].open(), scene["plan"].load(), scene["observations"].load()
    rock, first = rock_source.open().sel(member=list(results)).load(), scene["first_rock"].open()
    value = np.stack([each.open()["value"].values for each in results.values()])
    active = grid["active"].values
    x, y = (np.broadcast_to(grid[axis].values[:, :, None], active.shape)[active][:, None] for axis in "xy")
    nearness = gaspari_cohn(np.hypot(x - plan["x"].values, y - plan["y"].values), radius)
    well = observations["well_number"].values
    data = predict(observations, value), observations["observed"].values, observations["error"].values
    for name in ("porosity", *PERMEABILITIES):
        values, bounds = rock[name].values.copy(), first[name].values[:, active]
        # The same seed gives every property the same perturbed observations, as one joint update would.
        rng = np.random.default_rng(seed)
        updated = es_mda_update(
            np.log(values[:, active]).T, *data, inflation, rng, lambda rows: nearness[rows][:, well]
        )
        values[:, active] = np.exp(np.clip(updated.T, np.log(bounds.min()), np.log(bounds.max())))
        rock[name] = (("member", *CELLS), values, rock[name].attrs)
    return rock.assign_attrs(misfit_before=float(np.median(_misfit(observations, value))))


def _figures(posterior: xr.Dataset) -> dict[str, float | str]:
    oil = posterior["value"].sel(vector="FOPT")
    return {
        "Members": posterior.sizes["member"],
        "Median misfit before (1 is a match)": float(posterior["median_misfit"][0]),
        "Median misfit after": float(posterior["median_misfit"][-1]),
        "Oil after the history, P90 / P50 / P10 (million m3)": spread_in_millions(
            oil[:, -1] - oil.sel(date=posterior.attrs["history_end"])
        ),
    }


def _doubts(
    parameters: HistoryMatching, observations: xr.Dataset, prior: xr.Dataset, posterior: xr.Dataset
) -> list[str]:
    doubts = []
    predicted, observed = predict(observations, prior["value"].values), observations["observed"].values
    beyond = np.maximum(predicted.min(axis=1) - observed, observed - predicted.max(axis=1))
    if (outside := beyond > 3 * observations["error"].values).any():
        vectors = prior["vector"].values[np.unique(observations["vector_number"].values[outside])]
        doubts.append(
            f"The prior does not cover {outside.sum()} of {outside.size} observations, of {', '.join(vectors)}. "
            "The models lack something that the field has, and the forecast's range may be too narrow."
        )
    if (misfit := float(posterior["median_misfit"][-1])) > _POOR_MISFIT:
        doubts.append(f"The history is not matched: the median misfit is {misfit:.1f}, where 1 is a match.")
    if parameters.withheld_member is not None:
        doubts.append(
            f"This is a trial, not a forecast of a real field: the history is that of withheld member "
            f"{parameters.withheld_member}, which shares its grid, its simulator and its chain with the ensemble."
        )
    return doubts


STAGE = Stage(
    "history_matching", run, needs=("upscaling", "simulation"), uses_if_present=("import_production",), seeded=True
)
