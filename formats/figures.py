"""Numbers as people read them."""

import math

import xarray as xr

from updip.numerics.matching.percentiles import p90_p50_p10


def format_volume(value: float) -> str:
    """Three figures, with their zeros and no exponent, so that the cases can be compared at a glance."""
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    decimals = 2 - int(f"{value:.2e}".partition("e")[2])
    return f"{value:,.{max(decimals, 0)}f}"


def spread_in_millions(values: xr.DataArray) -> str:
    """The low, middle and high case of one value for each member."""
    return " / ".join(format_volume(each / 1e6) for each in p90_p50_p10(values.values))
