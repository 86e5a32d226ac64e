"""The faults that are kept: their names, their systems and their orientations."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from updip.datasets.faults import FaultsDataset
from updip.datasets.typed import Datasets
from updip.numerics.structure.fault_mesh import FaultMesh, Sticks
from updip.report.contents import View
from updip.report.drawing import Picture, plain
from updip.report.faults import compass, line_numbers, show_poles, show_rose, show_solid, system_colours
from updip.report.scenes import structure_scene
from updip.report.slices import slice_view

_MOST_NAMED = 40


def views(data: Datasets) -> list[View]:
    faults = data["faults"]
    horizons = data["horizons"]
    return [slice_view(data["seismic"]["amplitude"], faults["fault_id"], horizons), structure_scene(faults, horizons)]


def pictures(data: Datasets) -> list[Picture]:
    faults = FaultsDataset(data["faults"])
    if not faults.count or faults.is_line:
        return []
    drawn = [_plan_and_solid(faults)]
    if faults.data["strike"].count():
        drawn.append(_orientations(faults))
    return drawn


def _plan_and_solid(faults: FaultsDataset) -> Picture:
    meshes = faults.meshes
    palette = system_colours(faults.data)
    colours = [palette[system] for system in faults.data["system"].values.tolist()]
    traces = [_middle_trace(faults, mesh) for mesh in meshes.values()]

    figure = Figure(figsize=(13, 5.6), layout="constrained")
    plan = figure.add_subplot(1, 2, 1, xlabel="Crossline", ylabel="Inline", title="Each fault at its middle level")
    plan.add_collection(LineCollection(traces, colors=colours))
    for name, trace in zip(faults.names[:_MOST_NAMED], traces, strict=False):
        known = trace[np.isfinite(trace[:, 0])]
        if len(known):
            plan.annotate(plain(name), tuple(known[len(known) // 3]), fontsize=8)
    plan.set(xlim=faults.data["crossline"].values[[0, -1]], ylim=faults.data["inline"].values[[0, -1]])
    count = show_solid(figure.add_subplot(1, 2, 2, projection="3d"), faults.data, meshes, colours)
    return Picture(f"The faults by system, with the names of the largest; and the {count} largest in 3D.", figure)


def _middle_trace(faults: FaultsDataset, mesh: FaultMesh) -> np.ndarray:
    """Give rows of (crossline, inline) along the level that halves a fault's area."""
    sticks = Sticks.of(mesh)
    widths = np.isfinite(sticks.across).sum(axis=0)
    level = np.searchsorted(np.cumsum(widths), widths.sum() / 2)
    return line_numbers(faults.data, sticks.position[:, level])[:, [1, 0]]


def _orientations(faults: FaultsDataset) -> Picture:
    figure = Figure(figsize=(13, 5), layout="constrained")
    show_poles(compass(figure, 1, "Poles, sized by area"), faults.data)
    show_rose(compass(figure, 2, "Length by strike (km)"), faults.data)
    caption = "An equal-area stereonet of the lower hemisphere, and a rose. A conjugate system has opposite poles."
    return Picture(caption, figure)
