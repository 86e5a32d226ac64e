"""The match, the forecast, and what the match did to the rock."""

import numpy as np
import xarray as xr

from updip.datasets.ensemble import PosteriorDataset, PriorDataset
from updip.datasets.grid import GridDataset
from updip.datasets.observations import ObservationsDataset
from updip.datasets.plan import open_plan
from updip.datasets.typed import Datasets
from updip.report.cells import mark_planned_wells, show_map
from updip.report.drawing import LINE_COLOURS, Picture, panels, plain
from updip.report.simulation.curves import Match, fan_charts, field_vectors, well_charts

_MOST_CAUSES = 10
_LEAST_PERMEABILITY_MD = 1e-3  # For a logarithmic scale.


def pictures(data: Datasets) -> list[Picture]:
    prior = PriorDataset(data["prior"].load())
    match = Match(PosteriorDataset(data["posterior"].load()), ObservationsDataset(data["observations"].load()))
    caption = "The field's forecast; the dotted line ends the history. P90 is the low case."
    return [
        Picture(caption, fan_charts(field_vectors(prior), prior, match)),
        *well_charts(prior, match),
        _misfits(match.posterior.data),
        _rock(data),
    ]


def _misfits(posterior: xr.Dataset) -> Picture:
    figure, [(whole, wells, causes)] = panels(1, 3, 3.8)
    whole.semilogy(posterior["median_misfit"].values, "o-", color=LINE_COLOURS[0])
    whole.set(title="Misfit", xlabel="Updates", ylabel="Median over the members; 1 is a match")
    whole.locator_params("x", integer=True)

    names = [plain(well) for well in posterior["well"].values]
    cells = wells.imshow(np.maximum(posterior["well_misfit"].values.T, 0.3), "magma_r", norm="log", aspect="auto")
    wells.set(title="Misfit by well", xlabel="Updates", yticks=range(len(names)), yticklabels=names)
    wells.locator_params("x", integer=True)
    figure.colorbar(cells, ax=wells, label="Median")

    influence = posterior["influence"]
    strongest = influence[np.argsort(np.abs(influence.values))[-_MOST_CAUSES:]]
    causes.barh([plain(cause) for cause in strongest["cause"].values], strongest.values, color=LINE_COLOURS[0])
    by_chance = 2 / np.sqrt(posterior.sizes["member"])  # Two standard errors of a correlation of zero.
    for limit in (-by_chance, by_chance):
        causes.axvline(limit, color="black", lw=0.6, ls=":")
    causes.set(title="What matters", xlabel="Correlation with the prior's later oil", xlim=(-1, 1))
    caption = "How the misfit fell; and what the forecast depends on, where chance alone reaches the dots."
    return Picture(caption, figure)


def _rock(data: Datasets) -> Picture:
    grid = GridDataset(data["coarse_grid"].load())
    after = data["matched_rock"]
    before = data["simulation_rock"].sel(member=after["origin"].values)
    figure, [row] = panels(1, 4, 3.3)

    k = grid.shape[2] // 2
    first = np.maximum(before["permeability_i"][0, :, :, k].values, _LEAST_PERMEABILITY_MD)
    last = np.maximum(after["permeability_i"][0, :, :, k].values, _LEAST_PERMEABILITY_MD)
    style = {
        "cmap": "magma",
        "norm": "log",
        "vmin": first[grid.active[:, :, k]].min(initial=1e3),
        "vmax": first.max() + _LEAST_PERMEABILITY_MD,
    }
    show_map(row[0], grid.data, first, f"Layer {k}, before", None, **style)
    show_map(row[1], grid.data, last, f"Layer {k}, after", "mD", **style)

    titles = {"permeability_i": "Permeability", "porosity": "Porosity"}
    for axes, (name, title) in zip(row[2:], titles.items(), strict=True):
        change = np.log2(_column_means(after[name]) / _column_means(before[name]))
        limit = max(float(np.abs(change).max()), 0.01)
        show_map(axes, grid.data, change, title, "log₂ of after over before", cmap="PuOr_r", vmin=-limit, vmax=limit)
        mark_planned_wells(axes, open_plan(data["plan"]))
    return Picture("The first member's permeability, and how the match changed the mean rock of each column.", figure)


def _column_means(values: xr.DataArray) -> np.ndarray:
    """Average over the members and the layers. A column without rock gets a tiny value, so that it has a ratio."""
    return np.maximum(values.values.mean(axis=(0, 3)), 1e-12)
