"""Halving triangles at their newest vertex, and joining them again. A triangle never leaves its root."""

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.ader.triangulation import Triangulation


def refine(mesh: Triangulation, wanted: np.ndarray) -> tuple[Triangulation, np.ndarray]:
    """Halve these triangles, and as many more as keep the mesh conforming. Also returns each one's parent."""
    if mesh.period:
        raise ArgumentError("a periodic mesh cannot be refined")
    edges, is_split = mesh.edges, np.zeros(mesh.edges.max() + 1, bool)
    while (wanted & ~is_split[edges[:, 0]]).any():
        is_split[edges[wanted, 0]] = True
        wanted = is_split[edges].any(axis=1)
    middles = np.zeros((is_split.size, 2))
    middles[edges[:, 0]] = mesh.corners[:, 1:].mean(axis=1)
    new = np.where(is_split, len(mesh.points) + np.cumsum(is_split) - 1, -1)[edges]
    triangles, path, parent = mesh.triangles, mesh.path, np.arange(len(mesh))
    for _ in range(2):
        cut = new[:, 0] >= 0
        (a, b, c), (m, on_ca, on_ab) = triangles[cut].T, new[cut].T
        triangles = np.vstack([triangles[~cut], np.column_stack([m, a, b]), np.column_stack([m, c, a])])
        path, parent = (
            np.r_[path[~cut], 2 * path[cut], 2 * path[cut] + 1],
            np.r_[parent[~cut], parent[cut], parent[cut]],
        )
        new = np.pad(np.r_[new[~cut, 0], on_ab, on_ca][:, None], ((0, 0), (0, 2)), constant_values=-1)
    order = np.argsort(parent, kind="stable")
    points = np.vstack([mesh.points, middles[is_split]])
    return Triangulation(points, triangles[order], mesh.root[parent[order]], path[order]), parent[order]


def coarsen(mesh: Triangulation, allowed: np.ndarray) -> tuple[Triangulation, np.ndarray]:
    """Remove each vertex that is the newest of all its triangles, if they allow it. Also returns where each went."""
    size, newest = len(mesh.points), mesh.triangles[:, 0]
    willing = np.bincount(newest[allowed & (mesh.path > 1)], minlength=size)
    halves = np.flatnonzero((willing == np.bincount(mesh.triangles.ravel(), minlength=size))[newest])
    first, second = halves[np.lexsort((mesh.path[halves], mesh.root[halves]))].reshape(-1, 2).T
    triangles, path, kept = mesh.triangles.copy(), mesh.path.copy(), np.ones(len(mesh), bool)
    triangles[first] = np.column_stack([triangles[first, 1:], triangles[second, 1]])
    path[first], kept[second] = path[first] // 2, False
    owner = np.cumsum(kept) - 1
    owner[second] = owner[first]
    used, triangles = np.unique(triangles[kept], return_inverse=True)
    return Triangulation(mesh.points[used], triangles.reshape(-1, 3), mesh.root[kept], path[kept]), owner
