"""Posterior facies models, their mean, and how they fit the seismic."""

from typing import Any

import numpy as np

from updip.report.cells import mark_wells, show_layers, show_map, well_row
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, SHALE_AND_SAND, Data, Picture, panels
from updip.report.volumes import amplitude_limits

_FACIES: dict[str, Any] = {"cmap": SHALE_AND_SAND, "vmin": 0, "vmax": 1}
_PROBABILITY: dict[str, Any] = {"cmap": "cividis", "vmin": 0, "vmax": 1}


def pictures(data: Data) -> list[Picture]:
    zone, ensemble = data["zone"].load(), data["facies"]
    i, k, probability = well_row(zone), zone.sizes["k"] // 2, ensemble["sand_probability"].values
    models, grid = panels(2, 3, 3.5)
    for column, member in zip(grid.T, (0, 1), strict=False):
        facies = ensemble["facies"][member].values
        show_map(column[0], zone, facies[:, :, k], f"Member {member}, layer {k}", **_FACIES)
        show_layers(column[1], facies[i], f"Member {member}, row i = {i}", **_FACIES)
    show_map(grid[0, 2], zone, probability[:, :, k], f"Sand probability, layer {k}", "Probability", **_PROBABILITY)
    show_layers(grid[1, 2], probability[i], f"Sand probability, row i = {i}", "Probability", **_PROBABILITY)
    mark_wells(grid[0, 2], zone["well"], zone["well_x"], zone["well_y"])

    fit, [row] = panels(1, 3, 3.8)
    observed, level = ensemble["observed"].values, zone.sizes["level"] // 2
    style = {"cmap": AMPLITUDE_COLOURS, **amplitude_limits(observed)}
    show_map(row[0], zone, observed[:, :, level], "Observed", **style)
    show_map(row[1], zone, ensemble["synthetic"].values[:, :, level], "Ensemble's mean synthetic", "Amplitude", **style)
    burn_in, chain = ensemble["burn_in_correlation"].values, ensemble["chain"].values
    for n, start in enumerate(burn_in):
        later = ensemble["correlation"].values[chain == n]
        row[2].plot(np.r_[start, later], color=LINE_COLOURS[n % len(LINE_COLOURS)], lw=1)
    row[2].axvline(burn_in.shape[1] - 0.5, color="black", lw=0.6, ls=":")
    row[2].set(title="Chains", xlabel="Burn-in sweep, then member", ylabel="Correlation with the seismic")
    return [
        Picture("Two models (sand is yellow), and the share of all members that have sand in each cell.", models),
        Picture("The middle of the zone without its background, and each chain's fit; the dots end the burn-in.", fit),
    ]
