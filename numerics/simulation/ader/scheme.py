"""One step of an ADER scheme on a fixed mesh (Käser and Iske 2005, §4 and §5)."""

from typing import NamedTuple

import numpy as np

from updip.numerics.jit import inner_kernel, vector_kernel
from updip.numerics.simulation.ader.flux_functions import FluxFunction, derivatives, godunov_state
from updip.numerics.simulation.ader.media import Medium, across
from updip.numerics.simulation.ader.triangulation import Triangulation, line_rule
from updip.numerics.simulation.ader.weno import Weno

_ENTROPY_FIX = 0.5
"""Where waves stand still, Godunov's flux damps no jump, and errors pile up. So each is damped as if its waves had at
least this share of the highest speed (Harten 1983)."""


class _Edges(NamedTuple):
    """The edges between triangles, over (link, Gauss point). Side 0 is the one that the velocity comes from."""

    cells: np.ndarray
    flow: np.ndarray
    """Each point's part of the edge's flow, from side 0 to side 1."""
    place: np.ndarray
    """Over (link, point, side, axis), in the units of that side's polynomial."""
    speed: np.ndarray
    """The velocity over the porosity, in the layout and units of `place`."""


class Scheme:
    """The ADER scheme of one order on one mesh.

    If `bounded`, it corrects the fluxes as Zalesak (1979) does, so that no value leaves the range of its neighbours'.
    """

    def __init__(self, mesh: Triangulation, flux: FluxFunction, medium: Medium, order: int, bounded: bool) -> None:
        self._degree = order - 1
        self._flux = flux
        self._bounded = bounded
        self._injected = medium.injected
        self.weno = Weno(mesh, self._degree)
        self.pore_volume = mesh.areas * medium.porosity(mesh.root)
        self._edges = _edges(mesh, medium, self._degree)
        flow = self._edges.flow.sum(axis=1)
        leaving = np.bincount(self._edges.cells[:, 0], flow, len(mesh))
        entering = np.bincount(self._edges.cells[:, 1], flow, len(mesh))
        self.injection = np.maximum(leaving - entering, 0) * medium.injects(mesh)
        self._withdrawal = entering + self.injection - leaving
        self.turnover = np.maximum(leaving, entering) / self.pore_volume

    def bounds(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the least and the greatest value of each triangle, its neighbours and what is injected into it."""
        source = np.where(self.injection > 0, self._injected, u)
        low = np.minimum(u, source)
        high = np.maximum(u, source)
        _widen(self._edges.cells, u, low, high)
        return low, high

    def longest_step(self, u: np.ndarray) -> float:
        """Return the longest time step with which the first-order scheme is monotone."""
        wave_rates = self._flux.steepest(*self.bounds(u)) * self.turnover
        return 1 / max(float(wave_rates.max()), 1e-300)

    def step(self, u: np.ndarray, time: float) -> tuple[np.ndarray, float]:
        """Take a time step. Return the new averages, and what left the domain less what came in besides injection."""
        cells = self._edges.cells
        has_sonic_point = self._degree and u.min() < self._flux.sonic < u.max()
        slowest = _ENTROPY_FIX * float(np.abs(self._flux.at(u, 1)).max()) if has_sonic_point else 0.0
        nodes, weights = line_rule(self._degree)
        polynomials = self.weno.polynomials(u)
        godunov_flux = np.zeros(len(cells))
        ader_flux = np.zeros(len(cells))
        _fluxes(
            self._edges,
            self._flux,
            u,
            polynomials,
            self._degree,
            slowest,
            time * nodes,
            weights,
            godunov_flux,
            ader_flux,
        )

        # The first-order step is monotone. The higher order comes as a correction to it, which can be limited.
        fractions = self._flux.at(np.r_[u, self._injected])
        injected = self.injection * fractions[-1]
        produced = self._withdrawal * fractions[:-1]
        first_order = u + time / self.pore_volume * (self._net_inflow(godunov_flux) + injected - produced)
        correction = time * (ader_flux - godunov_flux)
        if self._bounded and self._degree:
            low, high = self.bounds(u)
            may_lose = np.maximum(first_order - low, 0) * self.pore_volume
            may_gain = np.maximum(high - first_order, 0) * self.pore_volume
            _limit(cells, may_lose, may_gain, correction)
        return first_order + self._net_inflow(correction) / self.pore_volume, time * float(produced.sum())

    def _net_inflow(self, edge_flux: np.ndarray) -> np.ndarray:
        leaving = np.bincount(self._edges.cells[:, 0], edge_flux, self.pore_volume.size)
        entering = np.bincount(self._edges.cells[:, 1], edge_flux, self.pore_volume.size)
        return entering - leaving


def _edges(mesh: Triangulation, medium: Medium, degree: int) -> _Edges:
    first, second, ends, shift = mesh.links
    along, weights = line_rule(degree)
    way = np.diff(ends, axis=1)
    points = ends[:, :1] + along[:, None] * way
    total = medium.flows(ends, mesh.root[first])
    is_back = total < 0
    cells = np.where(is_back[:, None], np.column_stack([second, first]), np.column_stack([first, second]))

    velocity = medium.velocity(points, mesh.root[cells[:, 0]])
    flow = across(velocity, way)
    # The Gauss points are made to add up to the medium's own total, so that they make no false sources.
    missing = total - flow @ weights
    flow = (flow + missing[:, None]) * weights * np.where(is_back, -1, 1)[:, None]

    origins = mesh.centroids[cells] + (cells == second[:, None])[:, :, None] * shift[:, None]
    sizes = np.sqrt(mesh.areas[cells])[:, None, :, None]
    speed = velocity[:, :, None] / medium.porosity(mesh.root)[cells][:, None, :, None]
    return _Edges(cells, flow, (points[:, :, None] - origins[:, None]) / sizes, speed / sizes)


@inner_kernel
def _along(c: np.ndarray, own: int, degree: int, x: float, y: float, a: float, b: float) -> tuple[float, ...]:
    """Evaluate the polynomial of coefficients `c[own]` at (x, y), and its first three derivatives along (a, b)."""
    value = c[own, 0]
    first = second = third = 0.0
    if degree > 0:
        value += c[own, 1] * x + c[own, 2] * y
        first += c[own, 1] * a + c[own, 2] * b
    if degree > 1:
        value += (c[own, 3] * x + c[own, 4] * y) * x + c[own, 5] * y * y
        first += 2 * (c[own, 3] * x * a + c[own, 5] * y * b) + c[own, 4] * (x * b + y * a)
        second += 2 * ((c[own, 3] * a + c[own, 4] * b) * a + c[own, 5] * b * b)
    if degree > 2:
        p, q, r, s = c[own, 6], c[own, 7], c[own, 8], c[own, 9]
        value += (p * x + q * y) * x * x + (r * x + s * y) * y * y
        first += (3 * p * x * x + 2 * q * x * y + r * y * y) * a + (q * x * x + 2 * r * x * y + 3 * s * y * y) * b
        second += 2 * ((3 * p * x + q * y) * a * a + 2 * (q * x + r * y) * a * b + (r * x + 3 * s * y) * b * b)
        third += 6 * ((p * a + q * b) * a * a + (r * a + s * b) * b * b)
    return value, first, second, third


@inner_kernel
def _in_time(flux: FluxFunction, u: float, u1: float, u2: float, u3: float) -> tuple[float, float, float]:
    """Turn the derivatives `u1` to `u3` along the velocity into the first three in time, as Lax and Wendroff do.

    The n-th derivative in time is the (n - 1)-th of (-f')^n u' along the velocity. `s` is f', and `s1` and `s2` are
    its derivatives.
    """
    _, s, s1, s2 = derivatives(flux, u)
    third = (6 * s * s1 * s1 + 3 * s * s * s2) * u1**3 + 9 * s * s * s1 * u1 * u2 + s**3 * u3
    return -s * u1, 2 * s * s1 * u1 * u1 + s * s * u2, -third


@vector_kernel
def _fluxes(
    edges: _Edges,
    flux: FluxFunction,
    u: np.ndarray,
    polynomials: np.ndarray,
    degree: int,
    slowest: float,
    times: np.ndarray,
    weights: np.ndarray,
    godunov_flux: np.ndarray,
    ader_flux: np.ndarray,
) -> None:
    """Add each edge's first-order Godunov flux, and its ADER flux (eq. 12, with the states of eq. 14)."""
    cells, flow, place, speed = edges
    for e in range(len(cells)):
        upwind = derivatives(flux, godunov_state(flux, u[cells[e, 0]], u[cells[e, 1]])[0])[0]
        for g in range(flow.shape[1]):
            p, v = place[e, g], speed[e, g]
            behind = _along(polynomials, cells[e, 0], degree, p[0, 0], p[0, 1], v[0, 0], v[0, 1])
            ahead = _along(polynomials, cells[e, 1], degree, p[1, 0], p[1, 1], v[1, 0], v[1, 1])
            if flow[e, g] < 0:
                behind, ahead = ahead, behind
            state, is_behind = godunov_state(flux, behind[0], ahead[0])
            side = behind if is_behind else ahead
            first, second, third = _in_time(flux, state, side[1], side[2], side[3])
            second *= degree > 1
            third *= degree > 2
            lacking = max(slowest - abs(derivatives(flux, state)[1]), 0.0)
            ader_flux[e] += flow[e, g] * lacking / 2 * (behind[0] - ahead[0])
            godunov_flux[e] += flow[e, g] * upwind
            for k in range(times.size):
                later = state + times[k] * (first + times[k] / 2 * (second + times[k] / 3 * third))
                ader_flux[e] += flow[e, g] * weights[k] * derivatives(flux, later)[0]


@vector_kernel
def _widen(cells: np.ndarray, u: np.ndarray, low: np.ndarray, high: np.ndarray) -> None:
    """Widen each triangle's range to hold its neighbours' values."""
    for e in range(len(cells)):
        for side in range(2):
            own = cells[e, side]
            value = u[cells[e, 1 - side]]
            low[own] = min(low[own], value)
            high[own] = max(high[own], value)


@vector_kernel
def _limit(cells: np.ndarray, may_lose: np.ndarray, may_gain: np.ndarray, correction: np.ndarray) -> None:
    """Scale each edge's correction down in place, until no triangle loses or gains more than it may."""
    lost = np.full(may_lose.size, 1e-300)
    gained = np.full(may_lose.size, 1e-300)
    for e in range(len(cells)):
        back = int(correction[e] < 0)
        lost[cells[e, back]] += abs(correction[e])
        gained[cells[e, 1 - back]] += abs(correction[e])
    for e in range(len(cells)):
        back = int(correction[e] < 0)
        giver, taker = cells[e, back], cells[e, 1 - back]
        correction[e] *= min(1.0, may_lose[giver] / lost[giver], may_gain[taker] / gained[taker])
