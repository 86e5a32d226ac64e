"""What the surveys showed, on the columns of the aquifer's grid."""

import numpy as np
import xarray as xr

from updip.datasets.storage import StorageGridDataset
from updip.datasets.time_lapse import EvidenceDataset, OutlinesDataset, PullDownDataset
from updip.numerics.errors import InputError
from updip.numerics.storage.comparison import covered_share, envelope, points_along
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.datasets import Source
from updip.tasks.storage.storage_seismic import Earth

_LEAST_COLUMNS = 4
_LEAST_SAMPLES = 8  # A cube that has fewer within the aquifer's times says nothing of its reflections.
_EDGE_POINTS = 40
_INLINES_AT_ONCE = 32


def gather_evidence(context: Context, earth: Earth) -> Source:
    """Store the study's `EvidenceDataset`. It is cached, so the ranking and the match share it."""
    inputs = context.inputs
    return context.step("the evidence", _gather, earth, inputs.get("pull_down"), inputs.get("outlines"))


def outline_shares(grid: StorageGridDataset, rings: list[np.ndarray], name: str) -> np.ndarray:
    """Compute the share of each column that an outline covers."""
    share = covered_share(grid.x, grid.y, grid.column_m, rings)
    if not share.any():
        raise InputError(f"The outline {name} covers none of storage_grid. Check that both have the same coordinates.")
    return share


def pooled_areas(
    grid: StorageGridDataset, evidence: EvidenceDataset, saturation: xr.DataArray, least_m: float
) -> list[np.ndarray]:
    """Map a member's plume for each outline: the columns in which its CO2 is more than `least_m` thick."""
    layers = grid.layers
    return [
        layers.pooled_thickness(saturation.sel(date=date).values, layer) > least_m for date, layer in evidence.outlined
    ]


def _gather(earth: Earth, surveys: Source | None, outlines: Source | None) -> xr.Dataset:
    grid = StorageGridDataset(earth.grid.open())
    found = xr.Dataset()
    if surveys:
        found = _of_surveys(grid, earth, PullDownDataset(surveys.open()))
    if outlines:
        found = found.merge(_of_outlines(grid, OutlinesDataset(outlines.load())))
    return found


def _of_surveys(grid: StorageGridDataset, earth: Earth, surveys: PullDownDataset) -> xr.Dataset:
    """Average the pull-down and the envelope of the difference over each column's traces. One without any gets NaN."""
    shape = grid.shape[:2]
    outside = grid.x.size  # One more bin, after those of the columns, takes the traces that are left out.
    trace_columns = _trace_columns(grid, surveys, outside)
    window = PullDownDataset(surveys.data.sel(z=slice(*earth.span_ms)))
    time = window.z
    base_ms = earth.acoustics.top_and_base_ms()[1].ravel()

    delays = []
    strengths = []
    for date, measured in zip(surveys.dates, surveys.maps.values, strict=True):
        bins = np.where(np.isfinite(measured), trace_columns, outside)
        counts = np.bincount(bins.ravel(), minlength=outside + 1)[:outside]
        if np.count_nonzero(counts) < _LEAST_COLUMNS:
            raise InputError(f"The pull-down of {date.astype('datetime64[D]')} lies outside storage_grid. Check both.")
        counts = np.where(counts, counts, np.nan)
        delay = np.bincount(bins.ravel(), np.nan_to_num(measured).ravel(), outside + 1)[:outside] / counts

        difference = window.difference(date)
        if difference is None or time.size < _LEAST_SAMPLES:
            strength = np.full((outside, time.size), np.nan)
        else:
            strength = _summed_envelopes(difference, bins, outside + 1)[:outside] / counts[:, None]
            # Deeper reflectors differ too, because they are delayed, but the models have none.
            strength[time > (base_ms + delay)[:, None]] = np.nan
        delays.append(delay.reshape(shape))
        strengths.append(strength.reshape(*shape, time.size))
    return xr.Dataset(
        {
            "measured": (("date", "i", "j"), np.array(delays), {"units": "ms"}),
            "strength": (("date", "i", "j", "z"), np.array(strengths, np.float32)),
        },
        {"date": surveys.dates, "z": time},
    )


def _trace_columns(grid: StorageGridDataset, surveys: PullDownDataset, outside: int) -> np.ndarray:
    """Give each trace the flat index of the column that it lies in, or `outside`."""
    if not surveys.lattice:
        raise InputError(
            "time_lapse.base is a 2D line or has no map coordinates, so it cannot be laid over the models."
        )
    i, j = np.rint(grid.column_of(surveys.x, surveys.y)).astype(int)
    size_i, size_j = grid.shape[:2]
    is_inside = (i >= 0) & (i < size_i) & (j >= 0) & (j < size_j)
    return np.where(is_inside, i * size_j + j, outside)


def _summed_envelopes(difference: xr.DataArray, bins: np.ndarray, bin_count: int) -> np.ndarray:
    sums = np.zeros((bin_count, difference.sizes["z"]))
    for start in range(0, len(bins), _INLINES_AT_ONCE):
        inlines = slice(start, start + _INLINES_AT_ONCE)
        np.add.at(sums, bins[inlines], envelope(difference[inlines].values))
    return sums


def _of_outlines(grid: StorageGridDataset, given: OutlinesDataset) -> xr.Dataset:
    outlines = given.outlines()
    shares = [outline_shares(grid, outline.rings, f"of {outline.layer}") for outline in outlines]
    edges = [grid.column_of(*points_along(outline.rings, _EDGE_POINTS).T) for outline in outlines]
    return xr.Dataset(
        {
            "covered": (("outline", "i", "j"), shares),
            "edge": (("outline", "axis", "edge_point"), edges),
            "outline_date": ("outline", given.dates),
            "outline_layer": ("outline", [grid.layer_named(outline.layer, "time_lapse") for outline in outlines]),
        }
    )
