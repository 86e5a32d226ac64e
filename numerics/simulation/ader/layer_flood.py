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

_COURANT, _STEPS_BETWEEN_ADAPTIONS, _LEAST_FLOW = 0.6, 24, 1e-9
Mobilities = Callable[[np.ndarray], np.ndarray]
"""Water's and oil's over (phase, ...), at shares of the movable saturation."""


@dataclass(frozen=True)
class Layer:
    active: np.ndarray
    """Over (i, j). The other arrays are over the cells that it marks."""
    pore_volume: np.ndarray
    following: np.ndarray
    """Over (cell, axis): the next cell, or the same if there is none."""
    transmissibility: np.ndarray
    """Towards that."""
    well_index: np.ndarray
    """Over (cell, role), for injectors and then producers."""

    @classmethod
    def of(cls, model: Model, wells: Sequence[Well], shape: tuple[int, ...], layer: int | None = None) -> Self:
        """By default all layers are added up. Only the connections between neighbouring columns count."""
        assert model.ijk is not None
        is_in = (model.ijk[:, 2] == layer) | (layer is None)
        column, pores = model.ijk[:, :2], np.zeros(shape)
        np.add.at(pores, tuple(column.T), model.pore_volume * is_in)
        active, faces, index = pores > 0, np.zeros((*shape, 2)), np.zeros((*shape, 2))
        a, b = column[model.first], column[model.second]
        joins = is_in[model.first] & is_in[model.second] & (np.abs(a - b).sum(axis=1) == 1)
        np.add.at(faces, (*np.minimum(a, b).T, np.abs(a - b).argmax(axis=1)), model.transmissibility * joins)
        for well in wells:
            np.add.at(index, (*column[well.cells].T, int(not well.injects)), well.index * is_in[well.cells])
        number = np.where(active, np.cumsum(active).reshape(shape) - 1, 0)
        following = np.dstack([np.where(faces[..., n] > 0, np.roll(number, -1, n), number) for n in (0, 1)])
        return cls(active, pores[active], following[active], faces[active], index[active])

    def flows(self, mobility: np.ndarray) -> CellFlows:
        """With all injectors at one pressure and all producers at another, and one pore volume in unit time."""
        own, size = np.arange(mobility.size)[:, None].repeat(2, axis=1), mobility.size
        ease = self.transmissibility * 2 / (1 / mobility[own] + 1 / mobility[self.following])
        links = coo_array((ease.ravel(), (own.ravel(), self.following.ravel())), (size, size)).tocsr()
        links, wells = links + links.T, self.well_index * mobility[:, None]
        _, part = connected_components(links > 0)
        is_swept = np.all([np.bincount(part, each)[part] > 0 for each in wells.T], axis=0) if size else np.zeros(0)
        if not is_swept.any():
            raise ArgumentError("no injector is connected to a producer")
        diagonal = np.where(is_swept, links.sum(axis=1) + wells.sum(axis=1), 2 * links.sum(axis=1) + 1)
        pressure = spsolve((diags_array(diagonal) - links).tocsc(), wells[:, 0] * is_swept)
        faces = np.zeros((size, 2, 2))
        faces[:, :, 1] = ease * (pressure[own] - pressure[self.following])
        np.add.at(faces[:, :, 0], (self.following, np.arange(2)), faces[:, :, 1])
        source = np.diff(faces, axis=2).sum(axis=(1, 2))
        injects = (wells[:, 0] > 0) & (source > 0)
        if source[injects].sum() <= _LEAST_FLOW * wells[:, 0].sum():
            raise ArgumentError("next to nothing flows from the injectors to the producers")
        shares = self.pore_volume / self.pore_volume.sum()
        return CellFlows(np.argwhere(self.active), shares, faces / source[injects].sum(), injects)

    def averages(self, solution: Solution) -> np.ndarray:
        return np.bincount(solution.mesh.root // 2, solution.values * solution.mesh.areas)


def movable_range(curves: SaturationTable) -> tuple[float, float]:
    return float(curves.saturation[curves.wetting == 0][-1]), float(curves.saturation[curves.non_wetting == 0][0])


def mobilities_of(curves: SaturationTable, viscosities: np.ndarray) -> Mobilities:
    def mobilities(u: np.ndarray) -> np.ndarray:
        saturation = np.interp(u, [0, 1], movable_range(curves))
        both = zip((curves.wetting, curves.non_wetting), viscosities, strict=True)
        return np.array([np.interp(saturation, curves.saturation, each) / viscosity for each, viscosity in both])

    return mobilities


def flux_of(mobilities: Mobilities) -> FluxFunction:
    return FluxFunction.of_saturation(lambda u: mobilities(u)[0] / mobilities(u).sum(axis=0))


def flood_cells(layer: Layer, mobilities: Mobilities, time: float, count: int) -> Iterator[np.ndarray]:
    """Each cell's value after each of `count` such times, by explicit upwinding. Each has its own pressure."""
    u, flux = np.zeros(layer.pore_volume.size), flux_of(mobilities)
    steepest = float(flux.steepest(np.zeros(1), np.ones(1))[0])
    for _ in range(count):
        medium = layer.flows(mobilities(u).sum(axis=0))
        onward, pores, source = (
            medium.faces[:, :, 1],
            medium.pore_volume,
            np.diff(medium.faces, axis=2).sum(axis=(1, 2)),
        )
        steps = int(np.ceil(time * steepest * medium.turnover.max() / _COURANT))
        for _ in range(steps):
            share = flux.at(u)
            water = onward * np.where(onward > 0, share[:, None], share[layer.following])
            gain = np.bincount(layer.following.ravel(), water.ravel(), u.size) - water.sum(axis=1)
            u = u + time / steps * (gain + source * np.where(medium.is_injector, 1, share)) / pores
        yield u


def flood_triangles(
    layer: Layer, mobilities: Mobilities, time: float, count: int, order: int = 2, halvings: int = 4
) -> Iterator[Solution]:
    """Likewise by ADER. Beside the wells the triangles stay coarser, as they would set the step for all."""
    mesh, flux = Triangulation.of_squares(layer.active), flux_of(mobilities)
    now = Solution(mesh, np.zeros(len(mesh)))
    for _ in range(count):
        medium = layer.flows(mobilities(layer.averages(now)).sum(axis=0))
        adaption = Adaption(halvings, every=_STEPS_BETWEEN_ADAPTIONS, fastest=2 * float(medium.turnover.max()))
        now = advance(now, flux, medium, time, order, adaption, courant=_COURANT)
        yield now
