"""Scoring each stage against the truth of a demonstration field."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy import ndimage

from updip.datasets.ensemble import EnsembleDataset, later_oil
from updip.datasets.grid import GridDataset, pore_volumes
from updip.datasets.truth import TruthDataset
from updip.datasets.typed import Datasets
from updip.datasets.zone import ZoneDataset
from updip.numerics.matching.percentiles import p90_p50_p10

Measures = Iterator[tuple[str, float, str]]
"""Each measure's label, its value, and what a perfect result would score."""

_FAULT_TOLERANCE_SAMPLES = 2
_HORIZON_TOLERANCE_MS = 2
_NEARBY_HORIZON_MS = 20
_LATER_OIL = "Error of the P50 in oil produced after the history (%)"


@dataclass(frozen=True)
class Score:
    """How near one stage came to the truth, by one measure."""

    stage: str
    measure: str
    value: float
    best: str
    """What a perfect result would score."""


def score_against_truth(data: Datasets, truth: xr.Dataset) -> list[Score]:
    """Score the stages whose datasets exist, provided that the seismic is that of the truth."""
    if "seismic" not in data or data["seismic"]["amplitude"].shape != truth["signal"].shape:
        return []
    scores = []
    for stage, (dataset, scorer) in _SCORERS.items():
        if dataset in data:
            for measure, value, best in scorer(data, truth):
                scores.append(Score(stage, measure, float(value), best))
    return scores


def later_oil_error(ensemble: xr.Dataset, truth: xr.Dataset, history_end: str) -> float:
    """Compute the error of the P50 in oil produced after the history, as a share of the true amount."""
    members, true = later_and_true_oil(ensemble, truth, history_end)
    _, p50, _ = p90_p50_p10(members)
    return float(p50 / true - 1)


def later_and_true_oil(ensemble: xr.Dataset, truth: xr.Dataset, history_end: str) -> tuple[np.ndarray, float]:
    """Sum the oil of each member and of the truth, from the history's end to the last date that both have."""
    shared_dates = slice(np.intersect1d(ensemble["date"].values, truth["date"].values)[-1])
    members = later_oil(ensemble[["value"]].sel(date=shared_dates), history_end)
    true = later_oil(truth[["value"]].sel(date=shared_dates), history_end)
    return members.values, float(true)


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _on_columns(data: Datasets, true: xr.DataArray) -> np.ndarray:
    """Take a true map or volume at the zone's columns."""
    return true.sel(ZoneDataset(data["zone"]).traces).values


def _precondition(data: Datasets, truth: xr.Dataset) -> Measures:
    signal = truth["signal"].values
    before = _rms(data["seismic"]["amplitude"].values - signal)
    after = _rms(data["conditioned"]["amplitude"].values - signal)
    yield "Difference from noise-free seismic, after over before", after / before, "0"


def _attributes(data: Datasets, truth: xr.Dataset) -> Measures:
    z = truth["z"].values
    top = truth["top_time"].values
    top_sample = np.abs(z - top[:, :, None]).argmin(axis=2, keepdims=True)
    errors = []
    for axis, name in enumerate(("inline_slope", "crossline_slope")):
        found = np.take_along_axis(data["attributes"][name].values, top_sample, 2)[:, :, 0]
        true = np.gradient(top, axis=axis) / (z[1] - z[0])
        errors.append(found - true)
    yield "Median error of the slope at the reservoir's top (samples per trace)", np.median(np.hypot(*errors)), "0"


def _ant_tracking(data: Datasets, truth: xr.Dataset) -> Measures:
    found = data["faults"]["fault_id"].values > 0
    true = truth["fault_id"].values > 0
    near_found = ndimage.binary_dilation(found, iterations=_FAULT_TOLERANCE_SAMPLES)
    yield "Share of the true faults found within two samples", near_found[true].mean(), "1"
    if found.any():
        near_true = ndimage.binary_dilation(true, iterations=_FAULT_TOLERANCE_SAMPLES)
        yield "Share of the found faults that are true", near_true[found].mean(), "1"


def _extrema(data: Datasets, truth: xr.Dataset) -> Measures:
    for end in ("top", "base"):
        # A peak or a trough lies some way from the interface, so a constant offset does not count as an error.
        best_share = 0.0
        for offset in data["horizons"]["position"].values - truth[f"{end}_time"].values:
            usual = np.nanmedian(offset) if np.isfinite(offset).any() else np.inf
            if abs(usual) < _NEARBY_HORIZON_MS:
                best_share = max(best_share, (np.abs(offset - usual) <= _HORIZON_TOLERANCE_MS).mean())
        label = f"Share of the reservoir's {end} that one nearby horizon parallels within {_HORIZON_TOLERANCE_MS} ms"
        yield label, best_share, "1"


def _well_tie(data: Datasets, truth: xr.Dataset) -> Measures:
    ties = data["ties"]
    found = np.interp(truth["lag"].values, ties["lag"].values, ties["wavelet"].values, left=0, right=0)
    yield "Correlation of the wavelet with the true one", np.corrcoef(found, truth["wavelet"].values)[0, 1], "1"


def _zone(data: Datasets, truth: xr.Dataset) -> Measures:
    for end in ("top", "base"):
        error = data["zone"][f"{end}_time"].values - _on_columns(data, truth[f"{end}_time"])
        yield f"RMS error of the {end} (ms)", _rms(error), "0"


def _screening(data: Datasets, truth: xr.Dataset) -> Measures:
    name = TruthDataset(truth).nearest_scenario
    probability = data["scenarios"]["probability"]
    if name in probability["scenario"].values.tolist():
        yield f"Probability of the scenario nearest the truth ({name})", float(probability.sel(scenario=name)), "1"


def _inversion(data: Datasets, truth: xr.Dataset) -> Measures:
    probability = data["facies"]["sand_probability"].values
    true = _on_columns(data, truth["facies"])
    layers = probability.shape[2]
    true_layer = ((np.arange(layers) + 0.5) * true.shape[2] / layers).astype(int)
    true = true[:, :, true_layer]
    yield "Share of cells whose likelier facies is the true one", ((probability > 0.5) == true).mean(), "1"

    brier_score = _rms(probability - true) ** 2
    yield "Brier score of the sand probability, over that of the mean sand fraction", brier_score / true.var(), "0"


def _gridding(data: Datasets, truth: xr.Dataset) -> Measures:
    grid = GridDataset(data["grid"])
    if grid.is_imported or not grid.has_facies:
        return
    _, _, layers = ZoneDataset(data["zone"]).shape
    zone_column = grid.zone_cells[:, :, 0] // layers
    error = grid.top_depth - _on_columns(data, truth["top_depth"]).ravel()[zone_column]
    yield "RMS error of the top's depth (m)", _rms(error[grid.active.any(axis=2)]), "0"


def _upscaling(data: Datasets, truth: xr.Dataset) -> Measures:
    median = np.median(pore_volumes(data["coarse_grid"], data["coarse_rock"]))
    yield "Error of the median pore volume (%)", 100 * (median / TruthDataset(truth).pore_volume - 1), "0"


def _simulation(data: Datasets, truth: xr.Dataset) -> Measures:
    median = np.median(EnsembleDataset(data["prior"]).oil_in_place.values)
    true = EnsembleDataset(truth).oil_in_place.values
    yield "Error of the P50 in oil in place (%)", 100 * (median / true - 1), "0"
    if history_end := _history_end(data, truth):
        yield _LATER_OIL, 100 * later_oil_error(data["prior"], truth, history_end), "0"


def _history_matching(data: Datasets, truth: xr.Dataset) -> Measures:
    if history_end := _history_end(data, truth):
        yield _LATER_OIL, 100 * later_oil_error(data["posterior"], truth, history_end), "0"
        members, true = later_and_true_oil(data["posterior"], truth, history_end)
        yield "Share of the members above the truth in that oil", (members > true).mean(), "0.1 to 0.9"


def _history_end(data: Datasets, truth: xr.Dataset) -> str | None:
    """Give the history's last date, if the truth goes on after it."""
    if "production" not in data:
        return None
    end = data["production"]["date"].values[-1]
    return str(end) if end in truth["date"].values[:-1] else None


_SCORERS: dict[str, tuple[str, Callable[[Datasets, xr.Dataset], Measures]]] = {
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
