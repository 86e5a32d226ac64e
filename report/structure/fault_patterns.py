"""The probability of a fault, one pattern's horizon, and a section before and after its faults are undone."""

import numpy as np
from matplotlib.collections import LineCollection

from updip.report.contents import Data
from updip.report.drawing import LINE_COLOURS, Picture, panels
from updip.report.volumes import amplitude_limits


def pictures(data: Data) -> list[Picture]:
    found = data["fault_patterns"].load()
    lines = [found[axis].values for axis in ("inline", "crossline")]
    first, step = np.array([each[0] for each in lines]), np.array([each[1] - each[0] for each in lines])
    edges, pixels = (
        (first + step * (found[f"{name}_index"].values - found.attrs["first_trace"]))[..., ::-1]
        for name in ("edge", "pixel")
    )
    # The most faulted inline may run along a fault, and not across it.
    i, unit = found["fault_probability"].values.sum(axis=1).argsort()[3 * len(lines[0]) // 4], found["middle"].units
    figure, [(chance, tracked, one)] = panels(1, 3, 4.4)
    grey = {"cmap": "gray", **amplitude_limits(found["amplitude"])}
    for axes in (chance, tracked):
        axes.pcolormesh(lines[1], lines[0], found["amplitude"][:, :, found.sizes["level"] // 2], **grey)
    probability = found["probability"].values
    shown = LineCollection(
        list(edges[probability > 0.05]), array=probability[probability > 0.05], cmap="plasma", clim=(0, 1)
    )
    figure.colorbar(chance.add_collection(shown), label="Probability")
    chance.axhline(lines[0][i], color="white", linestyle=":")
    tracked.add_collection(LineCollection(list(edges[found["tracked"].values]), colors=LINE_COLOURS[1]))
    surface = one.tripcolor(*pixels.T, found["height"][0, -1], cmap="viridis_r", shading="gouraud")
    figure.colorbar(surface, label=f"Below the slab's middle ({unit})")
    one.add_collection(LineCollection(list(edges[found["faulted"].values[0, -1]]), colors="black"))
    for axes, title in ((chance, "Faults"), (tracked, "From ant tracking"), (one, "One pattern")):
        axes.set(title=title, xlabel="Crossline", ylabel="Inline", xlim=lines[1][[0, -1]], ylim=lines[0][[0, -1]])
    sections, [row] = panels(1, 2, 3.2)
    for axes, name, title in zip(row, ("amplitude", "unfaulted"), ("As recorded", "Unfaulted"), strict=True):
        axes.pcolormesh(lines[1], found["level"], found[name][i].T, **grey)
        axes.set(title=f"{title}, inline {lines[0][i]}", xlabel="Crossline", ylabel=f"From the slab's middle ({unit})")
        axes.invert_yaxis()
    return [
        Picture(
            "The share of the patterns in which each edge is a fault, and the faults that the chains began with.",
            figure,
        ),
        Picture("The dotted section, and the same with that pattern's horizon made level.", sections),
    ]
