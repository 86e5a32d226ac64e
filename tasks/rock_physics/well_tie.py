"""Stage `well_tie`: the wavelet, and the wells' conditioned logs in time."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.datasets.wells import WellsDataset
from updip.numerics.errors import InputError
from updip.numerics.inversion.well_tie import Tie, WellAndSeismic, tie_wells
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import find_reservoir, log_times, time_at
from updip.tasks.rock_physics.tie_checks import check_logs_meet_seismic
from updip.tasks.rock_physics.tie_logs import SAMPLES, conditioned_logs
from updip.tasks.rock_physics.tie_parameters import SHORTEST_WINDOW_MS, WellTie
from updip.tasks.rock_physics.tie_windows import tie_window
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

_WEAK_CORRELATION = 0.7
_NEAR_THE_LIMIT = 0.9  # A shift of this share of the largest was probably stopped by that limit.


def run(parameters: WellTie, context: Context) -> Outcome:
    return context.compute(_tie, parameters, context.inputs["wells"], context.inputs["conditioned"])


def _tie(parameters: WellTie, wells_source: Source, seismic_source: Source) -> Outcome:
    wells = WellsDataset(wells_source.load())
    seismic = SurveyDataset(seismic_source.open())
    time, warnings = log_times(wells.data)
    # The reservoir's top and base, over (well, end).
    marker_depth = find_reservoir(wells.data, time, parameters.reservoir, seismic.z, warnings)
    marker_time = np.array([time_at(wells.depth[n], time[n], marker_depth[n]) for n in range(wells.count)])
    logs = conditioned_logs(parameters, wells, warnings)

    in_time = wells.data.assign(impedance=logs["impedance"], time=(SAMPLES, time))
    windows = _windows(parameters, in_time, marker_time, seismic, warnings)
    tie = tie_wells(
        list(windows.values()),
        parameters.largest_shift_ms,
        parameters.wavelet_length_ms,
        wavelet=parameters.wavelet,
        ricker_hz=parameters.ricker_frequency_hz,
        phases_degrees=parameters.phases,
    )

    ties = _tie_dataset(wells, seismic.z, windows, tie).assign(logs)
    shift = ties["shift"].values
    ties["time"] = (SAMPLES, time + shift[:, None], {"units": "ms"})
    for column, end in enumerate(("top", "base")):
        ties[f"reservoir_{end}_depth"] = ("well", marker_depth[:, column], {"units": "m"})
        ties[f"reservoir_{end}_time"] = ("well", marker_time[:, column] + shift, {"units": "ms"})

    derived = {}
    if parameters.reservoir == (None, None):
        derived = {"reservoir_top_m": marker_depth[0, 0], "reservoir_base_m": marker_depth[0, 1]}
    figures = _figures(tie, [wells.names[n] for n in windows], ties["observed"])
    return Outcome({"ties": ties}, figures, warnings + _doubts(parameters, wells, ties), derived)


def _windows(
    parameters: WellTie, wells: xr.Dataset, marker_time: np.ndarray, seismic: SurveyDataset, warnings: list[str]
) -> dict[int, WellAndSeismic]:
    """Cut out the window around the reservoir of each well that can be tied, by the well's index."""
    # A well without markers is tied at the level of the others' reservoir.
    centres = np.nan_to_num(marker_time.mean(axis=1), nan=np.nanmean(marker_time))
    windows = {}
    for n, centre in enumerate(centres):
        window = tie_window(wells.isel(well=n), parameters.window_at(centre), seismic, warnings)
        if window:
            windows[n] = window
    if not windows:
        raise InputError(
            f"No well has a sonic log over {SHORTEST_WINDOW_MS} ms of live seismic in the tie's window, so there is "
            "no wavelet. Add such a well, or check the checkshots and the reservoir's interval."
        )
    return windows


def _tie_dataset(wells: WellsDataset, z: np.ndarray, windows: Mapping[int, WellAndSeismic], tie: Tie) -> xr.Dataset:
    """Lay out the results of the tied wells among all wells."""

    def for_all_wells(values: np.ndarray) -> np.ndarray:
        spread = np.full(wells.count, np.nan)
        spread[list(windows)] = values
        return spread

    # A well that is not tied takes the shift that the study gives it, or else the other wells' median.
    shift = for_all_wells(tie.shift_ms)
    shift = np.where(np.isnan(shift), wells.given_shift_ms, shift)
    shift = np.nan_to_num(shift, nan=np.median(tie.shift_ms))

    observed = np.full((wells.count, z.size), np.nan)
    synthetic = np.full((wells.count, z.size), np.nan)
    for (n, window), seismogram in zip(windows.items(), tie.synthetics, strict=True):
        samples = np.searchsorted(z, window.time_ms)
        observed[n, samples] = window.trace
        synthetic[n, samples] = seismogram
    return xr.Dataset(
        {
            "wavelet": ("lag", tie.wavelet.amplitude),
            "shift": ("well", shift, {"units": "ms"}),
            "correlation": ("well", for_all_wells(tie.correlation)),
            "chance_correlation": ("well", for_all_wells(tie.chance_correlation)),
            "observed": (("well", "z"), observed),
            "synthetic": (("well", "z"), synthetic),
        },
        coords={
            "well": wells.data["well"],
            "lag": ("lag", tie.wavelet.lag_ms, {"units": "ms"}),
            "z": ("z", z, {"units": "ms"}),
        },
        attrs={"noise_rms": tie.noise_rms},
    )


def _figures(tie: Tie, tied_names: list[str], observed: xr.DataArray) -> dict[str, float | str]:
    seismic_rms = float(np.sqrt(np.nanmean(observed**2)))
    figures: dict[str, float | str] = {
        "Wavelet's mean frequency (Hz)": tie.wavelet.mean_frequency_hz,
        "Wavelet's phase (degrees)": tie.phase_degrees,
        "Polarity: a rise of impedance is": "a peak" if abs(tie.phase_degrees) <= 90 else "a trough",
        "Amplitude for a reflection coefficient of 1": float(np.abs(tie.wavelet.amplitude).max()),
        "Noise over the seismic's RMS": tie.noise_rms / seismic_rms,
        "Mean correlation": float(tie.correlation.mean()),
    }
    for name, correlation, chance in zip(tied_names, tie.correlation, tie.chance_correlation, strict=True):
        figures[f"Tie of {name}"] = f"{correlation:.2f}; by chance {chance:.2f}"
    return figures


def _doubts(parameters: WellTie, wells: WellsDataset, ties: xr.Dataset) -> list[str]:
    doubts = []
    for n, name in enumerate(wells.names):
        correlation = ties["correlation"].values[n]
        chance = ties["chance_correlation"].values[n]
        shift = ties["shift"].values[n]
        has_given_shift = not np.isnan(wells.given_shift_ms[n])
        if np.isnan(correlation):
            taken = "its shift_ms unchecked" if has_given_shift else "the other wells' shift"
            doubts.append(f"{name} has too little sonic log to tie; it takes {taken}.")
        elif correlation < max(_WEAK_CORRELATION, chance):
            verdict = "weak" if correlation > chance else "no better than chance"
            doubts.append(
                f"The tie of {name} is {verdict}: a correlation of {correlation:.2f}, where chance gives {chance:.2f}. "
                "The wavelet and the well's position in time are uncertain, and so is all that is inverted."
            )
        limit = parameters.largest_shift_ms
        if not has_given_shift and limit and abs(shift) > _NEAR_THE_LIMIT * limit:
            doubts.append(f"{name} was shifted by {shift:.0f} ms, the most allowed. Check its checkshots and datum.")
    return doubts


def _check_inputs(well_tie: WellTie, seismic: Seismic, wells: tuple[Well, ...], previews: Datasets) -> None:
    times = check_logs_meet_seismic(seismic, wells, previews)
    find_reservoir(previews["wells"], times, well_tie.reservoir, seismic.scan().z, [])


STAGE = Stage(
    "well_tie",
    run,
    table="well_tie",
    needs=("import_wells", "precondition"),
    check_inputs=_check_inputs,
    gives=("ties",),
)
