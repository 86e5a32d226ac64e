"""The structure and the grid in 3D, as scenes that Plotly draws in the browser."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.faults import FaultsDataset
from updip.datasets.grid import grid_from_dataset
from updip.datasets.survey import AXES
from updip.numerics.grids.geometry import corner_points
from updip.report.contents import View
from updip.report.faults import line_numbers, system_colours
from updip.report.horizons import best_horizons, horizon_name
from updip.report.templating import as_base64
from updip.report.volumes import z_label

Trace = dict[str, Any]
_MOST_TRIANGLES = 60_000
_MOST_FAULTS = 200
_MOST_FACES = 30_000
_MOST_HORIZONS = 3
_MOST_NODES = 120
"""Along each side of a horizon."""
_MATT = {"ambient": 0.7, "diffuse": 0.5, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0}
_BRIGHT = {"ambient": 0.92, "diffuse": 0.12}


def structure_scene(faults: xr.Dataset, horizons: xr.Dataset) -> View:
    """Show the largest faults and the best horizons, by line number and z."""
    fault_traces = _fault_traces(faults)
    total = faults.sizes["fault"]
    which = "faults" if len(fault_traces) == total else f"{len(fault_traces)} largest of {total} faults"
    caption = f"The {which}, and the best horizons. The legend switches them."
    titles = "Crossline", "Inline", z_label(faults["z"])
    sides = np.array([faults.sizes["crossline"], faults.sizes["inline"]])
    return _scene([*fault_traces, *_horizon_traces(horizons)], titles, sides, caption)


def _fault_traces(faults: xr.Dataset) -> list[Trace]:
    """Draw as many faults as a browser turns smoothly, and at least one. Each system has one entry in the legend."""
    meshes = list(FaultsDataset(faults).meshes.values())[:_MOST_FAULTS]
    triangles_so_far = np.cumsum([len(mesh.triangles) for mesh in meshes])
    meshes = meshes[: max(int((triangles_so_far <= _MOST_TRIANGLES).sum()), 1)]

    colours = system_colours(faults)
    listed: set[str] = set()
    traces = []
    for mesh, name, system in zip(meshes, faults["name"].values, faults["system"].values.tolist(), strict=False):
        group = f"Faults {system}".strip()
        points = line_numbers(faults, mesh.points)[:, [1, 0, 2]]
        trace = _mesh(points, mesh.triangles, _text(name))
        trace |= {"color": colours[system], "name": _text(group), "legendgroup": group}
        traces.append(trace | {"showlegend": group not in listed})
        listed.add(group)
    return traces


def _horizon_traces(horizons: xr.Dataset) -> list[Trace]:
    """Draw the best horizons, of which only the first shows until the reader asks."""
    steps = {axis: slice(None, None, math.ceil(horizons.sizes[axis] / _MOST_NODES)) for axis in AXES[:2]}
    sparse = horizons["position"].isel(steps)
    return [
        {
            "type": "surface",
            "name": _text(f"Horizon {horizon_name(horizons, number)}"),
            "x": _array(sparse["crossline"].values),
            "y": _array(sparse["inline"].values),
            "z": _array(sparse[number].values),
            "visible": True if rank == 0 else "legendonly",
            "showlegend": True,
            "colorscale": "Viridis",
            "reversescale": True,
            "showscale": False,
            "lighting": _MATT,
        }
        for rank, number in enumerate(best_horizons(horizons)[:_MOST_HORIZONS])
    ]


def grid_scene(grid: xr.Dataset, porosity: np.ndarray, wells: xr.Dataset) -> View:
    """Show the outside of a grid with its wells. `wells` has `well_x` and `well_y`, or else `x` and `y`."""
    corners = corner_points(grid_from_dataset(grid.load())) / [1000, 1000, 1]
    active = grid["active"].values
    faces, cells = _outer_faces(corners, active)
    every = math.ceil(len(faces) / _MOST_FACES)
    points = faces[::every].reshape(-1, 3)
    cells = cells[::every]

    two_triangles_of_a_face = [0, 1, 3, 0, 3, 2]
    triangles = (4 * np.arange(len(cells))[:, None] + two_triangles_of_a_face).reshape(-1, 3)
    outside = _mesh(points, triangles, "") | {
        "intensity": _array(porosity.ravel()[cells].repeat(2)),
        "intensitymode": "cell",
        "colorscale": "Viridis",
        "cmin": 0,  # Plotly would widen the scale of a uniform porosity to below zero.
        "cmax": float(porosity[active].max()),
        "colorbar": {"title": {"text": "Porosity"}, "len": 0.6},
        "lighting": _MATT | _BRIGHT,  # Deep shade would pass for a lower porosity.
    }
    depths = corners[active][..., 2]
    lines, labels = _well_lines(wells, depths.min(), depths.max())

    caption = "The outside of the grid, with the first member's porosity. Wells are drawn as vertical."
    if every > 1:
        caption += f" One face in {every} is drawn, so the gaps are not the grid's."
    titles = "Easting (km)", "Northing (km)", "Depth (m)"
    return _scene([outside, *lines], titles, np.ptp(points, axis=0)[:2], caption, labels)


def _well_lines(wells: xr.Dataset, top: float, base: float) -> tuple[list[Trace], list[Trace]]:
    """Give each well a line that sticks out above the grid, and a label at its head."""
    eastings, northings = (wells.get(f"well_{axis}", wells[axis]).values / 1000 for axis in "xy")
    head = 1.3 * top - 0.3 * base
    style = {"type": "scatter3d", "mode": "lines", "line": {"color": "black", "width": 4}, "showlegend": False}
    lines = []
    labels = []
    for name, x, y in zip(map(_text, wells["well"].values), eastings, northings, strict=True):
        lines.append(style | {"x": [x, x], "y": [y, y], "z": [head, base], "name": name})
        labels.append({"x": x, "y": y, "z": head, "text": name, "showarrow": False, "bgcolor": "white"})
    return lines, labels


def _outer_faces(corners: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the faces that can be seen, over (face, corner, xyz), and each one's cell.

    They are the tops of the columns, and the sides that stand above the next column or have no cell beside them.
    """
    is_top = active & (active.cumsum(axis=2) == 1)
    faces = [corners[..., 0, :][is_top]]
    cells = [np.flatnonzero(is_top)]
    for axis, end in np.ndindex(2, 2):
        towards_own = 1 if end == 0 else -1
        has_neighbour = np.roll(active, towards_own, axis)
        np.moveaxis(has_neighbour, axis, 0)[-end] = False  # What rolled round from the far side is no neighbour.

        own_side = corners.take(end, 3 + axis)
        facing_side = np.roll(corners.take(1 - end, 3 + axis), towards_own, axis)
        own_top = own_side[..., 0, 2].mean(axis=3)
        facing_top = facing_side[..., 0, 2].mean(axis=3)
        top_of_next_column = np.where(has_neighbour, facing_top, np.inf).min(axis=2, keepdims=True)

        is_open = active & (~has_neighbour | (own_top < top_of_next_column - 0.01))
        faces.append(own_side[is_open])
        cells.append(np.flatnonzero(is_open))
    return np.concatenate(faces).reshape(-1, 4, 3), np.concatenate(cells)


def _scene(
    traces: list[Trace], titles: tuple[str, str, str], sides: np.ndarray, caption: str, labels: Sequence[Trace] = ()
) -> View:
    x, y, z = ({"title": {"text": title}, "tickformat": "~f"} for title in titles)
    shape = dict(zip("xyz", [*(1.4 * sides / sides.max()).tolist(), 0.55], strict=True))
    scene: dict[str, Any] = {"xaxis": x, "yaxis": y, "zaxis": z | {"autorange": "reversed"}, "aspectratio": shape}
    scene["annotations"] = list(labels)
    scene["camera"] = {"eye": {"x": 0.9, "y": -1.9, "z": 1.1}, "center": {"x": 0, "y": 0, "z": -0.2}}
    layout = {"scene": scene, "margin": dict.fromkeys("lrtb", 0), "legend": {"y": 0.9}}
    return {"kind": "scene", "figure": {"data": traces, "layout": layout}, "caption": caption}


def _mesh(points: np.ndarray, triangles: np.ndarray, label: str) -> Trace:
    places = {axis: _array(each) for axis, each in zip("xyz", points.T, strict=True)}
    places |= {axis: _array(each, "u4") for axis, each in zip("ijk", triangles.T, strict=True)}
    return {"type": "mesh3d", "flatshading": True, "lighting": _MATT, "text": label, "name": ""} | places


def _array(values: np.ndarray, kind: str = "f4") -> dict[str, str]:
    """Pack an array in Plotly's binary form, which takes a fraction of the room of JSON."""
    shape = {"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else {}
    return {"dtype": kind, "bdata": as_base64(values.astype(f"<{kind}").tobytes()), **shape}


def _text(name: object) -> str:
    """Escape a name, since Plotly reads tags in its labels."""
    return str(name).replace("&", "&amp;").replace("<", "&lt;")
