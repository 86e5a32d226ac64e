"""The colours and limits in which each attribute is drawn."""

from typing import Any

import numpy as np

from updip.report.drawing import AMPLITUDE_COLOURS, QUANTITY_COLOURS

_SIGNED = (
    *("amplitude", "gaussian", "layer_parallel", "fault_preserving", "inline_slope", "crossline_slope", "curvature"),
    *("reflection_spectrum", "hessian", "section_hessian"),
)
_DARK_WHERE_HIGH = (
    *("variance", "fault_edge", "projected_gradient", "tuned_chaos", "layer_orthogonal", "thinned", "terminations"),
    *("harris_corners", "hessian_corners", "harris_regions", "chaotic_regions", "mixed_regions", "points_of_interest"),
)
BLANK_COLOUR = "#b9c9b0"
"""In none of the colour maps, so that a gap does not pass for a value."""
_ANGLES = {"azimuth": (0, 360), "instantaneous_phase": (-180, 180)}
_OWN_COLOURS = {"semblance": "gray", "chaos": "magma"}


def style_of(variable: str, values: np.ndarray) -> dict[str, Any]:
    """Choose the arguments of `imshow` for an attribute, with limits that clip the extreme 1% of its values."""
    if variable in _ANGLES:
        return {
            "cmap": "twilight",
            "vmin": _ANGLES[variable][0],
            "vmax": _ANGLES[variable][1],
            "interpolation": "nearest",
        }
    low, high = _limits(values[np.isfinite(values)])
    if variable in _DARK_WHERE_HIGH:
        colours = "gray_r"
    elif variable.startswith(_SIGNED):
        colours = AMPLITUDE_COLOURS
        high = max(-low, high)
        low = -high
    else:
        colours = _OWN_COLOURS.get(variable, QUANTITY_COLOURS)
    return {"cmap": colours, "vmin": low, "vmax": high}


def _limits(values: np.ndarray) -> tuple[float, float]:
    if not values.size:
        return 0, 1
    low, high = np.percentile(values, [1, 99])
    if low == high:  # A sparse attribute has all its values in the extremes.
        low = values.min()
        high = values.max()
    return low, high if high > low else low + 1
