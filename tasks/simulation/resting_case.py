"""One member's cells with their fluids, their curves and their contacts, before they are connected or produced."""

import datetime
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from updip.datasets.grid import GridDataset
from updip.datasets.regions import RegionsDataset
from updip.datasets.rock import RockDataset
from updip.formats.decks.case_start import InitialWater, Region, Regions
from updip.formats.decks.study_props import count_tables
from updip.formats.decks.writing import Case
from updip.formats.eclipse.member_grid import grid_file
from updip.numerics.errors import InputError
from updip.numerics.simulation.equilibration import Equilibrium
from updip.numerics.simulation.fluids import Fluids, SaturationTable
from updip.numerics.simulation.model import Model
from updip.numerics.simulation.saturation_height import SaturationHeight
from updip.numerics.simulation.units import BAR
from updip.tasks.simulation.compartment_parameters import Compartment
from updip.tasks.simulation.simulation_parameters import Simulation
from updip.tasks.simulation.study_gas import gas_of, props_parts

_SLICES = 10  # A cell's saturation is the mean over this many depths within it.
_FAR_BELOW_M = 1000  # A study without a contact gets one so far below the grid that no water reaches it.
_CORNER_AXES = (1, 2, 3)
_CONNATE_HEIGHT_M = 100  # The water that is left this far above the free-water level, or at the crest, cannot move.
_CONNATE_LIMITS = (0.01, 0.6)  # With more, the residual oil and the critical gas would leave nothing to move.
_STEEPEST_CAPILLARY_POWER = 3
_NO_DATE = datetime.datetime.min


def resting_case(
    grid: GridDataset, rock: RockDataset, parameters: Simulation, regions: RegionsDataset, props: Sequence[str]
) -> Case:
    """Build a case of the active cells, with no connections or wells.

    The grid and the parameters are the member's own, and the parameters have been through `with_initial_state`.
    """
    active = grid.active
    corner_depths = grid.data["corners"].values[active]
    function = regions.saturation_height
    compartment = regions.compartments(grid)[active]
    # Where the water is given, it is the mean over the cell already.
    all_regions = [
        _region(parameters, each, corner_depths, 1 if function else _SLICES)
        for each in (None, *parameters.compartments)
    ]

    fluids, fluid_numbers = _fluids(parameters, props)
    curves, rock_region = _curves(grid, rock, parameters, regions, props)
    no_connections = np.zeros(0, int)
    model = Model(
        pore_volume=(rock.data["porosity"].values * rock.flowing_pore_share * grid.data["bulk_volume"].values)[active],
        depth=corner_depths.mean(axis=_CORNER_AXES),
        first=no_connections,
        second=no_connections,
        transmissibility=no_connections,
        fluids=fluids,
        curves=[_with_capillary_pressure(each, function) for each in curves] if function else curves,
        fluid_region=fluid_numbers[compartment],
        rock_region=rock_region,
        ijk=np.argwhere(active),
    )
    water = None
    if function:
        contacts = np.array([each.equilibrium.contact_depth for each in all_regions])
        water = _initial_water(function, rock, active, corner_depths, contacts[compartment])
    gas = gas_of(parameters, props, model, max(each.equilibrium.datum_pressure for each in all_regions))
    cells = grid_file(grid.data, rock.data)
    return Case(cells, model, all_regions[0].equilibrium, [], _NO_DATE, gas, Regions(all_regions, compartment), water)


def _region(parameters: Simulation, compartment: Compartment | None, corner_depths: np.ndarray, slices: int) -> Region:
    """Put one compartment at rest, or with None the rock that is in none."""

    def own(key: str, *defaults: float | None) -> float:
        return next(float(each) for each in (getattr(compartment, key, None), *defaults) if each is not None)

    datum = own("initial_pressure_depth_m", parameters.initial_pressure_depth_m, parameters.datum_depth_m)
    pressure = BAR * own("initial_pressure_bar", parameters.initial_pressure_bar)
    contact = own(
        "oil_water_contact_m",
        parameters.oil_water_contact_m,
        corner_depths.mean(axis=_CORNER_AXES).max() + _FAR_BELOW_M,
    )
    equilibrium = Equilibrium(datum, pressure, contact, slices=slices)
    if not parameters.gas:
        return Region(equilibrium)
    # A contact above all the rock leaves no gas cap.
    gas_contact = own(
        "gas_oil_contact_m", parameters.gas.gas_oil_contact_m, min(corner_depths.min(), datum, contact) - 1
    )
    return Region(equilibrium, gas_contact, own("dissolved_gas_m3_per_m3", parameters.gas.initial_gas_oil_ratio))


def _fluids(parameters: Simulation, props: Sequence[str]) -> tuple[list[Fluids], np.ndarray]:
    """List the fluid regions, and give each compartment's. With a PROPS file, only their number counts."""
    assert parameters.initial_pressure_bar
    fluids = [parameters.fluids(parameters.initial_pressure_bar * BAR)]
    if parameters.black_oil:
        count = count_tables(props_parts(parameters, props)).pvt
        numbers = np.array([1, *(each.pvtnum or 1 for each in parameters.compartments)])
        if numbers.max() > count:
            raise InputError(
                f"{parameters.black_oil.props}: has {count} PVT tables, but a compartment has pvtnum {numbers.max()}."
            )
        return fluids * count, numbers - 1
    own_numbers = [0]
    for each in parameters.compartments:
        own_numbers.append(len(fluids) if each.oil else 0)
        if each.oil:
            fluids.append(
                parameters.fluids((each.initial_pressure_bar or parameters.initial_pressure_bar) * BAR, each.oil)
            )
    return fluids, np.array(own_numbers)


def _curves(
    grid: GridDataset, rock: RockDataset, parameters: Simulation, regions: RegionsDataset, props: Sequence[str]
) -> tuple[list[SaturationTable], np.ndarray]:
    """List the saturation tables, and give each active cell's. With a PROPS file, only their number counts."""
    curves = [each.curves() for each in parameters.rocks]
    bounds = sorted(rock_type.below_md for rock_type in parameters.rock_types)
    region = np.searchsorted(bounds, rock.data["permeability_i"].values, "right")
    if parameters.black_oil:
        curves = curves[:1] * count_tables(props_parts(parameters, props)).saturation
    if parameters.black_oil and len(curves) > 1:
        codes = regions.type_codes
        region = np.full(grid.shape, -1) if codes is None or rock.rock_type is None else codes[rock.rock_type] - 1

    for number, each in enumerate(parameters.curves, len(bounds) + 1):
        applies = np.ones(grid.shape, bool)
        if each.zones:
            applies &= np.isin(grid.zone_names, each.zones)[grid.data["layer_zone"].values]
        if each.facies:
            applies &= np.isin(grid.type_names, each.facies)[rock.rock_type]
        region[applies] = each.satnum - 1 if each.satnum else number

    lacks_table = grid.active & ((region < 0) | (region >= len(curves)))
    if lacks_table.any():
        subject = "the rock" if rock.rock_type is None else grid.type_names[rock.rock_type[lacks_table][0]]
        raise InputError(
            f"simulation.black_oil has {len(curves)} saturation tables, and none of them is that of {subject}. "
            "Give its satnum in [[simulation.curves]]."
        )
    return curves, region[grid.active]


def _with_capillary_pressure(curves: SaturationTable, function: SaturationHeight) -> SaturationTable:
    """Give curves that lack capillary pressure one of the fitted shape. Each cell scales it to hold its own water."""
    if curves.capillary_pressure.any():
        return curves
    movable = (curves.saturation - curves.saturation[0]) / (1 - curves.saturation[0])
    power = min(1 / function.exponent, _STEEPEST_CAPILLARY_POWER)
    return replace(curves, capillary_pressure=BAR * (0.05 / (movable + 0.05)) ** power)


def _initial_water(
    function: SaturationHeight, rock: RockDataset, active: np.ndarray, corner_depths: np.ndarray, contact: np.ndarray
) -> InitialWater:
    """Average the function over each cell's rock types, and over the part of it that lies above the contact.

    A simulator floods the cells whose centres lie below the contact. The others make up for that on average.
    """
    mixture = [tuple(each[active] for each in part) for part in rock.type_mixture()]

    def water_at(height: np.ndarray) -> np.ndarray:
        return np.sum([share * function.water(kind, quality, height) for kind, share, quality in mixture], axis=0)

    centre = contact - corner_depths.mean(axis=_CORNER_AXES)
    half_thickness = np.diff(corner_depths).mean(axis=_CORNER_AXES) / 2
    highest = centre + half_thickness
    lowest = np.maximum(centre - half_thickness, 0)
    shares = (np.arange(_SLICES) + 0.5) / _SLICES
    saturation = np.mean([water_at(lowest + share * (highest - lowest)) for share in shares], axis=0)
    connate = water_at(np.maximum(highest, _CONNATE_HEIGHT_M)).clip(*_CONNATE_LIMITS)
    return InitialWater(np.where(centre > 0, saturation.clip(connate, 1), 1), connate)
