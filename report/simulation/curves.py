"""Fan charts of an ensemble's production."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain

FIELD_VECTORS = ("FOPR", "FOPT", "FWCT", "FPR")
_MEANINGS = {
    "OPR": "oil rate",
    "OPT": "oil produced",
    "WPR": "water rate",
    "WIR": "injection rate",
    "GIR": "gas injection rate",
    "WCT": "water cut",
    "PR": "mean pressure",
    "BHP": "bottom-hole pressure",
}
_MOST_WELL_PANELS, _AT_ONCE = 160, 32


def well_charts(
    prior: xr.Dataset, posterior: xr.Dataset | None = None, readings: xr.Dataset | None = None
) -> list[Picture]:
    """A row for each producer, and half of one for each injector."""
    names = (prior if posterior is None else posterior)["vector"].values.tolist()
    wells = {kind: [name[5:] for name in names if name.startswith(f"W{kind}R:")] for kind in ("OP", "WI", "GI")}
    rows = {"OP": ("WOPR", "WWPR", "WOPT", "WBHP"), "WI": ("WWIR", "WBHP"), "GI": ("WGIR", "WBHP")}
    vectors = [f"{keyword}:{well}" for kind, own in wells.items() for well in own for keyword in rows[kind]]
    caption = "The wells." + " Held-out readings are orange, and outliers are crosses." * (readings is not None)
    caption += " The rest are in forecast.csv." * (len(vectors) > _MOST_WELL_PANELS)
    starts = range(0, min(len(vectors), _MOST_WELL_PANELS), _AT_ONCE)
    return [Picture(caption, fan_charts(vectors[n : n + _AT_ONCE], prior, posterior, readings)) for n in starts]


def fan_charts(
    vectors: Sequence[str], prior: xr.Dataset, posterior: xr.Dataset | None = None, readings: xr.Dataset | None = None
) -> Figure:
    """A panel for each vector: the P90 to P10 band and the P50, with the history if there is a match."""
    figure, grid = panels(-(-len(vectors) // 4), 4, 2.9 if len(vectors) > 4 else 3.6)
    for axes, vector in zip(grid.flat, vectors, strict=False):
        show_fan(axes, prior, vector, "Prior", LINE_COLOURS[0] if posterior is None else "#8c939c")
        if posterior is not None and readings is not None:
            show_fan(axes, posterior, vector, "Matched", LINE_COLOURS[0])
            _history(axes, posterior, readings, vector)
        label_curves(axes, prior, vector)
    for axes in grid.flat[len(vectors) :]:
        axes.set_visible(False)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    return figure


def label_curves(axes: Axes, ensemble: xr.Dataset, vector: str) -> None:
    """Call it once the curves are drawn."""
    keyword, _, well = vector.partition(":")
    axes.set_title(f"{plain(well) or 'Field'}: {_MEANINGS[keyword[1:]]}", fontsize=10)
    unit = ensemble["unit"].sel(vector=vector).item()
    if np.abs(axes.get_ylim()).max() >= 1e6:
        unit = f"million {unit}"
        axes.yaxis.set_major_formatter(lambda value, _: f"{value / 1e6:g}")
    axes.set_ylabel("Fraction" if unit == "1" else unit.replace("m3", "m³"))
    axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def show_fan(axes: Axes, ensemble: xr.Dataset, vector: str, name: str, colour: str) -> None:
    series = ensemble["value"].sel(vector=vector)[:, 1:]
    low, median, high = p90_p50_p10(series.values)
    axes.fill_between(series["date"].values, low, high, color=colour, alpha=0.3, lw=0, label=f"{name} P90 (low) to P10")
    axes.plot(series["date"].values, median, color=colour, lw=1.3, label=f"{name} P50")


def _history(axes: Axes, posterior: xr.Dataset, readings: xr.Dataset, vector: str) -> None:
    table = readings[["name", "when", "observed", "held_out", "dropped"]].to_dataframe()
    dates = posterior["date"].values
    own = table[table["name"] == vector]
    if vector == "FOPR" and own.empty:
        wells = table[table["name"].str.startswith("WOPR:")].pivot(index="when", columns="name", values="observed")
        axes.plot(wells.index, wells.sum(axis=1, skipna=False), ".", color="black", markersize=2.5, label="History")
    is_outlier = own["dropped"].str.startswith("it ")
    for rows, marker, colour in (
        (~own["held_out"] & ~is_outlier, ".", "black"),
        (own["held_out"], ".", LINE_COLOURS[1]),
        (is_outlier, "x", LINE_COLOURS[3]),
    ):
        axes.plot(
            own["when"][rows], own["observed"][rows], marker, color=colour, markersize=2.5 if marker == "." else 5
        )
    axes.axvline(np.datetime64(posterior.attrs["history_end"]), color="black", lw=0.6, ls=":")  # type: ignore[arg-type]
    if "withheld" in posterior:
        withheld = posterior["withheld"].sel(vector=vector).values
        axes.plot(dates[1:], withheld[1:], color=LINE_COLOURS[3], lw=1, ls="--", label="Withheld member")
