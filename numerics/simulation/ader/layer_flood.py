"""A waterflood of one layer of a model, to first order on its own cells and by ADER on adaptive triangles.

The triangles lie in the space of the cells' indices, where each cell is a unit square. Time is in pore volumes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

from updip.numerics.checks import ArgumentError
from updip.numerics.simulation.ader.adaption import Adaption
from updip.numerics.simulation.ader.flux_functions import FluxFunction
from updip.numerics.simulation.ader.marching import Solution, advance
from updip.numerics.simulation.ader.media import CellFlows
from updip.numerics.simulation.ader.triangulation import Triangulation
from updip.numerics.simulation.fluids import SaturationTable
from updip.numerics.simulation.model import Model, Well

_COURANT = 0.6
_STEPS_BETWEEN_ADAPTIONS = 24
_LEAST_FLOW = 1e-9  # A share of what the injectors would give to rock at the producers' pressure.

Mobilities = Callable[[np.ndarray], np.ndarray]
"""A function from shares of the movable saturation to the water's and the oil's mobilities, over (phase, ...)."""


@dataclass(frozen=True)
class Layer:
    """One layer of a model, or the sum of all, as a map of cells with their connections and wells."""

    active: np.ndarray
    """Over (i, j). The other arrays are over the cells that it marks."""
    pore_volume: np.ndarray
    following: np.ndarray
    """Over (cell, axis): the next cell, or the same if there is none."""
    transmissibility: np.ndarray
    """Over (cell, axis): the transmissibility towards that next cell."""
    well_index: np.ndarray
    """Over (cell, role), for injectors and then producers."""

    @classmethod
    def of(cls, model: Model, wells: Sequence[Well], shape: tuple[int, ...], layer: int | None = None) -> Self:
        """Take one layer of a model whose columns have this `shape`, or by default add up all layers.

        Only the connections between neighbouring columns count.
        """
        assert model.ijk is not None
        in_layer = (model.ijk[:, 2] == layer) | (layer is None)
        column = model.ijk[:, :2]
        pore_volume = np.zeros(shape)
        np.add.at(pore_volume, tuple(column.T), model.pore_volume * in_layer)
        active = pore_volume > 0

        first = column[model.first]
        second = column[model.second]
        apart = np.abs(first - second)
        counts = in_layer[model.first] & in_layer[model.second] & (apart.sum(axis=1) == 1)
        faces = np.zeros((*shape, 2))
        np.add.at(faces, (*np.minimum(first, second).T, apart.argmax(axis=1)), model.transmissibility * counts)

        well_index = np.zeros((*shape, 2))
        for well in wells:
            role = 0 if well.injects else 1
            np.add.at(well_index, (*column[well.cells].T, role), well.index * in_layer[well.cells])

        number = np.where(active, np.cumsum(active).reshape(shape) - 1, 0)
        following = np.dstack([np.where(faces[..., axis] > 0, np.roll(number, -1, axis), number) for axis in (0, 1)])
        return cls(active, pore_volume[active], following[active], faces[active], well_index[active])

    def flows(self, mobility: np.ndarray) -> CellFlows:
        """Solve the incompressible flow for the cells' total mobilities, scaled to one pore volume in unit time.

        All injectors are at one pressure, and all producers at another.
        """
        size = mobility.size
        cell = np.arange(size)[:, None].repeat(2, axis=1)
        conductance = self.transmissibility * 2 / (1 / mobility[cell] + 1 / mobility[self.following])
        links = coo_array((conductance.ravel(), (cell.ravel(), self.following.ravel())), (size, size)).tocsr()
        links = links + links.T
        wells = self.well_index * mobility[:, None]
        _, compartment = connected_components(links > 0)
        has_well = [np.bincount(compartment, of_role)[compartment] > 0 for of_role in wells.T]
        is_swept = np.all(has_well, axis=0)
        if not is_swept.any():
            raise ArgumentError("no injector is connected to a producer")

        # The injectors' pressure is 1 and the producers' 0. A compartment without both is held at 0.
        diagonal = np.where(is_swept, links.sum(axis=1) + wells.sum(axis=1), 2 * links.sum(axis=1) + 1)
        pressure = spsolve((diags_array(diagonal) - links).tocsc(), wells[:, 0] * is_swept)
        faces = np.zeros((size, 2, 2))
        faces[:, :, 1] = conductance * (pressure[cell] - pressure[self.following])
        np.add.at(faces[:, :, 0], (self.following, np.arange(2)), faces[:, :, 1])

        source = np.diff(faces, axis=2).sum(axis=(1, 2))
        injects = (wells[:, 0] > 0) & (source > 0)
        injection = source[injects].sum()
        if injection <= _LEAST_FLOW * wells[:, 0].sum():
            raise ArgumentError("next to nothing flows from the injectors to the producers")
        shares = self.pore_volume / self.pore_volume.sum()
        return CellFlows(np.argwhere(self.active), shares, faces / injection, injects)

    def averages(self, solution: Solution) -> np.ndarray:
        """Average a solution on triangles over each cell."""
        return np.bincount(solution.mesh.root // 2, solution.values * solution.mesh.areas)


def movable_range(curves: SaturationTable) -> tuple[float, float]:
    """Return the highest water saturation at which no water flows, and the lowest at which no oil does."""
    return float(curves.saturation[curves.wetting == 0][-1]), float(curves.saturation[curves.non_wetting == 0][0])


def mobilities_of(curves: SaturationTable, viscosities: np.ndarray) -> Mobilities:
    """Build the `Mobilities` of a table, from the water's and the oil's viscosities."""

    def mobilities(u: np.ndarray) -> np.ndarray:
        saturation = np.interp(u, [0, 1], movable_range(curves))
        both = zip((curves.wetting, curves.non_wetting), viscosities, strict=True)
        return np.array([np.interp(saturation, curves.saturation, each) / viscosity for each, viscosity in both])

    return mobilities


def flux_of(mobilities: Mobilities) -> FluxFunction:
    """Build the water's fractional flow from the mobilities."""
    return FluxFunction.of_saturation(lambda u: mobilities(u)[0] / mobilities(u).sum(axis=0))


def flood_cells(layer: Layer, mobilities: Mobilities, time: float, count: int) -> Iterator[np.ndarray]:
    """Flood a layer by explicit upwinding, and yield each cell's share of the movable saturation `count` times.

    Each of those intervals lasts `time` pore volumes, and has its own pressure.
    """
    u = np.zeros(layer.pore_volume.size)
    flux = flux_of(mobilities)
    steepest = float(flux.steepest(np.zeros(1), np.ones(1))[0])
    for _ in range(count):
        medium = layer.flows(mobilities(u).sum(axis=0))
        onward = medium.faces[:, :, 1]
        pores = medium.pore_volume
        source = np.diff(medium.faces, axis=2).sum(axis=(1, 2))
        steps = int(np.ceil(time * steepest * medium.turnover.max() / _COURANT))
        for _ in range(steps):
            fractional_flow = flux.at(u)
            water = onward * np.where(onward > 0, fractional_flow[:, None], fractional_flow[layer.following])
            gain = np.bincount(layer.following.ravel(), water.ravel(), u.size) - water.sum(axis=1)
            u = u + time / steps * (gain + source * np.where(medium.is_injector, 1, fractional_flow)) / pores
        yield u


def flood_triangles(
    layer: Layer, mobilities: Mobilities, time: float, count: int, order: int = 2, halvings: int = 4
) -> Iterator[Solution]:
    """Flood a layer as `flood_cells` does, but by ADER on adaptive triangles.

    Beside the wells the triangles stay coarser, as they would set the time step for all.
    """
    mesh = Triangulation.of_squares(layer.active)
    flux = flux_of(mobilities)
    now = Solution(mesh, np.zeros(len(mesh)))
    for _ in range(count):
        medium = layer.flows(mobilities(layer.averages(now)).sum(axis=0))
        adaption = Adaption(halvings, every=_STEPS_BETWEEN_ADAPTIONS, fastest=2 * float(medium.turnover.max()))
        now = advance(now, flux, medium, time, order, adaption, courant=_COURANT)
        yield now
