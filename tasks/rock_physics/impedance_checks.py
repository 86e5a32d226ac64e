"""How good an inverted impedance is: at wells that it has not seen, and as data for the facies inversion."""

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.numerics.inversion.background import low_pass
from updip.numerics.inversion.grid_inversion import HALO_TRACES
from updip.numerics.inversion.impedance_model import impedance_response
from updip.numerics.structure.extrema import training_traces
from updip.tasks.imports.well_placement import nearest_traces
from updip.tasks.rock_physics.impedance_problem import Problem
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import read_traces

_SCORED_HZ = 60


def at_well(problem: Problem, name: str) -> xr.Dataset:
    """A well's log, and what the other wells and the seismic predict along it. The wavelet is still that of all."""
    inside, well = problem.within(problem.forward.grid_ms), problem.wells[name]
    log, blind = well.log_impedance[inside], np.full((2, inside.sum()), np.nan)
    if len(problem.wells) > 1 and np.isfinite(log).sum() > 2:
        i, j, _ = nearest_traces(problem.inputs["seismic"].open(), *well.position[:, inside])
        reach = HALO_TRACES // 2 if problem.parameters.method == "grid" else 2**31
        rows, columns = (slice(max(each.min() - reach, 0), each.max() + reach + 1) for each in (i, j))
        found, place = (
            problem.without(name).solve((rows, columns)),
            (i - rows.start, j - columns.start, np.arange(i.size)),
        )
        blind = np.array([found.log_impedance[place], found.background[place]])
    known, step = np.isfinite(log + blind[0]), problem.forward.step_ms
    smooth = (
        [low_pass(np.where(known, each, np.nan), step, _SCORED_HZ)[known] for each in (log, *blind)]
        if known.any()
        else []
    )
    scores = np.corrcoef(smooth)[0, 1:] if smooth else np.full(2, np.nan)
    series = dict(zip(("logged", "blind", "blind_background"), np.exp([log, *blind]), strict=True))
    return xr.Dataset(
        {f"well_{key}": ("z", each) for key, each in series.items()}
        | {"blind_correlation": scores[0], "blind_background_correlation": scores[1]}
    ).expand_dims(well=[name])


def response(problem: Problem, result: Source) -> xr.Dataset:
    """The wavelet and the noise with which the impedance, less its trend, can stand in for seismic."""
    seismic, times = problem.inputs["seismic"].open(), problem.forward.seismic_ms
    times, stored, step = times[problem.within(times)], result.open(), float(times[1] - times[0])
    i, j = training_traces(seismic["live"].values)
    traces = read_traces(seismic.sel(z=slice(*times[[0, -1]])), i, j)
    fine = np.log(read_traces(stored.rename(impedance="amplitude"), i, j))
    fine -= [low_pass(each, problem.forward.step_ms, problem.parameters.background_hz / 2) for each in fine]
    fine = ndimage.gaussian_filter1d(fine, 0.3 * step / problem.forward.step_ms)
    relative = np.array([np.interp(times, stored["z"].values, each) for each in fine])
    wavelet, unexplained = impedance_response(traces, relative, problem.forward.wavelet, step)
    noisy = min(problem.weights.noise**2 / traces.var(), 1)
    noise = float(relative.std() * np.sqrt(unexplained + (1 - unexplained) * noisy))
    return xr.Dataset({"response": ("lag", wavelet.amplitude), "response_noise": noise}, {"lag": wavelet.lag_ms})
