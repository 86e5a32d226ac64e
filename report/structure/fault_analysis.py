"""The faults that are kept: their names, their systems and their orientations."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from updip.datasets.faults import meshes_of
from updip.numerics.structure.fault_mesh import Sticks
from updip.report.contents import Data, View
from updip.report.drawing import Picture, plain
from updip.report.faults import compass, line_numbers, show_poles, show_rose, show_solid, system_colours
from updip.report.scenes import structure_scene
from updip.report.slices import slice_view

_MOST_NAMED = 40


def views(data: Data) -> list[View]:
    faults, horizons = data["faults"], data["horizons"]
    return [slice_view(data["seismic"]["amplitude"], faults["fault_id"], horizons), structure_scene(faults, horizons)]


def pictures(data: Data) -> list[Picture]:
    faults = data["faults"]
    if not faults.sizes["fault"]:
        return []
    meshes, palette = meshes_of(faults), system_colours(faults)
    colours = [palette[each] for each in faults["system"].values.tolist()]
    figure = Figure(figsize=(13, 5.6), layout="constrained")
    plan = figure.add_subplot(1, 2, 1, xlabel="Crossline", ylabel="Inline", title="Each fault at its middle level")
    traces = []
    for n, (name, mesh) in enumerate(zip(faults["name"].values, meshes.values(), strict=True)):
        sticks = Sticks.of(mesh)
        widths = np.isfinite(sticks.across).sum(axis=0)
        level = np.searchsorted(np.cumsum(widths), widths.sum() / 2)
        traces.append(line_numbers(faults, sticks.position[:, level])[:, 1::-1])
        if n < _MOST_NAMED and len(known := traces[-1][np.isfinite(traces[-1][:, 0])]):
            plan.annotate(plain(name), tuple(known[len(known) // 3]), fontsize=8)
    plan.add_collection(LineCollection(traces, colors=colours))
    plan.set(xlim=faults["crossline"].values[[0, -1]], ylim=faults["inline"].values[[0, -1]])
    count = show_solid(figure.add_subplot(1, 2, 2, projection="3d"), faults, meshes, colours)
    drawn = [Picture(f"The faults by system, with the names of the largest; and the {count} largest in 3D.", figure)]
    if faults["strike"].count():
        figure = Figure(figsize=(13, 5), layout="constrained")
        show_poles(compass(figure, 1, "Poles, sized by area"), faults)
        show_rose(compass(figure, 2, "Length by strike (km)"), faults)
        caption = "An equal-area stereonet of the lower hemisphere, and a rose. A conjugate system has opposite poles."
        drawn.append(Picture(caption, figure))
    return drawn
