"""The facies and their confidence on three planes, the training data, and the validation."""

from itertools import pairwise

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES
from updip.report.contents import Data
from updip.report.drawing import Picture, panels
from updip.report.geobodies.categories import category_colours, category_legend, show_categories
from updip.report.volumes import middle, show_plane


def pictures(data: Data) -> list[Picture]:
    cube = data["seismic_facies"]
    names, cuts = cube["name"].values.tolist(), [a for a in AXES if 1 not in cube["facies"].isel({a: 0}).shape]
    figure, grid = panels(2, len(cuts), 3.8)
    for (above, below), axis in zip(grid.T, cuts, strict=True):
        show_categories(
            above, middle(data["seismic"]["amplitude"], axis), middle(cube["facies"], axis), len(names), "Facies"
        )
        label = "Probability" if axis == cuts[-1] else None
        show_plane(below, middle(cube["confidence"], axis), "Confidence", label, cmap="cividis", vmin=0, vmax=1)
    category_legend(grid[0, 0], names)
    caption = "The likeliest facies, and its probability. That is too sure where a texture is unlike all training data."
    return [Picture(caption, figure), _training(cube, names)]


def _training(cube: xr.Dataset, names: list[str]) -> Picture:
    values, facies = cube["training_features"].values, cube["training_facies"].values - 1
    ranks = values.argsort(axis=0).argsort(axis=0)
    means = np.array([ranks[facies == n].mean(axis=0) for n in np.unique(facies)])
    chosen = [int(means.var(axis=0).argmax())]
    while len(chosen) < min(4, values.shape[1]):
        likeness = np.abs(np.corrcoef(ranks.T))[chosen].max(axis=0)
        chosen.append(int((means.var(axis=0) * (1 - likeness)).argmax()))
    figure, [row] = panels(1, len(chosen) - 1 + ("confusion" in cube), 3.8)
    order, colours = np.random.default_rng(0).permutation(facies.size), category_colours(len(names))
    for axes, (a, b) in zip(row, pairwise(chosen), strict=False):
        axes.scatter(values[order, a], values[order, b], 4, [colours[n] for n in facies[order]], linewidths=0)
        axes.set(xlabel=cube["feature"].values[a], ylabel=cube["feature"].values[b])
    category_legend(row[0], names)
    caption = "The training samples, on the features that best tell the facies apart."
    if "confusion" in cube:
        shares = cube["confusion"].values / np.maximum(cube["confusion"].values.sum(axis=1, keepdims=True), 1)
        row[-1].imshow(shares, cmap="Blues", vmin=0, vmax=1.5)
        for (a, b), share in np.ndenumerate(shares):
            row[-1].text(b, a, f"{100 * share:.0f}" * bool(share), ha="center", va="center", fontsize=8)
        row[-1].set_xticks(range(len(names)), names, rotation=60, ha="right")
        row[-1].set_yticks(range(len(names)), names)
        row[-1].set(title="Withheld sections (%)", xlabel="Predicted", ylabel="Picked")
        caption += " Right: what the picks of a section are taken for, by a network that has not seen it."
    return Picture(caption, figure)
