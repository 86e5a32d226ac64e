"""Where the samples of the wells lie on the seismic's vertical axis, before the tie moves them."""

import numpy as np
import xarray as xr

from updip.datasets.placement import descending
from updip.datasets.wells import Checkshots, WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.time_depth import calibrate_sonic


def seismic_levels(dataset: xr.Dataset, in_time: bool) -> tuple[np.ndarray, list[str]]:
    """Give the level of the samples of `wells`, in ms or in m, and warnings about what was assumed."""
    return log_times(dataset) if in_time else (WellsDataset(dataset).depth.copy(), [])


def has_checkshots(wells: WellsDataset) -> np.ndarray:
    """Say of each well whether checkshots measure its times. One pair that starts at the datum is only a guess."""
    return np.array([(wells.checkshots(well).time > 0).sum() >= 2 for well in range(wells.count)])


def log_times(dataset: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    """Give the two-way time in ms of the samples of `wells`, and warnings about what was assumed."""
    wells = WellsDataset(dataset)
    names = wells.names
    donors = _checkshot_donors(wells)
    drift = _usual_drift(wells)
    time = np.full(wells.depth.shape, np.nan)
    warnings = []
    for well, donor in enumerate(donors):
        is_logged = np.isfinite(wells.depth[well])
        depth = wells.depth[well, is_logged]
        velocity = wells.log("velocity")[well, is_logged]
        shots = wells.checkshots(donor)
        if donor != well:
            anchor = _anchor(depth, velocity, shots)
            if anchor is None:
                warnings.append(f"{names[well]} has no checkshots, and uses those of {names[donor]}.")
            else:
                shots = anchor
                velocity = velocity / drift
                warnings.append(
                    f"{names[well]} has no checkshots. Its sonic gives its times, hung from those of {names[donor]}."
                )
        time[well, is_logged] = calibrate_sonic(depth, velocity, shots.depth, shots.time)
        if np.isnan(time[well]).all():
            raise InputError(f"The checkshots of {names[donor]} do not reach the logs of {names[well]}. Extend them.")
    return time, warnings


def _anchor(depth: np.ndarray, velocity: np.ndarray, shots: Checkshots) -> Checkshots | None:
    """Read a neighbour's checkshots at the shallowest depth that they share with a sonic log, if there is one.

    The two wells agree best there. Further down they meet the same rock at different depths.
    """
    shared = depth[np.isfinite(velocity) & (depth >= shots.depth[0]) & (depth <= shots.depth[-1])]
    if shared.size < 2:
        return None
    shallowest = shared.min(keepdims=True)
    return Checkshots(shallowest, np.interp(shallowest, shots.depth, shots.time))


def _usual_drift(wells: WellsDataset) -> float:
    """Divide the checkshots' time by the sonic's, over all that both measure. Seismic waves are a little slower."""
    checkshot_ms = 0.0
    sonic_ms = 0.0
    for well in range(wells.count):
        shots = wells.checkshots(well)
        usable = np.isfinite(wells.log("velocity")[well]) & descending(wells.depth[well])
        depth = wells.depth[well, usable]
        spanned = (shots.depth >= depth.min(initial=np.inf)) & (shots.depth <= depth.max(initial=-np.inf))
        if spanned.sum() >= 2:
            sonic = calibrate_sonic(depth, wells.log("velocity")[well, usable], depth[:1], np.zeros(1))
            sonic_ms += np.ptp(np.interp(shots.depth[spanned], depth, sonic))
            checkshot_ms += np.ptp(shots.time[spanned])
    return checkshot_ms / sonic_ms if sonic_ms else 1.0


def _checkshot_donors(wells: WellsDataset) -> list[int]:
    """Say whose checkshots each well uses: its own, or those of the nearest well that has any."""
    surveyed = [well for well in range(wells.count) if wells.checkshots(well).time.size]
    if not surveyed:
        raise InputError(
            "No well has checkshots, or a sonic log that starts near the datum, so logs cannot be placed in time. "
            "Give checkshots for a [[wells]], or set seismic.replacement_velocity_m_per_s."
        )
    x = np.nanmean(wells.x, axis=1)
    y = np.nanmean(wells.y, axis=1)
    donors = []
    for well in range(wells.count):
        distances = np.hypot(x[surveyed] - x[well], y[surveyed] - y[well])
        donors.append(well if well in surveyed else surveyed[distances.argmin()])
    return donors
