"""What the simulated vectors of an ensemble, or of one run, say about the forecast."""

import numpy as np
import xarray as xr


def later_oil(ensemble: xr.Dataset, history_end: str | None) -> xr.DataArray:
    """The oil from the first report on or after the history's end to the last; without a history, all of it."""
    oil = ensemble["value"].sel(vector="FOPT", drop=True)
    past = oil.sel(date=np.datetime64(history_end), method="bfill", drop=True) if history_end else 0
    return oil.isel(date=-1, drop=True) - past
