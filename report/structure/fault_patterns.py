"""The probability of a fault, one pattern's horizon, and a section before and after its faults are undone."""

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection

from updip.datasets.fault_patterns import FaultPatternsDataset
from updip.datasets.survey import MAP_AXES
from updip.datasets.typed import Datasets, units_of
from updip.report.drawing import LINE_COLOURS, Picture, panels
from updip.report.volumes import amplitude_limits

_LEAST_PROBABILITY = 0.05


def pictures(data: Datasets) -> list[Picture]:
    patterns = FaultPatternsDataset(data["fault_patterns"].load())
    # The most faulted inline may run along a fault, and not across it, so the section is at the upper quartile.
    by_faulting = patterns.data["fault_probability"].values.sum(axis=1).argsort()
    inline_index = by_faulting[3 * by_faulting.size // 4]
    return [_maps(patterns, inline_index), _sections(patterns.data, inline_index)]


def _maps(patterns: FaultPatternsDataset, inline_index: int) -> Picture:
    slab = patterns.data
    inlines = slab["inline"].values
    crosslines = slab["crossline"].values
    edges = _on_map(patterns, patterns.edge_index)
    pixels = _on_map(patterns, patterns.pixel_index)
    figure, [(chance, tracked, one)] = panels(1, 3, 4.4)
    middle_slice = slab["amplitude"][:, :, slab.sizes["level"] // 2]
    for axes in (chance, tracked):
        axes.pcolormesh(crosslines, inlines, middle_slice, cmap="gray", **amplitude_limits(slab["amplitude"]))

    is_shown = patterns.probability > _LEAST_PROBABILITY
    lines = LineCollection(list(edges[is_shown]), array=patterns.probability[is_shown], cmap="plasma", clim=(0, 1))
    figure.colorbar(chance.add_collection(lines), label="Probability")
    chance.axhline(inlines[inline_index], color="white", linestyle=":")

    tracked.add_collection(LineCollection(list(edges[patterns.tracked]), colors=LINE_COLOURS[1]))

    last = slab.isel(chain=0, draw=-1)
    surface = one.tripcolor(*pixels.T, last["height"], cmap="viridis_r", shading="gouraud")
    figure.colorbar(surface, label=f"Below the slab's middle ({units_of(slab['middle'])})")
    one.add_collection(LineCollection(list(edges[last["faulted"].values]), colors="black"))

    for axes, title in ((chance, "Faults"), (tracked, "From ant tracking"), (one, "One pattern")):
        axes.set(title=title, xlabel="Crossline", ylabel="Inline", xlim=crosslines[[0, -1]], ylim=inlines[[0, -1]])
    caption = "The share of the patterns in which each edge is a fault, and the faults that the chains began with."
    return Picture(caption, figure)


def _on_map(patterns: FaultPatternsDataset, indices: np.ndarray) -> np.ndarray:
    """Convert the survey's trace indices, in the last axis, to the numbers of (crossline, inline)."""
    first, second = np.transpose([patterns.data[axis].values[:2] for axis in MAP_AXES])
    numbers = first + (second - first) * (indices - patterns.first_trace)
    return numbers[..., ::-1]


def _sections(slab: xr.Dataset, inline_index: int) -> Picture:
    section = slab.isel(inline=inline_index)
    limits = amplitude_limits(slab["amplitude"])
    figure, [row] = panels(1, 2, 3.2)
    for axes, (name, title) in zip(row, {"amplitude": "As recorded", "unfaulted": "Unfaulted"}.items(), strict=True):
        axes.pcolormesh(slab["crossline"].values, slab["level"], section[name].T, cmap="gray", **limits)
        axes.set(title=f"{title}, inline {section['inline'].item()}", xlabel="Crossline")
        axes.set_ylabel(f"From the slab's middle ({units_of(slab['middle'])})")
        axes.invert_yaxis()
    return Picture("The dotted section, and the same with that pattern's horizon made level.", figure)
