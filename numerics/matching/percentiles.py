"""P90, P50 and P10, as the oil industry means them."""

import numpy as np


def p90_p50_p10(values: np.ndarray) -> np.ndarray:
    """The low, middle and high case over the first axis: P90 is exceeded by 90% of the members."""
    return np.percentile(values, [10, 50, 90], axis=0)


def representatives(values: np.ndarray) -> dict[str, int]:
    """The indices of the members nearest to the low, the middle and the high case."""
    return dict(
        zip(("low", "mid", "high"), np.abs(values - p90_p50_p10(values)[:, None]).argmin(axis=1).tolist(), strict=True)
    )
