"""What the surveys showed, on the columns of the aquifer's grid."""

import numpy as np
import scipy
import xarray as xr

from updip.datasets.survey import map_lattice
from updip.numerics.errors import InputError
from updip.numerics.storage.comparison import covered_share
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.storage.storage_grid import column_of, layer_number
from updip.tasks.storage.storage_seismic import Earth, dated

_POOLED, _EDGE_POINTS, _ROWS_AT_ONCE = 0.2, 40, 32


def gather_evidence(context: Context, earth: Earth) -> Source:
    inputs = context.inputs
    return context.step("the evidence", _gather, earth, inputs.get("pull_down"), inputs.get("outlines"))


def pooled_thickness(grid: xr.Dataset, saturation: np.ndarray, layer: int) -> np.ndarray:
    """That of pure CO2 in the pores of a layer, without what only rises through it."""
    own = grid["layer_number"].values == layer
    return (saturation * (saturation > _POOLED) * grid["sand"].values)[..., own].sum(axis=-1)


def envelope(traces: np.ndarray) -> np.ndarray:
    return np.abs(scipy.signal.hilbert(traces, 2 * traces.shape[-1])[..., : traces.shape[-1]])


def _gather(earth: Earth, surveys: Source | None, outlines: Source | None) -> xr.Dataset:
    grid = earth.grid.open()
    found = _of_surveys(grid, earth, surveys.open()) if surveys else xr.Dataset()
    return found.merge(_of_outlines(grid, outlines.load())) if outlines else found


def _of_surveys(grid: xr.Dataset, earth: Earth, surveys: xr.Dataset) -> xr.Dataset:
    """Means over each column's traces; NaN without any."""
    shape, size = grid["x"].shape, grid["x"].size
    if not map_lattice(surveys):
        raise InputError(
            "time_lapse.base is a 2D line or has no map coordinates, so it cannot be laid over the models."
        )
    i, j = np.rint(column_of(grid, surveys["x"].values, surveys["y"].values)).astype(int)
    column = np.where((i >= 0) & (i < shape[0]) & (j >= 0) & (j < shape[1]), i * shape[1] + j, size)
    window = surveys.sel(z=slice(*earth.span_ms))
    delays = np.zeros((surveys.sizes["date"], size + 1))
    sums = np.zeros((surveys.sizes["date"], size + 1, window.sizes["z"]))
    for date, measured, delay, total in zip(
        surveys["date"].values, surveys["pull_down"].values, delays, sums, strict=True
    ):
        own = np.where(np.isfinite(measured), column, size)
        count = np.bincount(own.ravel(), minlength=size + 1)
        if np.count_nonzero(count[:size]) < 4:
            raise InputError(f"The pull-down of {date.astype('datetime64[D]')} lies outside storage_grid. Check both.")
        count = np.where(count, count, np.nan)
        delay += np.bincount(own.ravel(), np.nan_to_num(measured).ravel(), size + 1) / count
        if (name := dated("difference", date)) not in window or window.sizes["z"] < 8:
            total += np.nan
            continue
        for rows in (slice(n, n + _ROWS_AT_ONCE) for n in range(0, len(own), _ROWS_AT_ONCE)):
            np.add.at(total, own[rows], envelope(window[name][rows].values))
        total /= count[:, None]
        # Deeper reflectors differ too, because they are delayed, but the models have none.
        total[:size][window["z"].values > (earth.times_ms[1].ravel() + delay[:size])[:, None]] = np.nan
    return xr.Dataset(
        {
            "measured": (("date", "i", "j"), delays[:, :size].reshape(-1, *shape), {"units": "ms"}),
            "strength": (("date", "i", "j", "z"), sums[:, :size].reshape(len(sums), *shape, sums.shape[2]).astype("f")),
        },
        {"date": surveys["date"].values, "z": window["z"].values},
    )


def outline_shares(grid: xr.Dataset, rings: list[np.ndarray], name: str) -> np.ndarray:
    share = covered_share(grid["x"].values, grid["y"].values, grid.attrs["column_m"], rings)
    if not share.any():
        raise InputError(f"The outline {name} covers none of storage_grid. Check that both have the same coordinates.")
    return share


def _of_outlines(grid: xr.Dataset, outlines: xr.Dataset) -> xr.Dataset:
    points, ring, shares, edges = outlines["points"].values, outlines["ring_number"].values, [], []
    layers = outlines["outline_layer"].values.tolist()
    for n, name in enumerate(layers):
        rings = [points[ring == each] for each in np.unique(ring[outlines["outline_number"].values == n])]
        shares.append(outline_shares(grid, rings, f"of {name}"))
        closed = (np.vstack([each, each[:1]]) for each in rings)
        longest = max(closed, key=lambda each: _distances(each)[-1])
        along = _distances(longest)
        even = np.linspace(0, along[-1], _EDGE_POINTS, endpoint=False)
        edges.append(column_of(grid, *(np.interp(even, along, each) for each in longest.T)))
    return xr.Dataset(
        {
            "covered": (("outline", "i", "j"), shares),
            "edge": (("outline", "axis", "edge_point"), edges),
            "outline_date": outlines["outline_date"].variable,
            "outline_layer": ("outline", [layer_number(grid, each, "time_lapse") for each in layers]),
        }
    )


def _distances(line: np.ndarray) -> np.ndarray:
    return np.r_[0, np.hypot(*np.diff(line, axis=0).T).cumsum()]


def pooled_areas(grid: xr.Dataset, evidence: xr.Dataset, saturation: xr.DataArray, least_m: float) -> list[np.ndarray]:
    """A member's plume for each outline."""
    if "covered" not in evidence:
        return []
    pairs = zip(evidence["outline_date"].values, evidence["outline_layer"].values, strict=True)
    return [pooled_thickness(grid, saturation.sel(date=date).values, layer) > least_m for date, layer in pairs]
