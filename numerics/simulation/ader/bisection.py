"""Halving triangles at their newest vertex, and joining them again. A triangle never leaves its root."""

import numpy as np

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.ader.triangulation import Triangulation


def refine(mesh: Triangulation, wanted: np.ndarray) -> tuple[Triangulation, np.ndarray]:
    """Halve the `wanted` triangles, and as many more as keep the mesh conforming.

    Returns the new mesh, and the parent of each of its triangles.
    """
    if mesh.period:
        raise ArgumentError("a periodic mesh cannot be refined")
    edges = mesh.edges
    is_split = np.zeros(edges.max() + 1, bool)
    # A triangle with any split edge must split its own first edge, which may reach its neighbour in turn.
    while (wanted & ~is_split[edges[:, 0]]).any():
        is_split[edges[wanted, 0]] = True
        wanted = is_split[edges].any(axis=1)
    middles = np.zeros((is_split.size, 2))
    middles[edges[:, 0]] = mesh.corners[:, 1:].mean(axis=1)
    # Over (triangle, edge): the number of the new vertex on it, or -1.
    new_vertex = np.where(is_split, len(mesh.points) + np.cumsum(is_split) - 1, -1)[edges]

    triangles = mesh.triangles
    path = mesh.path
    parent = np.arange(len(mesh))
    for _ in range(2):  # The halves' first edges are their parent's other two, which may be split as well.
        cut = new_vertex[:, 0] >= 0
        a, b, c = triangles[cut].T
        on_bc, on_ca, on_ab = new_vertex[cut].T
        triangles = np.vstack([triangles[~cut], np.column_stack([on_bc, a, b]), np.column_stack([on_bc, c, a])])
        path = np.r_[path[~cut], 2 * path[cut], 2 * path[cut] + 1]
        parent = np.r_[parent[~cut], parent[cut], parent[cut]]
        on_first_edge = np.r_[new_vertex[~cut, 0], on_ab, on_ca]
        new_vertex = np.pad(on_first_edge[:, None], ((0, 0), (0, 2)), constant_values=-1)
    order = np.argsort(parent, kind="stable")
    points = np.vstack([mesh.points, middles[is_split]])
    return Triangulation(points, triangles[order], mesh.root[parent[order]], path[order]), parent[order]


def coarsen(mesh: Triangulation, allowed: np.ndarray) -> tuple[Triangulation, np.ndarray]:
    """Remove each vertex that is the newest of all its triangles, if all of them are `allowed` to join.

    Returns the new mesh, and the triangle in it that holds each old one.
    """
    size = len(mesh.points)
    newest = mesh.triangles[:, 0]
    willing = np.bincount(newest[allowed & (mesh.path > 1)], minlength=size)
    is_removed = willing == np.bincount(mesh.triangles.ravel(), minlength=size)
    halves = np.flatnonzero(is_removed[newest])
    # The two halves of one triangle have consecutive paths.
    first, second = halves[np.lexsort((mesh.path[halves], mesh.root[halves]))].reshape(-1, 2).T

    triangles = mesh.triangles.copy()
    triangles[first] = np.column_stack([triangles[first, 1:], triangles[second, 1]])
    path = mesh.path.copy()
    path[first] //= 2
    kept = np.ones(len(mesh), bool)
    kept[second] = False
    owner = np.cumsum(kept) - 1
    owner[second] = owner[first]
    used, triangles = np.unique(triangles[kept], return_inverse=True)
    return Triangulation(mesh.points[used], triangles.reshape(-1, 3), mesh.root[kept], path[kept]), owner
