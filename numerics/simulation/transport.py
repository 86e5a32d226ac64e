"""The implicit saturation step at fixed total fluxes, solved cell by cell in the direction of flow.

Each fluid has the mobility of the cell that it leaves (Brenier and Jaffre 1991), so a cell's outflow rises with its own
saturation and its equation has one root. Where fluids pass each other, the cells are visited again until they agree.
A volume that the pressure step left over counts as leaving the cell, so that it moves no fluid that is trapped.
"""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel, kernel
from updip.numerics.simulation.model import ConvergenceError, Model
from updip.numerics.simulation.multigrid import LinearSolver
from updip.numerics.simulation.pressure import FLUX, GRAVITY_TERM, TRANSMISSIBILITY, Links
from updip.numerics.simulation.properties import (
    CAPILLARY,
    FLUIDITY,
    MOBILITY,
    PORE_VOLUME,
    SHRINKAGE,
    Cells,
    Tables,
    curves_at,
    find_row,
)
from updip.numerics.simulation.v_cycle import Matrix

_TOLERANCE = 1e-4  # A share of a cell's pore volume. What is left stays in its material balance, for the next step.
_MAX_SWEEPS = 1000
_SWEEPS_BETWEEN_NEWTON_STEPS = 15  # With capillary pressure, sweeps alternate with Newton steps on all cells.
_MAX_NEWTON_STEPS = 20
_MAX_NEWTON_CHANGE = 0.1  # In any cell's saturation; a longer step can jump over the bend of the fractional flow.
_MAX_CELL_ITERATIONS = 60
_BISECT_AFTER_ITERATIONS = 12

# Columns of `_Step.scratch`, whose rows are the faces of the cell that is being solved.
_FACE_FLUX = 0  # Out of the cell.
_FACE_GRAVITY_TERM = 1  # With the neighbour's capillary pressure added, but not yet the cell's own taken off.
_FACE_TRANSMISSIBILITY = 2
_NEIGHBOUR_MOBILITY = 3  # Two columns, one for each phase.
_VOLUME_RATIO = 5  # Two columns: the volume in the cell of a unit volume from the neighbour.
_SCRATCH_COLUMNS = 7


class _Faces(NamedTuple):
    """Each link twice, listed by cell."""

    start: np.ndarray
    neighbour: np.ndarray
    link: np.ndarray
    flow: np.ndarray
    has_capillarity: bool


class _Step(NamedTuple):
    """What the kernels need to know of one time step, and their working arrays."""

    curves: np.ndarray
    time_step: float
    in_place: np.ndarray
    """Over (cell, phase): the surface volumes at the start, with all that wells and aquifers put in."""
    saturation: np.ndarray
    order: np.ndarray
    """The cells, upstream ones first."""
    rank: np.ndarray
    """Each cell's place in `order`."""
    waiting: np.ndarray
    """Whether the cell of each rank has to be solved again."""
    scratch: np.ndarray


class Transport:
    """Moves the fluids of one model along its links."""

    def __init__(self, model: Model, tables: Tables, cells: Cells, links: Links) -> None:
        self._model = model
        self._tables = tables
        self._cells = cells
        self._links = links
        owner = np.r_[links.first, links.second]
        by_owner = np.argsort(owner, kind="stable")
        face_counts = np.bincount(owner, minlength=model.size)
        self.faces = _Faces(
            start=np.r_[0, face_counts.cumsum()].astype(np.uint32),
            neighbour=np.r_[links.second, links.first][by_owner],
            link=(by_owner % max(links.first.size, 1)).astype(np.uint32),
            flow=links.flow,
            has_capillarity=bool(tables.curves[:, 3].any()),
        )
        self._scratch = np.zeros((face_counts.max() + 1, _SCRATCH_COLUMNS))
        self._solver: LinearSolver | None = None

    def solve(self, guess: np.ndarray, in_place: np.ndarray, time_step: float) -> np.ndarray:
        """Find the saturations at the end of a time step.

        The cells' mobilities must be those of the guess, and become those of the result.
        """
        order, rank = _upstream_first(self.faces)
        waiting = np.ones(guess.size, bool)
        step = _Step(self._tables.curves, time_step, in_place, guess.copy(), order, rank, waiting, self._scratch)
        has_capillarity = self.faces.has_capillarity
        sweeps = _SWEEPS_BETWEEN_NEWTON_STEPS if has_capillarity else _MAX_SWEEPS
        for _ in range(_MAX_NEWTON_STEPS if has_capillarity else 1):
            unsettled = _sweep(self.faces, self._cells, step, sweeps)
            if unsettled < 0:
                return step.saturation
            if has_capillarity:
                self._newton(step)
        raise ConvergenceError(f"the saturation did not converge in {self._model.place(int(order[unsettled]))}")

    def move(self, in_place: np.ndarray, time_step: float) -> None:
        """Pass the surface volumes along the links, at the cells' present mobilities. None is lost or made."""
        _move(self._links, self._cells.flow, in_place, time_step)

    def _newton(self, step: _Step) -> None:
        """Take one Newton step in all cells together, as strong capillarity spreads fluid further than sweeps reach."""
        links = self._links
        size = step.saturation.size
        if self._solver is None:
            self._solver = LinearSolver(links.first, links.second, size)
        matrix = Matrix(np.zeros(size), np.zeros(links.first.size), np.zeros(links.first.size))
        residual = np.zeros(size)
        _linearise(self.faces, self._cells, step, matrix, residual)
        tolerance = _TOLERANCE / 10 * self._cells.flow[:, PORE_VOLUME] / step.time_step
        change = self._solver.solve(matrix, -residual, tolerance, np.inf)
        if change is not None:
            _shift(self._cells, step, np.clip(change, -_MAX_NEWTON_CHANGE, _MAX_NEWTON_CHANGE))


@kernel
def _upstream_first(faces: _Faces) -> tuple[np.ndarray, np.ndarray]:
    """Sort the cells so that each follows all that flow into it, unless they flow in a circle.

    This is a depth-first search against the flow. Returns the order, and each cell's place in it.
    """
    size = faces.start.size - 1
    order = np.empty(size, np.uint32)
    rank = np.empty(size, np.uint32)
    stack = np.empty(size, np.uint32)
    seen = np.zeros(size, np.bool_)
    next_face = faces.start[:-1].copy()
    done = 0
    for root in range(size):
        top = -1 if seen[root] else 0
        stack[0] = root
        seen[root] = True
        while top >= 0:
            cell = stack[top]
            for n in range(next_face[cell], faces.start[cell + 1]):
                other = faces.neighbour[n]
                inwards = 1 if other < cell else -1
                if not seen[other] and faces.flow[faces.link[n], FLUX] * inwards > 0:
                    next_face[cell] = n + 1
                    top += 1
                    stack[top] = other
                    seen[other] = True
                    break
            else:  # No cell upstream is left to visit.
                order[done] = cell
                rank[cell] = done
                done += 1
                top -= 1
    return order, rank


@inner_kernel
def _split_flux(
    flux: float,
    gravity_term: float,
    own: tuple[float, float],
    other: tuple[float, float],
    slopes: tuple[float, float, float],
) -> tuple[float, float, bool, bool]:
    """Return the wetting fluid's part of a total flux out of a cell, its slope, and whether each fluid leaves.

    `own` and `other` are the mobilities of the cell and of its neighbour. `slopes` are the derivatives, by the cell's
    saturation, of its two mobilities and of the gravity term, which here includes capillary pressure.
    """
    if flux >= 0:
        wetting_leaves = flux + own[1] * gravity_term >= 0
        non_wetting_leaves = flux - own[0] * gravity_term >= 0
    else:
        wetting_leaves = flux + other[1] * gravity_term > 0
        non_wetting_leaves = flux - other[0] * gravity_term > 0
    # The upstream mobilities of the wetting (w) and the non-wetting (n) fluid.
    mobility_w, slope_w = (own[0], slopes[0]) if wetting_leaves else (other[0], 0.0)
    mobility_n, slope_n = (own[1], slopes[1]) if non_wetting_leaves else (other[1], 0.0)
    inverse_total = 1 / (mobility_w + mobility_n)
    by_wetting = slope_w * mobility_n * (flux + mobility_n * gravity_term)
    by_non_wetting = slope_n * mobility_w * (flux - mobility_w * gravity_term)
    slope = (by_wetting - by_non_wetting) * inverse_total + mobility_w * mobility_n * slopes[2]
    wetting_flux = mobility_w * (flux + mobility_n * gravity_term) * inverse_total
    return wetting_flux, slope * inverse_total, wetting_leaves, non_wetting_leaves


@inner_kernel
def _gather(faces: _Faces, flow: np.ndarray, step: _Step, cell: int) -> tuple[float, float, int]:
    """Sum the volume of each fluid, per second, that a cell holds or gets whatever its saturation.

    The faces whose flow does depend on it go to the scratch rows, and their count is returned too. A face that only
    carries the cell's own mixture away drops out of its equation.
    """
    scratch = step.scratch
    count = 0
    volume_factor_w = 1 / flow[cell, SHRINKAGE]
    volume_factor_n = 1 / flow[cell, SHRINKAGE + 1]
    wetting = step.in_place[cell, 0] * volume_factor_w / step.time_step
    non_wetting = step.in_place[cell, 1] * volume_factor_n / step.time_step
    for n in range(faces.start[cell], faces.start[cell + 1]):
        other = faces.neighbour[n]
        link = faces.link[n]
        outwards = 1.0 if cell < other else -1.0
        flux = outwards * faces.flow[link, FLUX]
        gravity_term = outwards * faces.flow[link, GRAVITY_TERM]
        if flux >= 0 and gravity_term == 0 and not faces.has_capillarity:
            continue
        mobility_w = flow[other, MOBILITY]
        mobility_n = flow[other, MOBILITY + 1]
        ratio_w = flow[other, SHRINKAGE] * volume_factor_w
        ratio_n = flow[other, SHRINKAGE + 1] * volume_factor_n
        if (
            flux < 0
            and flux + mobility_n * gravity_term <= 0
            and flux - mobility_w * gravity_term <= 0
            and not faces.has_capillarity
        ):
            # Both fluids enter, with the neighbour's mobilities.
            wetting_flux = mobility_w * (flux + mobility_n * gravity_term) / (mobility_w + mobility_n)
            wetting -= wetting_flux * ratio_w
            non_wetting -= (flux - wetting_flux) * ratio_n
        else:
            transmissibility = faces.flow[link, TRANSMISSIBILITY]
            with_capillarity = gravity_term + transmissibility * flow[other, CAPILLARY]
            scratch[count, _FACE_FLUX] = flux
            scratch[count, _FACE_GRAVITY_TERM] = with_capillarity
            scratch[count, _FACE_TRANSMISSIBILITY] = transmissibility
            scratch[count, _NEIGHBOUR_MOBILITY] = mobility_w
            scratch[count, _NEIGHBOUR_MOBILITY + 1] = mobility_n
            scratch[count, _VOLUME_RATIO] = ratio_w
            scratch[count, _VOLUME_RATIO + 1] = ratio_n
            count += 1
    return wetting, non_wetting, count


@inner_kernel
def _set_saturation(cells: Cells, step: _Step, cell: int, saturation: float) -> None:
    """Give a cell a saturation, and the mobilities and the capillary pressure that go with it."""
    flow = cells.flow
    row = find_row(step.curves, cells.row[cell], saturation)
    relative_w, relative_n, flow[cell, CAPILLARY] = curves_at(step.curves, row, saturation)
    mobility_w = relative_w * flow[cell, FLUIDITY]
    mobility_n = relative_n * flow[cell, FLUIDITY + 1]
    flow[cell, MOBILITY] = mobility_w
    flow[cell, MOBILITY + 1] = mobility_n
    cells.row[cell] = row
    step.saturation[cell] = saturation


@inner_kernel
def _slopes(cells: Cells, step: _Step, cell: int) -> tuple[float, float, float]:
    """Return the derivatives, by saturation, of a cell's two mobilities and of its capillary pressure."""
    curves = step.curves
    row = cells.row[cell]
    return curves[row, 4] * cells.flow[cell, FLUIDITY], curves[row, 5] * cells.flow[cell, FLUIDITY + 1], curves[row, 6]


@inner_kernel
def _residual(cells: Cells, step: _Step, cell: int, gathered: tuple[float, float, int]) -> tuple[float, float]:
    """Return the residual of the wetting fluid's balance at the cell's present saturation, and its slope."""
    wetting, non_wetting, count = gathered
    flow = cells.flow
    scratch = step.scratch
    mobility_w = flow[cell, MOBILITY]
    mobility_n = flow[cell, MOBILITY + 1]
    pore_volume = flow[cell, PORE_VOLUME] / step.time_step
    slope_w, slope_n, slope_capillary = _slopes(cells, step, cell)
    slope = pore_volume
    for n in range(count):
        flux = scratch[n, _FACE_FLUX]
        gravity_term = scratch[n, _FACE_GRAVITY_TERM] - scratch[n, _FACE_TRANSMISSIBILITY] * flow[cell, CAPILLARY]
        slopes = (slope_w, slope_n, -scratch[n, _FACE_TRANSMISSIBILITY] * slope_capillary)
        own = (mobility_w, mobility_n)
        other = (scratch[n, _NEIGHBOUR_MOBILITY], scratch[n, _NEIGHBOUR_MOBILITY + 1])
        wetting_flux, flux_slope, wetting_leaves, non_wetting_leaves = _split_flux(
            flux, gravity_term, own, other, slopes
        )
        wetting -= wetting_flux * (1.0 if wetting_leaves else scratch[n, _VOLUME_RATIO])
        non_wetting -= (flux - wetting_flux) * (1.0 if non_wetting_leaves else scratch[n, _VOLUME_RATIO + 1])
        slope += flux_slope
    # Whatever does not fit into the pores leaves at the cell's own fractional flow.
    inverse_total = 1 / (mobility_w + mobility_n)
    outflow = wetting + non_wetting - pore_volume
    return (
        step.saturation[cell] * pore_volume - wetting + mobility_w * inverse_total * outflow,
        slope + (slope_w * mobility_n - slope_n * mobility_w) * inverse_total * inverse_total * outflow,
    )


@inner_kernel
def _solve_cell(faces: _Faces, cells: Cells, step: _Step, cell: int) -> bool:
    """Solve one cell by Newton's method within a shrinking bracket, and return whether its saturation changed."""
    gathered = _gather(faces, cells.flow, step, cell)
    before = step.saturation[cell]
    tolerance = _TOLERANCE * cells.flow[cell, PORE_VOLUME] / step.time_step
    low = -1e-9  # The bracket is a little wide, so that 0 and 1 lie within it.
    high = 1 + 1e-9
    saturation = before
    for iteration in range(_MAX_CELL_ITERATIONS):
        residual, slope = _residual(cells, step, cell, gathered)
        low, high = (saturation, high) if residual < 0 else (low, saturation)
        # A cell that has to move is solved more closely, so that a small change upstream does not move it again.
        allowed = tolerance / 4 if iteration else tolerance
        if abs(residual) <= allowed or high <= 0 or low >= 1 or high - low < 1e-14:
            break
        # Without a rising residual there is no Newton step: a value outside the bracket leads to bisection.
        saturation = min(max(saturation - residual / slope, 0.0), 1.0) if slope > 0 else -1.0
        if not low < saturation < high or iteration > _BISECT_AFTER_ITERATIONS:
            saturation = min(max((low + high) / 2, 0.0), 1.0)
        _set_saturation(cells, step, cell, saturation)
    return abs(saturation - before) > 1e-12


@inner_kernel
def _sweep(faces: _Faces, cells: Cells, step: _Step, max_sweeps: int) -> int:
    """Run Gauss-Seidel sweeps over the cells whose inflow has changed.

    Returns the rank of a cell that did not settle, or -1.
    """
    flow = cells.flow
    waiting = step.waiting
    unsettled = -1
    for _ in range(max_sweeps):
        unsettled = -1
        for rank in range(waiting.size):
            if not waiting[rank]:
                continue
            cell = step.order[rank]
            waiting[rank] = False
            if not _solve_cell(faces, cells, step, cell):
                continue
            # Wake each neighbour that gets a fluid from this cell. One of lower rank needs another sweep.
            for n in range(faces.start[cell], faces.start[cell + 1]):
                other = faces.neighbour[n]
                link = faces.link[n]
                outwards = 1.0 if cell < other else -1.0
                flux = outwards * faces.flow[link, FLUX]
                gravity_term = outwards * faces.flow[link, GRAVITY_TERM]
                if (
                    flux > 0
                    or faces.has_capillarity
                    or (gravity_term > 0 and flux + flow[other, MOBILITY + 1] * gravity_term > 0)
                    or (gravity_term < 0 and flux - flow[other, MOBILITY] * gravity_term > 0)
                ):
                    waiting[step.rank[other]] = True
                    unsettled = rank if step.rank[other] < rank else unsettled
        if unsettled < 0:
            break
    return unsettled


@inner_kernel
def _linearise(faces: _Faces, cells: Cells, step: _Step, matrix: Matrix, residual: np.ndarray) -> None:
    """Fill the residual and the Jacobian of all cells. With capillary pressure, every face has a scratch row."""
    flow = cells.flow
    for cell in range(residual.size):
        residual[cell], slope = _residual(cells, step, cell, _gather(faces, flow, step, cell))
        matrix.diagonal[cell] = max(slope, flow[cell, PORE_VOLUME] / step.time_step)
        own = (flow[cell, MOBILITY], flow[cell, MOBILITY + 1])
        slope_w, slope_n, slope_capillary = _slopes(cells, step, cell)
        for n in range(faces.start[cell], faces.start[cell + 1]):
            face = step.scratch[n - faces.start[cell]]
            neighbour = faces.neighbour[n]
            gravity_term = face[_FACE_GRAVITY_TERM] - face[_FACE_TRANSMISSIBILITY] * flow[cell, CAPILLARY]
            slopes = (slope_w, slope_n, -face[_FACE_TRANSMISSIBILITY] * slope_capillary)
            entries = matrix.backward if cell < neighbour else matrix.forward
            flux = face[_FACE_FLUX]
            other = (face[_NEIGHBOUR_MOBILITY], face[_NEIGHBOUR_MOBILITY + 1])
            entries[faces.link[n]] = -_split_flux(flux, gravity_term, own, other, slopes)[1]


@inner_kernel
def _shift(cells: Cells, step: _Step, change: np.ndarray) -> None:
    """Add a change to every saturation, and have every cell solved again."""
    for cell in range(change.size):
        _set_saturation(cells, step, cell, min(max(step.saturation[cell] + change[cell], 0.0), 1.0))
        step.waiting[cell] = True


@inner_kernel
def _move(links: Links, flow: np.ndarray, in_place: np.ndarray, time_step: float) -> None:
    for n in range(links.first.size):
        a, b = links.first[n], links.second[n]
        flux = links.flow[n, FLUX]
        gravity_term = links.flow[n, GRAVITY_TERM]
        gravity_term += links.flow[n, TRANSMISSIBILITY] * (flow[b, CAPILLARY] - flow[a, CAPILLARY])
        own = (flow[a, MOBILITY], flow[a, MOBILITY + 1])
        other = (flow[b, MOBILITY], flow[b, MOBILITY + 1])
        wetting_flux, _, wetting_leaves, non_wetting_leaves = _split_flux(
            flux, gravity_term, own, other, (0.0, 0.0, 0.0)
        )
        wetting = time_step * wetting_flux * flow[a if wetting_leaves else b, SHRINKAGE]
        non_wetting = time_step * (flux - wetting_flux) * flow[a if non_wetting_leaves else b, SHRINKAGE + 1]
        in_place[a, 0] -= wetting
        in_place[b, 0] += wetting
        in_place[a, 1] -= non_wetting
        in_place[b, 1] += non_wetting
