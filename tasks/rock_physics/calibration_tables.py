"""The lengths of well, and the ranges of their logs, in each zone and seismic facies."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.datasets.placement import nearest_traces
from updip.datasets.survey import AXES, MAP_AXES, OnSurvey
from updip.datasets.tie import TiesDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.geobodies.calibration import blind_skill, zone_at
from updip.numerics.geobodies.rock_relations import value_range
from updip.numerics.inversion.rock_physics import log10_permeability
from updip.numerics.lattice import inside_polygon
from updip.tasks.geobodies.facies_parameters import FaciesCalibration
from updip.tasks.runtime.datasets import Source
from updip.tasks.structure.horizon_keys import zone_limits

_RANGE_ENDS = ("least", "mode", "greatest")


@dataclass(frozen=True)
class _Samples:
    """The log samples that count, each with where it lies. `zone` is -1 for one outside all zones or facies."""

    zone: np.ndarray
    facies: np.ndarray
    well: np.ndarray
    rock_type: np.ndarray
    length_m: np.ndarray
    porosity: np.ndarray
    log10_permeability: np.ndarray


def calibrate(parameters: FaciesCalibration, inputs: Mapping[str, Source]) -> tuple[xr.Dataset, float]:
    """Build the tables of the dataset `lithology`, and measure their `blind_skill`."""
    cube = OnSurvey(inputs["seismic_facies"].open())
    wells = WellsDataset(inputs["wells"].open())
    rock = inputs["rock_physics"].open()
    top, base = _limits(parameters, cube, inputs)
    samples = _locate(cube, top, base, wells, TiesDataset(inputs["ties"].open()), rock["well_type"].values)

    lengths = np.zeros((len(top), cube.data.sizes["name"], wells.count, rock.sizes["type"]))
    places = (samples.zone, samples.facies, samples.well, samples.rock_type)
    np.add.at(lengths, places, np.where(samples.zone >= 0, samples.length_m, 0))
    total = lengths.sum(axis=(2, 3))
    is_known = total >= parameters.least_length_m
    if not is_known.any():
        raise InputError("No well passes the [[facies_calibration.zones]] within the reservoir. Check their limits.")
    sand = lengths @ rock["type_is_sand"].values

    porosity = np.full((*is_known.shape, len(_RANGE_ENDS)), np.nan)
    log_permeability = np.full(porosity.shape, np.nan)
    for zone, facies in np.argwhere(is_known):
        inside = (samples.zone == zone) & (samples.facies == facies)
        porosity[zone, facies] = value_range(samples.porosity[inside])
        log_permeability[zone, facies] = value_range(samples.log10_permeability[inside])

    tables = xr.Dataset(
        {
            "length": (("zone", "name", "well", "type"), lengths, {"units": "m"}),
            "sand_share": (("zone", "name"), sand.sum(axis=2) / np.where(is_known, total, np.nan)),
            "porosity": (("zone", "name", "end"), porosity),
            "permeability": (("zone", "name", "end"), 10**log_permeability, {"units": "mD"}),
            "zone_top": (("zone", *MAP_AXES), top),
            "zone_base": (("zone", *MAP_AXES), base),
        },
        coords={
            **cube.data["facies"].coords,
            "name": cube.data["name"],
            "well": wells.data["well"],
            "type": rock["type"],
            "zone": parameters.names,
            "end": list(_RANGE_ENDS),
        },
    )
    return tables, blind_skill(sand, lengths.sum(axis=3))


def _limits(parameters: FaciesCalibration, survey: OnSurvey, inputs: Mapping[str, Source]) -> np.ndarray:
    """Map the zones' limits in samples, over (end, zone, inline, crossline). They are NaN outside a zone's area."""
    horizons = inputs["horizons"].open() if "horizons" in inputs else xr.Dataset()
    if not parameters.zones:
        return zone_limits(horizons, survey.data, None, None, "")[:, None]
    all_limits = []
    for zone in parameters.zones:
        limits = zone_limits(horizons, survey.data, zone.top_horizon, zone.base_horizon, f"The zone {zone.name}")
        if zone.boundary_m:
            inside = inside_polygon(survey.x, survey.y, np.array(zone.boundary_m))
            if not inside.any():
                raise InputError(
                    f"The boundary_m of the zone {zone.name} holds no trace. Give it in the survey's metres."
                )
            limits[:, ~inside] = np.nan
        all_limits.append(limits)
    return np.stack(all_limits, axis=1)


def _locate(
    cube: OnSurvey, top: np.ndarray, base: np.ndarray, wells: WellsDataset, ties: TiesDataset, rock_type: np.ndarray
) -> _Samples:
    """Find the zone and the facies of each sample. Only the reservoir's count, since the rock types are its own."""
    path = np.stack([wells.x, wells.y, wells.depth])
    length = np.linalg.norm(np.gradient(path, axis=2), axis=0)
    position = cube.to_samples(ties.data["time"].values)
    in_cube = (position >= 0) & (position <= cube.z.size - 1)
    used = ties.in_reservoir(wells.data) & (rock_type >= 0) & in_cube & (length > 0)

    i, j, _ = nearest_traces(cube.data, wells.x[used], wells.y[used])
    k = np.rint(position[used]).astype(int)
    points = {axis: xr.Variable("point", index) for axis, index in zip(AXES, (i, j, k), strict=True)}
    facies = cube.data["facies"].isel(points).values - 1  # The volume counts from 1, and has 0 for none.
    return _Samples(
        zone=np.where(facies >= 0, zone_at(top[:, i, j], base[:, i, j], k), -1),
        facies=facies,
        well=used.nonzero()[0],
        rock_type=rock_type[used],
        length_m=length[used],
        porosity=wells.log("porosity")[used],
        log10_permeability=log10_permeability(wells.log("permeability")[used]),
    )
