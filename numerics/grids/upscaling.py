"""Local upscaling of permeability, block by block (Farmer 2005, §8.2 and §8.3)."""

from itertools import product
from typing import Literal

import numpy as np

from updip.numerics.checks import check_between, check_shapes, check_whole, require
from updip.numerics.grids.coarsening import Edges, block_sums
from updip.numerics.jit import inner_kernel, vector_kernel

_TIGHTEST = {"sealed": 1e-13, "periodic": 1e-9}
"""The least permeability, as a share of the largest. It keeps the equations of sealed-off cells solvable."""
_LANES = 32
"""The number of blocks that are solved side by side, so that the innermost loops vectorise."""
POWERS = {"arithmetic": 1.0, "geometric": 0.0, "harmonic": -1.0}


def power_mean(values: np.ndarray, weights: np.ndarray, edges: Edges, power: float) -> np.ndarray:
    """Average values over each block by a weighted power mean.

    Parameters
    ----------
    values, weights : (i, j, k)
        The fine cells' values and weights, none negative.
    edges
        The blocks, as from `block_edges`.
    power
        1 for the arithmetic mean, 0 for the geometric and -1 for the harmonic, or any other.

    Returns
    -------
    (coarse i, coarse j, coarse k)
        The means, in the values' unit; 0 for a block with no weight.
    """
    check_shapes(values=(values, "i j k"), weights=(weights, "i j k"))
    check_between(0, values=values, weights=weights)
    _check_edges(edges, values.shape)
    values = np.maximum(values, 1e-30, dtype=float)  # 0 has no logarithm and no negative power.
    total_weight = np.maximum(block_sums(weights, edges), 1e-300)
    if power:
        mean_power = block_sums(weights * values**power, edges) / total_weight
        mean = np.maximum(mean_power, 1e-300) ** (1 / power)
    else:
        mean = np.exp(block_sums(weights * np.log(values), edges) / total_weight)
    return np.where(total_weight > 1e-300, mean, 0)


def upscale_permeability(permeability: np.ndarray, sizes: np.ndarray, edges: Edges) -> np.ndarray:
    """Upscale permeability by flow through each block with sealed sides (Farmer 2005, §8.2 and §8.3).

    Along each axis, the result is the uniform permeability that passes the same flow between the two faces.

    Parameters
    ----------
    permeability : (3, i, j, k)
        The fine permeability along each axis, in any unit.
    sizes : (3, i, j, k)
        The fine cells' sizes, in m, as from `cell_sizes`. A block is taken as a box.
    edges
        The blocks, as from `block_edges`.

    Returns
    -------
    (3, coarse i, coarse j, coarse k)
        The blocks' permeability along each axis, in the same unit.
    """
    return np.einsum("aa...->a...", _upscale(permeability, sizes, edges, "sealed")).copy()


def permeability_tensor(permeability: np.ndarray, sizes: np.ndarray, edges: Edges) -> np.ndarray:
    """Upscale permeability to a full tensor, by flow through each block repeated without end.

    Parameters
    ----------
    permeability, sizes, edges
        As for `upscale_permeability`.

    Returns
    -------
    (3, 3, coarse i, coarse j, coarse k)
        Each block's symmetric tensor, in the unit of `permeability`.
    """
    return _upscale(permeability, sizes, edges, "periodic")


def _upscale(
    permeability: np.ndarray, sizes: np.ndarray, edges: Edges, sides: Literal["sealed", "periodic"]
) -> np.ndarray:
    check_shapes(permeability=(permeability, "3 i j k"), sizes=(sizes, "3 i j k"))
    check_between(0, permeability=permeability)
    # An inactive cell may be slightly inside out.
    require(np.isfinite(sizes.sum()) and (sizes.max(axis=(1, 2, 3)) > 0).all(), "sizes must be finite and positive")
    _check_edges(edges, sizes.shape[1:])
    flat_permeability = np.ascontiguousarray(permeability, float).reshape(3, -1)
    flat_sizes = np.ascontiguousarray(sizes, float).reshape(3, -1)
    floor = _TIGHTEST[sides] * max(float(permeability.max()), 1e-30)
    fine_shape = sizes.shape[1:]
    widths = [np.diff(axis_edges) for axis_edges in edges]
    result = np.zeros((3, 3, *map(len, widths)))
    # Blocks of one shape have the same pattern of equations, and are solved together.
    for widths_of_block in product(*map(np.unique, widths)):
        shape = [int(width) for width in widths_of_block]
        blocks = np.ix_(*(np.flatnonzero(widths[axis] == shape[axis]) for axis in range(3)))
        first_cells = np.ravel_multi_index([np.take(edges[axis], blocks[axis]) for axis in range(3)], fine_shape)
        places, following = _numbering(shape, sides == "periodic")
        offsets = np.ravel_multi_index(tuple(places), fine_shape)
        tensors = np.zeros((3, 3, first_cells.size))
        _solve_blocks(flat_permeability, flat_sizes, floor, first_cells.ravel(), offsets, places, following, tensors)
        result[:, :, blocks[0], blocks[1], blocks[2]] = tensors.reshape(3, 3, *first_cells.shape)
    return result


def _check_edges(edges: Edges, shape: tuple[int, ...]) -> None:
    require(len(edges) == len(shape), "give the edges of the blocks along i, j and k")
    for each, size in zip(edges, shape, strict=True):
        check_whole(0, size, edges=each)
        rises = each[0] == 0 and each[-1] == size and np.all(each[1:] > np.array(each[:-1]))
        require(rises, "the edges of each axis must rise from 0 to its number of cells")


def _numbering(shape: list[int], is_periodic: bool) -> tuple[np.ndarray, np.ndarray]:
    """Number a block's cells so that its matrix has a narrow band.

    Returns, over (axis, cell), each cell's place in the block, and the next cell along each axis or -1.
    """
    order = np.argsort(shape)[::-1]
    number = np.arange(np.prod(shape)).reshape(np.take(shape, order)).transpose(np.argsort(order))
    if is_periodic:
        # A ring is numbered from both ends at once.
        number = number[np.ix_(*(np.minimum(2 * np.arange(n), 2 * (n - np.arange(n)) - 1) for n in shape))]
    places = np.ascontiguousarray(np.indices(shape).reshape(3, -1)[:, np.argsort(number, axis=None)])
    following = np.array([np.roll(number, -1, axis)[*places] for axis in range(3)])
    return places, np.where(is_periodic | (places + 1 < np.c_[shape]), following, -1)


@vector_kernel
def _solve_blocks(
    permeability: np.ndarray,
    sizes: np.ndarray,
    floor: float,
    starts: np.ndarray,
    offsets: np.ndarray,
    places: np.ndarray,
    following: np.ndarray,
    result: np.ndarray,
) -> None:
    """Fill the tensor of each block, whose cells lie at `offsets` from its entry in `starts`."""
    count = offsets.size
    width = 1  # Of the matrix's band.
    last = np.zeros(3, np.int64)  # The last place along each axis.
    for axis in range(3):
        for n in range(count):
            last[axis] = max(last[axis], places[axis, n])
            width = max(width, abs(following[axis, n] - n) + 1 if following[axis, n] >= 0 else 0)
    half = np.empty((3, count, _LANES))  # Each cell's half transmissibility along each axis.
    transmissibility = np.empty((3, count, _LANES))
    extent = np.empty((3, _LANES))
    band = np.empty((count, width, _LANES))
    pressure = np.empty((count, _LANES))
    flow = np.empty((3, _LANES))
    for first in range(0, starts.size, _LANES):
        extent[:] = 0
        for lane in range(_LANES):
            start = starts[min(first + lane, starts.size - 1)]
            for n in range(count):
                cell = start + offsets[n]
                size = max(sizes[0, cell], 1e-6), max(sizes[1, cell], 1e-6), max(sizes[2, cell], 1e-6)
                for axis in range(3):
                    area = size[(axis + 1) % 3] * size[(axis + 2) % 3]
                    half[axis, n, lane] = 2 * max(permeability[axis, cell], floor) * area / size[axis]
                    extent[axis, lane] += size[axis] * ((last[axis] + 1) / count)
        _join_halves(half, following, transmissibility)
        for along in range(3):
            _assemble(half, transmissibility, places[along], last[along], following, along, band, pressure)
            _solve_banded(band, pressure)
            _flows(half, transmissibility, places, last, following, along, pressure, flow)
            for lane in range(min(_LANES, starts.size - first)):
                volume = extent[0, lane] * extent[1, lane] * extent[2, lane]
                for axis in range(3):
                    result[axis, along, first + lane] = (
                        flow[axis, lane] * extent[axis, lane] * extent[along, lane] / volume
                    )


@inner_kernel
def _join_halves(half: np.ndarray, following: np.ndarray, transmissibility: np.ndarray) -> None:
    """Fill the transmissibility from each cell to the next along each axis, from the two halves in series."""
    for axis in range(3):
        for n in range(half.shape[1]):
            other = max(following[axis, n], 0)
            for lane in range(_LANES):
                transmissibility[axis, n, lane] = (
                    half[axis, n, lane] * half[axis, other, lane] / (half[axis, n, lane] + half[axis, other, lane])
                )


@inner_kernel
def _assemble(
    half: np.ndarray,
    transmissibility: np.ndarray,
    place: np.ndarray,
    last: int,
    following: np.ndarray,
    along: int,
    band: np.ndarray,
    right: np.ndarray,
) -> None:
    """Fill the equations for a fall in pressure of one along the block. `band[n, d]` is the entry (n, n + d)."""
    for n in range(len(band)):
        for lane in range(_LANES):
            right[n, lane] = 0
        for d in range(band.shape[1]):
            for lane in range(_LANES):
                band[n, d, lane] = 0
    is_periodic = True
    for axis in range(3):
        for n in range(len(band)):
            other = following[axis, n]
            is_periodic &= other >= 0
            if other < 0 or other == n:
                continue
            jump = 1.0 * (axis == along and place[n] == last)
            for lane in range(_LANES):
                own = transmissibility[axis, n, lane]
                band[n, 0, lane] += own
                band[other, 0, lane] += own
                band[min(n, other), abs(other - n), lane] -= own
                right[n, lane] -= jump * own
                right[other, lane] += jump * own
    for n in range(len(band)):
        # A periodic pressure is fixed by tying one cell to zero.
        ends = 1.0 * (n == 0) if is_periodic else 1.0 * (place[n] == 0) + (place[n] == last)
        inlet = 1.0 * (place[n] == 0 and not is_periodic)
        for lane in range(_LANES):
            band[n, 0, lane] += ends * half[along, n, lane]
            right[n, lane] += inlet * half[along, n, lane]


@inner_kernel
def _solve_banded(band: np.ndarray, values: np.ndarray) -> None:
    """Solve symmetric positive definite band matrices in place, by Gaussian elimination."""
    count, width, _ = band.shape
    for n in range(count):
        for lane in range(_LANES):
            band[n, 0, lane] = 1 / band[n, 0, lane]
        for d in range(1, min(width, count - n)):
            for e in range(d, width):
                _subtract(band[n + d, e - d], band[n, d], band[n, e], band[n, 0])
            _subtract(values[n + d], band[n, d], values[n], band[n, 0])
    for n in range(count - 1, -1, -1):
        for lane in range(_LANES):
            values[n, lane] *= band[n, 0, lane]
        for d in range(1, min(width, count - n)):
            _subtract(values[n], band[n, d], values[n + d], band[n, 0])


@inner_kernel
def _subtract(target: np.ndarray, a: np.ndarray, b: np.ndarray, c: np.ndarray) -> None:
    for lane in range(_LANES):
        target[lane] -= a[lane] * b[lane] * c[lane]


@inner_kernel
def _flows(
    half: np.ndarray,
    transmissibility: np.ndarray,
    places: np.ndarray,
    last: np.ndarray,
    following: np.ndarray,
    along: int,
    pressure: np.ndarray,
    flow: np.ndarray,
) -> None:
    """Sum the flow out of the block's far face along each axis."""
    for axis in range(3):
        for lane in range(_LANES):
            flow[axis, lane] = 0
        for n in range(len(pressure)):
            other = following[axis, n]
            jump = 1.0 * (axis == along)
            if places[axis, n] == last[axis]:
                for lane in range(_LANES):
                    if other < 0:
                        flow[axis, lane] += jump * half[axis, n, lane] * pressure[n, lane]
                    else:
                        flow[axis, lane] += transmissibility[axis, n, lane] * (
                            pressure[n, lane] - pressure[other, lane] + jump
                        )
