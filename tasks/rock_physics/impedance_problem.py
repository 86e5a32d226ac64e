"""The impedance inversion's wells and weights, and its solution on any block of traces."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from updip.numerics.errors import InputError
from updip.numerics.inversion.background import WellColumn, background_model, low_pass
from updip.numerics.inversion.grid_inversion import invert_grid
from updip.numerics.inversion.impedance_model import Convolution, InversionWeights
from updip.numerics.inversion.layer_inversion import invert_layers
from updip.numerics.inversion.log_conditioning import averaged_in_time
from updip.numerics.inversion.wavelets import Wavelet
from updip.tasks.imports.well_placement import descending, nearest_traces
from updip.tasks.rock_physics.impedance_guides import map_positions
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.datasets import Source

_MOST_SAMPLES, _LEAST_LOGGED_MS = 6000, 40
Traces = tuple[slice, ...]


@dataclass(frozen=True)
class Solution:
    """Each over (inline, crossline, sample), within the window."""

    log_impedance: np.ndarray
    background: np.ndarray
    observed: np.ndarray
    synthetic: np.ndarray


@dataclass(frozen=True)
class Problem:
    parameters: Impedance
    inputs: Mapping[str, Source]
    """With the `guides`."""
    window: tuple[float, float]
    forward: Convolution
    """It reaches half a wavelet beyond the window."""
    wells: dict[str, WellColumn]
    weights: InversionWeights

    @classmethod
    def of(cls, parameters: Impedance, inputs: Mapping[str, Source], window: tuple[float, float]) -> Self:
        ties, wells, step = inputs["ties"].load(), inputs["wells"].load(), parameters.sample_interval_ms
        wavelet, z = Wavelet(ties["lag"].values, ties["wavelet"].values), ties["z"].values
        margin = np.ceil(wavelet.lag_ms[-1] / step)
        grid = window[0] + step * np.arange(-margin, np.ptp(window) / step + margin + 0.01)
        if grid.size > _MOST_SAMPLES:
            raise InputError(
                f"The impedance would have {grid.size} samples a trace. Narrow window_ms, or raise sample_interval_ms."
            )
        forward = Convolution(wavelet, z[(z >= grid[0]) & (z <= grid[-1])], grid)
        guides, logs = inputs["guides"].load(), ties.assign(wells[["x", "y"]])
        columns = {
            str(name): _column(logs.sel(well=name), grid, guides, inputs["seismic"].open())
            for name in wells["well"].values
        }
        logged = {name: each for name, each in columns.items() if each}
        if not logged:
            raise InputError(
                f"No well has a sonic log between {window[0]:g} and {window[1]:g} ms. Move impedance.window_ms."
            )
        inside = (grid >= window[0]) & (grid <= window[1])
        details = [
            (each.log_impedance - low_pass(each.log_impedance, step, parameters.background_hz))[inside]
            for each in logged.values()
        ]
        residuals = list((ties["observed"] - ties["synthetic"]).values)
        weights = InversionWeights.from_wells(
            forward, residuals, details, parameters.noise_rms or ties.attrs["noise_rms"]
        )
        given = {"vertical": parameters.vertical_weight, "horizontal": parameters.horizontal_weight}
        weights = weights._replace(**{name: each for name, each in given.items() if each is not None})  # type: ignore[arg-type]
        return cls(parameters, inputs, window, forward, logged, weights)

    @property
    def layer_ms(self) -> float:
        return self.parameters.layer_ms or 250 / self.forward.wavelet.mean_frequency_hz

    def within(self, times: np.ndarray) -> np.ndarray:
        return (times >= self.window[0] - 1e-6) & (times <= self.window[1] + 1e-6)

    def without(self, name: str) -> Self:
        return replace(self, wells={other: each for other, each in self.wells.items() if other != name})

    def solve(self, traces: Traces) -> Solution:
        survey, forward, parameters = self.inputs["seismic"].open(), self.forward, self.parameters
        seismic = survey["amplitude"][traces].sel(z=slice(*forward.seismic_ms[[0, -1]])).values
        xy, guides = map_positions(survey)[traces].reshape(-1, 2), self.guides_at(traces)
        wells, limits = list(self.wells.values()), (parameters.background_hz, parameters.well_range_m)
        background = background_model(wells, forward.grid_ms, xy, guides, *limits).reshape(*seismic.shape[:2], -1)
        if parameters.method == "grid":
            model = invert_grid(seismic, background, forward, self.weights, self._slopes(traces))
        else:
            start = int(
                np.min([np.linalg.norm(xy - each.position.mean(axis=1), axis=1) for each in wells], axis=0).argmin()
            )
            rows = seismic.reshape(len(xy), -1), background.reshape(len(xy), -1)
            layers = invert_layers(*rows, forward, self.weights, guides, start, self.layer_ms)
            model = layers.on_grid(forward.grid_ms).reshape(background.shape)
        fine, coarse = self.within(forward.grid_ms), self.within(forward.seismic_ms)
        return Solution(model[..., fine], background[..., fine], seismic[..., coarse], forward(model)[..., coarse])

    def guides_at(self, traces: Traces) -> np.ndarray:
        maps = self.inputs["guides"].open()["guide_time"][(slice(None), *traces)].values
        return np.ascontiguousarray(maps.reshape(len(maps), -1).T, float)

    def _slopes(self, traces: Traces) -> list[np.ndarray]:
        """In samples of the grid, at each of them."""
        attributes, times, grid = self.inputs["attributes"].open(), self.forward.seismic_ms, self.forward.grid_ms
        stretch = np.array([np.interp(grid, times, each) for each in np.eye(times.size)], np.float32)
        stretch *= (times[1] - times[0]) / self.forward.step_ms
        names = ("inline_slope", "crossline_slope")
        return [attributes[name][traces].sel(z=slice(*times[[0, -1]])).values @ stretch for name in names]


def _column(well: xr.Dataset, grid: np.ndarray, guides: xr.Dataset, survey: xr.Dataset) -> WellColumn | None:
    time, impedance, half = well["time"].values, well["impedance"].values, (grid[1] - grid[0]) / 2
    placed, edges = descending(time), np.r_[grid - half, grid[-1] + half]
    if (logged := placed & np.isfinite(impedance)).sum() < 2:
        return None
    log = averaged_in_time(time[logged], np.log(impedance[logged]), edges)
    log[averaged_in_time(time[placed], 1.0 * logged[placed], edges) < 0.5] = np.nan
    if 2 * half * np.isfinite(log).sum() < _LEAST_LOGGED_MS:
        return None
    position = np.array([np.interp(grid, time[placed], well[axis].values[placed]) for axis in "xy"])
    i, j, _ = nearest_traces(survey, *position)
    along = guides["guide_time"].values[:, i, j]
    meetings = along[np.arange(len(along)), np.abs(along - grid).argmin(axis=1)]
    return WellColumn(log, position, np.maximum.accumulate(meetings).astype(float))
