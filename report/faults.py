"""Faults as poles, as a rose, on a map and in three dimensions."""

from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.projections.polar import PolarAxes
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from updip.datasets.survey import AXES
from updip.numerics.structure.fault_mesh import FaultMesh
from updip.report.drawing import LINE_COLOURS, plain
from updip.report.volumes import z_label

_MOST_TRIANGLES = 30_000
_PETAL_DEGREES = 10


def system_colours(faults: xr.Dataset) -> dict[str, str]:
    """Colour the fault systems, from the one with the most samples. Faults of no system are grey."""
    names, system = np.unique(faults["system"].values.tolist(), return_inverse=True)
    samples = np.bincount(system, faults["samples"].values)
    largest_first = [str(name) for name in names[np.argsort(-samples)] if name]
    return {name: LINE_COLOURS[rank % 7] for rank, name in enumerate(largest_first)} | {"": "#999999"}


def compass(figure: Figure, place: int, title: str) -> PolarAxes:
    """Add polar axes on which bearings run clockwise from north."""
    axes = figure.add_subplot(1, 2, place, projection="polar", title=title)
    assert isinstance(axes, PolarAxes)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    return axes


def show_poles(axes: PolarAxes, faults: xr.Dataset) -> None:
    """Plot poles on an equal-area net of the lower hemisphere. A pole lies opposite the way that its fault dips."""

    def radius(dip: np.ndarray) -> np.ndarray:
        return np.sqrt(2) * np.sin(np.radians(dip) / 2)

    size = 8 + 150 * faults["area"].values / faults["area"].values.max()
    for name, colour in system_colours(faults).items():
        own = faults["system"].values == name
        if own.any():
            angle = np.radians(faults["strike"].values[own] - 90)
            label = plain(name or "none")
            axes.scatter(angle, radius(faults["dip"].values[own]), size[own], colour, alpha=0.7, lw=0, label=label)
    axes.set_rgrids(radius(np.array([30, 60, 90])), ["30°", "60°", ""])
    axes.set_ylim(0, 1)
    axes.legend(title="System", loc="upper left", bbox_to_anchor=(1.08, 1))


def show_rose(axes: PolarAxes, faults: xr.Dataset) -> None:
    """Stack the length of the faults by strike, in km, with each system in its colour."""
    edges = np.arange(0, 181, _PETAL_DEGREES)
    below = np.zeros(360 // _PETAL_DEGREES)
    for name, colour in system_colours(faults).items():
        length = faults["length"].values * (faults["system"].values == name) / 1000
        petals = np.tile(np.histogram(faults["strike"].values % 180, edges, weights=length)[0], 2)
        starts = np.radians(np.arange(0, 360, _PETAL_DEGREES))
        axes.bar(starts, petals, np.radians(_PETAL_DEGREES), below, align="edge", color=colour, edgecolor="w", lw=0.4)
        below += petals


def line_numbers(survey: xr.Dataset, points: np.ndarray) -> np.ndarray:
    """Turn rows of fractional indices into rows of inline, crossline and z."""
    first = np.array([survey[axis].values[0] for axis in AXES], float)
    steps = [np.diff(survey[axis].values[:2]).sum() or 1 for axis in AXES]  # Across a 2D line there is no step.
    return first + steps * points


def show_solid(axes: Axes3D, survey: xr.Dataset, meshes: Mapping[int, FaultMesh], colours: Sequence[str]) -> int:
    """Draw the first faults, as many as is quick, and say how many that was."""
    parts = []
    shades: list[str] = []
    for mesh, colour in zip(meshes.values(), colours, strict=True):
        if shades and len(shades) + len(mesh.triangles) > _MOST_TRIANGLES:
            break
        parts.append(line_numbers(survey, mesh.points)[mesh.triangles][:, :, [1, 0, 2]])
        shades += [colour] * len(mesh.triangles)
    axes.add_collection3d(Poly3DCollection(np.concatenate(parts), facecolors=shades, shade=True, antialiased=False))
    inline, crossline, z = (survey[axis].values[[0, -1]] for axis in AXES)
    axes.set(
        xlim=crossline, ylim=inline, zlim=z[::-1], xlabel="Crossline", ylabel="Inline", zlabel=z_label(survey["z"])
    )
    ni = survey.sizes["inline"]
    nj = survey.sizes["crossline"]
    axes.set_box_aspect((nj, ni, 0.6 * np.sqrt(ni * nj)), zoom=0.92)
    axes.view_init(32, -68)
    return len(parts)
