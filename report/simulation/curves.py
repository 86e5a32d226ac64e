"""Fan charts of an ensemble's production."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from updip.datasets.ensemble import EnsembleDataset, PosteriorDataset
from updip.datasets.observations import ObservationsDataset
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

FIELD_VECTORS = ("FOPR", "FOPT", "FWCT", "FPR")
_GAS_VECTORS = ("FGPR", "FGPT", "FGOR", "FGIP")
_MEANINGS = {
    "OPR": "oil rate",
    "OPT": "oil produced",
    "WPR": "water rate",
    "WIR": "injection rate",
    "GIR": "gas injection rate",
    "GPR": "gas rate",
    "GPT": "gas produced",
    "GIP": "gas in place",
    "GOR": "gas-oil ratio",
    "WCT": "water cut",
    "PR": "mean pressure",
    "BHP": "bottom-hole pressure",
}
_WELL_VECTORS = {
    "WOPR": ("WOPR", "WWPR", "WOPT", "WBHP"),
    "WWIR": ("WWIR", "WBHP"),
    "WGIR": ("WGIR", "WBHP"),
}
"""What is drawn of a well, by the vector that tells its role."""
_MOST_WELL_PANELS = 160
_PANELS_IN_PICTURE = 32
_PANELS_IN_ROW = 4
_PRIOR_GREY = "#8c939c"


@dataclass(frozen=True)
class Match:
    """The matched members, and the readings that they were matched to."""

    posterior: PosteriorDataset
    readings: ObservationsDataset


def field_vectors(ensemble: EnsembleDataset) -> list[str]:
    """List what is drawn of the field: a row for its oil, and one for its gas if it has any."""
    return [*FIELD_VECTORS, *(_GAS_VECTORS if "FGOR" in ensemble.vectors else ())]


def well_charts(prior: EnsembleDataset, match: Match | None = None) -> list[Picture]:
    """Draw a row for each producer, and half of one for each injector."""
    known = (match.posterior if match else prior).vectors
    vectors = []
    for role, keywords in _WELL_VECTORS.items():
        wells = [name.partition(":")[2] for name in known if name.startswith(f"{role}:")]
        if "FGOR" in known:  # With gas, its ratio to the oil takes the place of the oil's total.
            keywords = tuple("WGOR" if keyword == "WOPT" else keyword for keyword in keywords)
        vectors += [f"{keyword}:{well}" for well in wells for keyword in keywords]

    caption = "The wells."
    if match:
        caption += " Held-out readings are orange, and outliers are crosses."
    if len(vectors) > _MOST_WELL_PANELS:
        caption += " The rest are in forecast.csv."
    starts = range(0, min(len(vectors), _MOST_WELL_PANELS), _PANELS_IN_PICTURE)
    return [Picture(caption, fan_charts(vectors[start : start + _PANELS_IN_PICTURE], prior, match)) for start in starts]


def fan_charts(vectors: Sequence[str], prior: EnsembleDataset, match: Match | None = None) -> Figure:
    """Draw a panel for each vector: the P90 to P10 band and the P50, with the history if there is a match."""
    rows = math.ceil(len(vectors) / _PANELS_IN_ROW)
    figure, grid = panels(rows, _PANELS_IN_ROW, 2.9 if rows > 1 else 3.6)
    for axes, vector in zip(grid.flat, vectors, strict=False):
        show_fan(axes, prior.curves, vector, "Prior", _PRIOR_GREY if match else LINE_COLOURS[0])
        if match:
            show_fan(axes, match.posterior.curves, vector, "Matched", LINE_COLOURS[0])
            _show_history(axes, match, vector)
        label_curves(axes, prior, vector)
    for axes in grid.flat[len(vectors) :]:
        axes.set_visible(False)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def label_curves(axes: Axes, ensemble: EnsembleDataset, vector: str) -> None:
    """Give the axes their title, unit and dates. The unit depends on the limits, so draw the curves first."""
    keyword, _, well = vector.partition(":")
    axes.set_title(f"{plain(well) or 'Field'}: {_MEANINGS[keyword[1:]]}", fontsize=10)
    unit = ensemble.unit_of(vector)
    if np.abs(axes.get_ylim()).max() >= 1e6:
        unit = f"million {unit}"
        axes.yaxis.set_major_formatter(lambda value, _: f"{value / 1e6:g}")
    axes.set_ylabel("Fraction" if unit == "1" else unit.replace("m3", "m³"))
    locator = AutoDateLocator(minticks=3, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def show_fan(axes: Axes, curves: xr.DataArray, vector: str, name: str, colour: str) -> None:
    """Draw one vector of curves over (member, date, vector). The start is left out, since it has no rates."""
    series = curves.sel(vector=vector)[:, 1:]
    dates = series["date"].values
    low, median, high = p90_p50_p10(series.values)
    axes.fill_between(dates, low, high, color=colour, alpha=0.3, lw=0, label=f"{name} P90 (low) to P10")
    axes.plot(dates, median, color=colour, lw=1.3, label=f"{name} P50")


def _show_history(axes: Axes, match: Match, vector: str) -> None:
    table = match.readings.table()
    own = table[table["name"] == vector]
    if vector == "FOPR" and own.empty:
        wells = table[table["name"].str.startswith("WOPR:")].pivot(index="when", columns="name", values="observed")
        axes.plot(wells.index, wells.sum(axis=1, skipna=False), ".", color="black", markersize=2.5, label="History")

    matched = own[~own["held_out"] & ~own["is_outlier"]]
    held_out = own[own["held_out"]]
    outliers = own[own["is_outlier"]]
    axes.plot(matched["when"], matched["observed"], ".", color="black", markersize=2.5)
    axes.plot(held_out["when"], held_out["observed"], ".", color=LINE_COLOURS[1], markersize=2.5)
    axes.plot(outliers["when"], outliers["observed"], "x", color=LINE_COLOURS[3], markersize=5)

    posterior = match.posterior
    axes.axvline(date2num(np.datetime64(posterior.history_end)), color="black", lw=0.6, ls=":")
    if posterior.withheld is not None:
        truth = posterior.withheld.sel(vector=vector).values
        axes.plot(posterior.dates[1:], truth[1:], color=LINE_COLOURS[3], lw=1, ls="--", label="Withheld member")
