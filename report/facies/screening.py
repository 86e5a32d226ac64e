"""The map of pattern distances, the probabilities, and what each scenario looks like."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.numerics.geostats.training_images import unpadded
from updip.report.cells import show_map
from updip.report.contents import Data
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, facies_style, panels, plain
from updip.report.volumes import amplitude_limits


def pictures(data: Data) -> list[Picture]:
    scenarios = data["scenarios"].load()
    names = [plain(name) for name in scenarios["scenario"].values]
    colours = [LINE_COLOURS[n % len(LINE_COLOURS)] for n in range(len(names))]
    figure, [(scatter, bars, confusion)] = panels(1, 3, max(4.2, 0.2 * len(names)))
    for positions, colour in zip(scenarios["model_position"].values, colours, strict=True):
        scatter.plot(*positions.T, "o", color=colour, markersize=4, alpha=0.7)
    scatter.plot(*scenarios["observed_position"].values, "*", color="white", markeredgecolor="black", markersize=18)
    scatter.set(title="Pattern distances", xlabel="First scaling axis", ylabel="Second scaling axis")
    bars.barh(names, scenarios["probability"].values, color=colours)
    bars.plot(scenarios["prior"].values, names, "|", color="black", markersize=16)
    bars.plot(
        scenarios["rejection_probability"].values, names, "o", color="black", markerfacecolor="white", clip_on=False
    )
    bars.set(title="P(scenario | seismic)", xlabel="Probability", xlim=(0, 1), ylim=(len(names) - 0.5, -0.5))
    shares = confusion.imshow(scenarios["confusion"].values, cmap="cividis", vmin=0, vmax=1, aspect="auto")
    confusion.set(title="Confusion", xlabel="Scenario found, in the same order", xticks=[], yticks=[])
    figure.colorbar(shares, ax=confusion, label="Share of the row's surveys")
    return [
        Picture(
            "Each dot is a synthetic survey, and the star is the real one; near means alike in pattern. "
            f"The map shows two axes, of {scenarios.attrs['map_dimensions']} used. On the bars, the tick is the prior "
            "and the ring is the cruder estimate by rejection. Right: how often a left-out survey is recognised.",
            figure,
        ),
        Picture(
            "Top: the middle of the zone in the real seismic and in a synthetic survey of the likeliest scenarios, "
            "without the background. Bottom: a layer of each one's training image, on the same area.",
            _examples(data["zone"].load(), scenarios),
        ),
    ]


def _examples(zone: xr.Dataset, scenarios: xr.Dataset) -> Figure:
    likeliest = np.argsort(-scenarios["probability"].values, kind="stable")[:3]
    figure, grid = panels(2, 1 + likeliest.size, 3.3)
    level, observed = zone.sizes["level"] // 2, scenarios["observed"].values
    style = {"cmap": AMPLITUDE_COLOURS, **amplitude_limits(observed)}
    show_map(grid[0, 0], zone, observed[:, :, level], "Observed", **style)
    grid[1, 0].set_visible(False)
    for column, n in zip(grid.T[1:], likeliest, strict=True):
        name, image = plain(scenarios["scenario"].values[n]), unpadded(scenarios["training_image"].values[n])
        show_map(column[0], zone, scenarios["example"].values[n, :, :, level], name, **style)
        layer = np.full(zone["x"].shape, np.nan)
        part = image[: layer.shape[0], : layer.shape[1], image.shape[2] // 2]
        layer[: part.shape[0], : part.shape[1]] = part
        show_map(column[1], zone, layer, "Training image (sand is yellow)", **facies_style(scenarios.sizes["rock"]))
    return figure
