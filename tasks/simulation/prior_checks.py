"""The key figures of an ensemble before any match, and what it reveals about upscaling and the wells."""

import numpy as np
import xarray as xr

from updip.datasets.ensemble import EnsembleDataset
from updip.datasets.plan import StudyPlanDataset
from updip.formats.figures import spread_in_millions
from updip.tasks.simulation.simulation_parameters import Simulation

_LARGEST_UPSCALING_ERROR = 0.05  # As a share of the field's oil.
_IDLE_SHARE = 0.5  # A well that delivers less of its target than this is named.


def ensemble_figures(ensemble: EnsembleDataset) -> dict[str, float | str]:
    """Give the key figures of an ensemble: its size, its STOIIP and its cumulative oil, and the same for any gas."""
    figures: dict[str, float | str] = {
        "Members": len(ensemble.members),
        "Oil in place, P90 / P50 / P10 (million m3)": spread_in_millions(ensemble.oil_in_place),
        "Oil produced in all, P90 / P50 / P10 (million m3)": spread_in_millions(ensemble.at_end("FOPT")),
    }
    if "FGIP" in ensemble.vectors:
        gas_in_place = ensemble.curves.sel(vector="FGIP").isel(date=0)
        figures["Gas in place, P90 / P50 / P10 (million m3)"] = spread_in_millions(gas_in_place)
        figures["Gas produced in all, P90 / P50 / P10 (million m3)"] = spread_in_millions(ensemble.at_end("FGPT"))
    return figures


def judge_upscaling(error: xr.DataArray, coarse: xr.DataArray, warnings: list[str]) -> dict[str, float]:
    """Compare a member's oil on the two grids. Its `coarse` curves and their `error` are over (date, vector)."""
    fine_oil = max(float((coarse - error).sel(vector="FOPT")[-1]), 1e-9)
    field_error = float(error.sel(vector="FOPT")[-1]) / fine_oil
    well_totals = [name for name in error["vector"].values.tolist() if name.startswith("WOPT:")]
    well_error = float(np.abs(error.sel(vector=well_totals)[-1].values).max(initial=0)) / fine_oil
    if abs(field_error) > _LARGEST_UPSCALING_ERROR:
        warnings.append(
            f"Upscaling changes the first member's oil by {field_error:+.0%}. "
            "Lower upscaling.block_columns or block_layers."
        )
    elif well_error > _LARGEST_UPSCALING_ERROR:
        warnings.append(
            f"Upscaling changes a well's oil by {well_error:.0%} of the field's, in the first member. Distrust the "
            "forecasts of single wells, or lower upscaling.block_columns or block_layers."
        )
    return {
        "Upscaling error in the field's oil (%)": 100 * field_error,
        "Largest in a well's, as a share of the field's (%)": 100 * well_error,
    }


def idle_well_warnings(plan: StudyPlanDataset, ensemble: EnsembleDataset) -> list[str]:
    """Name the wells that deliver under half of their target in the median member."""
    days = np.diff(plan.dates) / np.timedelta64(1, "D")
    parameters = Simulation.model_validate(plan.parameters)
    if parameters.groups or parameters.may_close_wells:  # After the history, these are meant to hold wells back.
        days = days[: plan.history_periods]
    warnings = []
    for number, well in enumerate(parameters.wells):
        keywords = [f"W{well.injects[0].upper()}IT"] if well.role == "injector" else ["WOPT", "WWPT"]
        totals = ensemble.curves.sel(vector=[f"{keyword}:{well.name}" for keyword in keywords])[:, days.size]
        delivered = float(totals.sum("vector").median())
        target = float(
            plan.controls.rates[: days.size, number] @ days
        )  # Infinite for a well that is held to its pressure.
        if delivered < _IDLE_SHARE * target < np.inf:
            warnings.append(
                f"Before matching, {well.name} reaches only {delivered / target:.0%} of its rate within its pressure "
                "limit."
            )
    return warnings
