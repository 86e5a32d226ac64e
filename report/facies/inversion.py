"""Posterior facies models, their mean, and how they fit the seismic."""

from typing import Any

import numpy as np

from updip.report.cells import mark_wells, show_layers, show_map, well_row
from updip.report.contents import Data
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, facies_style, panels, plain
from updip.report.volumes import amplitude_limits

_PROBABILITY: dict[str, Any] = {"cmap": "cividis", "vmin": 0, "vmax": 1}


def pictures(data: Data) -> list[Picture]:
    zone, ensemble = data["zone"].load(), data["facies"]
    i, k, codes = well_row(zone), zone.sizes["k"] // 2, ensemble.get("rock_code", ensemble["facies"])
    views = [
        *(
            (each.values, f"Member {each['member'].item()}", None, facies_style(ensemble.sizes["rock"]))
            for each in codes[:2]
        ),
        (ensemble["sand_probability"].values, "Sand", "Probability", _PROBABILITY),
        (ensemble["sand_variance"].values, "Sand", "Variance", {"cmap": "magma", "vmin": 0, "vmax": 0.25}),
        *(
            (each.values, plain(each["rock"].item()), "Probability", _PROBABILITY)
            for each in ensemble["rock_probability"][2:]
        ),
    ]
    models, grid = panels(2, len(views), 3.2)
    for column, (values, title, label, colours) in zip(grid.T, views, strict=True):
        show_map(column[0], zone, values[:, :, k], f"{title}, layer {k}", **colours)
        show_layers(column[1], values[i], f"{title}, row i = {i}", label, **colours)
    mark_wells(grid[0, 2], zone["well"], zone["well_x"], zone["well_y"])

    fit, [row] = panels(1, 3, 3.8)
    observed, level = ensemble["observed"].values, zone.sizes["level"] // 2
    style = {"cmap": AMPLITUDE_COLOURS, **amplitude_limits(observed)}
    show_map(row[0], zone, observed[:, :, level], "Observed", **style)
    show_map(row[1], zone, ensemble["synthetic"].values[:, :, level], "Ensemble's mean synthetic", "Amplitude", **style)
    burn_in, chain = ensemble["burn_in_correlation"].values, ensemble["chain"].values
    for n, start in zip(ensemble["chain_number"].values, burn_in, strict=True):
        later = ensemble["correlation"].values[chain == n]
        row[2].plot(np.r_[start, later], color=LINE_COLOURS[n % len(LINE_COLOURS)], lw=1)
    row[2].axvline(burn_in.shape[1] - 0.5, color="black", lw=0.6, ls=":")
    row[2].set(title="Chains", xlabel="Burn-in sweep, then member", ylabel="Correlation with the seismic")
    return [
        Picture(
            "Two models (sand is yellow), the share of all members with sand in each cell, and where they differ.",
            models,
        ),
        Picture("The middle of the zone without its background, and each chain's fit; the dots end the burn-in.", fit),
    ]
