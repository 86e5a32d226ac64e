"""The wells of a study that plans none: a five-spot in the oil, at rates that the rock can take."""

import numpy as np
from scipy import ndimage

from updip.datasets.grid import GridDataset
from updip.datasets.regions import RegionsDataset
from updip.datasets.rock import RockDataset
from updip.numerics.errors import InputError
from updip.numerics.simulation.units import BAR, CENTIPOISE, DAY, MILLIDARCY
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.simulation_parameters import Simulation

_PLACES = {"I1": (0.5, 0.5), "P1": (0.2, 0.2), "P2": (0.2, 0.8), "P3": (0.8, 0.2), "P4": (0.8, 0.8)}
"""The place of each well, as shares of the oil's extent along i and j."""
_STAND_OFF_SHARE = 0.25  # A producer keeps this share of the oil column clear of a contact, up to the next limit.
_LARGEST_STAND_OFF_M = 10
_LEAST_PAY_SHARE = 0.3  # The wells stand where the oil is at least this share of its greatest thickness.
_SMOOTHING_COLUMNS = 1.5  # Members differ, so a well goes where the rock around it is good, and not one column's.
_YEARLY_PORE_VOLUMES = 0.04
_DRAWDOWN_SHARE = 0.2  # Of the initial pressure. It is half of what the default limits allow.
_LOG_RADIUS_RATIO = 7  # The logarithm of a well's drainage radius over its own.
_DAYS_IN_A_YEAR = 365.25


def five_spot(
    grid: GridDataset, rock: RockDataset, parameters: Simulation, regions: RegionsDataset
) -> list[PlannedWell]:
    """Put an injector in the middle of the largest pool, and four producers around it that are open in its oil alone.

    `rock` is one member's. The injector replaces what the producers take: a few hundredths of the pool's pores each
    year, or less if the permeability allows no more.
    """
    assert parameters.initial_pressure_bar
    faces = grid.data["corners"].values.mean(axis=(3, 4))
    open_top, open_base = _oil_leg(grid, parameters.of_member([0] * len(parameters.uncertain)), regions)
    tops = np.maximum(faces[..., 0], open_top)
    bases = np.minimum(faces[..., 1], open_base)
    oil_m = np.maximum(bases - tops, 0) * grid.active
    if not oil_m.any():
        raise InputError("The contacts leave no oil for a what-if five-spot. Add [[simulation.wells]].")
    pay = oil_m.sum(axis=2)
    pools, _ = ndimage.label(pay >= _LEAST_PAY_SHARE * pay.max())
    in_pool = pools == np.bincount(pools.ravel(), (pay * (pools > 0)).ravel()).argmax()
    capacity = (oil_m * rock.permeability[0] * (rock.net_to_gross > 0)).sum(axis=2)
    columns = _choose_columns(in_pool, capacity)

    pores = (oil_m * rock.porosity * rock.net_pore_share * grid.data["cell_size"].values[:2].prod(axis=0))[
        in_pool
    ].sum()
    # Darcy's law for steady radial flow gives what the injector can take.
    drawdown = _DRAWDOWN_SHARE * parameters.initial_pressure_bar * BAR
    mobility = 1 / (parameters.oil.viscosity_cp * CENTIPOISE)
    injectivity = 2 * np.pi * capacity[columns["I1"]] * MILLIDARCY * mobility / _LOG_RADIUS_RATIO
    rate = max(min(_YEARLY_PORE_VOLUMES * pores / _DAYS_IN_A_YEAR, injectivity * drawdown * DAY), 1)

    wells = []
    for name, (i, j) in columns.items():
        x = float(grid.data["x"][i, j])
        y = float(grid.data["y"][i, j])
        is_open = oil_m[i, j] > 0
        top = float(tops[i, j, is_open].min())
        base = float(bases[i, j, is_open].max())
        is_cut = top > faces[i, j, grid.active[i, j]].min() or base < faces[i, j, grid.active[i, j]].max()
        is_injector = name.startswith("I")
        place = {"path_m": ((x, y, top), (x, y, base))} if is_cut and not is_injector else {"x_m": x, "y_m": y}
        own_rate = float(f"{rate if is_injector else rate / (len(columns) - 1):.2g}")
        controls = {
            "role": "injector" if is_injector else "producer",
            "rate_m3_per_day": own_rate,
            "control": "reservoir",
        }
        wells.append(PlannedWell.model_validate({"name": name, **place, **controls}))
    return wells


def _oil_leg(grid: GridDataset, parameters: Simulation, regions: RegionsDataset) -> tuple[np.ndarray, np.ndarray]:
    """Give the depths between which a producer may be open, for each cell."""
    compartment = regions.compartments(grid)
    water = np.nan_to_num(np.array(parameters.water_contacts, float), nan=np.inf, posinf=np.inf)[compartment]
    of_field = parameters.gas.gas_oil_contact_m if parameters.gas else None
    own = [of_field if each.gas_oil_contact_m is None else each.gas_oil_contact_m for each in parameters.compartments]
    gas = np.nan_to_num(np.array([of_field, *own], float), nan=-np.inf)[compartment]
    crest = grid.data["corners"].values[grid.active].min()
    stand_off = np.clip(_STAND_OFF_SHARE * (water - np.maximum(gas, crest)), 0, _LARGEST_STAND_OFF_M)
    return gas + stand_off, water - stand_off


def _choose_columns(in_pool: np.ndarray, capacity: np.ndarray) -> dict[str, tuple[int, int]]:
    """Give each well the free column that is nearest to its place, among the better half of the pool's rock."""
    around = ndimage.gaussian_filter(capacity, _SMOOTHING_COLUMNS)
    columns = np.argwhere(in_pool)
    is_poor = (around < np.median(around[in_pool])) | (capacity < np.median(capacity[in_pool]))
    penalty = is_poor[in_pool] * float(in_pool.size)
    chosen = {}
    for name, shares in list(_PLACES.items())[: max(len(columns), 2)]:
        wanted = columns.min(axis=0) + np.ptp(columns, axis=0) * shares
        nearest = (np.linalg.norm(columns - wanted, axis=1) + penalty).argmin()
        penalty[nearest] = np.inf
        chosen[name] = (int(columns[nearest, 0]), int(columns[nearest, 1]))
    return chosen
