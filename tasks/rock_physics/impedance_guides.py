"""The surfaces along which the impedance inversion carries the logs."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.impedance import ImpedanceDataset
from updip.datasets.placement import nearest_traces
from updip.datasets.survey import MAP_AXES, OnSurvey
from updip.numerics.errors import InputError
from updip.numerics.inversion.background import follow_slopes
from updip.numerics.inversion.clinoforms import Clinoforms
from updip.numerics.structure.surface_following import gapless
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import locate
from updip.tasks.structure.horizon_keys import HorizonKey, horizon_number

_GUIDE_AXES = ("guide", *MAP_AXES)
_CLINOFORM_AXES = ("clinoform", *MAP_AXES)
_MOST_COARSE_TRACES = 16_000  # The slopes of so many can be held in memory at once.
_MOST_GUIDES = 36
_LEAST_APART_MS = 40
_SLOPE_MARGIN_MS = 200  # A surface that starts within the window may leave it by this much.
_THINNEST_SHARE = 0.5  # Of its thickness at the wells, down to which the rock beyond a clinoform may thin.
_ABOVE = -1
_BELOW = 1


def check_geometry(parameters: Impedance, survey: OnSurvey) -> None:
    """Refuse what does not fit the survey. This needs no samples, so it can be done before anything runs."""
    if not survey.is_line and (parameters.method == "layers" or parameters.clinoforms):
        raise InputError(
            "The layer method and clinoforms need a 2D line. Take one along the dip and through a well, as with "
            "seismic.inline_range = [362, 362]."
        )
    z = survey.z
    if parameters.window_ms and not z[0] <= parameters.window_ms[0] < parameters.window_ms[1] <= z[-1]:
        raise InputError(f"impedance.window_ms must lie within the seismic's {z[0]:g} to {z[-1]:g} ms.")
    for clinoform in parameters.clinoforms:
        for pick in clinoform.picks:
            locate(survey.data, pick, f"The clinoform {clinoform.name}")


def map_positions(survey: OnSurvey) -> np.ndarray:
    """Give x and y over (inline, crossline, 2). On a line, a trace without coordinates lies between its neighbours."""
    x = survey.x.ravel()
    y = survey.y.ravel()
    traces = np.arange(x.size)
    placed = np.flatnonzero(np.isfinite(x))
    positions = np.stack([np.interp(traces, placed, x[placed]), np.interp(traces, placed, y[placed])], axis=-1)
    return positions.reshape(*survey.map_shape, 2)


def make_guides(parameters: Impedance, inputs: Mapping[str, Source], window: tuple[float, float]) -> xr.Dataset:
    """Start the dataset `impedance` with `guide_time`, and with the measures of any clinoforms."""
    survey = OnSurvey(inputs["seismic"].open())
    if parameters.clinoforms:
        clinoforms = _fit_clinoforms(parameters, inputs, survey)
        sigmoids = clinoforms["clinoform_time"].values
        # Without further guides above and below, rock that thins out towards the wells would be filled with what
        # lies beyond it there.
        along_dip = _along_dip(inputs, survey, window)
        wells = _well_traces(inputs, survey)
        above = _beyond(along_dip, sigmoids[0], _ABOVE, wells)
        below = _beyond(along_dip, sigmoids[-1], _BELOW, wells)
        return clinoforms.assign(guide_time=(_GUIDE_AXES, np.concatenate([above, sigmoids, below])))
    if parameters.horizons:
        maps = [gapless(_horizon_times(inputs, key)) for key in parameters.horizons]
        return xr.Dataset({"guide_time": (_GUIDE_AXES, np.sort(maps, axis=0))})
    return xr.Dataset({"guide_time": (_GUIDE_AXES, _along_dip(inputs, survey, window).astype(np.float32))})


def _horizon_times(inputs: Mapping[str, Source], key: HorizonKey) -> np.ndarray:
    horizons = inputs["horizons"].open()
    return horizons["position"][horizon_number(horizons, key, "[impedance]")].values


def _well_traces(inputs: Mapping[str, Source], survey: OnSurvey) -> tuple[np.ndarray, np.ndarray]:
    wells = inputs["wells"].open()
    i, j, _ = nearest_traces(survey.data, wells["x"].median("sample").values, wells["y"].median("sample").values)
    return i, j


def _beyond(guides: np.ndarray, surface: np.ndarray, side: int, wells: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """Keep the guides that lie on one side of a surface in all wells, and hold them off that surface elsewhere.

    The rock between may thin, but if it vanished there would be a step in the impedance.
    """
    distance = side * (guides - surface)
    at_wells = distance[:, *wells].min(axis=1)
    held_off = surface + side * np.maximum(distance, _THINNEST_SHARE * at_wells[:, None, None])
    return held_off[at_wells > 0]


def _along_dip(inputs: Mapping[str, Source], survey: OnSurvey, window: tuple[float, float]) -> np.ndarray:
    """Follow the seismic's dip from several levels in every well, on a map that is coarse enough to be held whole."""
    excess = survey.x.size / _MOST_COARSE_TRACES
    stride = int(np.ceil(excess if survey.is_line else excess**0.5))
    attributes = inputs["attributes"].open().sel(z=slice(window[0] - _SLOPE_MARGIN_MS, window[1] + _SLOPE_MARGIN_MS))
    slopes = [stride * attributes[f"{axis}_slope"][::stride, ::stride].values for axis in MAP_AXES]
    first_ms = float(attributes["z"][0])

    well_i, well_j = _well_traces(inputs, survey)
    most_per_well = max(_MOST_GUIDES // well_i.size, 3)
    per_well = int(np.clip(np.ptp(window) / _LEAST_APART_MS + 2, 2, most_per_well))
    levels = (np.linspace(*window, per_well) - first_ms) / survey.sample_interval
    starts = [(i // stride, j // stride, level) for i, j in zip(well_i, well_j, strict=True) for level in levels]

    on_coarse_map = np.indices(survey.map_shape) / stride
    surfaces = [
        ndimage.map_coordinates(coarse, on_coarse_map, order=1, mode="nearest")
        for coarse in follow_slopes(slopes, starts)
    ]
    return first_ms + survey.sample_interval * np.array(surfaces)


def _fit_clinoforms(parameters: Impedance, inputs: Mapping[str, Source], survey: OnSurvey) -> xr.Dataset:
    """Fit sigmoids of one shape to the clinoforms' picks, and list them from the youngest down."""
    trace_steps = np.linalg.norm(np.diff(map_positions(survey).reshape(-1, 2), axis=0), axis=1)
    distance = np.r_[0, np.cumsum(trace_steps)]
    picked = np.full((len(parameters.clinoforms), *survey.map_shape), np.nan)
    for times, clinoform in zip(picked, parameters.clinoforms, strict=True):
        if not clinoform.picks:
            times[:] = _horizon_times(inputs, clinoform.name)
        for pick in clinoform.picks:
            trace = locate(survey.data, pick, clinoform.name)[:2]
            times[trace] = pick[2]

    lines = picked.reshape(len(picked), -1)
    fitted = Clinoforms.fit([(distance[np.isfinite(line)], line[np.isfinite(line)]) for line in lines])
    sigmoids = fitted(distance)
    top_down = np.argsort(sigmoids.mean(axis=1))
    uncrossed = np.maximum.accumulate(sigmoids.reshape(picked.shape)[top_down])
    # Each one's growth is from the next older, so the oldest has none.
    progradation, aggradation = fitted.growth(top_down[::-1])
    data = xr.Dataset(
        {
            "clinoform_time": (_CLINOFORM_AXES, uncrossed),
            "picked_time": (_CLINOFORM_AXES, picked[top_down]),
            "progradation": ("clinoform", np.r_[progradation[::-1], np.nan], {"units": "m"}),
            "aggradation": ("clinoform", np.r_[aggradation[::-1], np.nan], {"units": "ms"}),
            "misfit": ("clinoform", fitted.misfit[top_down], {"units": "ms"}),
            "rollover": ("clinoform", fitted.rollover[top_down], {"units": "m"}),
        },
        coords={"clinoform": [parameters.clinoforms[n].name for n in top_down]},
    )
    return ImpedanceDataset(data).with_clinoform_shape(fitted.height, fitted.width, distance[-1]).data
