"""Stage `well_tie`: the wavelet, the wells in time, and the rock physics of the reservoir's facies."""

from typing import Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.formats.volume import map_lattice
from updip.numerics.errors import InputError
from updip.numerics.inversion.rock_physics import (
    FACIES_NAMES,
    facies_from_gamma_ray,
    facies_statistics,
    gamma_ray_cutoff,
)
from updip.numerics.inversion.well_tie import Tie, WellAndSeismic, tie_wells
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage
from updip.tasks.well_placement import Reservoir, find_reservoir, log_times, trace_indices

_SHORTEST_WINDOW_MS = 80
_WEAK_CORRELATION = 0.7
_NEARBY_TRACES = 4


class WellTie(Parameters):
    """The tie of the wells to the seismic, and the interval in them that is the reservoir."""

    reservoir_top: str | None = None
    """The name of the well top at which the reservoir starts. With no interval given, Updip picks one and warns."""
    reservoir_base: str | None = None
    """The name of the well top at which it ends."""
    reservoir_top_m: float | None = None
    """Instead of a name: the reservoir's top as a depth below sea level in the first well."""
    reservoir_base_m: float | None = None
    """Likewise its base."""
    sand_gamma_ray_api: float | None = Field(None, gt=0)
    """Rock below this gamma ray is sand. By default, the value that best splits the reservoir's samples in two."""
    largest_shift_ms: float = Field(12, ge=0, le=100)
    """How far a well may be moved from its checkshots."""
    wavelet_length_ms: float = Field(128, ge=32, le=400)
    """The length of the estimated wavelet."""
    window_ms: float = Field(500, ge=_SHORTEST_WINDOW_MS)
    """The height of the tied window around the reservoir, as far as logs and seismic reach."""

    @model_validator(mode="after")
    def _has_one_top_and_one_base(self) -> Self:
        tops, bases = (self.reservoir_top, self.reservoir_top_m), (self.reservoir_base, self.reservoir_base_m)
        if (tops.count(None), bases.count(None)) not in ((1, 1), (2, 2)):
            raise ValueError("give reservoir_top or reservoir_top_m, and reservoir_base or reservoir_base_m")
        return self

    @property
    def reservoir(self) -> Reservoir:
        return self.reservoir_top or self.reservoir_top_m, self.reservoir_base or self.reservoir_base_m


def run(parameters: WellTie, context: Context) -> Outcome:
    return context.compute(_tie, parameters, context.inputs["wells"], context.inputs["conditioned"])


def _tie(parameters: WellTie, wells_source: Source, seismic_source: Source) -> Outcome:
    wells, seismic = wells_source.load(), seismic_source.open()
    time, warnings = log_times(wells)
    depths = find_reservoir(wells, time, parameters.reservoir, seismic["z"].values, warnings)
    marked = np.array([time_at(wells["depth"].values[n], time[n], depths[n]) for n in range(len(time))])
    centres = np.nan_to_num(marked.mean(axis=1), nan=np.nanmean(marked))
    windows = {n: _window(parameters, wells.isel(well=n), time[n], centres[n], seismic) for n in range(len(time))}
    tied = {n: window for n, window in windows.items() if window}
    if not tied:
        raise InputError(
            f"No well has sonic and density logs over {_SHORTEST_WINDOW_MS} ms of live seismic around the reservoir, "
            "so there is no wavelet. Add such a well, or check the checkshots and the reservoir's interval."
        )
    tie = tie_wells(list(tied.values()), parameters.largest_shift_ms, parameters.wavelet_length_ms)
    ties = _tie_dataset(wells, seismic["z"].values, tied, tie)
    shift = ties["shift"].values[:, None]
    ties["time"] = (("well", "sample"), time + shift, {"units": "ms"})
    for column, end in enumerate(("top", "base")):
        ties[f"reservoir_{end}_depth"] = ("well", depths[:, column], {"units": "m"})
        ties[f"reservoir_{end}_time"] = ("well", (marked + shift)[:, column], {"units": "ms"})

    inside = (wells["depth"].values >= depths[:, :1]) & (wells["depth"].values <= depths[:, 1:])
    cutoff = parameters.sand_gamma_ray_api or _default_cutoff(wells["gamma_ray"].values[inside])
    ties["facies"] = (("well", "sample"), facies_from_gamma_ray(wells["gamma_ray"].values, cutoff))
    rock = _rock_physics(wells, np.where(inside, ties["facies"].values, -1), cutoff)
    figures: dict[str, float | str] = {
        "Wavelet's mean frequency (Hz)": tie.wavelet.mean_frequency_hz,
        "Wavelet's phase (degrees)": tie.phase_degrees,
        "Mean correlation": float(tie.correlation.mean()),
        "Mean correlation by chance": float(tie.chance_correlation.mean()),
        "Sand fraction in the wells": float(rock["proportion"][1]),
        "Impedance of sand against shale (%)": 100 * float(np.expm1(rock.attrs["contrast"])),
    }
    derived = {"sand_gamma_ray_api": cutoff}
    if parameters.reservoir == (None, None):
        derived |= {"reservoir_top_m": depths[0, 0], "reservoir_base_m": depths[0, 1]}
    return Outcome({"ties": ties, "rock_physics": rock}, figures, warnings + _doubts(parameters, ties, rock), derived)


def time_at(depth: np.ndarray, time: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    known = np.isfinite(time)
    order = np.argsort(depth[known], kind="stable")
    return np.interp(wanted, depth[known][order], time[known][order], left=np.nan, right=np.nan)


def _window(
    parameters: WellTie, well: xr.Dataset, time: np.ndarray, centre_ms: float, seismic: xr.Dataset
) -> WellAndSeismic | None:
    """The well's impedance and the seismic along it, unless too little of them overlaps."""
    impedance = well["velocity"].values * well["density"].values
    descending = time > np.r_[-np.inf, np.fmax.accumulate(np.nan_to_num(time, nan=-np.inf))[:-1]]
    usable, z = np.isfinite(impedance) & descending, seismic["z"].values
    if usable.sum() < 2:
        return None
    near = np.abs(z - centre_ms) <= parameters.window_ms / 2
    samples = np.flatnonzero(near & (z >= time[usable][0]) & (z <= time[usable][-1]))
    if samples.size < 2 or z[samples[-1]] - z[samples[0]] < _SHORTEST_WINDOW_MS:
        return None
    x, y = (np.interp(z[samples], time[usable], well[axis].values[usable]) for axis in "xy")
    i, j = trace_indices(map_lattice(seismic), x, y, seismic["live"].shape)
    low = max(i.min() - _NEARBY_TRACES, 0), max(j.min() - _NEARBY_TRACES, 0)
    around = slice(low[0], i.max() + _NEARBY_TRACES + 1), slice(low[1], j.max() + _NEARBY_TRACES + 1)
    block = seismic["amplitude"][(*around, slice(samples[0], samples[-1] + 1))].values.astype(float)
    trace = block[i - low[0], j - low[1], np.arange(samples.size)]
    if not trace.any():
        return None
    return WellAndSeismic(time[usable], impedance[usable], z[samples], trace, block.reshape(-1, samples.size))


def _tie_dataset(wells: xr.Dataset, z: np.ndarray, tied: dict[int, WellAndSeismic], tie: Tie) -> xr.Dataset:
    per_well = np.full((3, wells.sizes["well"]), np.nan)
    per_well[:, list(tied)] = tie.shift_ms, tie.correlation, tie.chance_correlation
    traces = np.full((2, wells.sizes["well"], z.size), np.nan)
    for (n, window), synthetic in zip(tied.items(), tie.synthetics, strict=True):
        traces[:, n, np.searchsorted(z, window.time_ms)] = window.trace, synthetic
    return xr.Dataset(
        {
            "wavelet": ("lag", tie.wavelet.amplitude),
            "shift": ("well", np.nan_to_num(per_well[0], nan=np.median(tie.shift_ms)), {"units": "ms"}),
            "correlation": ("well", per_well[1]),
            "chance_correlation": ("well", per_well[2]),
            "observed": (("well", "z"), traces[0]),
            "synthetic": (("well", "z"), traces[1]),
        },
        {"well": wells["well"], "lag": ("lag", tie.wavelet.lag_ms, {"units": "ms"}), "z": ("z", z, {"units": "ms"})},
        {"noise_rms": tie.noise_rms},
    )


def _default_cutoff(gamma_ray: np.ndarray) -> float:
    try:
        return gamma_ray_cutoff(gamma_ray)
    except ValueError:
        raise InputError("No well has a varying gamma-ray log in the reservoir. Facies need one: add GR.") from None


def _rock_physics(wells: xr.Dataset, facies: np.ndarray, cutoff: float) -> xr.Dataset:
    logs = {name: wells[name].values for name in ("velocity", "density", "porosity")}
    logs["log10_permeability"] = np.log10(np.maximum(wells["permeability"].values, 1e-4))
    logs["log_impedance"] = np.log(logs["velocity"] * logs["density"])
    rock = xr.Dataset(coords={"facies": list(FACIES_NAMES)})
    for name, values in logs.items():
        rock[f"{name}_mean"], rock[f"{name}_std"] = (("facies", each) for each in facies_statistics(facies, values))
    for name, level in zip(FACIES_NAMES, rock["log_impedance_mean"].values, strict=True):
        if np.isnan(level):
            raise InputError(
                f"With sand below {cutoff:.0f} API, the wells have no {name} with sonic and density logs in the "
                "reservoir. Change well_tie.sand_gamma_ray_api, or the reservoir's interval."
            )
    rock["proportion"] = ("facies", np.bincount(facies[facies >= 0]) / (facies >= 0).sum())
    return rock.assign_attrs(contrast=float(np.diff(rock["log_impedance_mean"].values)[0]))


def _doubts(parameters: WellTie, ties: xr.Dataset, rock: xr.Dataset) -> list[str]:
    doubts = []
    columns = (ties[name].values for name in ("well", "correlation", "chance_correlation", "shift"))
    for name, correlation, chance, shift in zip(*columns, strict=True):
        if np.isnan(correlation):
            doubts.append(f"{name} has too little sonic and density log to tie; it takes the other wells' shift.")
        elif correlation < max(_WEAK_CORRELATION, chance):
            doubts.append(
                f"The tie of {name} is weak: a correlation of {correlation:.2f}, where chance gives {chance:.2f}. "
                "The wavelet and the well's position in time are uncertain, and so are the facies between wells."
            )
        if parameters.largest_shift_ms and abs(shift) > 0.9 * parameters.largest_shift_ms:
            doubts.append(f"{name} was shifted by {shift:.0f} ms, the most allowed. Check its checkshots and datum.")
    if abs(rock.attrs["contrast"]) < np.sqrt((rock["log_impedance_std"].values ** 2).mean()):
        doubts.append("Sand and shale differ less in impedance than each varies, so seismic says little about facies.")
    return doubts


STAGE = Stage("well_tie", run, needs=("import_wells", "precondition"))
