"""The compartments on a grid, and the saturation-height function that the wells in them give."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import COLUMNS, GridDataset
from updip.datasets.regions import RegionsDataset
from updip.datasets.rock import RockStatisticsDataset
from updip.datasets.rock_physics import RockPhysicsDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.simulation.saturation_height import LEAST_SAMPLES, SaturationHeight, SaturationSamples
from updip.tasks.geomodel.fault_blocks import BlockFinder
from updip.tasks.runtime.datasets import Source
from updip.tasks.simulation.simulation_parameters import Simulation

_COMPARTMENTS = (*COLUMNS, "zone")
_LARGEST_UNREMARKED_MISFIT = 0.15  # The RMS error of the water saturation.
_WET = 0.9  # Logs with more water than this on average show no hydrocarbons.
_MOST_KEPT_SAMPLES = 2000


def find_regions(
    parameters: Simulation, grid: GridDataset, inputs: Mapping[str, Source], warnings: list[str]
) -> RegionsDataset:
    """Lay the study's compartments on the geological grid, and fit the initial water if the logs allow it."""
    data = xr.Dataset()
    wells = WellsDataset(inputs["wells"].open())
    _check_names(parameters, grid)
    if parameters.compartments:
        data["compartment_number"] = (_COMPARTMENTS, _compartment_numbers(parameters, grid, wells, warnings))
    has_types = grid.has_facies and "rock_physics" in inputs
    if has_types:
        rock = RockPhysicsDataset(inputs["rock_physics"].load())
        data["type_code"] = ("type", np.r_[rock.data["type_code"].values, -1])
    if parameters.wants_saturation_height and has_types:
        statistics = RockStatisticsDataset(inputs["rock_statistics"].open())
        samples = _samples(RegionsDataset(data), grid, wells, rock, statistics)
        data = data.merge(_fitted_function(parameters, samples, statistics.is_sand.size, warnings))
    regions = RegionsDataset(data)
    if parameters.saturation_height and not regions.saturation_height:
        raise InputError(
            f"simulation.saturation_height needs rock with facies, and {LEAST_SAMPLES} samples of its logs of porosity "
            "and water saturation above the contact. Remove the key."
        )
    return regions


def on_blocks(regions: RegionsDataset, grid: CoarseGridDataset) -> xr.Dataset:
    """Give what a plan needs on a simulation grid, whose columns each take the compartment of most of their own."""
    data = regions.data.drop_dims(["sample", "compartment"], errors="ignore")
    if "compartment_number" not in data or not grid.is_upscaled:
        return data
    numbers = data["compartment_number"].values
    votes = np.zeros((grid.shape[0] * grid.shape[1], numbers.shape[2], numbers.max() + 1))
    np.add.at(votes, (grid.data["owner"].values[:, :, None], np.arange(numbers.shape[2]), numbers), 1)
    coarse = votes.argmax(axis=2).reshape(*grid.shape[:2], -1)
    return data.drop_vars("compartment_number").assign(compartment_number=(_COMPARTMENTS, coarse))


def _check_names(parameters: Simulation, grid: GridDataset) -> None:
    zones = {zone for each in parameters.compartments for zone in each.zones}
    zones |= {zone for each in parameters.curves for zone in each.zones}
    facies = {name for each in parameters.curves for name in each.facies}
    known_facies = grid.type_names if grid.has_facies else []
    for kind, named, known in (("zones", zones, grid.zone_names), ("facies", facies, known_facies)):
        if unknown := named - set(known):
            raise InputError(f"[simulation] names {min(unknown)!r}, but the {kind} are: {', '.join(known) or 'none'}.")


def _compartment_numbers(
    parameters: Simulation, grid: GridDataset, wells: WellsDataset, warnings: list[str]
) -> np.ndarray:
    finder = BlockFinder(grid, wells)
    doubts: list[str] = []
    by_zone = []
    for zone in grid.zone_names:
        own = {n: each for n, each in enumerate(parameters.compartments, 1) if zone in (each.zones or [zone])}
        owners = finder.owners({f"the compartment {each.name}": each for each in own.values()}, doubts)
        by_zone.append(np.array([0, *own])[owners])
    warnings += dict.fromkeys(doubts)
    return np.dstack(by_zone)


def _samples(
    regions: RegionsDataset,
    grid: GridDataset,
    wells: WellsDataset,
    rock: RockPhysicsDataset,
    statistics: RockStatisticsDataset,
) -> SaturationSamples:
    """Gather the reservoir's samples of rock that may be net, each with its compartment."""
    water = rock.data["well_water_saturation"].values
    porosity = rock.data["well_porosity"].values
    rock_type = rock.data["well_type"].values
    may_be_net = statistics.data["net_to_gross"].values.max(axis=0) > 0
    used = np.isfinite(water) & (porosity > 0) & (rock_type >= 0) & may_be_net[rock_type]
    columns, is_inside = BlockFinder(grid, wells).columns_at(np.column_stack([wells.x[used], wells.y[used]]))
    depth = wells.depth[used]
    bases = grid.data["corners"].values[*columns.T][..., 1].mean(axis=(2, 3))
    k = np.minimum((bases < depth[:, None]).sum(axis=1), grid.shape[2] - 1)
    compartment = regions.compartments(grid)[*columns.T, k]

    # Where no log gives the permeability, it is the median that the members have in that rock.
    medians = 10 ** statistics.data["type_value"].sel(log="log10_permeability").interp(score=0).values
    logged = wells.log("permeability")[used]
    permeability = np.where(logged > 0, logged, medians[statistics.cell_zone[*columns.T, k], rock_type[used]])
    quality = np.log(permeability / porosity[used]) / 2
    arrays = (depth, compartment, rock_type[used], porosity[used], quality, water[used])
    return SaturationSamples(*(each[is_inside] for each in arrays))


def _fitted_function(parameters: Simulation, samples: SaturationSamples, types: int, warnings: list[str]) -> xr.Dataset:
    """Fit the function, or give nothing if too few samples lie above a contact."""
    contacts = np.array([each.water_contacts for each in parameters.at_bounds()], float).T
    is_above = samples.depth < contacts[samples.compartment, 1]
    if is_above.sum() < LEAST_SAMPLES:
        return xr.Dataset()
    samples = SaturationSamples(*(each[is_above] for each in samples))
    if samples.water.mean() > _WET:
        warnings.append("The saturation logs show water above the contact, and are not used. Check the contact.")
        return xr.Dataset()

    # One function is fitted to all samples, and serves undivided rock and the types that have too few of their own.
    known = np.nan_to_num(contacts)
    counts = np.bincount(samples.rock_type, minlength=types)
    own_types = np.flatnonzero(counts >= LEAST_SAMPLES)
    group = np.where(counts >= LEAST_SAMPLES, np.searchsorted(own_types, np.arange(types)), own_types.size)
    of_common = samples._replace(rock_type=np.full(samples.depth.size, own_types.size))
    of_own = samples._replace(rock_type=group[samples.rock_type])
    both = SaturationSamples(*(np.concatenate(pair) for pair in zip(of_own, of_common, strict=True)))
    grouped, levels = SaturationHeight.fit(both, own_types.size + 1, known)
    function = SaturationHeight(grouped.irreducible[group], grouped.scale[group], grouped.exponent)

    height = levels[samples.compartment] - samples.depth
    fitted = function.water(samples.rock_type, samples.quality, height)
    misfit = float(np.sqrt(np.average((fitted - samples.water) ** 2, weights=samples.porosity)))
    if misfit > _LARGEST_UNREMARKED_MISFIT:
        warnings.append(
            f"The saturation-height function misses the logs by {misfit:.2f} (RMS). The wells may have different "
            "contacts, or have been logged after production began. Add [[simulation.compartments]], or set "
            "simulation.saturation_height to false."
        )
    is_logged = np.isin(np.arange(len(levels)), samples.compartment)
    kept = slice(None, None, height.size // _MOST_KEPT_SAMPLES + 1)
    return xr.Dataset(
        {
            "irreducible_water": ("type", function.irreducible),
            "saturation_scale": ("type", function.scale),
            "saturation_exponent": function.exponent,
            "logged_contact": ("compartment", np.where(is_logged, levels, np.nan), {"units": "m"}),
            "sample_height": ("sample", height[kept], {"units": "m"}),
            "sample_water": ("sample", samples.water[kept]),
            "sample_fitted": ("sample", fitted[kept]),
            "sample_type": ("sample", samples.rock_type[kept]),
        }
    )
