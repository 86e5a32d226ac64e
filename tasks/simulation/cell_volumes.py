"""What each of a member's cells holds before production."""

from collections.abc import Sequence

import numpy as np

from updip.datasets.grid import GridDataset
from updip.datasets.regions import RegionsDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.study_props import black_oil_at_rest
from updip.formats.decks.writing import Case
from updip.formats.notes import Notes
from updip.numerics.simulation.black_oil.cells import CONTENT, pack_cells
from updip.numerics.simulation.black_oil.pvt import GAS
from updip.numerics.simulation.fluids import properties_at
from updip.tasks.simulation.initial_conditions import initial_state
from updip.tasks.simulation.resting_case import resting_case
from updip.tasks.simulation.simulation_parameters import Simulation

_PRISMS = 4  # A cell is cut by a contact as so many upright prisms each way would be.


def cell_volumes(
    grid: GridDataset, rock: RockDataset, parameters: Simulation, regions: RegionsDataset, props: Sequence[str]
) -> dict[str, np.ndarray]:
    """Compute the active cells' volumes in m3, under the names of `VolumesDataset`. Oil and gas are at the surface.

    The grid and the parameters are the member's own.
    """
    active = grid.active
    case = resting_case(grid, rock, parameters, regions, props)
    bulk = grid.data["bulk_volume"].values[active]
    pores = bulk * rock.porosity[active]
    net_pores = pores * rock.net_pore_share[active]
    contacts = np.array([each.equilibrium.contact_depth for each in case.all_regions.all])
    above = _share_above(grid.data["corners"].values[active], contacts[case.all_regions.number])
    volumes = {
        "rock": bulk,
        "pores": pores,
        "gross_rock": bulk * above,
        "net_rock": bulk * above * rock.net_to_gross[active],
        "net_pores": net_pores * above,
    }
    if grid.has_facies and "facies" in rock.data:
        volumes["sand"] = bulk * rock.data["facies"].values[active]
    # The simulator leaves a trace of pores in rock that is not net, whose fluids are not booked.
    for name, amount in _fluids_in_place(grid, case, parameters).items():
        volumes[name] = amount * net_pores / case.model.pore_volume
    volumes["stoiip"] = volumes["oil"]
    if "gas" in volumes:
        volumes["giip"] = volumes["gas"]
    return volumes


def _fluids_in_place(grid: GridDataset, case: Case, parameters: Simulation) -> dict[str, np.ndarray]:
    model = case.model
    if parameters.gas or case.initial_water or parameters.compartments:
        built, at_rest = black_oil_at_rest(case, Notes())
        cells = pack_cells(built, at_rest)[0]
        _, oil, gas = cells.amounts().T
        amounts = {"hydrocarbon_pores": model.pore_volume * (1 - at_rest.water), "oil": oil}
        return amounts | {"gas": gas, "free_gas": cells.values(CONTENT)[GAS]} if parameters.gas else amounts

    state = initial_state(grid, model, case.equilibrium)
    fluids = model.fluids[0]
    pore_expansion = 1 + fluids.rock_compressibility * (state.pressure - fluids.rock_reference_pressure)
    shrinkage, _ = properties_at(fluids.non_wetting, state.pressure)  # One over the formation volume factor.
    hydrocarbon_pores = model.pore_volume * (1 - state.saturation)
    return {"hydrocarbon_pores": hydrocarbon_pores, "oil": hydrocarbon_pores * pore_expansion * shrinkage}


def _share_above(corner_depths: np.ndarray, contact: np.ndarray) -> np.ndarray:
    """Measure the share of each cell, whose corners are over (cell, 2, 2, 2), that lies above its contact."""
    places = (np.arange(_PRISMS) + 0.5) / _PRISMS
    weights = np.column_stack([1 - places, places])
    top, base = np.einsum("nabe,pa,qb->enpq", corner_depths, weights, weights, optimize=True)
    thickness = np.maximum(base - top, 1e-9)
    return (contact[:, None, None] - top).clip(0, thickness).sum(axis=(1, 2)) / thickness.sum(axis=(1, 2))
