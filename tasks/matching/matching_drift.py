"""How far a match moved the members from their geology and their seismic."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.datasets.coarse_grid import CoarseGridDataset
from updip.datasets.grid import GridDataset
from updip.datasets.rock import RockDataset, RockStatisticsDataset
from updip.numerics.matching.level_sets import connectivity
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source

_LARGEST_LOSS = 0.15  # All the measures that are compared run from 0 to 1.
_POORER_SHARE = 0.7  # Rock without facies has no sand to follow, so its best 30% stands in.

Comparisons = dict[str, list[float]]
"""Measures of the members' geology by their labels, each before and after the match."""


def facies_grid(inputs: Mapping[str, Source]) -> GridDataset | None:
    """Open the geological grid, if the study has one and its cells have facies."""
    if "grid" not in inputs:
        return None
    grid = GridDataset(inputs["grid"].open())
    return grid if grid.has_facies else None


def measure_drift(inputs: Mapping[str, Source], matched: Source) -> tuple[dict[str, float | str], list[str]]:
    """Compare each matched member with the one that it came from, and return the key figures and the warnings."""
    active = GridDataset(inputs["coarse_grid"].open()).active
    after = matched.load()
    origin = after["origin"].values
    prior = inputs["simulation_rock"].open()
    before = prior.sel(member=origin)

    prior_logarithms = _log_permeability(prior, active)
    change = _log_permeability(after, active) - _log_permeability(before, active)
    moved = np.sqrt(np.mean(change**2) / max(prior_logarithms.var(axis=0).mean(), 1e-30))
    figures: dict[str, float | str] = {"Change of log permeability, over the prior's spread": float(moved)}

    grid = facies_grid(inputs)
    if grid:
        sand_before = inputs["rock"].open()["facies"].sel(member=origin).values
        sand_after = RockDataset(after).matched_facies
        if sand_after is None:
            sand_after = _implied_sand(inputs, sand_before, before, after)
        change = sand_after - sand_before
        figures["Cells that changed facies (%)"] = 100 * float(np.abs(change)[:, grid.active].mean())
        comparisons = _compare_sand(grid.active, sand_before, sand_after)
        if "facies" in inputs:
            comparisons["Correlation with the seismic"] = _seismic_correlations(inputs, grid, origin, change)
    else:
        threshold = np.exp(np.quantile(prior_logarithms, _POORER_SHARE))
        best_rock = [rock["permeability_i"].values > threshold for rock in (before, after)]
        comparisons = {"Connectivity of the best 30% of the rock": [_connected(each, active) for each in best_rock]}

    warnings = []
    for name, (first, last) in comparisons.items():
        figures[f"{name}, before and after"] = f"{first:.2f}, {last:.2f}"
        if first - last > _LARGEST_LOSS:
            warnings.append(f"The match departs from the geology. {name} falls from {first:.2f} to {last:.2f}.")
    return figures, warnings


def _log_permeability(rock: xr.Dataset, active: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(rock["permeability_i"].values[:, active], 1e-9))


def _connected(bodies: np.ndarray, active: np.ndarray) -> float:
    """Average the connectivity of a mask over (member, i, j, k)."""
    return float(np.mean([connectivity(of_member & active) for of_member in bodies]))


def _compare_sand(active: np.ndarray, before: np.ndarray, after: np.ndarray) -> Comparisons:
    return {
        "Sand fraction": [sand[:, active].mean() for sand in (before, after)],
        "Connectivity of the sand": [_connected(sand > 0.5, active) for sand in (before, after)],
    }


def _implied_sand(inputs: Mapping[str, Source], sand: np.ndarray, before: xr.Dataset, after: xr.Dataset) -> np.ndarray:
    """Find the share of sand in each geological cell that would give its block's new porosity."""
    statistics = RockStatisticsDataset(inputs["rock_statistics"].open())
    contrast = statistics.mean_porosity("sand") - statistics.mean_porosity("shale") + 1e-9
    change = (after["porosity"].values - before["porosity"].values) / contrast
    blocks = CoarseGridDataset(inputs["coarse_grid"].open()).block_numbers
    return np.clip(sand + change.reshape(len(change), -1)[:, blocks], 0, 1)


def _seismic_correlations(
    inputs: Mapping[str, Source], grid: GridDataset, origin: np.ndarray, changes: np.ndarray
) -> list[float]:
    """Correlate the members' synthetic seismograms with the seismic, with all sand at the wells' contrast."""
    seismic = ZoneSources.of(inputs).seismic(inputs["zone"].load())
    zone_cells = grid.zone_cells[grid.active]

    def correlation(sand: np.ndarray) -> float:
        traces = seismic.anomaly(seismic.predict(seismic.contrasts[1] * sand))
        return np.corrcoef(seismic.observed.ravel(), traces.ravel())[0, 1]

    found = []
    for member, change in zip(origin, changes, strict=True):
        sand = inputs["facies"].member(member).open()["facies"].values
        # Several cells of the grid may lie in one of the zone's, which takes their mean change.
        counts = np.maximum(np.bincount(zone_cells, minlength=sand.size), 1)
        mean_change = np.bincount(zone_cells, change[grid.active], sand.size) / counts
        found.append([correlation(sand), correlation(sand + mean_change.reshape(sand.shape))])
    return list(np.mean(found, axis=0))
