"""The size, place, orientation and surface of numbered bodies."""

import numpy as np
from scipy import ndimage
from skimage.measure import marching_cubes

from updip.numerics.checks import check_shapes, check_whole, require


def measure_bodies(number: np.ndarray, steps: np.ndarray) -> dict[str, np.ndarray]:
    """Measure the size, place and orientation of numbered bodies, by the ellipsoids that have their moments.

    Parameters
    ----------
    number : (i, j, z) integer array
        The bodies, numbered from 1 without a gap, and 0 elsewhere.
    steps : (3, 3) array
        Row `n` is one step along axis `n`: east, north and down, in one unit of length.

    Returns
    -------
    dict of arrays with a row for each body
        `samples` and `volume`; the `centre`, in three indices; the three `lengths` of the ellipsoid's axes, falling;
        and in degrees the `azimuth` and `plunge` of the longest axis, and the `dip` of the plane of the two longest.
    """
    check_shapes(steps=(steps, "3 3"))
    boxes = _boxes(number)
    samples = np.empty(len(boxes), int)
    centres, lengths, angles = np.empty((3, len(boxes), 3))
    for n, box in enumerate(boxes):
        indices = np.argwhere(number[box] == n + 1) + [each.start for each in box]
        # A sample is a cell, which has a variance of 1/12 along each axis by itself.
        covariance = np.cov(indices.T, bias=True) + np.eye(3) / 12
        variances, axes = np.linalg.eigh(steps.T @ covariance @ steps)
        samples[n] = len(indices)
        centres[n] = indices.mean(axis=0)
        lengths[n] = 2 * np.sqrt(5 * variances[::-1])  # An ellipsoid's variance is a fifth of its squared semi-axis.
        angles[n] = _orientation(longest=axes[:, 2], shortest=axes[:, 0])
    return {
        "samples": samples,
        "volume": samples * abs(np.linalg.det(steps)),
        "centre": centres,
        "lengths": lengths,
        "azimuth": angles[:, 0],
        "plunge": angles[:, 1],
        "dip": angles[:, 2],
    }


def _orientation(longest: np.ndarray, shortest: np.ndarray) -> np.ndarray:
    """Compute azimuth, plunge and dip in degrees, from an ellipsoid's unit axes as east, north and down."""
    east, north, down = longest if longest[2] >= 0 else -longest
    azimuth = np.arctan2(east, north)
    plunge = np.arcsin(min(down, 1))
    dip = np.arccos(min(abs(shortest[2]), 1))
    return np.degrees([azimuth, plunge, dip]) % 360


def body_surfaces(number: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Wrap each body in a closed surface, midway between its samples and the others, by marching cubes.

    Parameters
    ----------
    number : (i, j, z) integer array
        The bodies, numbered from 1 without a gap, and 0 elsewhere.

    Returns
    -------
    list of (points, triangles)
        For each body, fractional indices over (point, 3), and the corners' numbers over (triangle, 3).
    """
    surfaces = []
    for n, box in enumerate(_boxes(number), 1):
        # Exactly a half would leave marching cubes undecided wherever samples touch along an edge.
        points, triangles, _, _ = marching_cubes(np.pad(number[box] == n, 1).astype(np.float32), 0.501)
        surfaces.append((points + np.array([each.start - 1 for each in box], np.float32), triangles))
    return surfaces


def _boxes(number: np.ndarray) -> list[tuple[slice, ...]]:
    """Check the bodies' numbers, and find the bounding box of each."""
    check_shapes(number=(number, "i j z"))
    check_whole(0, number=number)
    boxes = ndimage.find_objects(number)
    require(None not in boxes, "the bodies must be numbered from 1 without a gap")
    return boxes
