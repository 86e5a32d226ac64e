"""The wells' sonic and density logs, made fit for a synthetic seismogram."""

import numpy as np
import xarray as xr

from updip.datasets.wells import WellsDataset
from updip.numerics.inversion.log_conditioning import backus_average, density_from_velocity, despike, without_ramps
from updip.tasks.rock_physics.tie_parameters import WellTie

SAMPLES = ("well", "sample")

_FINEST_STEP_M = 0.01  # A log that repeats its depths would otherwise give windows without end.
_LARGEST_UNREMARKED_GAP = 0.2  # The share of the sonic along which density may be missing without a warning.


def conditioned_logs(parameters: WellTie, wells: WellsDataset, warnings: list[str]) -> xr.Dataset:
    """Clean the velocity and the density, and compute the impedance that a seismic wave sees.

    Missing density is estimated for the impedance only: the density log that is returned keeps its gaps.
    """
    velocity = wells.log("velocity").copy()
    density = wells.log("density").copy()
    impedance = np.empty_like(velocity)
    for n, name in enumerate(wells.names):
        step_m = max(float(np.nanmedian(np.diff(wells.measured_depth[n]))), _FINEST_STEP_M)
        if parameters.condition_logs:
            samples_before = np.isfinite(velocity[n]).sum()
            velocity[n] = despike(without_ramps(velocity[n], step_m), step_m)
            density[n] = despike(without_ramps(density[n], step_m), step_m)
            removed_m = step_m * (samples_before - np.isfinite(velocity[n]).sum())
            if removed_m:
                warnings.append(
                    f"{removed_m:.0f} m of the sonic of {name} is a straight line, and is used only for times."
                )

        has_sonic = np.isfinite(velocity[n])
        gap_share = np.isnan(density[n, has_sonic]).sum() / max(has_sonic.sum(), 1)
        if gap_share > _LARGEST_UNREMARKED_GAP:
            warnings.append(
                f"{name} has no density along {gap_share:.0%} of its sonic. There it follows Gardner's law."
            )
        filled_density = np.where(np.isnan(density[n]), density_from_velocity(velocity[n], density[n]), density[n])
        odd_window = 2 * round(parameters.upscaling_m / step_m / 2) + 1
        mean_velocity, mean_density = backus_average(velocity[n], filled_density, odd_window)
        impedance[n] = mean_velocity * mean_density
    return xr.Dataset(
        {
            "velocity": (SAMPLES, velocity, {"units": "m/s"}),
            "density": (SAMPLES, density, {"units": "kg/m3"}),
            "impedance": (SAMPLES, impedance, {"units": "kg/m2/s"}),
        }
    )
