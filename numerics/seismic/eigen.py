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
    """Overwrite the six `COMPONENTS`, a contiguous float32 array, and return three arrays over a first axis of three.

    They are the eigenvalues from the highest, its unit eigenvector pointing down, and if wanted the second one.
    """
    second = np.empty((3 * with_second, *tensor.shape[1:]), np.float32)
    planes = tensor.shape[1], tensor[0, 0].size
    _decompose(tensor.reshape(6, *planes), second.reshape(len(second), *planes))
    return tensor[:3], tensor[3:], second


@lane_kernel
def _decompose(tensor: np.ndarray, second: np.ndarray) -> None:
    for i in range(tensor.shape[1]):
        for n in range(0, tensor.shape[2], LANES):
            xx, yy, zz = load(tensor[0, i], n), load(tensor[1, i], n), load(tensor[2, i], n)
            xy, xz, yz = load(tensor[3, i], n), load(tensor[4, i], n), load(tensor[5, i], n)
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
    is_highest, apart = _isolated_vector(matrix)
    x, y, z = apart
    # Two unit vectors across it, by Duff and others (2017).
    sign = where(z < 0, -1, 1)
    h = -1 / (sign + z)
    u, v = (1 + sign * x * x * h, sign * x * y * h, -sign * x), (x * y * h, sign + y * y * h, -y)
    image = _times(matrix, u)
    uu, uv, vv, lone = _dot(u, image), _dot(v, image), _dot(v, _times(matrix, v)), _dot(apart, _times(matrix, apart))
    half = (uu - vv) * 0.5
    root = sqrt(half * half + uv * uv)
    long = abs(half) + root + 1e-15
    cos, sin = where(half >= 0, long, uv), where(half >= 0, uv, long)
    unit = 1 / sqrt(cos * cos + sin * sin)
    upper, lower = _mixed(cos * unit, u, sin * unit, v), _mixed(-sin * unit, u, cos * unit, v)
    high, low = (uu + vv) * 0.5 + root, (uu + vv) * 0.5 - root
    values = _either(is_highest, (lone, high, low), (high, low, lone))
    return values, _either(is_highest, apart, upper), _either(is_highest, upper, lower)


@lane_function
def _isolated_vector(matrix: Symmetric) -> tuple[Lanes, Vector]:
    """Whether the isolated eigenvalue is the highest, and its eigenvector. A matrix of zeros gets the vertical."""
    xx, yy, zz, xy, xz, yz = matrix
    a, b = (xx - zz + (xx - yy)) * (1 / 3) - 1e-12, (yy - zz + (yy - xx)) * (1 / 3) - 1e-12
    c = -(a + b)
    unit = 1 / sqrt((a * a + b * b + c * c) * (1 / 6) + (xy * xy + xz * xz + yz * yz) * (1 / 3))
    a, b, c, xy, xz, yz = a * unit, b * unit, c * unit, xy * unit, xz * unit, yz * unit
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    # The largest root of x³ - 3x = d, for d from 0 to 2: a parabola through three of them, and a Newton step.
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
