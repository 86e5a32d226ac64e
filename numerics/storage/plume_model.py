"""A simulator's model of CO2 and brine in a layered aquifer, sealed above and below and open at its sides."""

from dataclasses import dataclass

import numpy as np

from updip.numerics.checks import check_positive, check_shapes
from updip.numerics.grids.corner_point import PINCH_OUT_M, CornerPointGrid
from updip.numerics.grids.geometry import cell_sizes, cell_volumes, corner_points, find_connections
from updip.numerics.simulation.equilibration import Equilibrium, hydrostatic
from updip.numerics.simulation.fluids import Corey, Fluids, Phase, SaturationTable, properties_at
from updip.numerics.simulation.model import Aquifer, Model, State, Well
from updip.numerics.simulation.units import BAR, GRAVITY, MILLIDARCY
from updip.numerics.simulation.well_index import peaceman_index
from updip.numerics.storage.layered_aquifer import SandLayers

CO2_SURFACE_DENSITY = 1.868
"""In kg/m³, at standard conditions. It turns the simulator's surface volumes into mass."""

_BRINE_COMPRESSIBILITY = 4.4e-5 / BAR
_TANK_M3_PER_PA = 1e4  # The brine beyond the grid is so much that its pressure hardly rises.
_EDGE_OPENNESS = 10  # One cell drains a whole layer, so it gets this many times its own transmissibility.
_WELL_RADIUS_M = 0.1
_HIGHEST_PRESSURE_RATIO = 1.5  # An injector stays below this many times the initial pressure.


@dataclass(frozen=True)
class BrineAndCo2:
    """The two fluids at the aquifer's middle, in SI, and their Corey curves.

    Attributes
    ----------
    brine_density, co2_density
        In kg/m³.
    brine_viscosity, co2_viscosity
        In Pa s.
    co2_compressibility
        In 1/Pa.
    residual_brine, critical_co2
        The saturations below which each does not move.
    exponent
        The power of both relative permeabilities.
    """

    brine_density: float
    brine_viscosity: float
    co2_density: float
    co2_viscosity: float
    co2_compressibility: float
    residual_brine: float
    critical_co2: float
    exponent: float

    def fluids(self, pressure: float) -> Fluids:
        """Convert them to the simulator's, given the pressure in Pa at which the values hold."""
        brine = Phase("water", self.brine_density, self.brine_viscosity, 1, _BRINE_COMPRESSIBILITY, pressure)
        volume_factor = CO2_SURFACE_DENSITY / self.co2_density
        co2 = Phase("gas", CO2_SURFACE_DENSITY, self.co2_viscosity, volume_factor, self.co2_compressibility, pressure)
        return Fluids(brine, co2)

    def curves(self) -> SaturationTable:
        return Corey(self.residual_brine, self.critical_co2, self.exponent, self.exponent, 1, 1).table()


@dataclass(frozen=True)
class Sand:
    """The rock of the sands.

    Attributes
    ----------
    porosity
        A fraction.
    permeability_md : (layer,)
        The horizontal permeability of each sand.
    vertical_ratio
        Vertical over horizontal permeability.
    """

    porosity: float
    permeability_md: np.ndarray
    vertical_ratio: float


@dataclass(frozen=True)
class PlumeModel:
    """The model, with what a deck needs to describe the same cells to another simulator.

    Attributes
    ----------
    model
        All of the grid's cells, in C order.
    equilibrium
        The datum and its pressure.
    initial
        Brine at rest.
    porosity : (i, j, k)
        That of the whole cell, with its shale.
    permeability_md : (axis, i, j, k)
        Likewise.
    vertical_multiplier : (i, j, k)
        The factor by which a shale lowers the transmissibility to the cell beneath.
    cell_size : (axis, i, j, k)
        In m.
    """

    model: Model
    equilibrium: Equilibrium
    initial: State
    porosity: np.ndarray
    permeability_md: np.ndarray
    vertical_multiplier: np.ndarray
    cell_size: np.ndarray

    def injector(self, name: str, cell: tuple[int, int, int]) -> Well:
        """Build a vertical injector of CO2 that is open in one cell, and has a pressure limit but no rate yet."""
        ijk = np.array(cell)[:, None]
        sizes = self.cell_size[:, *ijk].astype(float)
        lengths = sizes * [[0], [0], [1]]
        index = peaceman_index(self.permeability_md[:, *ijk] * MILLIDARCY, sizes, _WELL_RADIUS_M, 0, lengths)
        cells = np.ravel_multi_index(tuple(ijk), self.porosity.shape)
        limit = _HIGHEST_PRESSURE_RATIO * self.initial.pressure[cells[0]]
        return Well(name, cells, index, self.model.depth[cells[0]], limit, injects="gas")

    def co2_density(self, pressure: np.ndarray) -> np.ndarray:
        """Compute the CO2's density in kg/m³, at pressures in Pa of any shape."""
        shrinkage, _ = properties_at(self.model.fluids[0].non_wetting, pressure.ravel())
        return np.asarray(CO2_SURFACE_DENSITY * shrinkage.reshape(pressure.shape))


def plume_model(
    grid: CornerPointGrid, layers: SandLayers, sand: Sand, shale_transmissibility: np.ndarray, fluids: BrineAndCo2
) -> PlumeModel:
    """Build the model of an aquifer that is full of brine.

    A shale has no cells of its own. It takes its share of the pores from the cell above it, and acts as a resistance
    in series with the connection to the cell beneath.

    Parameters
    ----------
    grid
        The cells between the edges of `layers`, all active.
    layers, sand, fluids
        See their classes.
    shale_transmissibility : (i, j, layer - 1)
        That of each shale alone, in m³, as from `shale_transmissibilities`. It is 0 where a shale seals.
    """
    check_shapes(active=(grid.active, "i j k"), sand=(layers.sand, "i j k"))
    check_shapes(permeability_md=(sand.permeability_md, "layer"), shale=(layers.shale, "layer"))
    check_positive(porosity=sand.porosity, permeability_md=sand.permeability_md, vertical_ratio=sand.vertical_ratio)
    net_to_gross = layers.net_to_gross
    of_sand = sand.permeability_md[layers.layer_number]
    horizontal = of_sand * net_to_gross
    vertical = np.broadcast_to(of_sand * sand.vertical_ratio, grid.shape)
    permeability = np.array([horizontal, horizontal, vertical])
    porosity = sand.porosity * net_to_gross

    points = corner_points(grid)
    links = find_connections(grid, points, PINCH_OUT_M)
    transmissibility = links.transmissibility(permeability * MILLIDARCY)
    beneath = np.full(grid.shape, np.inf)  # Where no shale lies beneath a cell, nothing resists.
    beneath[..., np.flatnonzero(layers.is_lowest)[:-1]] = shale_transmissibility
    is_vertical = links.axis == 2
    upper = links.first[is_vertical]
    multiplier = np.ones(grid.shape)
    with np.errstate(divide="ignore"):
        multiplier.flat[upper] = 1 / (1 + transmissibility[is_vertical] / beneath.flat[upper])
    transmissibility[is_vertical] *= multiplier.flat[upper]

    depth = grid.corners.mean(axis=(3, 4, 5)).ravel()
    datum = float(depth.mean())
    datum_pressure = BAR + GRAVITY * fluids.brine_density * datum
    phases = fluids.fluids(datum_pressure)
    model = Model(
        pore_volume=(porosity * cell_volumes(points)).ravel(),
        depth=depth,
        first=links.first,
        second=links.second,
        transmissibility=transmissibility,
        fluids=[phases],
        curves=[fluids.curves()],
        aquifers=[_open_edge(layers, of_sand, fluids.brine_viscosity, datum)],
        axis=links.axis,
        ijk=np.argwhere(grid.active),
    )
    initial = State(hydrostatic(phases.wetting, datum, datum_pressure, depth), np.ones(model.size))
    equilibrium = Equilibrium(datum, datum_pressure, 0)
    sizes = cell_sizes(points).astype(np.float32)  # As a stored grid has them.
    return PlumeModel(model, equilibrium, initial, porosity, permeability, multiplier, sizes)


def _open_edge(layers: SandLayers, permeability_md: np.ndarray, viscosity: float, datum: float) -> Aquifer:
    """Let brine leave through the lowest cell of each layer all round the edge, which CO2 seldom reaches."""
    is_outer_column = np.ones(layers.sand.shape[:2], bool)
    is_outer_column[1:-1, 1:-1] = False
    is_open = is_outer_column[..., None] & layers.is_lowest
    productivity = _EDGE_OPENNESS * (permeability_md * layers.sand)[is_open] * MILLIDARCY / viscosity
    return Aquifer(np.flatnonzero(is_open), productivity, productivity.sum(), _TANK_M3_PER_PA, datum)
