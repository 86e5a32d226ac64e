"""The map of pattern distances, the probabilities, and what each scenario looks like."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from updip.datasets.facies import ScenariosDataset
from updip.datasets.proportions import ProportionsDataset
from updip.datasets.typed import Datasets
from updip.datasets.zone import ZoneDataset
from updip.report.cells import show_map
from updip.report.drawing import AMPLITUDE_COLOURS, LINE_COLOURS, Picture, panels, plain
from updip.report.rock_types import TypeColours
from updip.report.volumes import amplitude_limits

_MOST_EXAMPLES = 3


def pictures(data: Datasets) -> list[Picture]:
    scenarios = ScenariosDataset(data["scenarios"].load())
    colours = TypeColours(data)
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
            _examples(data["zone"].load(), scenarios, colours),
        ),
        Picture(
            "Top: the range of each facies' share from which the members draw, unless a scenario has its own. The dot "
            "is the declustered wells, and ticks are the impedance's bounds. Bottom: the vertical proportion curves.",
            _proportions(ProportionsDataset(data["proportions"]), ZoneDataset(data["zone"]), colours),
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


def _examples(zone: xr.Dataset, scenarios: ScenariosDataset, colours: TypeColours) -> Figure:
    by_probability = np.argsort(-scenarios.probability, kind="stable")
    _, best_of_zones = np.unique(scenarios.data["scenario_zone"].values[by_probability], return_index=True)
    likeliest = by_probability[list(dict.fromkeys([*best_of_zones, *range(by_probability.size)]))[:_MOST_EXAMPLES]]
    figure, grid = panels(2, 1 + likeliest.size, 3.3)
    level = zone.sizes["level"] // 2
    observed = scenarios.data["observed"].values
    amplitude_style = {"cmap": AMPLITUDE_COLOURS, **amplitude_limits(observed)}
    show_map(grid[0, 0], zone, observed[:, :, level], "Observed", **amplitude_style)
    grid[1, 0].set_visible(False)
    for (above, below), n in zip(grid.T[1:], likeliest, strict=True):
        example = scenarios.data["example"].values[n, :, :, level]
        show_map(above, zone, example, plain(scenarios.names[n]), **amplitude_style)
        layer = _middle_layer(scenarios.type_image(n), zone["x"].shape)
        show_map(below, zone, layer, "Training image, or a model", **colours.style)
    shown = np.unique(scenarios.data["type_image"].values[likeliest])
    colours.add_legend(figure, shown[shown >= 0].tolist())
    return figure


def _proportions(proportions: ProportionsDataset, box: ZoneDataset, colours: TypeColours) -> Figure:
    figure, grid = panels(2, len(box.zone_names), 2.8)
    for zone, (bars, curves) in enumerate(grid.T):
        types = proportions.types_of(zone)
        own = proportions.data.isel(zone=zone, type=types)
        names = [plain(name) for name in own["type"].values]
        own_colours = [colours.colours[number] for number in types]
        bars.barh(names, own["greatest"] - own["least"], left=own["least"], color=own_colours, edgecolor="black")
        bars.plot(own["in_wells"], names, "o", color="white", markeredgecolor="black")
        for bound in ("impedance_least", "impedance_greatest"):
            if bound in own:
                bars.plot(own[bound], names, "|", color="black", markersize=22)
        bars.set(title=plain(box.zone_names[zone]), xlabel="Share of the zone", xlim=(0, 1))

        layers = np.arange(box.shape[2])[box.layers_of(zone)]
        shares = own["local"].isel(k=layers).mean(("i", "j")).values
        for share, before, colour in zip(shares.T, (shares.cumsum(axis=1) - shares).T, own_colours, strict=True):
            curves.barh(layers, share, height=1, left=before, color=colour)
        curves.plot(own["in_layers"].values[layers].cumsum(axis=1)[:, :-1], layers, "k.")
        curves.set(xlabel="Cumulative share; dots are the wells'", ylabel="Layer k", xlim=(0, 1))
        curves.set_ylim(layers[-1] + 0.5, layers[0] - 0.5)
    return figure


def _middle_layer(image: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Cut an image's middle layer to the shape of a map, or pad it with NaN."""
    layer = np.full(shape, np.nan)
    part = image[: shape[0], : shape[1], image.shape[2] // 2]
    layer[: part.shape[0], : part.shape[1]] = part
    return layer
