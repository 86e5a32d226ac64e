"""The size, place, orientation and surface of numbered bodies."""

import numpy as np
from scipy import ndimage
from skimage.measure import marching_cubes

from updip.numerics.checks import check_shapes, check_whole, require


def measure_bodies(number: np.ndarray, steps: np.ndarray) -> dict[str, np.ndarray]:
    """The size, place and orientation of the bodies that are numbered from 1 in a volume.

    Row `n` of `steps` is one step along axis `n`: east, north and down.
    `centre` is in indices. The three `lengths`, falling, are the axes of the ellipsoid with the body's moments. The
    longest has an `azimuth` and a `plunge`, and the plane of the two longest a `dip`, all in degrees.
    """
    check_shapes(steps=(steps, "3 3"))
    rows = []
    for n, box in enumerate(_boxes(number), 1):
        index = np.argwhere(number[box] == n) + [each.start for each in box]
        moments, axes = np.linalg.eigh(steps.T @ (np.cov(index.T, bias=True) + np.eye(3) / 12) @ steps)
        east, north, down = axes[:, 2] * (1 if axes[2, 2] >= 0 else -1)
        angles = np.degrees([np.arctan2(east, north), np.arcsin(min(down, 1)), np.arccos(min(abs(axes[2, 0]), 1))])
        rows.append([len(index), *index.mean(axis=0), *2 * np.sqrt(5 * moments[::-1]), *angles % 360])
    table = np.reshape(rows, (-1, 10))
    return {
        "samples": table[:, 0].astype(int),
        "volume": table[:, 0] * abs(np.linalg.det(steps)),
        "centre": table[:, 1:4],
        "lengths": table[:, 4:7],
    } | dict(zip(("azimuth", "plunge", "dip"), table[:, 7:].T, strict=True))


def body_surfaces(number: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each body, a closed surface midway between its samples and others: rows of indices, and of three corners."""
    surfaces = []
    for n, box in enumerate(_boxes(number), 1):
        # Exactly a half would leave marching cubes undecided wherever samples touch along an edge.
        points, triangles, _, _ = marching_cubes(np.pad(number[box] == n, 1).astype(np.float32), 0.501)
        surfaces.append((points + np.array([each.start - 1 for each in box], np.float32), triangles))
    return surfaces


def _boxes(number: np.ndarray) -> list[tuple[slice, ...]]:
    check_shapes(number=(number, "i j z"))
    check_whole(0, number=number)
    boxes = ndimage.find_objects(number)
    require(None not in boxes, "the bodies must be numbered from 1 without a gap")
    return boxes
