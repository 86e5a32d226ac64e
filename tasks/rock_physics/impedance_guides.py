"""The surfaces along which the impedance inversion carries the logs."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.survey import sample_interval
from updip.numerics.errors import InputError
from updip.numerics.inversion.background import follow_slopes
from updip.numerics.inversion.clinoforms import Clinoforms
from updip.tasks.imports.well_placement import nearest_traces
from updip.tasks.rock_physics.impedance_parameters import Impedance
from updip.tasks.runtime.datasets import Source
from updip.tasks.seismic.sample_traces import locate
from updip.tasks.structure.horizon_keys import gapless, horizon_number

_MAPS = ("guide", "inline", "crossline")
_MOST_COARSE_TRACES, _MOST_GUIDES, _LEAST_APART_MS = 16_000, 36, 40
_THINNEST_SHARE = 0.5


def check_geometry(parameters: Impedance, survey: xr.Dataset) -> None:
    """What can be refused before anything runs."""
    z = survey["z"].values
    if min(survey["x"].shape) > 1 and (parameters.method == "layers" or parameters.clinoforms):
        raise InputError(
            "The layer method and clinoforms need a 2D line. Take one along the dip and through a well, as with "
            "seismic.inline_range = [362, 362]."
        )
    if parameters.window_ms and not z[0] <= parameters.window_ms[0] < parameters.window_ms[1] <= z[-1]:
        raise InputError(f"impedance.window_ms must lie within the seismic's {z[0]:g} to {z[-1]:g} ms.")
    for clinoform in parameters.clinoforms:
        for pick in clinoform.picks:
            locate(survey, pick, f"The clinoform {clinoform.name}")


def map_positions(survey: xr.Dataset) -> np.ndarray:
    """Over (inline, crossline, 2). On a line, a trace without coordinates lies between its neighbours."""
    xy = np.stack([survey["x"].values.ravel(), survey["y"].values.ravel()])
    placed = np.flatnonzero(np.isfinite(xy[0]))
    return np.stack([np.interp(np.arange(xy.shape[1]), placed, each[placed]) for each in xy], -1).reshape(
        *survey["x"].shape, 2
    )


def make_guides(parameters: Impedance, inputs: Mapping[str, Source], window: tuple[float, float]) -> xr.Dataset:
    """`guide_time`, top down, and for clinoforms their measures."""
    survey = inputs["seismic"].open()
    if parameters.clinoforms:
        # Rock that thins out towards the wells would otherwise be filled with what lies beyond it there.
        found, dips = _clinoforms(parameters, inputs, survey), _along_dip(inputs, survey, window)
        sigmoids, (i, j) = found["clinoform_time"].values, _well_traces(inputs, survey)
        above, below = (_beyond(dips, sigmoids[n], way, i, j) for n, way in ((0, -1), (-1, 1)))
        return found.assign(guide_time=(_MAPS, np.concatenate([above, sigmoids, below])))
    if not parameters.horizons:
        return xr.Dataset({"guide_time": (_MAPS, _along_dip(inputs, survey, window).astype(np.float32))})
    horizons = inputs["horizons"].open()
    maps = [
        gapless(horizons["position"][horizon_number(horizons, each, "[impedance]")].values)
        for each in parameters.horizons
    ]
    return xr.Dataset({"guide_time": (_MAPS, np.sort(maps, axis=0))})


def _beyond(guides: np.ndarray, limit: np.ndarray, way: int, i: np.ndarray, j: np.ndarray) -> np.ndarray:
    """Those on one side of a surface at the wells. Rock between may thin, but vanishing would make a step."""
    apart = way * (guides - limit)
    at_wells = apart[:, i, j].min(axis=1)
    return (limit + way * np.maximum(apart, _THINNEST_SHARE * at_wells[:, None, None]))[at_wells > 0]


def _well_traces(inputs: Mapping[str, Source], survey: xr.Dataset) -> tuple[np.ndarray, np.ndarray]:
    wells = inputs["wells"].open()
    return nearest_traces(survey, *(wells[axis].median("sample").values for axis in "xy"))[:2]


def _along_dip(inputs: Mapping[str, Source], survey: xr.Dataset, window: tuple[float, float]) -> np.ndarray:
    """Surfaces through every well, found on a map that is coarse enough to be held whole."""
    shape, step = survey["x"].shape, sample_interval(survey)
    stride = int(np.ceil((survey["x"].size / _MOST_COARSE_TRACES) ** (1 if 1 in shape else 0.5)))
    attributes = inputs["attributes"].open().sel(z=slice(window[0] - 200, window[1] + 200))
    slopes = [stride * attributes[f"{axis}_slope"][::stride, ::stride].values for axis in _MAPS[1:]]
    i, j = _well_traces(inputs, survey)
    count = int(np.clip(np.ptp(window) / _LEAST_APART_MS + 2, 2, max(_MOST_GUIDES // i.size, 3)))
    levels = (np.linspace(*window, count) - float(attributes["z"][0])) / step
    starts = [(a // stride, b // stride, level) for a, b in zip(i, j, strict=True) for level in levels]
    places = np.indices(shape) / stride
    surfaces = [
        ndimage.map_coordinates(each, places, order=1, mode="nearest") for each in follow_slopes(slopes, starts)
    ]
    return float(attributes["z"][0]) + step * np.array(surfaces)


def _clinoforms(parameters: Impedance, inputs: Mapping[str, Source], survey: xr.Dataset) -> xr.Dataset:
    along = np.r_[0, np.cumsum(np.linalg.norm(np.diff(map_positions(survey).reshape(-1, 2), axis=0), axis=1))]
    picked = np.full((len(parameters.clinoforms), *survey["x"].shape), np.nan)
    for times, clinoform in zip(picked, parameters.clinoforms, strict=True):
        if not clinoform.picks:
            horizons = inputs["horizons"].open()
            times[:] = horizons["position"][horizon_number(horizons, clinoform.name, "[impedance]")].values
        for pick in clinoform.picks:
            times[locate(survey, pick, clinoform.name)[:2]] = pick[2]
    fitted = Clinoforms.fit(
        [(along[np.isfinite(each)], each[np.isfinite(each)]) for each in picked.reshape(len(picked), -1)]
    )
    order, times = np.argsort(fitted(along).mean(axis=1)), fitted(along).reshape(picked.shape)
    progradation, aggradation = (np.r_[np.nan, each][::-1] for each in fitted.growth(order[::-1]))
    return xr.Dataset(
        {
            "clinoform_time": (("clinoform", *_MAPS[1:]), np.maximum.accumulate(times[order])),
            "picked_time": (("clinoform", *_MAPS[1:]), picked[order]),
            "progradation": ("clinoform", progradation, {"units": "m"}),
            "aggradation": ("clinoform", aggradation, {"units": "ms"}),
            "misfit": ("clinoform", fitted.misfit[order], {"units": "ms"}),
            "rollover": ("clinoform", fitted.rollover[order], {"units": "m"}),
        },
        {"clinoform": [parameters.clinoforms[n].name for n in order]},
        {"clinoform_height_ms": fitted.height, "clinoform_width_m": fitted.width, "line_length_m": along[-1]},
    )
