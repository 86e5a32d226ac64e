"""The facies and their confidence on three planes, the training data, and the validation."""

from itertools import pairwise

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from updip.datasets.geobodies import SeismicFaciesDataset
from updip.datasets.survey import AXES
from updip.datasets.typed import Datasets
from updip.report.drawing import Picture, panels
from updip.report.geobodies.categories import category_colours, category_legend, show_categories
from updip.report.volumes import middle, show_plane

_MOST_FEATURES = 4


def pictures(data: Datasets) -> list[Picture]:
    cube = SeismicFaciesDataset(data["seismic_facies"])
    return [_planes(cube, data["seismic"]["amplitude"]), _training(cube)]


def _planes(cube: SeismicFaciesDataset, amplitude: xr.DataArray) -> Picture:
    cuts = [axis for axis in AXES if 1 not in cube.facies.isel({axis: 0}).shape]  # A 2D line has only one.
    figure, grid = panels(2, len(cuts), 3.8)
    for (above, below), axis in zip(grid.T, cuts, strict=True):
        show_categories(above, middle(amplitude, axis), middle(cube.facies, axis), len(cube.names), "Facies")
        label = "Probability" if axis == cuts[-1] else None
        show_plane(below, middle(cube.data["confidence"], axis), "Confidence", label, cmap="cividis", vmin=0, vmax=1)
    category_legend(grid[0, 0], cube.names)
    caption = "The likeliest facies, and its probability. That is too sure where a texture is unlike all training data."
    return Picture(caption, figure)


def _training(cube: SeismicFaciesDataset) -> Picture:
    values = cube.data["training_features"].values
    facies = cube.data["training_facies"].values - 1
    feature_names = cube.data["feature"].values
    pairs = list(pairwise(_telling_features(values, facies)))
    confusion = cube.confusion
    figure, [row] = panels(1, len(pairs) + (0 if confusion is None else 1), 3.8)

    order = np.random.default_rng(0).permutation(facies.size)  # Or the last facies would hide the others.
    palette = category_colours(len(cube.names))
    colours = [palette[number] for number in facies[order]]
    for axes, (across, up) in zip(row, pairs, strict=False):
        axes.scatter(values[order, across], values[order, up], 4, colours, linewidths=0)
        axes.set(xlabel=feature_names[across], ylabel=feature_names[up])
    category_legend(row[0], cube.names)
    caption = "The training samples, on the features that best tell the facies apart."
    if confusion is not None:
        _show_confusion(row[-1], confusion, cube.names)
        caption += " Right: what the picks of a section are taken for, by a network that has not seen it."
    return Picture(caption, figure)


def _telling_features(values: np.ndarray, facies: np.ndarray) -> list[int]:
    """Choose features whose mean ranks differ most between the facies, and that are least like each other."""
    ranks = values.argsort(axis=0).argsort(axis=0)
    spread = np.var([ranks[facies == number].mean(axis=0) for number in np.unique(facies)], axis=0)
    chosen = [int(spread.argmax())]
    while len(chosen) < min(_MOST_FEATURES, values.shape[1]):
        likeness = np.abs(np.corrcoef(ranks.T))[chosen].max(axis=0)
        chosen.append(int((spread * (1 - likeness)).argmax()))
    return chosen


def _show_confusion(axes: Axes, counts: np.ndarray, names: list[str]) -> None:
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    axes.imshow(shares, cmap="Blues", vmin=0, vmax=1.5)  # The darkest blue would hide its number.
    for picked, predicted in np.argwhere(shares):
        axes.text(predicted, picked, f"{100 * shares[picked, predicted]:.0f}", ha="center", va="center", fontsize=8)
    axes.set_xticks(range(len(names)), names, rotation=60, ha="right")
    axes.set_yticks(range(len(names)), names)
    axes.set(title="Withheld sections (%)", xlabel="Predicted", ylabel="Picked")
