"""Stage `well_tie`: the wavelet, and the wells' conditioned logs in time."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from updip.datasets.survey import SurveyDataset
from updip.datasets.typed import Datasets
from updip.datasets.wells import WellsDataset
from updip.numerics.inversion.stretching import Stretch
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.well_levels import has_checkshots, seismic_levels
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import find_reservoir
from updip.tasks.rock_physics.exports import export_ties
from updip.tasks.rock_physics.tie_checks import check_logs_meet_seismic
from updip.tasks.rock_physics.tie_knots import given_stretches
from updip.tasks.rock_physics.tie_logs import SAMPLES, conditioned_logs
from updip.tasks.rock_physics.tie_parameters import WellTie
from updip.tasks.rock_physics.tie_search import Freedom, TiedWells, TieSearch, marker_times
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
    first_time, warnings = seismic_levels(wells.data, seismic.is_in_time)
    stretches = given_stretches(parameters.knots, wells, first_time)
    time = first_time.copy()
    given_shift = wells.given_shift_ms.copy()
    for n, stretch in stretches.items():
        time[n] = stretch(time[n])
        given_shift[n] = 0
    any_marker_depth = find_reservoir(wells.data, time, parameters.reservoir, seismic.z, warnings)
    marker_depth = np.where(np.isfinite(any_marker_depth).all(axis=1, keepdims=True), any_marker_depth, np.nan)
    logs = conditioned_logs(parameters, wells, warnings)

    is_fixed = np.isfinite(given_shift)
    freedom = _freedom(parameters, has_checkshots(wells) & seismic.is_in_time, is_fixed, list(stretches))
    prepared = wells.data.assign(impedance=logs["impedance"], given_shift=("well", given_shift))
    tied = TieSearch(parameters, prepared, marker_depth, seismic).run(time, freedom, warnings)
    stretches |= {n: found.stretch for n, found in tied.stretches.items() if found.beats_chance}

    ties = _tie_dataset(wells, seismic, tied, given_shift).assign(logs)
    in_z_unit = {"units": seismic.z_unit}
    time = tied.stretched_time + ties["shift"].values[:, None]
    ties["time"] = (SAMPLES, time, in_z_unit)
    ties["stretch"] = (SAMPLES, tied.stretched_time - first_time, in_z_unit)
    marker_time = marker_times(wells.data, time, marker_depth)
    for column, end in enumerate(("top", "base")):
        ties[f"{end}_marker_depth"] = ("well", any_marker_depth[:, column], {"units": "m"})
        ties[f"reservoir_{end}_depth"] = ("well", marker_depth[:, column], {"units": "m"})
        ties[f"reservoir_{end}_time"] = ("well", marker_time[:, column], in_z_unit)

    derived = {}
    if parameters.reservoir == (None, None):
        derived = {"reservoir_top_m": marker_depth[0, 0], "reservoir_base_m": marker_depth[0, 1]}
    figures = _figures(tied, wells, ties, seismic) | _stretch_figures(stretches, wells, seismic.z_unit)
    warnings += _doubts(wells, ties, is_fixed, freedom, seismic.z_unit)
    warnings += _stretch_doubts(parameters, wells, stretches, tied)
    return Outcome({"ties": ties}, figures, warnings, derived)


def _freedom(parameters: WellTie, is_surveyed: np.ndarray, is_fixed: np.ndarray, with_knots: list[int]) -> Freedom:
    shift = np.where(is_surveyed, parameters.largest_shift_ms, parameters.largest_free_shift)
    shift[is_fixed] = 0
    is_free = shift > parameters.largest_shift_ms
    stretch = np.array([parameters.largest_stretch(free) for free in is_free])
    stretch[with_knots] = 0
    return Freedom(shift, stretch)


def _tie_dataset(wells: WellsDataset, seismic: SurveyDataset, tied: TiedWells, given_shift: np.ndarray) -> xr.Dataset:
    """Lay out the results of the tied wells among all wells."""
    tie = tied.tie
    z = seismic.z
    in_z_unit = {"units": seismic.z_unit}

    def for_all_wells(values: np.ndarray) -> np.ndarray:
        spread = np.full(wells.count, np.nan)
        spread[list(tied.windows)] = values
        return spread

    # A well that is not tied takes the shift that the study gives it, or else the other wells' median.
    shift = for_all_wells(tie.shift_ms)
    shift = np.where(np.isnan(shift), given_shift, shift)
    shift = np.nan_to_num(shift, nan=np.median(tie.shift_ms))

    observed = np.full((wells.count, z.size), np.nan)
    synthetic = np.full((wells.count, z.size), np.nan)
    for (n, window), seismogram in zip(tied.windows.items(), tie.synthetics, strict=True):
        samples = np.searchsorted(z, window.time_ms)
        observed[n, samples] = window.trace
        synthetic[n, samples] = seismogram
    return xr.Dataset(
        {
            "wavelet": ("lag", tie.wavelet.amplitude),
            "shift": ("well", shift, in_z_unit),
            "correlation": ("well", for_all_wells(tie.correlation)),
            "chance_correlation": ("well", for_all_wells(tie.chance_correlation)),
            "observed": (("well", "z"), observed),
            "synthetic": (("well", "z"), synthetic),
        },
        coords={"well": wells.data["well"], "lag": ("lag", tie.wavelet.lag_ms, in_z_unit), "z": ("z", z, in_z_unit)},
        attrs={"noise_rms": tie.noise_rms},
    )


def _figures(tied: TiedWells, wells: WellsDataset, ties: xr.Dataset, seismic: SurveyDataset) -> dict[str, float | str]:
    tie = tied.tie
    seismic_rms = float(np.sqrt(np.nanmean(ties["observed"] ** 2)))
    frequency_unit = "Hz" if seismic.is_in_time else "per km"
    figures: dict[str, float | str] = {
        f"Wavelet's mean frequency ({frequency_unit})": tie.wavelet.mean_frequency_hz,
        "Wavelet's phase (degrees)": tie.phase_degrees,
        "Polarity: a rise of impedance is": "a peak" if abs(tie.phase_degrees) <= 90 else "a trough",
        "Amplitude for a reflection coefficient of 1": float(np.abs(tie.wavelet.amplitude).max()),
        "Noise over the seismic's RMS": tie.noise_rms / seismic_rms,
        "Mean correlation": float(tie.correlation.mean()),
    }
    for n, correlation, chance in zip(tied.windows, tie.correlation, tie.chance_correlation, strict=True):
        figures[f"Tie of {wells.names[n]}"] = f"{correlation:.2f}; by chance {chance:.2f}"
    return figures


def _stretch_figures(stretches: Mapping[int, Stretch], wells: WellsDataset, unit: str) -> dict[str, str]:
    figures = {}
    for n, stretch in sorted(stretches.items()):
        largest = np.abs(stretch.new_ms - stretch.old_ms).max()
        slower = stretch.velocity_changes.min(initial=0)
        faster = stretch.velocity_changes.max(initial=0)
        figures[f"Stretch of {wells.names[n]}"] = f"up to {largest:.1f} {unit}; velocity {slower:+.0%} to {faster:+.0%}"
    return figures


def _doubts(wells: WellsDataset, ties: xr.Dataset, is_fixed: np.ndarray, freedom: Freedom, unit: str) -> Iterator[str]:
    for n, name in enumerate(wells.names):
        correlation = ties["correlation"].values[n]
        chance = ties["chance_correlation"].values[n]
        shift = ties["shift"].values[n]
        if np.isnan(correlation):
            taken = "its shift_ms unchecked" if is_fixed[n] else "the other wells' shift"
            yield f"{name} has too little sonic log to tie; it takes {taken}."
        elif correlation < max(_WEAK_CORRELATION, chance):
            verdict = "weak" if correlation > chance else "no better than chance"
            yield (
                f"The tie of {name} is {verdict}: a correlation of {correlation:.2f}, where chance gives {chance:.2f}. "
                "The wavelet and the well's position in time are uncertain, and so is all that is inverted."
            )
        if freedom.shift[n] and abs(shift) > _NEAR_THE_LIMIT * freedom.shift[n]:
            yield f"{name} was shifted by {shift:.0f} {unit}, the most allowed. Check its checkshots and datum."


def _stretch_doubts(
    parameters: WellTie, wells: WellsDataset, stretches: Mapping[int, Stretch], tied: TiedWells
) -> Iterator[str]:
    for n, stretch in sorted(stretches.items()):
        change = np.abs(stretch.velocity_changes).max(initial=0)
        if change > parameters.largest_velocity_change + 1e-9:
            yield f"The knots of {wells.names[n]} change its velocity by {change:.0%}. Check their reflectors."
    if parameters.largest_stretch_ms:
        for n, found in tied.stretches.items():
            if not found.beats_chance:
                yield (
                    f"{wells.names[n]} is not stretched. That would raise its tie to {found.correlation:.2f}, but "
                    "misplaced logs gain as much from stretching. Give knots if you know better."
                )


def _check_inputs(well_tie: WellTie, seismic: Seismic, wells: tuple[Well, ...], previews: Datasets) -> None:
    times = check_logs_meet_seismic(seismic, wells, previews)
    for n, stretch in given_stretches(well_tie.knots, WellsDataset(previews["wells"]), times).items():
        times[n] = stretch(times[n])
    find_reservoir(previews["wells"], times, well_tie.reservoir, seismic.scan().z, [])


def _check_tables(well_tie: WellTie, wells: tuple[Well, ...]) -> None:
    with_knots = {knot.well.casefold() for knot in well_tie.knots}
    for well in wells:
        if well.shift_ms is not None and well.name.casefold() in with_knots:
            raise ValueError(f"{well.name} has both a shift_ms and [[well_tie.knots]]; remove one")


STAGE = Stage(
    "well_tie",
    run,
    table="well_tie",
    needs=("import_wells", "precondition"),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("ties",),
    exports={"ties": export_ties},
)
