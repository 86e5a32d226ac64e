"""Numbers as people read them."""

import math


def format_volume(value: float) -> str:
    """Three figures, with their zeros and no exponent, so that the cases can be compared at a glance."""
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    decimals = 2 - int(f"{value:.2e}".partition("e")[2])
    return f"{value:,.{max(decimals, 0)}f}"
