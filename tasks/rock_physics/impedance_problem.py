"""The impedance inversion's wells and weights, and its solution on any block of traces."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr

from updip.datasets.placement import descending, nearest_traces
from updip.datasets.survey import SurveyDataset
from updip.datasets.tie import TiesDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.background import WellColumn, background_model, low_pass
from updip.numerics.inversion.grid_inversion import invert_grid
from updip.numerics.inversion.impedance_model import Convolution, InversionWeights
from updip.numerics.inversion.layer_inversion import invert_layers
from updip.numerics.inversion.log_conditioning import averaged_in_time
from updip.tasks.rock_physics.impedance_guides import map_positions
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.datasets import Source

Traces = tuple[slice, ...]
"""A block of inlines and crosslines, by index."""

_MOST_SAMPLES = 6000
_LEAST_LOGGED_MS = 40
_ROUNDING_MS = 1e-6
_QUARTER_SECOND_MS = 250


@dataclass(frozen=True)
class Solution:
    """The inversion of some traces. Each array is over (inline, crossline, sample), within the window."""

    log_impedance: np.ndarray
    background: np.ndarray
    """Like `log_impedance`, it is a logarithm and has the result's sampling. The other two have the seismic's."""
    observed: np.ndarray
    synthetic: np.ndarray


@dataclass(frozen=True)
class Problem:
    """All that a worker needs to invert a block of traces."""

    parameters: Impedance
    inputs: Mapping[str, Source]
    """The stage's inputs, and `guides`, from `make_guides`."""
    window: tuple[float, float]
    """The first and the last time of the result, in ms."""
    forward: Convolution
    """The forward model. It reaches half a wavelet beyond the window."""
    wells: dict[str, WellColumn]
    """The wells that are logged in the window, by name."""
    weights: InversionWeights

    @classmethod
    def of(cls, parameters: Impedance, inputs: Mapping[str, Source], window: tuple[float, float]) -> Self:
        """Set up the forward model, bring the logs to its samples, and weigh the data against them."""
        ties = TiesDataset(inputs["ties"].load())
        forward = _forward_model(ties, window, parameters.sample_interval_ms)
        logs = ties.data.assign(inputs["wells"].load()[["x", "y"]])
        guide_times = inputs["guides"].open()["guide_time"].values
        survey = SurveyDataset(inputs["seismic"].open())
        wells = {}
        for name in logs["well"].values:
            column = _well_column(logs.sel(well=name), forward.grid_ms, guide_times, survey)
            if column:
                wells[str(name)] = column
        if not wells:
            raise InputError(
                f"No well has a sonic log between {window[0]:g} and {window[1]:g} ms. Move impedance.window_ms."
            )
        return cls(parameters, inputs, window, forward, wells, _weights(parameters, ties, forward, wells, window))

    @property
    def survey(self) -> SurveyDataset:
        """The seismic, opened afresh."""
        return SurveyDataset(self.inputs["seismic"].open())

    @property
    def layer_ms(self) -> float:
        """The thickness of the layer method's layers: the study's, or a quarter of the wavelet's period."""
        return self.parameters.layer_ms or _QUARTER_SECOND_MS / self.forward.wavelet.mean_frequency_hz

    def within(self, times: np.ndarray) -> np.ndarray:
        """Tell which times lie in the window."""
        return (times >= self.window[0] - _ROUNDING_MS) & (times <= self.window[1] + _ROUNDING_MS)

    def without(self, name: str) -> Self:
        """Withhold one well's log."""
        return replace(self, wells={other: column for other, column in self.wells.items() if other != name})

    def guides_at(self, traces: Traces) -> np.ndarray:
        """Read the guides' times, over (trace, guide)."""
        maps = self.inputs["guides"].open()["guide_time"][:, *traces].values
        return np.ascontiguousarray(maps.reshape(len(maps), -1).T, float)

    def solve(self, traces: Traces) -> Solution:
        """Invert a block of traces."""
        survey = self.survey
        forward = self.forward
        seismic = self._read(survey.amplitude, traces)
        xy = map_positions(survey)[traces].reshape(-1, 2)
        guides = self.guides_at(traces)
        background = background_model(
            list(self.wells.values()),
            forward.grid_ms,
            xy,
            guides,
            self.parameters.background_hz,
            self.parameters.well_range_m,
        ).reshape(*seismic.shape[:2], -1)

        if self.parameters.method == "grid":
            model = invert_grid(seismic, background, forward, self.weights, self._slopes(traces))
        else:
            line = seismic.reshape(len(xy), -1)
            line_background = background.reshape(len(xy), -1)
            start = self._nearest_to_a_well(xy)
            layers = invert_layers(line, line_background, forward, self.weights, guides, start, self.layer_ms)
            model = layers.on_grid(forward.grid_ms).reshape(background.shape)

        fine = self.within(forward.grid_ms)
        coarse = self.within(forward.seismic_ms)
        return Solution(model[..., fine], background[..., fine], seismic[..., coarse], forward(model)[..., coarse])

    def _read(self, volume: xr.DataArray, traces: Traces) -> np.ndarray:
        """Read the part of a volume on the seismic's samples that the forward model spans."""
        times = self.forward.seismic_ms
        return volume[traces].sel(z=slice(times[0], times[-1])).values

    def _nearest_to_a_well(self, xy: np.ndarray) -> int:
        distances = [np.linalg.norm(xy - well.position.mean(axis=1), axis=1) for well in self.wells.values()]
        return int(np.min(distances, axis=0).argmin())

    def _slopes(self, traces: Traces) -> list[np.ndarray]:
        """Read the layers' slopes at the result's samples, in those samples per trace."""
        attributes = self.inputs["attributes"].open()
        times = self.forward.seismic_ms
        # One matrix both interpolates the slopes and changes their unit.
        resampling = np.array([np.interp(self.forward.grid_ms, times, row) for row in np.eye(times.size)], np.float32)
        resampling *= (times[1] - times[0]) / self.forward.step_ms
        return [self._read(attributes[name], traces) @ resampling for name in ("inline_slope", "crossline_slope")]


def _forward_model(ties: TiesDataset, window: tuple[float, float], step_ms: float) -> Convolution:
    wavelet = ties.wavelet
    margin = np.ceil(wavelet.lag_ms[-1] / step_ms)
    grid = window[0] + step_ms * np.arange(-margin, np.ptp(window) / step_ms + margin + 0.01)
    if grid.size > _MOST_SAMPLES:
        raise InputError(
            f"The impedance would have {grid.size} samples a trace. Narrow window_ms, or raise sample_interval_ms."
        )
    z = ties.data["z"].values
    return Convolution(wavelet, z[(z >= grid[0]) & (z <= grid[-1])], grid)


def _well_column(
    well: xr.Dataset, grid: np.ndarray, guide_times: np.ndarray, survey: SurveyDataset
) -> WellColumn | None:
    """Average a well's log over the result's samples, unless too few of them are logged."""
    time = well["time"].values
    impedance = well["impedance"].values
    placed = descending(time)
    logged = placed & np.isfinite(impedance)
    if logged.sum() < 2:
        return None
    step_ms = grid[1] - grid[0]
    edges = np.r_[grid - step_ms / 2, grid[-1] + step_ms / 2]
    log_impedance = averaged_in_time(time[logged], np.log(impedance[logged]), edges)
    logged_share = averaged_in_time(time[placed], logged[placed].astype(float), edges)
    log_impedance[logged_share < 0.5] = np.nan
    if step_ms * np.isfinite(log_impedance).sum() < _LEAST_LOGGED_MS:
        return None

    position = np.array([np.interp(grid, time[placed], well[axis].values[placed]) for axis in "xy"])
    i, j, _ = nearest_traces(survey.data, *position)
    # A deviated well meets a guide at the sample whose own time is nearest to the guide's in that sample's trace.
    along_path = guide_times[:, i, j]
    meeting_times = along_path[np.arange(len(along_path)), np.abs(along_path - grid).argmin(axis=1)]
    return WellColumn(log_impedance, position, np.maximum.accumulate(meeting_times).astype(float))


def _weights(
    parameters: Impedance,
    ties: TiesDataset,
    forward: Convolution,
    wells: Mapping[str, WellColumn],
    window: tuple[float, float],
) -> InversionWeights:
    """Derive the weights from the ties' residuals and the logs' detail, but for those that the study gives."""
    in_window = (forward.grid_ms >= window[0]) & (forward.grid_ms <= window[1])
    details = []
    for well in wells.values():
        trend = low_pass(well.log_impedance, parameters.sample_interval_ms, parameters.background_hz)
        details.append((well.log_impedance - trend)[in_window])
    residuals = list((ties.data["observed"] - ties.data["synthetic"]).values)
    weights = InversionWeights.from_wells(forward, residuals, details, parameters.noise_rms or ties.noise_rms)
    if parameters.vertical_weight is not None:
        weights = weights._replace(vertical=parameters.vertical_weight)
    if parameters.horizontal_weight is not None:
        weights = weights._replace(horizontal=parameters.horizontal_weight)
    return weights
