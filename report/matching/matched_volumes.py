"""The oil in place before and after the match."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from updip.datasets.typed import Datasets
from updip.datasets.volumes import VolumesDataset
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.simulation.volumes import TORNADO_CAPTION, tornado

_TITLES = {"prior_": "Before the match", "": "After the match"}


def pictures(data: Datasets) -> list[Picture]:
    volumes = data["matched_volumes"].load()
    figure, [(by_zone, by_compartment)] = panels(1, 2, 3.6)
    _compare(by_zone, volumes.sum("compartment"), "zone")
    _compare(by_compartment, volumes.sum("zone"), "compartment")
    by_zone.legend()
    return [
        Picture("STOIIP on the simulation grid. Bars are the P50, and whiskers reach from P90 to P10.", figure),
        Picture(TORNADO_CAPTION, tornado(VolumesDataset(volumes), _TITLES)),
    ]


def _compare(axes: Axes, volumes: xr.Dataset, dimension: str) -> None:
    rows = np.arange(volumes.sizes[dimension])
    for number, (prefix, title) in enumerate(_TITLES.items()):
        low, median, high = p90_p50_p10(volumes[f"{prefix}stoiip"].values / 1e6)
        whiskers = [median - low, high - median]
        axes.barh(rows + 0.4 * number - 0.2, median, 0.4, xerr=whiskers, color=LINE_COLOURS[number], label=title)
    axes.set_yticks(rows, [plain(name) for name in volumes[dimension].values])
    axes.set(title=f"By {dimension}", xlabel="STOIIP (million m³)", ylim=(max(rows.size, 3) - 0.5, -0.5))
