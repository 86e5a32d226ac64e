"""Posterior facies models, their mean, and how they fit the seismic."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.facies import FaciesDataset
from updip.datasets.grid import CELLS
from updip.datasets.typed import Datasets
from updip.datasets.zone import ZoneDataset
from updip.report.cells import show_layers, show_map, well_row
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, panels, plain
from updip.report.map_marks import mark_wells
from updip.report.rock_types import TypeColours
from updip.report.volumes import amplitude_limits

_PROBABILITY: dict[str, Any] = {"cmap": "cividis", "vmin": 0, "vmax": 1}
_SCORE: dict[str, Any] = {"cmap": "viridis", "vmin": -2.5, "vmax": 2.5}
_VARIANCE: dict[str, Any] = {"cmap": "magma", "vmin": 0, "vmax": 0.25}


class _Column(NamedTuple):
    """What one column of panels shows."""

    values: np.ndarray
    title: str
    label: str | None
    style: dict[str, Any]


def pictures(data: Datasets) -> list[Picture]:
    zone = data["zone"].load()
    ensemble = FaciesDataset(data["facies"])
    shown = [
        Picture(
            "Two models, the share of all members with reservoir rock in each cell, and where they differ.",
            _models(zone, ensemble, TypeColours(data)),
        ),
        Picture(
            "The middle of the zone without its background, and each chain's fit; the dots end the burn-in.",
            _fit(zone, data["facies"]),
        ),
    ]
    if "porosity_guide" in ensemble.data:
        caption = "What the seismic tells beside the facies, and how the chains did in wells that they had not seen."
        shown.append(Picture(caption, _besides_facies(zone, ensemble)))
    return shown


def _models(zone: xr.Dataset, ensemble: FaciesDataset, colours: TypeColours) -> Figure:
    columns = []
    for model in ensemble.data["rock_type"][:2]:
        columns.append(_Column(model.values, f"Member {model['member'].item()}", None, colours.style))
    if "porosity_score" in ensemble.data:
        score = ensemble.data["porosity_score"]
        first = score[int(score.notnull().any(CELLS).values.argmax())]
        columns.append(_Column(first.values, f"Member {first['member'].item()}", "Normal score of porosity", _SCORE))
    columns.append(_Column(ensemble.data["sand_probability"].values, "Sand", "Probability", _PROBABILITY))
    columns.append(_Column(ensemble.data["sand_variance"].values, "Sand", "Variance", _VARIANCE))
    for substitution in ensemble.data["rock_probability"][2:]:
        columns.append(_Column(substitution.values, plain(substitution["rock"].item()), "Probability", _PROBABILITY))

    i = well_row(zone)
    box = ZoneDataset(zone)
    middles = [sum(box.layers_of(n).indices(box.shape[2])[:2]) // 2 for n in range(len(box.zone_names))]
    figure, grid = panels(len(middles) + 1, len(columns), 3.2)
    for (*plans, section), column in zip(grid.T, columns, strict=True):
        for plan, k in zip(plans, middles, strict=True):
            show_map(plan, zone, column.values[:, :, k], f"{column.title}, layer {k}", **column.style)
        show_layers(section, column.values[i], f"{column.title}, row i = {i}", column.label, **column.style)
    mark_wells(grid[0, 2], zone["well"], zone["well_x"], zone["well_y"])
    colours.add_legend(figure, np.unique(ensemble.data["rock_type"][:2]).tolist())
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


def _besides_facies(zone: xr.Dataset, ensemble: FaciesDataset) -> Figure:
    figure, [(porosity, picks, proportions, wells)] = panels(1, 4, 3.4)
    data = ensemble.data
    guide = data["porosity_guide"].mean(("member", "k")).values
    guide = guide - guide.mean()  # The wells set the mean porosity, and the seismic only its variation.
    style = {"cmap": "viridis", **amplitude_limits(guide)}
    show_map(porosity, zone, guide, "Porosity within the facies", "Mean normal score", **style)
    thickening = (data["base_shift"] - data["top_shift"]).mean("member").values
    style = {"cmap": "PuOr", **amplitude_limits(thickening)}
    show_map(picks, zone, thickening, "Thickness less the picks'", ZoneDataset(zone).z_unit, **style)

    places = np.arange(data.sizes["zone"])
    prior = 100 * data["prior_sand_share"].mean("member")
    ends = (prior.sel(percentile=percentile) for percentile in (10, 90))
    proportions.vlines(places, *ends, color="0.8", lw=14, label="P90 to P10 of the prior")
    members = np.broadcast_to(places, data["sand_share"].shape).ravel()
    proportions.plot(members, 100 * data["sand_share"].values.ravel(), "_", ms=22, label="Members")
    proportions.set_xticks(places, [plain(name) for name in data["zone"].values.tolist()])
    proportions.set(title="Reservoir rock", ylabel="%", xlim=(-0.5, places.size - 0.5))
    proportions.legend(fontsize="small")

    if withheld := ensemble.withheld_wells:
        wells.bar(
            ["Prior", "With the seismic"], [100 * withheld.prior_error, 100 * withheld.error], color=["0.8", "C0"]
        )
    wells.set(title="Withheld wells", ylabel="Error (%)")
    return figure
