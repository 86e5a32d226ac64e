"""The match, the forecast, and what the match did to the rock."""

import numpy as np
import xarray as xr

from updip.report.cells import mark_wells, show_map
from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.simulation.curves import FIELD_VECTORS, fan_charts, well_charts


def pictures(data: Data) -> list[Picture]:
    prior, posterior, readings = (data[name].load() for name in ("prior", "posterior", "observations"))
    return [
        Picture(
            "The field's forecast; the dotted line ends the history. P90 is the low case.",
            fan_charts(FIELD_VECTORS, prior, posterior, readings),
        ),
        *well_charts(prior, posterior, readings),
        _misfits(posterior),
        _rock(data),
    ]


def _misfits(posterior: xr.Dataset) -> Picture:
    figure, [(whole, wells, causes)] = panels(1, 3, 3.8)
    whole.semilogy(posterior["median_misfit"].values, "o-", color=LINE_COLOURS[0])
    whole.set(title="Misfit", xlabel="Updates", ylabel="Median over the members; 1 is a match")
    cells = wells.imshow(np.maximum(posterior["well_misfit"].values.T, 0.3), "magma_r", norm="log", aspect="auto")
    wells.set(
        title="Misfit by well",
        xlabel="Updates",
        yticks=range(posterior.sizes["well"]),
        yticklabels=[*map(plain, posterior["well"].values)],
    )
    figure.colorbar(cells, ax=wells, label="Median")
    for axes in (whole, wells):
        axes.locator_params("x", integer=True)
    strongest = posterior["influence"][np.argsort(np.abs(posterior["influence"].values))[-10:]]
    causes.barh([*map(plain, strongest["cause"].values)], strongest.values, color=LINE_COLOURS[0])
    for sign in (-1, 1):
        causes.axvline(2 * sign / np.sqrt(posterior.sizes["member"]), color="black", lw=0.6, ls=":")
    causes.set(title="What matters", xlabel="Correlation with the prior's later oil", xlim=(-1, 1))
    return Picture(
        "How the misfit fell; and what the forecast depends on, where chance alone reaches the dots.", figure
    )


def _rock(data: Data) -> Picture:
    matched, grid, plan = data["matched_rock"], data["coarse_grid"].load(), data["plan"]
    rocks, k = (data["simulation_rock"].sel(member=matched["origin"].values), matched), grid.sizes["k"] // 2
    figure, [row] = panels(1, 4, 3.3)
    layers = [np.maximum(each["permeability_i"].values[0, :, :, k], 1e-3) for each in rocks]
    limits = {"vmin": layers[0][grid["active"].values[:, :, k]].min(initial=1e3), "vmax": layers[0].max() + 1e-3}
    for axes, values, title in zip(row, layers, ("before", "after"), strict=False):
        show_map(
            axes,
            grid,
            values,
            f"Layer {k}, {title}",
            "mD" if title == "after" else None,
            cmap="magma",
            norm="log",
            **limits,
        )
    for axes, (name, title) in zip(
        row[2:], (("permeability_i", "Permeability"), ("porosity", "Porosity")), strict=True
    ):
        before, after = (np.maximum(each[name].values.mean(axis=(0, 3)), 1e-12) for each in rocks)
        limit = max(float(np.abs(change := np.log2(after / before)).max()), 0.01)
        show_map(axes, grid, change, title, "log₂ of after over before", cmap="PuOr_r", vmin=-limit, vmax=limit)
        mark_wells(axes, plan["well"], plan["x"], plan["y"])
    return Picture("The first member's permeability, and how the match changed the mean rock of each column.", figure)
