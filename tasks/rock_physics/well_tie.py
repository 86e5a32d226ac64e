"""Stage `well_tie`: the wavelet, and the wells' conditioned logs in time."""

import numpy as np
import xarray as xr

from updip.datasets.typed import Datasets
from updip.numerics.errors import InputError
from updip.numerics.inversion.log_conditioning import backus_average, density_from_velocity, despike, without_ramps
from updip.numerics.inversion.well_tie import Tie, WellAndSeismic, tie_wells
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.well_parameters import Well
from updip.tasks.imports.well_placement import descending, find_reservoir, log_times, nearest_traces, time_at
from updip.tasks.rock_physics.tie_checks import check_logs_meet_seismic
from updip.tasks.rock_physics.tie_parameters import SHORTEST_WINDOW_MS, WellTie
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.stage import Outcome, Stage

_WEAK_CORRELATION = 0.7
_NEARBY_TRACES = 4
_FAR_OFF_LINE_M = 150


def run(parameters: WellTie, context: Context) -> Outcome:
    return context.compute(_tie, parameters, context.inputs["wells"], context.inputs["conditioned"])


def _tie(parameters: WellTie, wells_source: Source, seismic_source: Source) -> Outcome:
    wells, seismic, warnings = wells_source.load(), seismic_source.open(), list[str]()
    logs, (time, assumed) = _conditioned(parameters, wells, warnings), log_times(wells)
    depths = find_reservoir(wells, time, parameters.reservoir, seismic["z"].values, assumed)
    marked = np.array([time_at(wells["depth"].values[n], time[n], depths[n]) for n in range(len(time))])
    centres = np.nan_to_num(marked.mean(axis=1), nan=np.nanmean(marked))
    along = wells.assign(impedance=logs["impedance"], time=(("well", "sample"), time))
    windows = {
        n: _window(along.isel(well=n), parameters.window_at(centres[n]), seismic, warnings) for n in range(len(time))
    }
    tied = {n: window for n, window in windows.items() if window}
    if not tied:
        raise InputError(
            f"No well has a sonic log over {SHORTEST_WINDOW_MS} ms of live seismic in the tie's window, so there is "
            "no wavelet. Add such a well, or check the checkshots and the reservoir's interval."
        )
    tie = tie_wells(
        *(list(tied.values()), parameters.largest_shift_ms, parameters.wavelet_length_ms),
        wavelet=parameters.wavelet,
        ricker_hz=parameters.ricker_frequency_hz,
        phases_degrees=parameters.phases,
    )
    ties = _tie_dataset(wells, seismic["z"].values, tied, tie).assign(logs)
    shift = ties["shift"].values[:, None]
    ties["time"] = (("well", "sample"), time + shift, {"units": "ms"})
    for column, end in enumerate(("top", "base")):
        ties[f"reservoir_{end}_depth"] = ("well", depths[:, column], {"units": "m"})
        ties[f"reservoir_{end}_time"] = ("well", (marked + shift)[:, column], {"units": "ms"})
    figures: dict[str, float | str] = {
        "Wavelet's mean frequency (Hz)": tie.wavelet.mean_frequency_hz,
        "Wavelet's phase (degrees)": tie.phase_degrees,
        "Polarity: a rise of impedance is": "a peak" if abs(tie.phase_degrees) <= 90 else "a trough",
        "Amplitude for a reflection coefficient of 1": float(np.abs(tie.wavelet.amplitude).max()),
        "Noise over the seismic's RMS": tie.noise_rms / float(np.sqrt(np.nanmean(ties["observed"] ** 2))),
        "Mean correlation": float(tie.correlation.mean()),
    }
    for n, correlation, chance in zip(tied, tie.correlation, tie.chance_correlation, strict=True):
        figures[f"Tie of {wells['well'].values[n]}"] = f"{correlation:.2f}; by chance {chance:.2f}"
    derived = {"reservoir_top_m": depths[0, 0], "reservoir_base_m": depths[0, 1]}
    doubts = [*assumed, *warnings, *_doubts(parameters, ties.assign(given=wells["given_shift"]))]
    return Outcome({"ties": ties}, figures, doubts, derived if parameters.reservoir == (None, None) else {})


def _conditioned(parameters: WellTie, wells: xr.Dataset, warnings: list[str]) -> xr.Dataset:
    """Velocity and density without spikes; and the impedance that a wave sees, with missing density estimated."""
    velocity, density = wells["velocity"].values.copy(), wells["density"].values.copy()
    impedance = np.empty_like(velocity)
    for n, name in enumerate(wells["well"].values):
        step = max(float(np.nanmedian(np.diff(wells["measured_depth"].values[n]))), 0.01)
        if parameters.condition_logs:
            velocity[n], density[n] = (despike(without_ramps(each[n], step), step) for each in (velocity, density))
            if drawn := step * (wells["velocity"][n].count().item() - np.isfinite(velocity[n]).sum()):
                warnings.append(f"{drawn:.0f} m of the sonic of {name} is a straight line, and is used only for times.")
        if (
            share := np.isnan(density[n, np.isfinite(velocity[n])]).sum() / max(np.isfinite(velocity[n]).sum(), 1)
        ) > 0.2:
            warnings.append(f"{name} has no density along {share:.0%} of its sonic. There it follows Gardner's law.")
        whole = np.where(np.isnan(density[n]), density_from_velocity(velocity[n], density[n]), density[n])
        impedance[n] = np.multiply(
            *backus_average(velocity[n], whole, 2 * round(parameters.upscaling_m / step / 2) + 1)
        )
    logs = {"velocity": (velocity, "m/s"), "density": (density, "kg/m3"), "impedance": (impedance, "kg/m2/s")}
    return xr.Dataset({name: (("well", "sample"), values, {"units": unit}) for name, (values, unit) in logs.items()})


def _window(
    well: xr.Dataset, limits: tuple[float, float], seismic: xr.Dataset, warnings: list[str]
) -> WellAndSeismic | None:
    """The well's impedance and the seismic along it, unless too little of them overlaps."""
    time, impedance, z = well["time"].values, well["impedance"].values, seismic["z"].values
    usable, given = np.isfinite(impedance) & descending(time), float(well["given_shift"])
    if usable.sum() < 2:
        return None
    time, moved = time[usable], time[usable] + np.nan_to_num(given)
    samples = np.flatnonzero((z >= max(limits[0], moved[0])) & (z <= min(limits[1], moved[-1])))
    if samples.size < 2 or z[samples[-1]] - z[samples[0]] < SHORTEST_WINDOW_MS:
        return None
    i, j, away = nearest_traces(seismic, *(np.interp(z[samples], moved, well[axis].values[usable]) for axis in "xy"))
    if away.max() > _FAR_OFF_LINE_M:
        warnings.append(
            f"{well['well'].item()} is up to {away.max():.0f} m from the nearest trace, which it is tied to."
        )
    low = max(i.min() - _NEARBY_TRACES, 0), max(j.min() - _NEARBY_TRACES, 0)
    around = slice(low[0], i.max() + _NEARBY_TRACES + 1), slice(low[1], j.max() + _NEARBY_TRACES + 1)
    block = seismic["amplitude"][(*around, slice(samples[0], samples[-1] + 1))].values.astype(float)
    trace, nearby = block[i - low[0], j - low[1], np.arange(samples.size)], block.reshape(-1, samples.size)
    if not trace.any():
        return None
    return WellAndSeismic(time, impedance[usable], z[samples], trace, nearby, None if np.isnan(given) else given)


def _tie_dataset(wells: xr.Dataset, z: np.ndarray, tied: dict[int, WellAndSeismic], tie: Tie) -> xr.Dataset:
    per_well = np.full((3, wells.sizes["well"]), np.nan)
    per_well[:, list(tied)] = tie.shift_ms, tie.correlation, tie.chance_correlation
    shift = np.where(np.isnan(per_well[0]), wells["given_shift"].values, per_well[0])
    traces = np.full((2, wells.sizes["well"], z.size), np.nan)
    for (n, window), synthetic in zip(tied.items(), tie.synthetics, strict=True):
        traces[:, n, np.searchsorted(z, window.time_ms)] = window.trace, synthetic
    return xr.Dataset(
        {
            "wavelet": ("lag", tie.wavelet.amplitude),
            "shift": ("well", np.nan_to_num(shift, nan=np.median(tie.shift_ms)), {"units": "ms"}),
            "correlation": ("well", per_well[1]),
            "chance_correlation": ("well", per_well[2]),
            "observed": (("well", "z"), traces[0]),
            "synthetic": (("well", "z"), traces[1]),
        },
        {"well": wells["well"], "lag": ("lag", tie.wavelet.lag_ms, {"units": "ms"}), "z": ("z", z, {"units": "ms"})},
        {"noise_rms": tie.noise_rms},
    )


def _doubts(parameters: WellTie, ties: xr.Dataset) -> list[str]:
    doubts = []
    columns = (ties[name].values for name in ("well", "correlation", "chance_correlation", "shift", "given"))
    for name, correlation, chance, shift, given in zip(*columns, strict=True):
        if np.isnan(correlation):
            taken = "the other wells' shift" if np.isnan(given) else "its shift_ms unchecked"
            doubts.append(f"{name} has too little sonic log to tie; it takes {taken}.")
        elif correlation < max(_WEAK_CORRELATION, chance):
            verdict = "weak" if correlation > chance else "no better than chance"
            doubts.append(
                f"The tie of {name} is {verdict}: a correlation of {correlation:.2f}, where chance gives {chance:.2f}. "
                "The wavelet and the well's position in time are uncertain, and so is all that is inverted."
            )
        if np.isnan(given) and parameters.largest_shift_ms and abs(shift) > 0.9 * parameters.largest_shift_ms:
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
