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


def style_of(variable: str, values: np.ndarray) -> dict[str, Any]:
    """Arguments for `imshow`, with limits that clip the extreme 1%."""
    known = values[np.isfinite(values)]
    low, high = np.percentile(known, [1, 99]) if known.size else (0, 0)
    if variable in _ANGLES:
        return {
            "cmap": "twilight",
            "vmin": _ANGLES[variable][0],
            "vmax": _ANGLES[variable][1],
            "interpolation": "nearest",
        }
    if low == high and known.size:
        low, high = known.min(), known.max()
    high = high if high > low else low + 1
    if variable in _DARK_WHERE_HIGH or variable == "semblance":
        return {"cmap": "gray" if variable == "semblance" else "gray_r", "vmin": low, "vmax": high}
    if variable.startswith(_SIGNED):
        return {"cmap": AMPLITUDE_COLOURS, "vmin": -max(-low, high), "vmax": max(-low, high)}
    return {"cmap": "magma" if variable == "chaos" else QUANTITY_COLOURS, "vmin": low, "vmax": high}
