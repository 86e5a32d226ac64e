"""What the `ties` dataset says about the samples of the `wells`."""

import numpy as np
import xarray as xr


def in_reservoir(wells: xr.Dataset, ties: xr.Dataset) -> np.ndarray:
    """Over (well, sample). A well that lacks a marker has none."""
    return ((wells["depth"] >= ties["reservoir_top_depth"]) & (wells["depth"] <= ties["reservoir_base_depth"])).values
