"""The map of pattern distances, the probabilities, and what each scenario looks like."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.facies import ScenariosDataset
from updip.datasets.typed import Datasets
from updip.report.cells import show_map
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, facies_style, panels, plain
from updip.report.volumes import amplitude_limits

_MOST_EXAMPLES = 3


def pictures(data: Datasets) -> list[Picture]:
    scenarios = ScenariosDataset(data["scenarios"].load())
    return [
        Picture(
            "Each dot is a synthetic survey, and the star is the real one; near means alike in pattern. "
            f"The map shows two axes, of {scenarios.map_dimensions} used. On the bars, the tick is the prior "
            "and the ring is the cruder estimate by rejection. Right: how often a left-out survey is recognised.",
            _verdict(scenarios),
        ),
        Picture(
            "Top: the middle of the zone in the real seismic and in a synthetic survey of the likeliest scenarios, "
            "without the background. Bottom: a layer of each one's training image, on the same area.",
            _examples(data["zone"].load(), scenarios),
        ),
    ]


def _verdict(scenarios: ScenariosDataset) -> Figure:
    stored = scenarios.data
    names = [plain(name) for name in scenarios.names]
    colours = [LINE_COLOURS[n % len(LINE_COLOURS)] for n in range(len(names))]
    figure, [(scatter, bars, confusion)] = panels(1, 3, max(4.2, 0.2 * len(names)))

    for positions, colour in zip(stored["model_position"].values, colours, strict=True):
        scatter.plot(*positions.T, "o", color=colour, markersize=4, alpha=0.7)
    scatter.plot(*stored["observed_position"].values, "*", color="white", markeredgecolor="black", markersize=18)
    scatter.set(title="Pattern distances", xlabel="First scaling axis", ylabel="Second scaling axis")

    bars.barh(names, scenarios.probability, color=colours)
    bars.plot(stored["prior"].values, names, "|", color="black", markersize=16)
    bars.plot(stored["rejection_probability"].values, names, "o", color="black", markerfacecolor="white", clip_on=False)
    bars.set(title="P(scenario | seismic)", xlabel="Probability", xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))

    shares = confusion.imshow(stored["confusion"].values, cmap="cividis", vmin=0, vmax=1, aspect="auto")
    confusion.set(title="Confusion", xlabel="Scenario found, in the same order", xticks=[], yticks=[])
    figure.colorbar(shares, ax=confusion, label="Share of the row's surveys")
    return figure


def _examples(zone: xr.Dataset, scenarios: ScenariosDataset) -> Figure:
    likeliest = np.argsort(-scenarios.probability, kind="stable")[:_MOST_EXAMPLES]
    figure, grid = panels(2, 1 + likeliest.size, 3.3)
    level = zone.sizes["level"] // 2
    observed = scenarios.data["observed"].values
    amplitude_style = {"cmap": AMPLITUDE_COLOURS, **amplitude_limits(observed)}
    image_style = facies_style(scenarios.data.sizes["rock"])
    show_map(grid[0, 0], zone, observed[:, :, level], "Observed", **amplitude_style)
    grid[1, 0].set_visible(False)
    for (above, below), n in zip(grid.T[1:], likeliest, strict=True):
        example = scenarios.data["example"].values[n, :, :, level]
        show_map(above, zone, example, plain(scenarios.names[n]), **amplitude_style)
        layer = _middle_layer(scenarios.training_image(n), zone["x"].shape)
        show_map(below, zone, layer, "Training image (sand is yellow)", **image_style)
    return figure


def _middle_layer(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Cut an image's middle layer to the shape of a map, or pad it with NaN."""
    layer = np.full(shape, np.nan)
    part = image[: shape[0], : shape[1], image.shape[2] // 2]
    layer[: part.shape[0], : part.shape[1]] = part
    return layer
