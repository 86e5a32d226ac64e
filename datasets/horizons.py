"""The `horizons` dataset."""

import numpy as np
import xarray as xr


def levels_near(horizons: xr.Dataset, i: int, j: int, reach: int) -> np.ndarray:
    """Each horizon's median position within so many traces, or NaN."""
    rows, columns = (slice(max(each - reach, 0), each + reach + 1) for each in (i, j))
    picks = horizons["position"][:, rows, columns].values
    return np.array([np.nanmedian(each) if np.isfinite(each).any() else np.nan for each in picks])
