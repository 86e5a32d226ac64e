"""The convolutional model of a zone with the rock around it, whose top and base may lie off their picks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import fft

from updip.numerics.inversion.wavelets import Wavelet
from updip.numerics.inversion.zone_seismic import ZoneSeismic
from updip.numerics.jit import kernel

_SAMPLES_IN_SHORTEST_PERIOD = 12
_POWER_IN_BAND = 0.95
_LEAST_SAMPLES_PER_LEVEL = 1.5
_SPARE_SAMPLES = 8  # On each side, for boundaries that move outwards.


@dataclass(frozen=True)
class Surroundings:
    """The rock above and below a zone, in cells of one thickness. The outermost ones go on without end."""

    cell_ms: float
    log_impedance: np.ndarray
    """The mean logarithm of impedance over the zone's shale's, over (above or below, cell), from the top down."""
    spread: np.ndarray
    """The standard deviation of that logarithm from place to place, over (above or below, cell)."""
    mean_error: np.ndarray
    """The standard error of the mean, over (above or below, cell)."""
    correlation: float = 0.5
    """The correlation of the deviations of adjacent cells."""

    @classmethod
    def of_shale(cls) -> Self:
        """Put the zone in shale that is the same everywhere."""
        nothing = np.zeros((2, 1))
        return cls(1.0, nothing, nothing, nothing)

    @property
    def cells(self) -> int:
        """The number of cells on each side."""
        return self.log_impedance.shape[1]


class Echoes(NamedTuple):
    """Synthetic traces, and the way back from them."""

    traces: np.ndarray
    """The amplitudes, over (i, j, level)."""
    gradients: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
    """A function from a gradient with respect to the traces to those of the zone's cells and of the shifts."""


@dataclass(frozen=True)
class ForwardModel:
    """Each boundary between cells reflects half the step in the logarithm of impedance (Jeong 2014, eq. 3.3).

    The reflections are spread on an even axis of time, convolved there, and read at the data's levels.
    """

    seismic: ZoneSeismic
    surroundings: Surroundings

    @property
    def zone_cells(self) -> slice:
        """The zone's place in a column that also holds the rock around it."""
        return slice(self.surroundings.cells, self.surroundings.cells + self.seismic.layers)

    @cached_property
    def boundaries_ms(self) -> np.ndarray:
        """The times between the cells of such a column, after the top's pick, over (i, j, boundary)."""
        inner = self.seismic.cell_boundaries_ms
        outward = self.surroundings.cell_ms * np.arange(1, self.surroundings.cells)
        return np.dstack([inner[:, :, :1] - outward[::-1], inner, inner[:, :, -1:] + outward])

    @cached_property
    def typical_operator(self) -> np.ndarray:
        """The trace's change for each cell of the reliable column of median thickness, over (cell, level)."""
        seismic = self.seismic
        columns = np.argwhere(seismic.reliable)
        column = tuple(columns[np.argsort(seismic.thickness_ms[seismic.reliable])[len(columns) // 2]])
        reflections = seismic.wavelet(seismic.level_ms[column] - self.boundaries_ms[column][:, None]) / 2
        return -np.diff(np.pad(reflections, ((1, 1), (0, 0))), axis=0)

    def echoes(self, zone: np.ndarray, shifts_ms: np.ndarray, around: np.ndarray | None = None) -> Echoes:
        """Compute the traces of a model.

        Parameters
        ----------
        zone : (i, j, k) array
            The logarithm of impedance over shale's.
        shifts_ms : (top or base, i, j) array
            How far each surface lies below its pick.
        around : (above or below, i, j, cell) array, optional
            The rock around the zone. By default it is the same in every column.

        Returns
        -------
        Echoes
        """
        map_shape = zone.shape[:2]
        cells = self.zone_cells
        column = np.empty((*map_shape, cells.stop + cells.start), np.float32)
        column[:, :, cells] = zone
        above, below = self.surroundings.log_impedance if around is None else around
        column[:, :, : cells.start] = above
        column[:, :, cells.stop :] = below
        steps = np.diff(column).reshape(-1, column.shape[2] - 1)
        top, base = (shifts_ms / self._step_ms).astype(np.float32).reshape(2, -1, 1)
        places = self._boundary_places + top + self._share_down * (base - top)
        samples = len(self._convolution)
        convolved = _spread(steps, places, samples) @ self._convolution
        traces, _ = _gather(convolved, self._level_places)

        def gradients(of_traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            of_convolved = _spread(of_traces.reshape(traces.shape), self._level_places, samples)
            of_steps, of_places = _gather(of_convolved @ self._convolution.T, places)
            of_places *= steps
            of_base = np.einsum("cb,cb->c", of_places, self._share_down)
            of_shifts = np.array([of_places.sum(axis=1) - of_base, of_base]) / np.float32(self._step_ms)
            of_zone = -np.diff(of_steps[:, cells.start - 1 : cells.stop])
            return of_zone.reshape(zone.shape), of_shifts.reshape(2, *map_shape)

        return Echoes(traces.reshape(*map_shape, -1), gradients)

    @cached_property
    def _step_ms(self) -> float:
        level_step = float(np.median(np.diff(self.seismic.level_ms).max(axis=2)))
        return min(
            _shortest_period_ms(self.seismic.wavelet) / _SAMPLES_IN_SHORTEST_PERIOD,
            level_step / _LEAST_SAMPLES_PER_LEVEL,
        )

    @cached_property
    def _origin_ms(self) -> float:
        return min(self.boundaries_ms.min(), self.seismic.level_ms.min()) - _SPARE_SAMPLES * self._step_ms

    def _places(self, times_ms: np.ndarray) -> np.ndarray:
        return ((times_ms - self._origin_ms) / self._step_ms).reshape(-1, times_ms.shape[2]).astype(np.float32)

    @cached_property
    def _boundary_places(self) -> np.ndarray:
        return self._places(self.boundaries_ms)

    @cached_property
    def _level_places(self) -> np.ndarray:
        return self._places(self.seismic.level_ms)

    @cached_property
    def _share_down(self) -> np.ndarray:
        """How much of the base's shift each boundary takes. The rest is the top's."""
        shares = self.boundaries_ms / np.maximum(self.seismic.thickness_ms, 1e-6)[:, :, None]
        return shares.clip(0, 1).reshape(self._boundary_places.shape).astype(np.float32)

    @cached_property
    def _convolution(self) -> np.ndarray:
        """The trace of a unit step at each sample, over (sample, sample)."""
        samples = np.arange(int(max(self._boundary_places.max(), self._level_places.max())) + _SPARE_SAMPLES)
        lags = self._step_ms * (samples - samples[:, None])
        before, at, after = (self.seismic.wavelet(lags + self._step_ms * side) for side in (-1, 0, 1))
        # Two linear interpolations add a sixth of the second difference to the wavelet, so that is taken off.
        return ((at - (before - 2 * at + after) / 6) / 2).astype(np.float32)


def _shortest_period_ms(wavelet: Wavelet) -> float:
    size = 8 * wavelet.lag_ms.size
    power = np.cumsum(np.abs(fft.rfft(wavelet.amplitude, size)) ** 2)
    frequency = fft.rfftfreq(size, wavelet.lag_ms[1] - wavelet.lag_ms[0])
    return float(1 / frequency[max(np.searchsorted(power, _POWER_IN_BAND * power[-1]), 1)])


@kernel
def _spread(values: np.ndarray, places: np.ndarray, samples: int) -> np.ndarray:
    """Share each value between the two samples beside its place, row by row. This is the adjoint of `_gather`."""
    grid = np.zeros((len(values), samples), np.float32)
    for row in range(len(values)):
        for number in range(values.shape[1]):
            place = places[row, number]
            if 0 <= place < samples - 1:
                before = int(place)
                later_part = values[row, number] * (place - np.float32(before))
                grid[row, before] += values[row, number] - later_part
                grid[row, before + 1] += later_part
    return grid


@kernel
def _gather(grid: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Interpolate each row linearly at its places, and give the slopes there too."""
    values = np.zeros(places.shape, np.float32)
    slopes = np.zeros(places.shape, np.float32)
    for row in range(len(places)):
        for number in range(places.shape[1]):
            place = places[row, number]
            if 0 <= place < grid.shape[1] - 1:
                before = int(place)
                slope = grid[row, before + 1] - grid[row, before]
                slopes[row, number] = slope
                values[row, number] = grid[row, before] + slope * (place - np.float32(before))
    return values, slopes
