"""Maps and sections of stratigraphic boxes and grids."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection

from updip.datasets.grid import faults_from_dataset, grid_from_dataset
from updip.datasets.plan import PlanDataset
from updip.numerics.grids.geometry import corner_points
from updip.numerics.lattice import Lattice
from updip.report.map_marks import draw_contours, frame_map, mark_wells


def show_map(
    axes: Axes, cells: xr.Dataset, values: np.ndarray, title: str, label: str | None = None, **style: Any
) -> None:
    """Draw a value for each column of a zone or grid, north up, with its faults. A `label` adds a colour bar."""
    if "pillars" in cells:
        nodes = cells["pillars"].values[:, :, 0, :2] / 1000
    else:
        corners = np.indices([size + 1 for size in cells["x"].shape]) - 0.5
        nodes = np.stack(Lattice.fit(cells["x"], cells["y"]).to_map(*corners), axis=-1) / 1000
    active = np.atleast_3d(cells["active"].values).any(axis=2)
    mesh = axes.pcolormesh(nodes[..., 0], nodes[..., 1], np.where(active, values, np.nan), **style)
    faults = faults_from_dataset(cells)
    faces = [nodes[i + 1, j : j + 2] for i, j in np.argwhere(faults.along_i)]
    faces += [nodes[i : i + 2, j + 1] for i, j in np.argwhere(faults.along_j)]
    axes.add_collection(LineCollection(faces, colors="black", linewidths=1))
    frame_map(axes, title)
    if label is not None:
        axes.figure.colorbar(mesh, ax=axes, label=label, shrink=0.8)


def show_structure(axes: Axes, cells: xr.Dataset, levels: np.ndarray, title: str, label: str) -> None:
    """Draw a surface in time or in depth as `show_map` does, with contours that stop at the faults."""
    show_map(axes, cells, levels, title, label, cmap="viridis_r")
    is_drawn = np.atleast_3d(cells["active"].values).any(axis=2) & ~faults_from_dataset(cells).touched
    draw_contours(axes, cells["x"].values, cells["y"].values, np.where(is_drawn, levels, np.nan))


def show_grid_section(
    axes: Axes, grid: xr.Dataset, i: int, values: np.ndarray, title: str, label: str | None, **style: Any
) -> None:
    """Draw the cells of one row in depth, coloured by `values` over (j, k)."""
    row = grid_from_dataset(grid.isel(i=[i], pillar_i=[i, i + 1]))
    points = corner_points(row)[0].mean(axis=2)
    line = row.pillars[:, :, 0, :2].mean(axis=0)
    distance = (points[..., :2] - line[0]) @ (line[-1] - line[0]) / np.linalg.norm(line[-1] - line[0])
    j, k = np.nonzero(grid["active"].values[i])
    outline = [
        np.column_stack([distance[j, k, side, end], points[j, k, side, end, 2]])
        for side, end in ((0, 0), (1, 0), (1, 1), (0, 1))
    ]
    cells = PolyCollection(
        list(np.stack(outline, axis=1)), array=values[j, k], edgecolors="face", linewidths=0.2, **style
    )
    axes.add_collection(cells)
    axes.autoscale_view()
    axes.set(title=f"{title}, row i = {i}", xlabel="Distance along j (m)", ylabel="Depth (m)")
    axes.yaxis.set_inverted(True)
    if label is not None:
        axes.figure.colorbar(cells, ax=axes, label=label)


def show_layers(axes: Axes, values: np.ndarray, title: str, label: str | None = None, **style: Any) -> None:
    """Draw a (j, k) section of the box, flattened."""
    image = axes.imshow(values.T, aspect="auto", interpolation="nearest", **style)
    axes.set(title=title, xlabel="Column j", ylabel="Layer k")
    if label is not None:
        axes.figure.colorbar(image, ax=axes, label=label)


def well_row(zone: xr.Dataset, grid: xr.Dataset | None = None) -> int:
    """Find the row i, of the zone or of a grid, of the logged well that is nearest the middle."""
    columns = np.argwhere((zone["well_facies"].values >= 0).any(axis=2))
    i, j = columns[np.abs(columns[:, 0] - zone.sizes["i"] / 2).argmin()]
    if grid is None:
        return int(i)
    distance = np.hypot(*(grid[axis].values - zone[axis].values[i, j] for axis in "xy"))
    return int(np.where(grid["active"].values.any(axis=2), distance, np.inf).min(axis=1).argmin())


def mark_planned_wells(axes: Axes, plan: PlanDataset) -> None:
    """Mark the wells of a plan on a map."""
    mark_wells(axes, plan.data["well"], plan.data["x"], plan.data["y"])
