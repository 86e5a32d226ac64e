"""Scoring each stage against the truth of a demonstration field."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.ensemble import later_oil
from updip.datasets.grid import pore_volumes
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.contents import Data

Measures = Iterator[tuple[str, float, str]]


@dataclass(frozen=True)
class Score:
    stage: str
    measure: str
    value: float
    best: str
    """What a perfect result would score."""


def score_against_truth(data: Data, truth: xr.Dataset) -> list[Score]:
    """Score the stages whose datasets exist, provided that the seismic is that of the truth."""
    if "seismic" not in data or data["seismic"]["amplitude"].shape != truth["signal"].shape:
        return []
    return [
        Score(stage, measure, float(value), best)
        for stage, (dataset, scorer) in _SCORERS.items()
        if dataset in data
        for measure, value, best in scorer(data, truth)
    ]


def later_oil_error(ensemble: xr.Dataset, truth: xr.Dataset, history_end: str) -> float:
    """The error of the P50 in oil produced after the history, as a share of the true amount."""
    members, true = later_and_true_oil(ensemble, truth, history_end)
    return float(p90_p50_p10(members)[1] / true - 1)


def later_and_true_oil(ensemble: xr.Dataset, truth: xr.Dataset, history_end: str) -> tuple[np.ndarray, float]:
    end = np.intersect1d(ensemble["date"].values, truth["date"].values)[-1]
    members, true = (later_oil(each[["value"]].sel(date=slice(end)), history_end).values for each in (ensemble, truth))
    return members, float(true)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _on_columns(data: Data, true: xr.DataArray) -> np.ndarray:
    return true.sel(inline=data["zone"]["inline"].values, crossline=data["zone"]["crossline"].values).values


def _precondition(data: Data, truth: xr.Dataset) -> Measures:
    before, after = (
        _rms(data[name]["amplitude"].values - truth["signal"].values) for name in ("seismic", "conditioned")
    )
    yield "Difference from noise-free seismic, after over before", after / before, "0"


def _attributes(data: Data, truth: xr.Dataset) -> Measures:
    z, top = truth["z"].values, truth["top_time"].values
    level = np.abs(z - top[:, :, None]).argmin(axis=2)[:, :, None]
    errors = [
        np.take_along_axis(data["attributes"][name].values, level, 2)[:, :, 0]
        - np.gradient(top, axis=axis) / (z[1] - z[0])
        for axis, name in enumerate(("inline_slope", "crossline_slope"))
    ]
    yield "Median error of the slope at the reservoir's top (samples per trace)", np.median(np.hypot(*errors)), "0"


def _ant_tracking(data: Data, truth: xr.Dataset) -> Measures:
    found, true = data["faults"]["fault_id"].values > 0, truth["fault_id"].values > 0
    yield (
        "Share of the true faults found within two samples",
        ndimage.binary_dilation(found, iterations=2)[true].mean(),
        "1",
    )
    if found.any():
        yield "Share of the found faults that are true", ndimage.binary_dilation(true, iterations=2)[found].mean(), "1"


def _extrema(data: Data, truth: xr.Dataset) -> Measures:
    for end in ("top", "base"):
        offsets = data["horizons"]["position"].values - truth[f"{end}_time"].values
        centres = [np.nanmedian(each) if np.isfinite(each).any() else np.inf for each in offsets]
        shares = [
            (np.abs(each - centre) <= 2).mean()
            for each, centre in zip(offsets, centres, strict=True)
            if abs(centre) < 20
        ]
        yield (
            f"Share of the reservoir's {end} that one nearby horizon parallels within 2 ms",
            max(shares, default=0),
            "1",
        )


def _well_tie(data: Data, truth: xr.Dataset) -> Measures:
    found = np.interp(truth["lag"].values, data["ties"]["lag"].values, data["ties"]["wavelet"].values, 0, 0)
    yield "Correlation of the wavelet with the true one", np.corrcoef(found, truth["wavelet"].values)[0, 1], "1"


def _zone(data: Data, truth: xr.Dataset) -> Measures:
    for end in ("top", "base"):
        error = data["zone"][f"{end}_time"].values - _on_columns(data, truth[f"{end}_time"])
        yield f"RMS error of the {end} (ms)", _rms(error), "0"


def _screening(data: Data, truth: xr.Dataset) -> Measures:
    name, probability = truth.attrs["nearest_scenario"], data["scenarios"]["probability"]
    if name in probability["scenario"].values.tolist():
        yield f"Probability of the scenario nearest the truth ({name})", float(probability.sel(scenario=name)), "1"


def _inversion(data: Data, truth: xr.Dataset) -> Measures:
    probability, true = data["facies"]["sand_probability"].values, _on_columns(data, truth["facies"])
    true = true[:, :, ((np.arange(probability.shape[2]) + 0.5) * true.shape[2] / probability.shape[2]).astype(int)]
    yield "Share of cells whose likelier facies is the true one", ((probability > 0.5) == true).mean(), "1"
    yield (
        "Brier score of the sand probability, over that of the mean sand fraction",
        _rms(probability - true) ** 2 / true.var(),
        "0",
    )


def _gridding(data: Data, truth: xr.Dataset) -> Measures:
    if "box_cell" not in data["grid"] or "imported" in data["grid"].attrs:
        return
    top = data["grid"]["corners"].values[:, :, 0, :, :, 0].mean(axis=(2, 3))
    true = _on_columns(data, truth["top_depth"]).ravel()[
        data["grid"]["box_cell"].values[:, :, 0] // data["zone"].sizes["k"]
    ]
    yield "RMS error of the top's depth (m)", _rms((top - true)[data["grid"]["active"].values.any(axis=2)]), "0"


def _upscaling(data: Data, truth: xr.Dataset) -> Measures:
    volumes = pore_volumes(data["coarse_grid"], data["coarse_rock"])
    yield "Error of the median pore volume (%)", 100 * (np.median(volumes) / truth.attrs["pore_volume"] - 1), "0"


def _simulation(data: Data, truth: xr.Dataset) -> Measures:
    in_place, true = (each["value"].sel(vector="FOIP").isel(date=0).values for each in (data["prior"], truth))
    yield "Error of the P50 in oil in place (%)", 100 * (np.median(in_place) / true - 1), "0"
    if history_end := _history_end(data, truth):
        yield (
            "Error of the P50 in oil produced after the history (%)",
            100 * later_oil_error(data["prior"], truth, history_end),
            "0",
        )


def _history_matching(data: Data, truth: xr.Dataset) -> Measures:
    if history_end := _history_end(data, truth):
        error = later_oil_error(data["posterior"], truth, history_end)
        members, true = later_and_true_oil(data["posterior"], truth, history_end)
        yield "Error of the P50 in oil produced after the history (%)", 100 * error, "0"
        yield "Share of the members above the truth in that oil", (members > true).mean(), "0.1 to 0.9"


def _history_end(data: Data, truth: xr.Dataset) -> str | None:
    """The history's last date, if the truth goes on after it."""
    end = data["production"]["date"].values[-1] if "production" in data else None
    return str(end) if end in truth["date"].values[:-1] else None


_SCORERS: dict[str, tuple[str, Callable[[Data, xr.Dataset], Measures]]] = {
    "precondition": ("conditioned", _precondition),
    "attributes": ("attributes", _attributes),
    "ant_tracking": ("faults", _ant_tracking),
    "extrema": ("horizons", _extrema),
    "well_tie": ("ties", _well_tie),
    "zone": ("zone", _zone),
    "screening": ("scenarios", _screening),
    "inversion": ("facies", _inversion),
    "gridding": ("grid", _gridding),
    "upscaling": ("coarse_rock", _upscaling),
    "simulation": ("prior", _simulation),
    "history_matching": ("posterior", _history_matching),
}
