"""A member before production: its datum and pressure, its two phases in equilibrium, and its aquifer."""

import numpy as np

from updip.datasets.grid import GridDataset
from updip.numerics.errors import InputError
from updip.numerics.simulation.equilibration import Equilibrium, equilibrate
from updip.numerics.simulation.model import Aquifer, Model, State
from updip.numerics.simulation.units import BAR, DAY
from updip.tasks.simulation.simulation_parameters import Simulation

HYDROSTATIC_BAR_PER_M = 0.101  # The gradient of sea water.
_CORNER_AXES = (3, 4, 5)


def with_initial_state(parameters: Simulation, grid: GridDataset) -> Simulation:
    """Fill in the datum and its pressure, where the study leaves them to the grid."""
    depths = grid.data["corners"].values[grid.active]
    contact = max(np.inf if each is None else each for each in parameters.water_contacts)
    if contact <= depths.min():
        raise InputError(
            f"simulation.oil_water_contact_m is {contact:g}, above the whole grid ({depths.min():.0f} to "
            f"{depths.max():.0f} m), which leaves no oil. Give a depth below sea level."
        )
    datum = round(float(depths.mean())) if parameters.datum_depth_m is None else parameters.datum_depth_m
    pressure_depth = datum if parameters.initial_pressure_depth_m is None else parameters.initial_pressure_depth_m
    pressure = parameters.initial_pressure_bar or round(1 + HYDROSTATIC_BAR_PER_M * pressure_depth, 1)
    return parameters.model_copy(update={"datum_depth_m": datum, "initial_pressure_bar": pressure})


def contact_warnings(parameters: Simulation) -> list[str]:
    """Warn of rock that is taken to be full of oil for want of a contact."""
    if parameters.oil_water_contact_m is not None:
        return []
    rock = "all rock without a contact of its own" if parameters.compartments else "the whole zone"
    return [f"The study gives no simulation.oil_water_contact_m, so {rock} is taken to hold oil."]


def initial_state(grid: GridDataset, model: Model, equilibrium: Equilibrium) -> State:
    """Compute each active cell's pressure and saturation in hydrostatic equilibrium."""
    thickness = grid.data["cell_size"].values[2][grid.active]
    return equilibrate(model, [equilibrium], thickness)


def aquifers_of(parameters: Simulation, grid: GridDataset) -> list[Aquifer]:
    """Attach the study's aquifer. Each outer face whose middle is below the contact is fed by its area."""
    tank = parameters.aquifer
    contact = parameters.oil_water_contact_m
    if tank is None or contact is None:
        return []
    areas = _bottom_areas(grid, contact) if tank.side == "bottom" else _edge_areas(grid, contact)
    areas = areas[grid.active]
    if not areas.any():
        raise InputError(
            f"simulation.aquifer: no face at the grid's {tank.side} lies below the contact at {contact:g} m."
        )
    compressibility = (parameters.water.compressibility_per_bar + parameters.rock_compressibility_per_bar) / BAR
    aquifer = Aquifer(
        cells=np.flatnonzero(areas),
        share=areas[areas > 0],
        productivity=tank.productivity_m3_per_day_per_bar / DAY / BAR,
        capacity=tank.volume_m3 * compressibility,
        depth=contact,
    )
    return [aquifer]


def _bottom_areas(grid: GridDataset, contact: float) -> np.ndarray:
    """Measure the base of each column's lowest active cell, where that lies below the contact."""
    active = grid.active
    size_i, size_j, _ = grid.data["cell_size"].values.astype(float)
    count_from_base = active[:, :, ::-1].cumsum(axis=2)[:, :, ::-1]
    is_lowest = active & (count_from_base == 1)
    base_depth = grid.data["corners"].values[..., 1].mean(axis=(3, 4))
    return np.asarray(is_lowest * size_i * size_j * (base_depth > contact))


def _edge_areas(grid: GridDataset, contact: float) -> np.ndarray:
    """Measure each cell's sides that face no active column, where the cell lies below the contact."""
    size_i, size_j, thickness = grid.data["cell_size"].values.astype(float)
    is_outside = ~np.pad(grid.active.any(axis=2), 1)[:, :, None]
    open_sides_i = is_outside[:-2, 1:-1].astype(int) + is_outside[2:, 1:-1]
    open_sides_j = is_outside[1:-1, :-2].astype(int) + is_outside[1:-1, 2:]
    depth = grid.data["corners"].values.mean(axis=_CORNER_AXES)
    return np.asarray((open_sides_i * size_j + open_sides_j * size_i) * thickness * (depth > contact))
