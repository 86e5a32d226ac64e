"""Moving the wells in time until they tie: first bodily, and then by stretch and squeeze."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from updip.datasets.placement import time_at
from updip.datasets.survey import SurveyDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.stretching import StretchedTie, stretch_well
from updip.numerics.inversion.well_tie import Tie, WellAndSeismic, tie_wells
from updip.tasks.rock_physics.tie_logs import SAMPLES
from updip.tasks.rock_physics.tie_parameters import SHORTEST_WINDOW_MS, WellTie
from updip.tasks.rock_physics.tie_windows import tie_window


@dataclass(frozen=True)
class Freedom:
    """How far each well may move. Both arrays are over `well`, in ms."""

    shift: np.ndarray
    stretch: np.ndarray


@dataclass(frozen=True)
class TiedWells:
    """The result of the search. The tie's arrays have one value for each of the windows."""

    windows: dict[int, WellAndSeismic]
    """By the index of each well that could be tied."""
    tie: Tie
    """Its shifts and its chance correlations are those of the whole search."""
    stretched_time: np.ndarray
    """Over (well, sample): the times after any stretch, and before the bulk shift."""
    stretches: dict[int, StretchedTie]
    """By the index of each well for which a stretch was looked for, whether or not it was kept."""


@dataclass(frozen=True)
class TieSearch:
    """A search holds what stays the same while the wells move."""

    parameters: WellTie
    wells: xr.Dataset
    """The dataset `wells`, with the conditioned `impedance` added."""
    marker_depth: np.ndarray
    """The depths of the reservoir's top and base, over (well, end)."""
    seismic: SurveyDataset

    def run(self, time: np.ndarray, freedom: Freedom, warnings: list[str]) -> TiedWells:
        """Tie the wells, whose samples start at these times."""
        windows = self._windows(time, freedom.shift, warnings)
        rough = self._tie(windows)
        restless = [n for n in windows if freedom.stretch[n] or freedom.shift[n] > self.parameters.largest_shift_ms]
        if not restless:
            return TiedWells(windows, rough, time, {})

        # A well that has moved far meets other seismic, so its window is cut again.
        moved = np.zeros(len(time))
        moved[list(windows)] = rough.shift_ms
        chance = dict(zip(windows, rough.chance_correlation, strict=True))
        settled = replace(self, wells=self.wells.assign(given_shift=self.wells["given_shift"] - moved))
        time = time + moved[:, None]
        stretches = {}
        for n, window in settled._windows(time, freedom.shift, []).items():
            if freedom.stretch[n]:
                found = stretch_well(window, rough.wavelet, freedom.stretch[n], self.parameters.largest_velocity_change)
                stretches[n] = found
                if found.beats_chance:
                    time[n] = found.stretch(time[n])
                    chance[n] = max(chance[n], found.chance_correlation)

        windows = settled._windows(time, np.minimum(freedom.shift, self.seismic.sample_interval), [])
        fine = self._tie(windows)
        tie = replace(
            fine,
            shift_ms=fine.shift_ms + moved[list(windows)],
            chance_correlation=np.fmax(fine.chance_correlation, [chance.get(n, np.nan) for n in windows]),
        )
        return TiedWells(windows, tie, time - moved[:, None], stretches)

    def _tie(self, windows: dict[int, WellAndSeismic]) -> Tie:
        return tie_wells(
            list(windows.values()),
            self.parameters.largest_shift_ms,
            self.parameters.wavelet_length_ms,
            wavelet=self.parameters.wavelet,
            ricker_hz=self.parameters.ricker_frequency_hz,
            phases_degrees=self.parameters.phases,
        )

    def _windows(self, time: np.ndarray, largest_shift: np.ndarray, warnings: list[str]) -> dict[int, WellAndSeismic]:
        """Cut out the window around the reservoir of each well that can be tied, by the well's index."""
        marker_time = marker_times(self.wells, time, self.marker_depth)
        # A well without markers is tied at the level of the others' reservoir.
        centres = np.nan_to_num(marker_time.mean(axis=1), nan=np.nanmean(marker_time))
        in_time = self.wells.assign(time=(SAMPLES, time))
        windows = {}
        for n, centre in enumerate(centres):
            window = tie_window(in_time.isel(well=n), self.parameters.window_at(centre), self.seismic, warnings)
            if window:
                windows[n] = replace(window, largest_shift_ms=float(largest_shift[n]))
        if not windows:
            raise InputError(
                f"No well has a sonic log over {SHORTEST_WINDOW_MS} {self.seismic.z_unit} of live seismic in the tie's "
                "window, so there is no wavelet. Add such a well, or check the checkshots and the reservoir's interval."
            )
        return windows


def marker_times(wells: xr.Dataset, time: np.ndarray, marker_depth: np.ndarray) -> np.ndarray:
    """Read the times of the wells' samples at some markers, whose depths are over (well, marker)."""
    depth = wells["depth"].values
    return np.array([time_at(depth[n], time[n], marker_depth[n]) for n in range(len(depth))])
