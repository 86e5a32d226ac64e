"""The match, the forecast, and what the match did to the rock."""

import numpy as np

from updip.report.cells import mark_wells, show_map
from updip.report.curves import FIELD_VECTORS, fan_charts, well_vectors
from updip.report.drawing import LINE_COLOURS, Data, Picture, panels


def pictures(data: Data) -> list[Picture]:
    posterior, plan, matched = data["posterior"].load(), data["plan"].load(), data["matched_rock"]
    prior, first = (data[name].sel(member=posterior["member"].values) for name in ("prior", "coarse_rock"))
    figure, [row] = panels(1, 3, 3.8)
    row[0].semilogy(posterior["median_misfit"].values, "o-", color=LINE_COLOURS[0])
    row[0].set(title="Misfit", xlabel="Updates", ylabel="Median over the members; 1 is a match")
    row[0].locator_params("x", integer=True)
    for axes, (name, title) in zip(
        row[1:], (("permeability_i", "Permeability"), ("porosity", "Porosity")), strict=True
    ):
        before, after = (np.maximum(each[name].values.mean(axis=(0, 3)), 1e-12) for each in (first, matched))
        change = np.log2(after / before)
        limit = max(float(np.abs(change).max()), 0.01)
        show_map(
            axes,
            data["coarse_grid"].load(),
            change,
            title,
            "log₂ of after over before",
            cmap="PuOr_r",
            vmin=-limit,
            vmax=limit,
        )
        mark_wells(axes, plan["well"], plan["x"], plan["y"])
    return [
        Picture(
            "The field's forecast; the dotted line ends the history. P90 is the low case.",
            fan_charts(FIELD_VECTORS, prior, posterior),
        ),
        Picture("The match and the forecast of the wells.", fan_charts(well_vectors(posterior), prior, posterior)),
        Picture("How the misfit fell, and how the match changed the mean rock of each column.", figure),
    ]
