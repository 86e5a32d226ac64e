"""P90, P50 and P10, as the oil industry means them."""

import numpy as np

from updip.numerics.checks import require


def p90_p50_p10(values: np.ndarray) -> np.ndarray:
    """Compute the low, the middle and the high case of an ensemble.

    P90 is the low case: one more member would exceed it with a chance of 90%. Weibull's plotting positions give that.

    Parameters
    ----------
    values : (member, ...)
        The members' values.

    Returns
    -------
    (3, ...)
        P90, P50 and P10, in the values' unit.
    """
    require(np.ndim(values) and len(values), "percentiles need at least one member")
    return np.percentile(values, [10, 50, 90], axis=0, method="weibull")


def representatives(values: np.ndarray) -> dict[str, int]:
    """Return the indices of the members nearest to the "low", "mid" and "high" case, from values over (member,)."""
    nearest = np.abs(values - p90_p50_p10(values)[:, None]).argmin(axis=1)
    return dict(zip(("low", "mid", "high"), nearest.tolist(), strict=True))
