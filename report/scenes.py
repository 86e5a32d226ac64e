"""The structure and the grid in 3D, as scenes that Plotly draws in the browser."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.faults import meshes_of
from updip.datasets.grid import grid_from_dataset
from updip.datasets.survey import AXES
from updip.numerics.grids.geometry import corner_points
from updip.report.contents import View
from updip.report.faults import line_numbers, system_colours
from updip.report.horizons import best_horizons, horizon_name
from updip.report.templating import as_base64
from updip.report.volumes import z_label

Trace = dict[str, Any]
_MOST_TRIANGLES, _MOST_FAULTS, _MOST_FACES, _HORIZONS, _NODES = 60_000, 200, 30_000, 3, 120
_MATT = {"ambient": 0.7, "diffuse": 0.5, "specular": 0, "fresnel": 0, "facenormalsepsilon": 0}
_BRIGHT = {"ambient": 0.92, "diffuse": 0.12}


def structure_scene(faults: xr.Dataset, horizons: xr.Dataset) -> View:
    traces, palette, listed = list[Trace](), system_colours(faults), set[str]()
    meshes = list(meshes_of(faults).values())[:_MOST_FAULTS]
    count = int((np.cumsum([len(each.triangles) for each in meshes]) <= _MOST_TRIANGLES).sum()) or min(len(meshes), 1)
    for mesh, name, system in zip(
        meshes[:count], faults["name"].values, faults["system"].values.tolist(), strict=False
    ):
        group = f"Faults {system}".strip()
        style = {
            "color": palette[system],
            "name": _text(group),
            "legendgroup": group,
            "showlegend": group not in listed,
        }
        traces.append(_mesh(line_numbers(faults, mesh.points)[:, [1, 0, 2]], mesh.triangles, _text(name)) | style)
        listed.add(group)
    sparse = horizons["position"].isel({a: slice(None, None, -(-horizons.sizes[a] // _NODES)) for a in AXES[:2]})
    for n, number in enumerate(best_horizons(horizons)[:_HORIZONS]):
        name = _text(f"Horizon {horizon_name(horizons, number)}")
        traces.append(
            {"type": "surface", "z": _array(sparse[number].values), "name": name, "visible": n == 0 or "legendonly"}
            | {"x": _array(sparse["crossline"].values), "y": _array(sparse["inline"].values), "showlegend": True}
            | {"colorscale": "Viridis", "reversescale": True, "showscale": False, "lighting": _MATT}
        )
    which = "faults" if count == faults.sizes["fault"] else f"{count} largest of {faults.sizes['fault']} faults"
    caption = f"The {which}, and the best horizons. The legend switches them."
    titles = "Crossline", "Inline", z_label(faults["z"])
    return _scene(traces, titles, np.array([faults.sizes["crossline"], faults.sizes["inline"]]), caption)


def grid_scene(grid: xr.Dataset, porosity: np.ndarray, wells: xr.Dataset) -> View:
    """`wells` has `well_x` and `well_y`, or else `x` and `y`."""
    corners, active = corner_points(grid_from_dataset(grid.load())) / [1000, 1000, 1], grid["active"].values
    faces, cells = _outer_faces(corners, active)
    every = -(-len(faces) // _MOST_FACES)
    faces, cells = faces[::every], cells[::every]
    triangles = (4 * np.arange(len(faces))[:, None] + [0, 1, 3, 0, 3, 2]).reshape(-1, 3)
    # Plotly would widen the scale of a uniform porosity to below zero.
    scale = {"colorscale": "Viridis", "cmin": 0, "cmax": float(porosity[active].max())}
    colours = scale | {"intensity": _array(porosity.ravel()[cells].repeat(2)), "intensitymode": "cell"}
    # Deep shade would pass for a lower porosity.
    colours |= {"colorbar": {"title": {"text": "Porosity"}, "len": 0.6}, "lighting": _MATT | _BRIGHT}
    traces, labels = [_mesh(faces.reshape(-1, 3), triangles, "") | colours], []
    top, base = corners[active][..., 2].min(), corners[active][..., 2].max()
    places = (wells.get(f"well_{axis}", wells[axis]).values / 1000 for axis in "xy")
    head = 1.3 * top - 0.3 * base
    for name, x, y in zip(map(_text, wells["well"].values), *places, strict=True):
        traces.append(
            {"type": "scatter3d", "x": [x, x], "y": [y, y], "z": [head, base], "name": name}
            | {"mode": "lines", "line": {"color": "black", "width": 4}, "showlegend": False}
        )
        labels.append({"x": x, "y": y, "z": head, "text": name, "showarrow": False, "bgcolor": "white"})
    caption = "The outside of the grid, with the first member's porosity. Wells are drawn as vertical."
    if every > 1:
        caption += f" One face in {every} is drawn, so the gaps are not the grid's."
    titles = "Easting (km)", "Northing (km)", "Depth (m)"
    return _scene(traces, titles, np.ptp(faces.reshape(-1, 3), axis=0)[:2], caption, labels)


def _outer_faces(corners: np.ndarray, active: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Over (face, corner, xyz), with each one's cell: tops, and sides that reach beyond the next column."""
    tops = active & (active.cumsum(axis=2) == 1)
    faces, cells = [corners[..., 0, :][tops]], [np.flatnonzero(tops)]
    for axis, end in np.ndindex(2, 2):
        beside = np.roll(active, 1 - 2 * end, axis)
        np.moveaxis(beside, axis, 0)[-end] = False
        own, other = corners.take(end, 3 + axis), np.roll(corners.take(1 - end, 3 + axis), 1 - 2 * end, axis)
        cover = np.where(beside, other[..., 0, 2].mean(axis=3), np.inf).min(axis=2, keepdims=True)
        is_open = active & (~beside | (own[..., 0, 2].mean(axis=3) < cover - 0.01))
        faces.append(own[is_open])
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
    shape = {"shape": ",".join(map(str, values.shape))} if values.ndim > 1 else {}
    return {"dtype": kind, "bdata": as_base64(values.astype(f"<{kind}").tobytes()), **shape}


def _text(name: object) -> str:
    """Plotly reads tags in its labels."""
    return str(name).replace("&", "&amp;").replace("<", "&lt;")
