"""P90, P50 and P10, as the oil industry means them."""

import numpy as np

from updip.numerics.checks import require


def p90_p50_p10(values: np.ndarray) -> np.ndarray:
    """The low, middle and high case over the first axis: one more member would exceed P90 with a chance of 90%."""
    require(np.ndim(values) and len(values), "percentiles need at least one member")
    return np.percentile(values, [10, 50, 90], axis=0, method="weibull")


def representatives(values: np.ndarray) -> dict[str, int]:
    """The indices of the members nearest to the low, the middle and the high case."""
    return dict(
        zip(("low", "mid", "high"), np.abs(values - p90_p50_p10(values)[:, None]).argmin(axis=1).tolist(), strict=True)
    )
