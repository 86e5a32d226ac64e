"""The horizons on the seismic, and maps of the strongest."""

import numpy as np

from updip.report.drawing import LINE_COLOURS, Data, Picture, panels, plain
from updip.report.volumes import middle, show_plane, show_seismic, z_label

_MOST_DRAWN = 14


def pictures(data: Data) -> list[Picture]:
    horizons = data["horizons"]
    strength = np.array([abs(float(each.mean())) for each in horizons["amplitude"]])
    names = [plain(each) for each in horizons["name" if "name" in horizons else "horizon"].values]
    best = np.argsort(-(horizons["coverage"].values ** 3) * np.sqrt(strength))[:_MOST_DRAWN]
    figure, [row] = panels(1, 2, 6)
    for axes, (axis, along) in zip(row, (("inline", "crossline"), ("crossline", "inline")), strict=True):
        show_seismic(axes, middle(data["conditioned"]["amplitude"], axis), "Horizons")
        for n, number in enumerate(np.sort(best)):
            line, colour = middle(horizons["position"][number], axis), LINE_COLOURS[n % 7]
            axes.plot(line[along], line, ".", color=colour, markersize=2)
            if line.notnull().any():
                end = line.dropna(along)[-1]
                axes.annotate(f" {names[number]}", (float(end[along]), float(end)), va="center", fontsize=7)
    drawn = [Picture(f"The {best.size} strongest and most complete of {strength.size} horizons.", figure)]
    if best.size:
        figure, [row] = panels(1, min(best.size, 3), 3.8)
        for axes, number in zip(row, np.sort(best[:3]), strict=True):
            position = horizons["position"][number].load()
            low, high = np.nanpercentile(position, [0.5, 99.5])
            show_plane(
                axes, position, f"Horizon {names[number]}", z_label(position), cmap="viridis_r", vmin=low, vmax=high
            )
        drawn.append(Picture("Maps of up to three. White is where there is no pick, as in the gap of a fault.", figure))
    return drawn
