"""The implicit saturation step at fixed total fluxes, solved cell by cell in the direction of flow.

Each fluid has the mobility of the cell that it leaves (Brenier and Jaffre 1991), so a cell's outflow rises with its own
saturation and its equation has one root. Where fluids pass each other, the cells are visited again until they agree.
A volume that the pressure step left over counts as leaving the cell, so that it moves no fluid that is trapped.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel, kernel
from updip.numerics.simulation.model import ConvergenceError, Model
from updip.numerics.simulation.multigrid import LinearSolver, Matrix
from updip.numerics.simulation.pressure import FLUX, SINKING, TRANSMISSIBILITY, Links
from updip.numerics.simulation.properties import (
    CAPILLARY,
    FLUIDITY,
    MOBILITY,
    ROOM,
    SHRINKAGE,
    Cells,
    Tables,
    curves_at,
    find_row,
)

_TOLERANCE = 1e-4
"""Of a cell's room. What is left stays in the cell's books, for the next step."""
_MOST_SWEEPS, _CAPILLARY_SWEEPS, _NEWTON_ROUNDS, _LARGEST_CHANGE = 1000, 15, 20, 0.1


class _Faces(NamedTuple):
    """Each link twice, listed by cell."""

    start: np.ndarray
    neighbour: np.ndarray
    link: np.ndarray
    flow: np.ndarray
    has_capillarity: bool


class _Step(NamedTuple):
    curves: np.ndarray
    seconds: float
    held: np.ndarray
    """Over (cell, phase): the surface volumes at the start, with all that wells and aquifers put in."""
    saturation: np.ndarray
    order: np.ndarray
    rank: np.ndarray
    waiting: np.ndarray
    """By rank."""
    scratch: np.ndarray


class Transport:
    """Moves the fluids of one model along its links."""

    def __init__(self, model: Model, tables: Tables, cells: Cells, links: Links) -> None:
        self._model, self._tables, self._cells, self._links = model, tables, cells, links
        cell, count = np.r_[links.first, links.second], links.first.size
        order = np.argsort(cell, kind="stable")
        self.faces = _Faces(
            np.r_[0, np.bincount(cell, minlength=model.size).cumsum()].astype(np.uint32),
            np.r_[links.second, links.first][order],
            (order % max(count, 1)).astype(np.uint32),
            links.flow,
            bool(tables.curves[:, 3].any()),
        )
        self._scratch = np.zeros((np.diff(self.faces.start).max() + 1, 7))
        self._solver: LinearSolver | None = None

    def solve(self, guess: np.ndarray, held: np.ndarray, seconds: float) -> np.ndarray:
        """The saturations. The cells' mobilities must be those of the guess, and become those of the result."""
        order, rank = _upstream_first(self.faces)
        step = _Step(
            self._tables.curves, seconds, held, guess.copy(), order, rank, np.ones(guess.size, bool), self._scratch
        )
        is_capillary = self.faces.has_capillarity
        for _ in range(_NEWTON_ROUNDS if is_capillary else 1):
            stuck = _sweep(self.faces, self._cells, step, _CAPILLARY_SWEEPS if is_capillary else _MOST_SWEEPS)
            if stuck < 0:
                return step.saturation
            if is_capillary:
                self._newton(step)
        raise ConvergenceError(f"the saturation did not converge in {self._model.place(int(order[stuck]))}")

    def move(self, held: np.ndarray, seconds: float) -> None:
        """Pass the surface volumes along the links, at the cells' present mobilities. None is lost or made."""
        _move(self._links, self._cells.flow, held, seconds)

    def _newton(self, step: _Step) -> None:
        """Strong capillarity spreads fluid further than a few sweeps reach, so all cells take one step together."""
        links, size = self._links, step.saturation.size
        self._solver = self._solver or LinearSolver(links.first, links.second, size)
        matrix, residual = Matrix(np.zeros(size), *np.zeros((2, links.first.size))), np.zeros(size)
        _linearise(self.faces, self._cells, step, matrix, residual)
        tolerance = _TOLERANCE / 10 * self._cells.flow[:, ROOM] / step.seconds
        change = self._solver.solve(matrix, -residual, tolerance, np.inf)
        if change is not None:
            _shift(self._cells, step, np.clip(change, -_LARGEST_CHANGE, _LARGEST_CHANGE))


@kernel
def _upstream_first(faces: _Faces) -> tuple[np.ndarray, np.ndarray]:
    """The cells, each after all that flow into it unless they flow in a circle; and each one's place in that order."""
    size = faces.start.size - 1
    order, rank, stack = np.empty(size, np.uint32), np.empty(size, np.uint32), np.empty(size, np.uint32)
    seen, next_face, done = np.zeros(size, np.bool_), faces.start[:-1].copy(), 0
    for root in range(size):
        top = -1 if seen[root] else 0
        stack[0], seen[root] = root, True
        while top >= 0:
            cell = stack[top]
            for n in range(next_face[cell], faces.start[cell + 1]):
                other = faces.neighbour[n]
                if not seen[other] and faces.flow[faces.link[n], FLUX] * (1 if other < cell else -1) > 0:
                    next_face[cell], top = n + 1, top + 1
                    stack[top], seen[other] = other, True
                    break
            else:
                order[done], rank[cell] = cell, done
                done, top = done + 1, top - 1
    return order, rank


@inner_kernel
def _face(
    flux: float,
    sinking: float,
    own: tuple[float, float],
    other: tuple[float, float],
    slopes: tuple[float, float, float],
) -> tuple[float, float, bool, bool]:
    """The wetting fluid's part of a flux out of a cell, its slope, and whether each fluid leaves the cell.

    `own` and `other` are the two cells' mobilities. `slopes` are those of the cell's mobilities and of the sinking.
    """
    if flux >= 0:
        wetting_leaves, other_leaves = flux + own[1] * sinking >= 0, flux - own[0] * sinking >= 0
    else:
        wetting_leaves, other_leaves = flux + other[1] * sinking > 0, flux - other[0] * sinking > 0
    a, slope_a = (own[0], slopes[0]) if wetting_leaves else (other[0], 0.0)
    b, slope_b = (own[1], slopes[1]) if other_leaves else (other[1], 0.0)
    inverse = 1 / (a + b)
    slope = (slope_a * b * (flux + b * sinking) - slope_b * a * (flux - a * sinking)) * inverse + a * b * slopes[2]
    return a * (flux + b * sinking) * inverse, slope * inverse, wetting_leaves, other_leaves


@inner_kernel
def _gather(faces: _Faces, flow: np.ndarray, step: _Step, cell: int) -> tuple[float, float, int]:
    """The volumes that the cell holds or gets whatever its saturation, per second, and the count of other faces.

    Those go to the scratch rows. A face that only carries the cell's own mixture away drops out of its equation.
    """
    scratch, count = step.scratch, 0
    factor_0, factor_1 = 1 / flow[cell, SHRINKAGE], 1 / flow[cell, SHRINKAGE + 1]
    wetting, rest = step.held[cell, 0] * factor_0 / step.seconds, step.held[cell, 1] * factor_1 / step.seconds
    for n in range(faces.start[cell], faces.start[cell + 1]):
        other, link = faces.neighbour[n], faces.link[n]
        sign = 1.0 if cell < other else -1.0
        flux, sinking = sign * faces.flow[link, FLUX], sign * faces.flow[link, SINKING]
        if flux >= 0 and sinking == 0 and not faces.has_capillarity:
            continue
        a, b = flow[other, MOBILITY], flow[other, MOBILITY + 1]
        ratio_0, ratio_1 = flow[other, SHRINKAGE] * factor_0, flow[other, SHRINKAGE + 1] * factor_1
        if flux < 0 and flux + b * sinking <= 0 and flux - a * sinking <= 0 and not faces.has_capillarity:
            part = a * (flux + b * sinking) / (a + b)
            wetting, rest = wetting - part * ratio_0, rest - (flux - part) * ratio_1
        else:
            transmissibility = faces.flow[link, TRANSMISSIBILITY]
            scratch[count, 0], scratch[count, 1] = flux, sinking + transmissibility * flow[other, CAPILLARY]
            scratch[count, 2], scratch[count, 3], scratch[count, 4] = transmissibility, a, b
            scratch[count, 5], scratch[count, 6] = ratio_0, ratio_1
            count += 1
    return wetting, rest, count


@inner_kernel
def _set(cells: Cells, step: _Step, cell: int, saturation: float) -> None:
    flow, row = cells.flow, find_row(step.curves, cells.row[cell], saturation)
    wetting, rest, flow[cell, CAPILLARY] = curves_at(step.curves, row, saturation)
    flow[cell, MOBILITY], flow[cell, MOBILITY + 1] = wetting * flow[cell, FLUIDITY], rest * flow[cell, FLUIDITY + 1]
    cells.row[cell], step.saturation[cell] = row, saturation


@inner_kernel
def _slopes(cells: Cells, step: _Step, cell: int) -> tuple[float, float, float]:
    curves, row = step.curves, cells.row[cell]
    return curves[row, 4] * cells.flow[cell, FLUIDITY], curves[row, 5] * cells.flow[cell, FLUIDITY + 1], curves[row, 6]


@inner_kernel
def _residual(cells: Cells, step: _Step, cell: int, known: tuple[float, float, int]) -> tuple[float, float]:
    """At the cell's present saturation, with its slope."""
    (wetting, rest, count), flow, scratch = known, cells.flow, step.scratch
    a, b, room = flow[cell, MOBILITY], flow[cell, MOBILITY + 1], flow[cell, ROOM] / step.seconds
    slope_a, slope_b, slope_capillary = _slopes(cells, step, cell)
    slope = room
    for n in range(count):
        flux, sinking = scratch[n, 0], scratch[n, 1] - scratch[n, 2] * flow[cell, CAPILLARY]
        slopes = slope_a, slope_b, -scratch[n, 2] * slope_capillary
        part, part_slope, leaves_0, leaves_1 = _face(flux, sinking, (a, b), (scratch[n, 3], scratch[n, 4]), slopes)
        wetting -= part * (1.0 if leaves_0 else scratch[n, 5])
        rest -= (flux - part) * (1.0 if leaves_1 else scratch[n, 6])
        slope += part_slope
    inverse, leaving = 1 / (a + b), wetting + rest - room
    return (
        step.saturation[cell] * room - wetting + a * inverse * leaving,
        slope + (slope_a * b - slope_b * a) * inverse * inverse * leaving,
    )


@inner_kernel
def _solve_cell(faces: _Faces, cells: Cells, step: _Step, cell: int) -> bool:
    """Newton's method within a shrinking bracket. Returns whether the saturation changed."""
    known, before = _gather(faces, cells.flow, step, cell), step.saturation[cell]
    tolerance = _TOLERANCE * cells.flow[cell, ROOM] / step.seconds
    low, high, value = -1e-9, 1 + 1e-9, before
    for iteration in range(60):
        residual, slope = _residual(cells, step, cell, known)
        low, high = (value, high) if residual < 0 else (low, value)
        if abs(residual) <= (tolerance / 4 if iteration else tolerance) or high <= 0 or low >= 1 or high - low < 1e-14:
            break
        value = min(max(value - residual / slope, 0.0), 1.0) if slope > 0 else -1.0
        if not low < value < high or iteration > 12:
            value = min(max((low + high) / 2, 0.0), 1.0)
        _set(cells, step, cell, value)
    return abs(value - before) > 1e-12


@inner_kernel
def _sweep(faces: _Faces, cells: Cells, step: _Step, most: int) -> int:
    """Gauss-Seidel over the cells whose inflow has changed. Returns the rank of one that did not settle, or -1."""
    flow, waiting, unsettled = cells.flow, step.waiting, -1
    for _ in range(most):
        unsettled = -1
        for place in range(waiting.size):
            if not waiting[place]:
                continue
            waiting[place], cell = False, step.order[place]
            if not _solve_cell(faces, cells, step, cell):
                continue
            for n in range(faces.start[cell], faces.start[cell + 1]):
                other, link = faces.neighbour[n], faces.link[n]
                sign = 1.0 if cell < other else -1.0
                flux, sinking = sign * faces.flow[link, FLUX], sign * faces.flow[link, SINKING]
                if (
                    flux > 0
                    or faces.has_capillarity
                    or (sinking > 0 and flux + flow[other, MOBILITY + 1] * sinking > 0)
                    or (sinking < 0 and flux - flow[other, MOBILITY] * sinking > 0)
                ):
                    waiting[step.rank[other]] = True
                    unsettled = place if step.rank[other] < place else unsettled
        if unsettled < 0:
            break
    return unsettled


@inner_kernel
def _linearise(faces: _Faces, cells: Cells, step: _Step, matrix: Matrix, residual: np.ndarray) -> None:
    flow = cells.flow
    for cell in range(residual.size):
        residual[cell], slope = _residual(cells, step, cell, _gather(faces, flow, step, cell))
        matrix.diagonal[cell] = max(slope, flow[cell, ROOM] / step.seconds)
        own, (slope_a, slope_b, slope_capillary) = (
            (flow[cell, MOBILITY], flow[cell, MOBILITY + 1]),
            _slopes(cells, step, cell),
        )
        for n in range(faces.start[cell], faces.start[cell + 1]):
            row, other = step.scratch[n - faces.start[cell]], faces.neighbour[n]
            sinking, slopes = row[1] - row[2] * flow[cell, CAPILLARY], (slope_a, slope_b, -row[2] * slope_capillary)
            entries = matrix.backward if cell < other else matrix.forward
            entries[faces.link[n]] = -_face(row[0], sinking, own, (row[3], row[4]), slopes)[1]


@inner_kernel
def _shift(cells: Cells, step: _Step, change: np.ndarray) -> None:
    for cell in range(change.size):
        _set(cells, step, cell, min(max(step.saturation[cell] + change[cell], 0.0), 1.0))
        step.waiting[cell] = True


@inner_kernel
def _move(links: Links, flow: np.ndarray, held: np.ndarray, seconds: float) -> None:
    for n in range(links.first.size):
        a, b, flux = links.first[n], links.second[n], links.flow[n, FLUX]
        sinking = links.flow[n, SINKING] + links.flow[n, TRANSMISSIBILITY] * (flow[b, CAPILLARY] - flow[a, CAPILLARY])
        own, other = (flow[a, MOBILITY], flow[a, MOBILITY + 1]), (flow[b, MOBILITY], flow[b, MOBILITY + 1])
        part, _, leaves_0, leaves_1 = _face(flux, sinking, own, other, (0.0, 0.0, 0.0))
        wetting = seconds * part * flow[a if leaves_0 else b, SHRINKAGE]
        rest = seconds * (flux - part) * flow[a if leaves_1 else b, SHRINKAGE + 1]
        held[a, 0], held[b, 0] = held[a, 0] - wetting, held[b, 0] + wetting
        held[a, 1], held[b, 1] = held[a, 1] - rest, held[b, 1] + rest
