"""How good an inverted impedance is: at wells that it has not seen, and as data for the facies inversion."""

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.placement import nearest_traces
from updip.numerics.inversion.background import low_pass
from updip.numerics.inversion.grid_inversion import HALO_TRACES
from updip.numerics.inversion.impedance_model import impedance_response
from updip.numerics.structure.extrema import training_traces
from updip.tasks.rock_physics.impedance_problem import Problem
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import read_traces

_SCORED_HZ = 60  # The logs hold finer detail than any seismic could predict, so both are compared below this.
_WHOLE_LINE = 2**31  # In traces.
_BOX_SIGMA = 0.3  # A Gaussian of this share of an interval smooths about as much as a mean over the interval.


def at_well(problem: Problem, name: str) -> xr.Dataset:
    """Compare a well's log with what the other wells and the seismic predict along it.

    The test is not wholly blind, since the wavelet is still that of all wells.
    """
    in_window = problem.within(problem.forward.grid_ms)
    well = problem.wells[name]
    logged = well.log_impedance[in_window]
    inverted = np.full(logged.size, np.nan)
    background = np.full(logged.size, np.nan)
    if len(problem.wells) > 1 and np.isfinite(logged).sum() > 2:
        inverted, background = _predict_along(problem.without(name), well.position[:, in_window])

    correlations = np.full(2, np.nan)
    known = np.isfinite(logged + inverted)
    if known.any():
        smoothed = [
            low_pass(np.where(known, series, np.nan), problem.forward.step_ms, _SCORED_HZ)[known]
            for series in (logged, inverted, background)
        ]
        correlations = np.corrcoef(smoothed)[0, 1:]
    checks = xr.Dataset(
        {
            "well_logged": ("z", np.exp(logged)),
            "well_blind": ("z", np.exp(inverted, dtype=float)),
            "well_blind_background": ("z", np.exp(background, dtype=float)),
            "blind_correlation": correlations[0],
            "blind_background_correlation": correlations[1],
        }
    )
    return checks.expand_dims(well=[name])


def _predict_along(problem: Problem, path: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Invert the traces around a path (xy, sample), and read the logarithms of impedance and background along it."""
    i, j, _ = nearest_traces(problem.survey.data, *path)
    reach = HALO_TRACES // 2 if problem.parameters.method == "grid" else _WHOLE_LINE
    rows = slice(max(i.min() - reach, 0), i.max() + reach + 1)
    columns = slice(max(j.min() - reach, 0), j.max() + reach + 1)
    solution = problem.solve((rows, columns))
    on_path = (i - rows.start, j - columns.start, np.arange(i.size))
    return solution.log_impedance[on_path], solution.background[on_path]


def response(problem: Problem, result: Source) -> xr.Dataset:
    """Estimate the wavelet and the noise with which the impedance, less its trend, can stand in for seismic."""
    survey = problem.survey
    forward = problem.forward
    stored = result.open()
    times = forward.seismic_ms[problem.within(forward.seismic_ms)]
    step_ms = float(times[1] - times[0])
    i, j = training_traces(survey.live)
    traces = read_traces(survey.data.sel(z=slice(times[0], times[-1])), i, j)

    # The relative impedance, brought to the seismic's samples.
    detail = np.log(read_traces(stored.rename(impedance="amplitude"), i, j))
    detail -= [low_pass(trace, forward.step_ms, problem.parameters.background_hz / 2) for trace in detail]
    detail = ndimage.gaussian_filter1d(detail, _BOX_SIGMA * step_ms / forward.step_ms)
    relative = np.array([np.interp(times, stored["z"].values, trace) for trace in detail])

    wavelet, unexplained_share = impedance_response(traces, relative, forward.wavelet, step_ms)
    # What the seismic does explain of the impedance is as noisy as the seismic is.
    noise_share = min(problem.weights.noise**2 / traces.var(), 1)
    noise = float(relative.std() * np.sqrt(unexplained_share + (1 - unexplained_share) * noise_share))
    return xr.Dataset({"response": ("lag", wavelet.amplitude), "response_noise": noise}, {"lag": wavelet.lag_ms})
