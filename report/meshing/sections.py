"""Sections of unstructured meshes."""

from typing import Any, Self

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from scipy.spatial import ConvexHull

from updip.datasets.mesh import MeshDataset, outlines
from updip.datasets.survey import AXES
from updip.report.volumes import z_label

_NUDGE = 1e-3  # In traces. It keeps the cut off the points that lie exactly on a line.


class Section:
    """A mesh of a section, or the cut through one in 3D at the middle of an axis."""

    def __init__(self, mesh: MeshDataset, axis: int) -> None:
        middle = mesh.shape[axis] // 2
        self.window = mesh.data.isel({AXES[axis]: middle})
        self._names = [name for name in AXES if name != AXES[axis]]

        cells = mesh.cells
        points = mesh.to_indices(cells.points)
        if mesh.is_line:
            self.cells = np.arange(len(cells.centres))
            shapes = [points[row[row >= 0]] for row in outlines(cells)]
        else:
            heights = points[:, axis] - middle + _NUDGE
            self.cells, shapes = _cut(points, heights, cells.faces, cells.sides, axis)

        origin = np.array([float(mesh.data[name][0]) for name in self._names])
        step = np.array([float(mesh.data[name][1]) for name in self._names]) - origin
        self._shapes = [origin + step * np.delete(shape, axis, 1) for shape in shapes]

    @classmethod
    def all_of(cls, mesh: MeshDataset) -> list[Self]:
        """Give the one section of a mesh in 2D, or an inline and a crossline of one in 3D."""
        if mesh.is_line:
            return [cls(mesh, mesh.map_shape.index(1))]
        return [cls(mesh, 0), cls(mesh, 1)]

    def show_faces(self, axes: Axes, colour: str) -> None:
        """Draw the cells' outlines over what the axes already show."""
        axes.add_collection(PolyCollection(self._shapes, facecolors="none", edgecolors=colour, linewidths=0.4))

    def show(self, axes: Axes, values: np.ndarray, title: str, label: str | None = None, **style: Any) -> None:
        """Colour the cells by `values`, which has one for each cell of the whole mesh."""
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
    """Find the cells that a plane cuts, and the polygon in each. `heights` are the points' distances above it."""
    following = np.roll(faces, -1, axis=1)
    face, corner = np.nonzero(heights[faces] * heights[following] < 0)
    start = faces[face, corner]
    end = following[face, corner]
    share = heights[start] / (heights[start] - heights[end])
    crossings = points[start] + share[:, None] * (points[end] - points[start])

    # Each crossing is a corner of the cells on both sides of its face. The outside is numbered -1.
    corners = crossings.repeat(2, axis=0)
    owners = sides[face].ravel()
    order = np.argsort(owners, kind="stable")[(owners < 0).sum() :]
    cells, starts = np.unique(owners[order], return_index=True)
    polygons = []
    for own in np.split(corners[order], starts[1:]):
        hull = ConvexHull(np.delete(own, axis, 1), qhull_options="QJ")
        polygons.append(own[hull.vertices])
    return cells, polygons
