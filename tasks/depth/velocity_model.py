"""A study's velocities, tied to its wells' tops, as the other domain's value at any sample of the seismic.

Here times and depths count from the seismic datum. The seismic's own domain is the given one.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import map_lattice
from updip.numerics.errors import InputError
from updip.numerics.geostats.kriging import kriging_weights
from updip.numerics.grids.velocity_models import read_rows, through_layers, through_velocities
from updip.tasks.depth.conversion_parameters import DepthConversion
from updip.tasks.imports.well_placement import (
    descending,
    is_inside,
    log_times,
    nearest_traces,
    require_coordinates,
    time_at,
    top_number,
)
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import read_traces
from updip.tasks.structure.horizon_keys import gapless, horizon_number

_PLAUSIBLE = (300, 8000)
_END_LENGTH, _FAR_M = 100, 20_000


@dataclass(frozen=True)
class WellCurve:
    name: str
    given: np.ndarray
    other: np.ndarray
    xy: np.ndarray
    """Rows along the well, as the two curves are."""

    def at(self, given: np.ndarray) -> np.ndarray:
        """Below its end, at the velocity of its last part."""
        end = (
            self.given[-1] + _END_LENGTH,
            2 * self.other[-1] - np.interp(self.given[-1] - _END_LENGTH, self.given, self.other),
        )
        return read_rows(given, np.r_[self.given, end[0]], np.r_[self.other, end[1]])

    def place(self, given: float) -> np.ndarray:
        return np.array([np.interp(given, self.given, each) for each in self.xy.T])


@dataclass(frozen=True)
class Mistie:
    layer: int
    well: str
    xy: np.ndarray
    miss: float
    """The well's value less the untied model's."""


@dataclass(frozen=True)
class VelocityModel:
    parameters: DepthConversion
    survey: Source
    cube: Source | None
    given: np.ndarray
    in_time: bool
    bases: np.ndarray
    """Over (inline, crossline, layer), without gaps."""
    wells: tuple[WellCurve, ...]
    bodies: Source | None = None
    tomography: Source | None = None
    misties: tuple[Mistie, ...] = ()

    @classmethod
    def of(cls, parameters: DepthConversion, inputs: Mapping[str, Source], cube: Source | None) -> Self:
        survey, horizons = inputs["seismic"].open(), inputs["horizons"].open()
        in_time, datum = survey["z"].units == "ms", survey.attrs["datum_elevation_m"]
        numbers = [horizon_number(horizons, each.horizon, "[depth_conversion]") for each in parameters.layers]
        if (np.diff(numbers) <= 0).any():
            raise InputError("The [[depth_conversion.layers]] must follow one another top down. Reorder them.")
        maps = np.array([gapless(horizons["position"][n].values) for n in numbers]).reshape(-1, *survey["x"].shape)
        bases = np.moveaxis(np.maximum.accumulate(maps, dtype=float), 0, -1) + datum * (not in_time)
        wells = inputs["wells"].load() if parameters.needs_wells else xr.Dataset(coords={"well": []})
        time: np.ndarray | list[np.ndarray]
        time = inputs["ties"].open()["time"].values if "ties" in inputs else log_times(wells)[0] if wells else []
        curves = tuple(_curve(wells.isel(well=n), each, datum, in_time) for n, each in enumerate(time))
        given = survey["z"].values + datum * (not in_time)
        model = cls(
            parameters,
            inputs["seismic"],
            cube,
            given,
            in_time,
            bases,
            curves,
            inputs.get("geobodies"),
            inputs.get("tomography"),
        )
        misties = list[Mistie]()
        for layer, name in enumerate(each.well_top for each in parameters.layers):
            depths = wells["top_depth"].values[:, top_number(wells, name, "[depth_conversion]")] + datum if name else []
            found = [model._mistie(layer, well, depth) for well, depth in zip(curves, depths, strict=False)]
            if name and not any(found):
                raise InputError(f"[depth_conversion] names the top {name}, which lies below the logs of every well.")
            misties += filter(None, found)
        return replace(model, misties=tuple(misties))

    def _mistie(self, layer: int, well: WellCurve, depth: float) -> Mistie | None:
        depths, times = (well.other, well.given) if self.in_time else (well.given, well.other)
        if not depth <= depths[-1]:
            return None
        time = float(np.interp(depth, depths, times))
        i, j, _ = nearest_traces(self.survey.open(), *well.place(time if self.in_time else depth)[:, None])
        modelled = read_rows(self.bases[i, j, layer], self.given, self.untied(i, j)).item()
        return Mistie(layer, well.name, self._xy(i, j)[0], (depth if self.in_time else time) - modelled)

    def _xy(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        return np.column_stack(require_coordinates(map_lattice(self.survey.open())).to_map(i, j))

    def tied(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        """Over (trace, sample). Each horizon's misties are kriged, and fade to the next tied one or the datum."""
        knots, shifts = [np.zeros(i.size)], [np.zeros(i.size)]
        for layer in sorted({each.layer for each in self.misties}):
            own = [each for each in self.misties if each.layer == layer]
            shifts.append(
                np.array([each.miss for each in own])
                @ kriging_weights(np.array([each.xy for each in own]), self._xy(i, j))
            )
            knots.append(self.bases[i, j, layer])
        ends = np.column_stack([*knots, knots[-1] + 1]), np.column_stack([*shifts, shifts[-1]])
        return self.untied(i, j) + read_rows(self.given, *ends)

    def untied(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        other = self._background(i, j)
        if not self.bodies:
            return other
        steps, box = np.diff(other), (slice(i.min(), i.max() + 1), slice(j.min(), j.max() + 1))
        for each in self.parameters.bodies:
            inside = self.bodies.open()[each.name][box].values[i - i.min(), j - j.min()] > 0
            rate = each.velocity_m_per_s / 2000 if self.in_time else 2000 / each.velocity_m_per_s
            steps += (rate * np.diff(self.given) - steps) * (1.0 * inside[:, 1:] + inside[:, :-1]) / 2
        return np.column_stack([other[:, 0], steps]).cumsum(axis=1)

    def _background(self, i: np.ndarray, j: np.ndarray) -> np.ndarray:
        if self.cube:
            return self._from_cube(self.cube.open(), self._xy(i, j))
        if self.tomography:
            return self._from_tomography(self._xy(i, j))[0]
        if self.parameters.velocity == "checkshots":
            places = np.array([each.place(self.given.mean()) for each in self.wells])
            return _by_nearness(places, self._xy(i, j)) @ np.concatenate([each.at(self.given) for each in self.wells])
        layers = self.parameters.given_velocities
        velocity = np.column_stack(
            [np.full(i.size, each) if each else self._from_wells(n, self._xy(i, j)) for n, each in enumerate(layers)]
        )
        gradient = np.array([*(each.gradient_per_s for each in self.parameters.layers), 0])
        return through_layers(
            self.given, np.column_stack([self.bases[i, j], np.full(i.size, np.inf)]), velocity, gradient, self.in_time
        )

    def _from_wells(self, layer: int, xy: np.ndarray) -> np.ndarray:
        """The interval velocity, from the wells that pass a good part of the layer."""
        places, speeds = [], []
        for well in self.wells:
            i, j, _ = nearest_traces(self.survey.open(), *well.xy.T)
            limits = np.column_stack([np.zeros(i.size), self.bases[i, j], np.full(i.size, np.inf)])[
                :, layer : layer + 2
            ]
            inside = (well.given >= limits[:, 0]) & (well.given <= limits[:, 1])
            if inside.sum() > 1:
                ends = np.array([limits[inside][0, 0], min(limits[inside][-1, 1], well.given[-1])])
                rate = np.diff(well.at(ends)).item() / np.diff(ends).item()
                places.append(well.place(ends.mean()))
                speeds.append(2000 * rate if self.in_time else 2000 / rate)
        if not speeds:
            raise InputError(f"No well gives a velocity for layer {layer + 1} of [depth_conversion]. Give it one.")
        return _by_nearness(np.array(places), xy) @ speeds

    def _from_tomography(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """With whether its rays reach each sample. Beyond them, the nearest velocity holds."""
        assert self.tomography
        found = self.tomography.open()
        lattice, z = require_coordinates(map_lattice(found)), found["z"].values
        places = np.broadcast_arrays(*np.array(lattice.to_index(*xy.T))[..., None], np.arange(z.size))
        velocity = ndimage.map_coordinates(found["velocity"].values, places, order=1, mode="nearest")
        depth = np.r_[z, z[-1] + _FAR_M]
        time = through_velocities(depth, np.column_stack([velocity, velocity[:, -1]]), "interval", False)
        other = read_rows(self.given, *((time, depth) if self.in_time else (depth, time)))
        level = (other if self.in_time else self.given) / z[1]
        places = np.broadcast_arrays(places[0][:, :1], places[1][:, :1], level)
        return other, ndimage.map_coordinates(found["covered"].values, places, order=0, mode="grid-constant")

    def share_without_rays(self) -> float:
        """Of the seismic's samples, for tomography."""
        i, j = np.meshgrid(*(np.linspace(0, size - 1, 20) for size in self.bases.shape[:2]))
        return 1 - float(self._from_tomography(self._xy(i.ravel(), j.ravel()))[1].mean())

    def _from_cube(self, cube: xr.Dataset, xy: np.ndarray) -> np.ndarray:
        """Bilinear between the cube's live traces."""
        assert self.parameters.cube
        lattice, shape, name = require_coordinates(map_lattice(cube)), cube["x"].shape, self.parameters.cube.path
        if not is_inside(lattice, xy[:, 0], xy[:, 1], shape).all():
            raise InputError(f"{name}: does not cover the seismic. Export more of it, or narrow seismic.inline_range.")
        place = np.clip(np.transpose(lattice.to_index(*xy.T)), 0, np.subtract(shape, 1) - 1e-9)
        corners = np.floor(place).astype(int)[:, None] + np.array([[0, 0], [0, 1], [1, 0], [1, 1]])
        used, which = np.unique(corners.reshape(-1, 2), axis=0, return_inverse=True)
        weight = np.prod(1 - np.abs(place[:, None] - corners), axis=2) + 1e-9
        weight *= cube["live"].values[corners[..., 0], corners[..., 1]]
        traces = read_traces(cube, *used.T)[which.reshape(-1, 4)]
        velocity = np.einsum("tc,tcz->tz", weight, traces) / np.maximum(weight.sum(axis=1, keepdims=True), 1e-300)
        if not _PLAUSIBLE[0] <= velocity.min() <= velocity.max() <= _PLAUSIBLE[1]:
            raise InputError(
                f"{name}: has velocities from {velocity.min():g} to {velocity.max():g} under the seismic. "
                f"They must be {_PLAUSIBLE[0]} to {_PLAUSIBLE[1]} m/s, with no gaps."
            )
        in_time = cube["z"].units == "ms"
        own = cube["z"].values + self.survey.open().attrs["datum_elevation_m"] * (not in_time)
        other = through_velocities(own, velocity, self.parameters.cube.kind, in_time)
        if not (np.diff(other) > 0).all():
            raise InputError(
                f"{name}: its velocities fall too fast to be {self.parameters.cube.kind} ones. Check its kind."
            )
        return read_rows(self.given, *((own, other) if in_time == self.in_time else (other, own)))


def _by_nearness(wells: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """Inverse squared distances over (trace, well). Being positive, they keep depth growing with time."""
    nearness = 1 / (((xy[:, None] - wells) ** 2).sum(axis=2) + 1)
    return nearness / nearness.sum(axis=1, keepdims=True)


def _curve(well: xr.Dataset, time: np.ndarray, datum: float, in_time: bool) -> WellCurve:
    """From the datum, by the checkshots down to the logs, and then along those."""
    kept = descending(time) & descending(well["depth"].values) & (time > 0) & (well["depth"].values > -datum)
    depth, time = well["depth"].values[kept], time[kept]
    shots = np.array([well[f"checkshot_{name}"].values for name in ("depth", "time")])
    shots = shots[:, (shots[0] > -datum) & (shots[0] < depth[0] - 20) & (shots[1] > 0) & (shots[1] < time[0] - 10)]
    depths, times = np.r_[-datum, shots[0], depth], np.r_[0, shots[1], time]
    xy = np.column_stack([time_at(depth, well[axis].values[kept], depths.clip(depth[0])) for axis in "xy"])
    return WellCurve(well["well"].item(), *((times, depths + datum) if in_time else (depths + datum, times)), xy)
