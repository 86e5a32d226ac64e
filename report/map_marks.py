"""What makes a picture a map: contours, wells, a scale and north. The axes are in kilometres."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from updip.report.drawing import plain

_OUTLINE = [withStroke(linewidth=2.5, foreground="white")]
_CONTOURS = 8


def frame_map(axes: Axes, title: str) -> None:
    """Label the axes, and add a scale bar and an arrow to grid north."""
    axes.set(title=title, xlabel="Easting (km)", ylabel="Northing (km)", aspect="equal")
    axes.ticklabel_format(useOffset=False)
    axes.locator_params(nbins=5)
    length_km = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, axes.dataLim.width)[1]
    label = f"{length_km:g} km" if length_km >= 1 else f"{1000 * length_km:g} m"
    bar = AnchoredSizeBar(axes.transData, length_km, label, "lower left", pad=0.2, fontproperties={"size": 7})
    bar.patch.set(alpha=0.7, linewidth=0)
    axes.add_artist(bar)
    arrow = {"arrowstyle": "->", "path_effects": _OUTLINE}
    axes.annotate(
        "N", (0.94, 0.98), (0.94, 0.86), "axes fraction", arrowprops=arrow, ha="center", path_effects=_OUTLINE
    )


def draw_contours(axes: Axes, x_m: np.ndarray, y_m: np.ndarray, values: np.ndarray) -> None:
    """Draw labelled contours of values that have NaN in their gaps."""
    known = values[np.isfinite(values)]
    if min(values.shape) < 2 or not known.size or np.ptp(known) == 0:
        return
    lines = axes.contour(x_m / 1000, y_m / 1000, values, _CONTOURS, colors="black", linewidths=0.4, alpha=0.7)
    axes.clabel(lines, fontsize=6)


def mark_wells(axes: Axes, names: xr.DataArray, x: xr.DataArray, y: xr.DataArray) -> None:
    """Mark and name wells, whose positions are in metres."""
    axes.plot(x / 1000, y / 1000, "o", color="black", markerfacecolor="white", markersize=5)
    for name, east, north in zip(names.values, x.values / 1000, y.values / 1000, strict=True):
        axes.annotate(plain(name), (east, north), (3, 3), textcoords="offset points", fontsize=8, path_effects=_OUTLINE)
