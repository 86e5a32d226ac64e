"""The velocity model that a study asks for, built from its stored datasets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from updip.datasets.placement import descending, is_inside, require_coordinates
from updip.datasets.survey import OnSurvey, SurveyDataset
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.grids.velocity_models import read_rows, through_velocities
from updip.numerics.structure.surface_following import gapless
from updip.numerics.velocities.backgrounds import (
    Background,
    BilinearStencil,
    IntervalVelocities,
    LayerVelocities,
    VolumeVelocities,
    WellVelocities,
)
from updip.numerics.velocities.geometry import Geometry
from updip.numerics.velocities.model import Body, VelocityModel
from updip.numerics.velocities.well_curves import WellCurve
from updip.tasks.depth.conversion_parameters import FASTEST_M_PER_S, SLOWEST_M_PER_S, DepthConversion, VelocityCube
from updip.tasks.imports.well_levels import log_times
from updip.tasks.imports.well_placement import top_number
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import read_traces
from updip.tasks.structure.horizon_keys import horizon_number

_TABLE = "[depth_conversion]"


def build_velocity_model(
    parameters: DepthConversion, inputs: Mapping[str, Source], cube: Source | None
) -> VelocityModel:
    """Build and tie the model. `cube` is the imported `[depth_conversion.cube]`, if the study has one."""
    survey = SurveyDataset(inputs["seismic"].open())
    datum = survey.reference.datum_elevation_m
    geometry = _geometry(parameters, survey, inputs["horizons"])
    curves = _well_curves(inputs, datum, survey.is_in_time) if parameters.needs_wells else []

    background: Background
    if parameters.cube and cube:
        background = _CubeVelocities(parameters.cube, cube, datum)
    elif parameters.velocity == "tomography":
        background = _tomography_velocities(OnSurvey(inputs["tomography"].open()))
    elif parameters.velocity == "checkshots":
        background = WellVelocities(curves)
    else:
        background = _layer_velocities(parameters, geometry, curves)
    bodies = [
        Body(body.velocity_m_per_s, partial(_read_body, inputs["geobodies"], body.name)) for body in parameters.bodies
    ]
    untied = VelocityModel(geometry, background, bodies)

    all_misties = []
    for number, layer in enumerate(parameters.layers):
        if not layer.well_top:
            continue
        wells = WellsDataset(inputs["wells"].open())
        depths = wells.top_depth[:, top_number(wells.data, layer.well_top, _TABLE)] + datum
        misties = untied.measure_misties(number, curves, depths)
        if not misties:
            raise InputError(f"{_TABLE} names the top {layer.well_top}, which lies below the logs of every well.")
        all_misties.append(misties)
    return replace(untied, misties=all_misties)


def _below_datum(z: np.ndarray, in_time: bool, datum: float) -> np.ndarray:
    """Stored times count from the datum, as the model's do, but stored depths count from sea level."""
    return z if in_time else z + datum


def _geometry(parameters: DepthConversion, survey: SurveyDataset, horizons_source: Source) -> Geometry:
    horizons = horizons_source.open()
    numbers = [horizon_number(horizons, layer.horizon, _TABLE) for layer in parameters.layers]
    if (np.diff(numbers) <= 0).any():
        raise InputError("The [[depth_conversion.layers]] must follow one another top down. Reorder them.")
    maps = np.array([gapless(horizons["position"][n].values) for n in numbers]).reshape(-1, *survey.map_shape)
    uncrossed = np.moveaxis(np.maximum.accumulate(maps, dtype=float), 0, -1)

    lattice = survey.lattice
    if parameters.needs_wells or parameters.velocity != "intervals":
        require_coordinates(lattice)
    in_time = survey.is_in_time
    datum = survey.reference.datum_elevation_m
    return Geometry(_below_datum(survey.z, in_time, datum), in_time, _below_datum(uncrossed, in_time, datum), lattice)


def _well_curves(inputs: Mapping[str, Source], datum: float, in_time: bool) -> list[WellCurve]:
    wells = WellsDataset(inputs["wells"].load())
    # A tie to seismic that is in depth gives no times.
    times = inputs["ties"].open()["time"].values if in_time and "ties" in inputs else log_times(wells.data)[0]
    curves = []
    for n, name in enumerate(wells.names):
        time = times[n]
        depth = wells.depth[n]
        kept = descending(time) & descending(depth) & (time > 0) & (depth > -datum)
        path = np.column_stack([wells.x[n], wells.y[n], depth])[kept]
        shots = wells.checkshots(n)
        checkshots = np.column_stack([shots.depth, shots.time])
        curves.append(WellCurve.of_logs(name, path, time[kept], checkshots, datum, in_time))
    return curves


def _layer_velocities(parameters: DepthConversion, geometry: Geometry, wells: Sequence[WellCurve]) -> LayerVelocities:
    velocities: list[float | IntervalVelocities] = []
    for layer, given in enumerate(parameters.given_velocities):
        velocity = given or IntervalVelocities.of_layer(geometry, layer, wells)
        if velocity is None:
            raise InputError(f"No well gives a velocity for layer {layer + 1} of {_TABLE}. Give it one.")
        velocities.append(velocity)
    gradients = [layer.gradient_per_s for layer in parameters.layers]
    return LayerVelocities(velocities, np.array([*gradients, 0]))


def _tomography_velocities(tomography: OnSurvey) -> VolumeVelocities:
    lattice = require_coordinates(tomography.lattice)
    return VolumeVelocities(
        lattice, tomography.z, tomography.data["velocity"].values, tomography.data["covered"].values
    )


def _read_body(geobodies: Source, name: str, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    box = geobodies.open()[name][i.min() : i.max() + 1, j.min() : j.max() + 1].values
    return box[i - i.min(), j - j.min()] > 0


@dataclass(frozen=True)
class _CubeVelocities:
    """A background that reads a stored cube as it goes, since that may be as large as the seismic."""

    table: VelocityCube
    source: Source
    datum: float

    def convert(self, geometry: Geometry, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        cube = SurveyDataset(self.source.open())
        velocity = self._velocities_at(cube, geometry.xy(i, j))
        cube_given = _below_datum(cube.z, cube.is_in_time, self.datum)
        cube_other = through_velocities(cube_given, velocity, self.table.kind, cube.is_in_time)
        if not (np.diff(cube_other) > 0).all():
            raise InputError(
                f"{self.table.path}: its velocities fall too fast to be {self.table.kind} ones. Check its kind."
            )
        if cube.is_in_time == geometry.in_time:
            return read_rows(geometry.given, cube_given, cube_other)
        return read_rows(geometry.given, cube_other, cube_given)

    def _velocities_at(self, cube: SurveyDataset, xy: np.ndarray) -> np.ndarray:
        lattice = require_coordinates(cube.lattice)
        if not is_inside(lattice, xy[:, 0], xy[:, 1], cube.map_shape).all():
            raise InputError(
                f"{self.table.path}: does not cover the seismic. Export more of it, or narrow seismic.inline_range."
            )
        stencil = BilinearStencil.of(lattice, cube.live, xy)
        velocity = stencil.interpolate(read_traces(cube.data, *stencil.traces.T))
        if not SLOWEST_M_PER_S <= velocity.min() <= velocity.max() <= FASTEST_M_PER_S:
            raise InputError(
                f"{self.table.path}: has velocities from {velocity.min():g} to {velocity.max():g} under the seismic. "
                f"They must be {SLOWEST_M_PER_S} to {FASTEST_M_PER_S} m/s, with no gaps."
            )
        return velocity
