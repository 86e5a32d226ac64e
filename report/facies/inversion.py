"""Posterior facies models, their mean, and how they fit the seismic."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.facies import FaciesDataset
from updip.datasets.typed import Datasets
from updip.report.cells import show_layers, show_map, well_row
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, facies_style, panels, plain
from updip.report.map_marks import mark_wells
from updip.report.volumes import amplitude_limits

_PROBABILITY: dict[str, Any] = {"cmap": "cividis", "vmin": 0, "vmax": 1}
_VARIANCE: dict[str, Any] = {"cmap": "magma", "vmin": 0, "vmax": 0.25}


class _Column(NamedTuple):
    """What one column of panels shows."""

    values: np.ndarray
    title: str
    label: str | None
    style: dict[str, Any]


def pictures(data: Datasets) -> list[Picture]:
    zone = data["zone"].load()
    return [
        Picture(
            "Two models (sand is yellow), the share of all members with sand in each cell, and where they differ.",
            _models(zone, FaciesDataset(data["facies"])),
        ),
        Picture(
            "The middle of the zone without its background, and each chain's fit; the dots end the burn-in.",
            _fit(zone, data["facies"]),
        ),
    ]


def _models(zone: xr.Dataset, ensemble: FaciesDataset) -> Figure:
    columns = []
    for model in ensemble.rock_codes[:2]:
        title = f"Member {model['member'].item()}"
        columns.append(_Column(model.values, title, None, facies_style(ensemble.data.sizes["rock"])))
    columns.append(_Column(ensemble.data["sand_probability"].values, "Sand", "Probability", _PROBABILITY))
    columns.append(_Column(ensemble.data["sand_variance"].values, "Sand", "Variance", _VARIANCE))
    for substitution in ensemble.data["rock_probability"][2:]:
        columns.append(_Column(substitution.values, plain(substitution["rock"].item()), "Probability", _PROBABILITY))

    i = well_row(zone)
    k = zone.sizes["k"] // 2
    figure, grid = panels(2, len(columns), 3.2)
    for (plan, section), column in zip(grid.T, columns, strict=True):
        show_map(plan, zone, column.values[:, :, k], f"{column.title}, layer {k}", **column.style)
        show_layers(section, column.values[i], f"{column.title}, row i = {i}", column.label, **column.style)
    mark_wells(grid[0, 2], zone["well"], zone["well_x"], zone["well_y"])
    return figure


def _fit(zone: xr.Dataset, ensemble: xr.Dataset) -> Figure:
    figure, [(real, modelled, chains)] = panels(1, 3, 3.8)
    observed = ensemble["observed"].values
    synthetic = ensemble["synthetic"].values
    level = zone.sizes["level"] // 2
    style = {"cmap": AMPLITUDE_COLOURS, **amplitude_limits(observed)}
    show_map(real, zone, observed[:, :, level], "Observed", **style)
    show_map(modelled, zone, synthetic[:, :, level], "Ensemble's mean synthetic", "Amplitude", **style)

    burn_ins = ensemble["burn_in_correlation"].values
    for number, burn_in in zip(ensemble["chain_number"].values, burn_ins, strict=True):
        of_members = ensemble["correlation"].values[ensemble["chain"].values == number]
        chains.plot(np.r_[burn_in, of_members], color=LINE_COLOURS[number % len(LINE_COLOURS)], lw=1)
    chains.axvline(burn_ins.shape[1] - 0.5, color="black", lw=0.6, ls=":")
    chains.set(title="Chains", xlabel="Burn-in sweep, then member", ylabel="Correlation with the seismic")
    return figure
