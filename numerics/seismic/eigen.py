"""Eigenvalues and eigenvectors of a symmetric 3 x 3 matrix at every sample.

The eigenvalue that lies furthest from the others is a well-conditioned root of the characteristic cubic. The other two
come from the plane across its eigenvector, which keeps them accurate in float32 when they are small or nearly equal.
"""

import numpy as np

from updip.numerics.jit import lane_function, lane_kernel
from updip.numerics.lanes import LANES, Lanes, at_least, at_most, load, multiply_add, sqrt, store, where

COMPONENTS = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))
Vector = tuple[Lanes, Lanes, Lanes]
Symmetric = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]


def decompose(tensor: np.ndarray, with_second: bool = False) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Find the eigenvalues and eigenvectors at every sample, in place.

    Parameters
    ----------
    tensor : (6, inline, crossline, z) contiguous float32 array
        The `COMPONENTS`. They are overwritten by the first two results.
    with_second : bool
        Whether the second eigenvector is wanted.

    Returns
    -------
    eigenvalues : (3, inline, crossline, z) array
        From the highest.
    first : (3, inline, crossline, z) array
        The unit eigenvector of the highest, pointing down.
    second : (3, inline, crossline, z) array
        That of the middle one. Its first axis is empty unless it is wanted.
    """
    second = np.empty((3 if with_second else 0, *tensor.shape[1:]), np.float32)
    planes = tensor.shape[1], tensor[0, 0].size
    _decompose(tensor.reshape(6, *planes), second.reshape(len(second), *planes))
    return tensor[:3], tensor[3:], second


@lane_kernel
def _decompose(tensor: np.ndarray, second: np.ndarray) -> None:
    for i in range(tensor.shape[1]):
        for n in range(0, tensor.shape[2], LANES):
            xx = load(tensor[0, i], n)
            yy = load(tensor[1, i], n)
            zz = load(tensor[2, i], n)
            xy = load(tensor[3, i], n)
            xz = load(tensor[4, i], n)
            yz = load(tensor[5, i], n)
            # The matrix is scaled to a size of one, so that its cubes stay within float32.
            size = abs(xx) + abs(yy) + abs(zz) + abs(xy) + abs(xz) + abs(yz)
            unit = 1 / at_least(size, 1e-36)
            values, first, other = _solve((xx * unit, yy * unit, zz * unit, xy * unit, xz * unit, yz * unit))
            down = where(first[2] < 0, -1, 1)
            for axis in range(3):
                store(tensor[axis, i], n, values[axis] * size)
                store(tensor[3 + axis, i], n, first[axis] * down)
            for axis in range(len(second)):
                store(second[axis, i], n, other[axis])


@lane_function
def _solve(matrix: Symmetric) -> tuple[Vector, Vector, Vector]:
    """Return the eigenvalues from the highest, and the eigenvectors of the first two."""
    is_highest, isolated = _isolated_vector(matrix)
    x, y, z = isolated
    # Two unit vectors across it, by Duff and others (2017).
    sign = where(z < 0, -1, 1)
    h = -1 / (sign + z)
    u = (1 + sign * x * x * h, sign * x * y * h, -sign * x)
    v = (x * y * h, sign + y * y * h, -y)
    # In their plane the matrix is 2 x 2, and one rotation makes it diagonal.
    image = _times(matrix, u)
    uu = _dot(u, image)
    uv = _dot(v, image)
    vv = _dot(v, _times(matrix, v))
    isolated_value = _dot(isolated, _times(matrix, isolated))
    half_difference = (uu - vv) * 0.5
    half_gap = sqrt(half_difference * half_difference + uv * uv)
    longer_side = abs(half_difference) + half_gap + 1e-15
    cos = where(half_difference >= 0, longer_side, uv)
    sin = where(half_difference >= 0, uv, longer_side)
    unit = 1 / sqrt(cos * cos + sin * sin)
    upper = _mixed(cos * unit, u, sin * unit, v)
    lower = _mixed(-sin * unit, u, cos * unit, v)
    high = (uu + vv) * 0.5 + half_gap
    low = (uu + vv) * 0.5 - half_gap
    values = _either(is_highest, (isolated_value, high, low), (high, low, isolated_value))
    return values, _either(is_highest, isolated, upper), _either(is_highest, upper, lower)


@lane_function
def _isolated_vector(matrix: Symmetric) -> tuple[Lanes, Vector]:
    """Return whether the isolated eigenvalue is the highest, and its eigenvector. Zeros give the vertical."""
    xx, yy, zz, xy, xz, yz = matrix
    # The diagonal (a, b, c) has its mean taken off. Once scaled, the characteristic cubic is x³ - 3x = determinant.
    a = (xx - zz + (xx - yy)) * (1 / 3) - 1e-12
    b = (yy - zz + (yy - xx)) * (1 / 3) - 1e-12
    c = -(a + b)
    unit = 1 / sqrt((a * a + b * b + c * c) * (1 / 6) + (xy * xy + xz * xz + yz * yz) * (1 / 3))
    a, b, c = a * unit, b * unit, c * unit
    xy, xz, yz = xy * unit, xz * unit, yz * unit
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    # The largest root of x³ - 3x = d, for d from 0 to 2: a parabola through three of them, a Newton step, and a
    # second step with a fixed slope.
    d = at_most(abs(determinant), 2)
    root = 1.7320508 + d * (0.1606941 - 0.0133598 * d)
    root = root - (root * (root * root - 3) - d) / (3 * root * root - 3)
    root = root - (root * (root * root - 3) - d) * 0.135
    root = where(determinant < 0, -root, root)
    a, b, c = a - root, b - root, c - root
    # Every column of the adjugate lies along the eigenvector; the longest is the most accurate.
    along_x = b * c - yz * yz, xz * yz - xy * c, xy * yz - xz * b
    along_y = along_x[1], a * c - xz * xz, xy * xz - a * yz
    along_z = along_x[2], along_y[2], a * b - xy * xy
    best = _either(along_x[0] > along_y[1], along_x, along_y)
    x, y, z = _either(at_least(along_x[0], along_y[1]) > along_z[2], best, along_z)
    unit = 1 / sqrt(x * x + y * y + z * z)
    return determinant >= 0, (x * unit, y * unit, z * unit)


@lane_function
def _times(matrix: Symmetric, vector: Vector) -> Vector:
    xx, yy, zz, xy, xz, yz = matrix
    return _dot((xx, xy, xz), vector), _dot((xy, yy, yz), vector), _dot((xz, yz, zz), vector)


@lane_function
def _dot(a: Vector, b: Vector) -> Lanes:
    return multiply_add(a[0], b[0], multiply_add(a[1], b[1], a[2] * b[2]))


@lane_function
def _mixed(s: Lanes, a: Vector, t: Lanes, b: Vector) -> Vector:
    return multiply_add(s, a[0], t * b[0]), multiply_add(s, a[1], t * b[1]), multiply_add(s, a[2], t * b[2])


@lane_function
def _either(truths: Lanes, a: Vector, b: Vector) -> Vector:
    return where(truths, a[0], b[0]), where(truths, a[1], b[1]), where(truths, a[2], b[2])
