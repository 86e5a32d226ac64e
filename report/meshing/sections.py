"""Sections of unstructured meshes."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy.spatial import ConvexHull

from updip.datasets.mesh import cells_from_dataset, outlines, to_indices
from updip.datasets.survey import AXES
from updip.report.volumes import z_label


class Section:
    """A mesh of a section, or the cut through one in 3D at the middle of an axis."""

    def __init__(self, mesh: xr.Dataset, axis: int) -> None:
        cells, self.window = cells_from_dataset(mesh), mesh.isel({AXES[axis]: mesh.sizes[AXES[axis]] // 2})
        points, self._names = to_indices(mesh, cells.points), [each for each in AXES if each != AXES[axis]]
        if cells.points.shape[1] == 2:
            self.cells, shapes = np.arange(len(cells.centres)), [points[row[row >= 0]] for row in outlines(cells)]
        else:
            heights = points[:, axis] - mesh.sizes[AXES[axis]] // 2 + 1e-3
            self.cells, shapes = _cut(points, heights, cells.faces, cells.sides, axis)
        first, second = (np.array([float(mesh[name][n]) for name in self._names]) for n in (0, 1))
        self._shapes = [first + (second - first) * np.delete(each, axis, 1) for each in shapes]

    @classmethod
    def all_of(cls, mesh: xr.Dataset) -> list["Section"]:
        return [cls(mesh, axis) for axis in [n for n in (0, 1) if mesh.sizes[AXES[n]] == 1] or (0, 1)]

    def show_faces(self, axes: Axes, colour: str) -> None:
        axes.add_collection(PolyCollection(self._shapes, facecolors="none", edgecolors=colour, linewidths=0.4))

    def show(self, axes: Axes, values: np.ndarray, title: str, label: str | None = None, **style: Any) -> None:
        cells = PolyCollection(self._shapes, array=values[self.cells], edgecolors="black", linewidths=0.15, **style)
        axes.add_collection(cells)
        along, z = (self.window[name] for name in self._names)
        axes.set(title=title, xlabel=self._names[0].capitalize(), ylabel=z_label(z))
        axes.set(xlim=along.values[[0, -1]], ylim=z.values[[-1, 0]])
        if label:
            axes.figure.colorbar(cells, ax=axes, label=label)


def _cut(
    points: np.ndarray, heights: np.ndarray, faces: np.ndarray, sides: np.ndarray, axis: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    following = np.roll(faces, -1, axis=1)
    face, n = np.nonzero(heights[faces] * heights[following] < 0)
    a, b = faces[face, n], following[face, n]
    places = (points[a] + (heights[a] / (heights[a] - heights[b]))[:, None] * (points[b] - points[a])).repeat(2, axis=0)
    own = sides[face].ravel()
    order = np.argsort(own, kind="stable")[(own < 0).sum() :]
    cells, starts = np.unique(own[order], return_index=True)
    groups = np.split(places[order], starts[1:])
    return cells, [each[ConvexHull(np.delete(each, axis, 1), qhull_options="QJ").vertices] for each in groups]
