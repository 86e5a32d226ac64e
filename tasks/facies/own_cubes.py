"""A user's own cubes of impedance or of facies probability, read into the stratigraphic box."""

from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import model_validator
from scipy.special import ndtr

from updip.datasets.grid import CELLS
from updip.datasets.placement import is_inside, trace_indices
from updip.datasets.zone import ZoneDataset
from updip.formats.segy.samples import read_samples
from updip.numerics.errors import InputError
from updip.tasks.facies.zone_volumes import averaged_around, cell_times, with_impedance
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import Name
from updip.tasks.rock_physics.impedance_parameters import Impedance

SHARED_KEYS = ("domain", "crs", "datum_elevation_m")
"""A cube has the seismic's values of these."""

_MARGIN_SAMPLES = 8
_LARGEST_SHARE_MISSING = 0.01
_ROUNDING = 0.02  # Resampling and 8-bit storage carry a probability so far past its bounds.
_LEAST_WELL_CELLS = 5
_LEAST_ERROR = 0.01
_RESOLUTION_PERIODS = 1 / 8  # The standard deviation of the blur with which a cube is taken to show a step.


class Cube(Seismic):
    """A SEG-Y cube that was [made from the seismic elsewhere](methods/geology.md#your-own-inputs). Its traces and its
    samples may differ from the seismic's, but not its domain, its datum or its coordinate system."""

    holds: Literal["impedance", "probability"]
    """Absolute acoustic impedance in any unit, in place of `[impedance]`; or the probability of a facies, 0 to 1."""
    facies: Name | None = None
    """The rock type whose probability it holds."""

    @model_validator(mode="after")
    def _names_its_facies(self) -> Self:
        if (self.holds == "probability") != bool(self.facies):
            raise ValueError('holds = "probability" and facies go together')
        return self


def has_impedance(impedance: Impedance | None, cubes: tuple[Cube, ...]) -> bool:
    """Tell whether a study inverts for impedance, or brings its own."""
    return bool(impedance) or any(cube.holds == "impedance" for cube in cubes)


def with_cubes(zone: ZoneDataset, cubes: tuple[Cube, ...], period: float, warnings: list[str]) -> ZoneDataset:
    """Add what the cubes hold in the box's cells. The box has its blocked logs."""
    probabilities = {}
    for cube in cubes:
        traces = _traces(cube, zone)
        warnings += cube.scan().notes.warnings
        if cube.facies:
            probabilities[cube.facies] = _probability(cube, zone, traces, warnings)
        else:
            zone = with_impedance(zone, _impedance(cube, zone, traces, period))
    if not probabilities:
        return zone
    values = (("cube_facies", *CELLS), np.array(list(probabilities.values()), np.float32))
    return ZoneDataset(zone.data.assign(cube_probability=values).assign_coords(cube_facies=list(probabilities)))


def _traces(cube: Cube, zone: ZoneDataset) -> xr.DataArray:
    """Read the nearest trace to each column, over the box's times. A column that has none gets NaN."""
    survey = cube.scan()
    if survey.lattice is None:
        raise InputError(f"{cube.path}: has no regular map coordinates. Set its x_byte and y_byte.")
    x = zone.data["x"].values
    y = zone.data["y"].values
    i, j = trace_indices(survey.lattice, x, y, survey.shape)
    is_present = is_inside(survey.lattice, x, y, survey.shape) & (survey.traces[i, j] >= 0)
    times = zone.data["time"].values
    first = max(int(np.searchsorted(survey.z, times.min())) - _MARGIN_SAMPLES, 0)
    z = survey.z[first : np.searchsorted(survey.z, times.max()) + _MARGIN_SAMPLES]
    reaches = (zone.base_time >= survey.z[0]) & (zone.top_time <= survey.z[-1])
    if z.size < 2 or not (is_present & reaches).any():
        raise InputError(
            f"{cube.path}: does not reach the reservoir, which lies from {times.min():.0f} to {times.max():.0f} "
            f"{zone.z_unit}. Check its coordinates and its vertical axis."
        )
    values = read_samples(survey.layout, survey.traces[i, j], survey.firsts[i, j] + first, z.size)
    return xr.DataArray(np.where(is_present[:, :, None], values, np.nan), {"z": z}, ("i", "j", "z"))


def _probability(cube: Cube, zone: ZoneDataset, traces: xr.DataArray, warnings: list[str]) -> np.ndarray:
    z = traces["z"].values
    times = cell_times(zone)
    is_known = np.isfinite(traces.values).all(axis=2)[:, :, None] & (times >= z[0]) & (times <= z[-1])
    cells = np.where(is_known, averaged_around(np.nan_to_num(traces.values), z, times), np.nan)
    if not is_known.any() or np.nanmin(cells) < -_ROUNDING or np.nanmax(cells) > 1 + _ROUNDING:
        raise InputError(
            f"{cube.path}: has values from {float(traces.min()):g} to {float(traces.max()):g} in the reservoir. "
            "Give probabilities from 0 to 1."
        )
    missing = 1 - is_known[zone.data["active"].values].mean()
    if missing > _LARGEST_SHARE_MISSING:
        warnings.append(f"{cube.path.name} misses {missing:.0%} of the reservoir, where it sets no trend.")
    return cells.clip(0, 1)


def _impedance(cube: Cube, zone: ZoneDataset, traces: xr.DataArray, period: float) -> xr.Dataset:
    """Scale the cube to the wells' logs, and give it what `with_impedance` needs of an inversion's result."""
    active = zone.data["active"].values
    z = traces["z"].values
    is_usable = traces.values > 0
    in_reservoir = active[:, :, None] & (z >= zone.top_time[:, :, None]) & (z <= zone.base_time[:, :, None])
    missing = 1 - is_usable[in_reservoir].mean()
    if missing > _LARGEST_SHARE_MISSING:
        raise InputError(
            f"{cube.path}: {missing:.0%} of the reservoir has no impedance above 0. Give absolute impedance that "
            "covers the seismic, or narrow seismic.inline_range and crossline_range."
        )
    log_impedance = np.log(np.where(is_usable, traces.values, np.median(traces.values[is_usable])))
    misses = zone.data["well_log_impedance"].values - averaged_around(log_impedance, z, cell_times(zone))
    misses = misses[np.isfinite(misses)]
    if misses.size < _LEAST_WELL_CELLS:
        raise InputError(f"{cube.path}: too few logs of velocity and density meet it to scale it to the wells.")
    error = max(float(misses.std()), _LEAST_ERROR)

    # One reflection is a blurred step, of which only the part within a period is told from the background.
    lag = np.linspace(-4 * period, 4 * period, 257)
    response = 2 * (ndtr(lag / (_RESOLUTION_PERIODS * period)) - ndtr(lag / period))
    impedance = traces.copy(data=np.exp(log_impedance + misses.mean()))
    variables = {"impedance": impedance, "response": ("lag", response), "response_noise": error, "error": error}
    return xr.Dataset(variables, {"lag": lag})
