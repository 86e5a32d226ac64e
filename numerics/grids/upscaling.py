"""Flow-based upscaling of permeability, block by block with sealed sides (Farmer 2005, §8.2)."""

import numpy as np

from updip.numerics.grids.coarsening import Edges
from updip.numerics.jit import kernel

_TIGHTEST = 1e-9
"""Of the largest permeability; keeps the equations of sealed-off cells solvable."""


def upscale_permeability(permeability: np.ndarray, sizes: np.ndarray, edges: Edges) -> np.ndarray:
    """The uniform permeability along each axis that passes the same flow as the block under the same pressure drop.

    `permeability` and the cell `sizes` are over (axis, i, j, k), as is the result. A block is taken as a box.
    """
    if permeability.shape != sizes.shape or permeability.shape[0] != 3 or not (permeability >= 0).all():
        raise ValueError("give permeability that is not negative, and cell sizes, both over (3, i, j, k)")
    floored = np.ascontiguousarray(np.maximum(permeability, _TIGHTEST * permeability.max()), float)
    result = np.empty((3, *(each.size - 1 for each in edges)))
    i, j, k = (np.asarray(each, np.int64) for each in edges)
    _upscale(floored, np.ascontiguousarray(np.maximum(sizes, 1e-6), float), i, j, k, result)
    return result


@kernel
def _upscale(
    permeability: np.ndarray, sizes: np.ndarray, ei: np.ndarray, ej: np.ndarray, ek: np.ndarray, result: np.ndarray
) -> None:
    for a in range(ei.size - 1):
        for b in range(ej.size - 1):
            for c in range(ek.size - 1):
                shape = ei[a + 1] - ei[a], ej[b + 1] - ej[b], ek[c + 1] - ek[c]
                count = shape[0] * shape[1] * shape[2]
                half, extent = np.empty((3, count)), np.zeros(3)
                for n in range(count):
                    i, j, k = ei[a] + n // (shape[1] * shape[2]), ej[b] + n // shape[2] % shape[1], ek[c] + n % shape[2]
                    volume = sizes[0, i, j, k] * sizes[1, i, j, k] * sizes[2, i, j, k]
                    for axis in range(3):
                        half[axis, n] = 2 * permeability[axis, i, j, k] * volume / sizes[axis, i, j, k] ** 2
                        extent[axis] += sizes[axis, i, j, k] * shape[axis] / count
                for axis in range(3):
                    area = extent[0] * extent[1] * extent[2] / extent[axis]
                    result[axis, a, b, c] = _flow(half, shape, axis) * extent[axis] / area


@kernel
def _flow(half: np.ndarray, shape: tuple[int, int, int], along: int) -> float:
    """The flow out of the face at pressure 0, when the opposite one is at pressure 1."""
    count, strides = half.shape[1], (shape[1] * shape[2], shape[2], 1)
    band, pressure = np.zeros((count, strides[0] + 1)), np.zeros(count)  # band[n, d] is the entry (n, n + d).
    for n in range(count):
        for axis in range(3):
            place = n // strides[axis] % shape[axis]
            if place + 1 < shape[axis]:
                link = 1 / (1 / half[axis, n] + 1 / half[axis, n + strides[axis]])
                band[n, 0] += link
                band[n + strides[axis], 0] += link
                band[n, strides[axis]] -= link
            if axis == along:
                band[n, 0] += half[axis, n] * ((place == 0) + (place + 1 == shape[axis]))
                pressure[n] = half[axis, n] * (place == 0)
    _solve_banded(band, pressure)
    flow = 0.0
    for n in range(count):
        if n // strides[along] % shape[along] + 1 == shape[along]:
            flow += half[along, n] * pressure[n]
    return flow


@kernel
def _solve_banded(band: np.ndarray, values: np.ndarray) -> None:
    """Gaussian elimination, in place, of a symmetric positive definite band."""
    count, width = band.shape
    for n in range(count):
        for d in range(1, min(width, count - n)):
            factor = band[n, d] / band[n, 0]
            for e in range(d, width):
                band[n + d, e - d] -= factor * band[n, e]
            values[n + d] -= factor * values[n]
    for n in range(count - 1, -1, -1):
        for d in range(1, min(width, count - n)):
            values[n] -= band[n, d] * values[n + d]
        values[n] /= band[n, 0]
