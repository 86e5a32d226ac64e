"""The kernels that change a facies model in one place, and update only the traces there."""

import math
from typing import Any, NamedTuple

import numpy as np

from updip.numerics.geostats.direct_sampling import (
    Search,
    Tally,
    balance,
    count_cell,
    count_matches,
    draw_facies,
    scratch_for,
)
from updip.numerics.geostats.neighbourhoods import UNKNOWN
from updip.numerics.jit import inner_kernel, vector_kernel


class Model(NamedTuple):
    """A chain's state. The grid is flat, as in a `Neighbourhood`, and the rest is whitened."""

    grid: np.ndarray
    cells: np.ndarray
    """Over (i, j, k): the place in the grid, or -1 for a well's cell."""
    residual: np.ndarray
    kind: np.ndarray
    """Over (i, j): which of the operators."""
    operators: np.ndarray
    contrasts: np.ndarray
    tally: Tally


@vector_kernel
def resample_windows(search: Search, model: Model, windows: np.ndarray, rng: Any) -> tuple[int, int]:
    """Resimulate each window in turn, and keep it with the Metropolis probability (Jeong 2014, algorithm 2, step d).

    A window is its first cell and the one past its last. Gives the numbers accepted and proposed, if they differed.
    """
    grid = model.grid
    scratch = scratch_for(search)
    most = 1
    for axis in range(3):
        most *= (windows[:, 1, axis] - windows[:, 0, axis]).max()
    path = np.empty(most, np.int64)
    changes = np.empty((most, 5), np.int64)  # Rows of a cell's i, j and k, its place in the grid, and its old facies.
    weights = np.empty(model.contrasts.size)
    accepted = proposed = 0
    for window in windows:
        count = 0
        for i in range(window[0, 0], window[1, 0]):
            for j in range(window[0, 1], window[1, 1]):
                for k in range(window[0, 2], window[1, 2]):
                    cell = model.cells[i, j, k]
                    if cell >= 0:
                        changes[count, 0], changes[count, 1], changes[count, 2] = i, j, k
                        changes[count, 3] = cell
                        changes[count, 4] = grid[cell]
                        grid[cell] = UNKNOWN
                        count_cell(model.tally, cell, changes[count, 4], -1)
                        # The path is shuffled as it grows.
                        other = int(rng.random() * (count + 1))
                        path[count] = path[other]
                        path[other] = cell
                        count += 1
        for n in range(count):
            count_matches(search, grid, path[n], scratch, rng.random())
            balance(model.tally, path[n], weights)
            grid[path[n]] = draw_facies(scratch.matches, weights, rng.random())
            count_cell(model.tally, path[n], grid[path[n]], 1)
        differs, growth = _apply(model, changes, count, 1)
        if differs:
            proposed += 1
            if math.log(rng.random()) < -growth:
                accepted += 1
            else:
                _apply(model, changes, count, -1)
                for n in range(count):
                    cell = changes[n, 3]
                    count_cell(model.tally, cell, grid[cell], -1)
                    grid[cell] = changes[n, 4]
                    count_cell(model.tally, cell, grid[cell], 1)
    return accepted, proposed


@inner_kernel
def _apply(model: Model, changes: np.ndarray, count: int, way: int) -> tuple[bool, float]:
    """Move the residual from the old facies to the new, or back. Gives whether any differ, and the misfit's growth."""
    differs = False
    growth = 0.0
    for n in range(count):
        old = changes[n, 4]
        new = model.grid[changes[n, 3]]
        if old != new:
            differs = True
            step = way * (model.contrasts[new] - model.contrasts[old])
            growth += _move(model, changes[n, 0], changes[n, 1], changes[n, 2], step)
    return differs, growth


@inner_kernel
def _move(model: Model, i: int, j: int, k: int, step: float) -> float:
    """Update a column's residual for a step in one cell's logarithm of impedance, and give the misfit's growth."""
    residual = model.residual[i, j]
    echo = model.operators[model.kind[i, j], k]
    growth = np.float32(0)
    size = np.float32(step)
    for level in range(residual.size):
        change = size * echo[level]
        growth += change * (change - np.float32(2) * residual[level])
        residual[level] -= change
    return growth / 2  # type: ignore[return-value]


@vector_kernel
def redraw_misfits(search: Search, model: Model, columns: np.ndarray, least_gain: float, rng: Any) -> None:
    """Draw again, from prior and likelihood, each cell of these columns in which another facies fits better."""
    grid = model.grid
    scratch = scratch_for(search)
    odds = np.empty(model.contrasts.size)
    layers = np.arange(model.cells.shape[2])
    weights = np.empty(odds.size)
    for n in range(len(columns)):
        i, j = columns[n, 0], columns[n, 1]
        for turn in range(layers.size):
            # The layers are visited in random order, by shuffling them on the way.
            other = turn + int(rng.random() * (layers.size - turn))
            k = layers[other]
            layers[other] = layers[turn]
            layers[turn] = k
            cell = model.cells[i, j, k]
            if cell < 0:
                continue
            residual = model.residual[i, j]
            echo = model.operators[model.kind[i, j], k]
            old = grid[cell]
            # The log-likelihood is a parabola in the cell's step of impedance.
            pull = np.float32(0)
            stiffness = np.float32(0)
            best = 0.0
            for level in range(residual.size):
                pull += echo[level] * residual[level]
                stiffness += echo[level] * echo[level]
            for facies in range(odds.size):
                step = model.contrasts[facies] - model.contrasts[old]
                odds[facies] = step * (pull - step * stiffness / 2)
                best = max(best, odds[facies])
            if best > least_gain:
                balance(model.tally, cell, weights)
                for facies in range(odds.size):
                    odds[facies] = weights[facies] * math.exp(max(odds[facies] - best, -50))
                count_matches(search, grid, cell, scratch, rng.random())
                grid[cell] = draw_facies(scratch.matches, odds, rng.random())
                count_cell(model.tally, cell, old, -1)
                count_cell(model.tally, cell, grid[cell], 1)
                _move(model, i, j, k, model.contrasts[grid[cell]] - model.contrasts[old])
