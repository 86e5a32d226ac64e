"""How far a match moved the members from their geology and their seismic."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from updip.numerics.grids.coarsening import block_numbers
from updip.numerics.matching.level_sets import connectivity
from updip.tasks.facies.zone_model import ZoneSources
from updip.tasks.runtime.datasets import Source

_LARGEST_LOSS = 0.15


def measure_drift(inputs: Mapping[str, Source], matched: Source) -> tuple[dict[str, float | str], list[str]]:
    after, active = matched.load(), inputs["coarse_grid"].open()["active"].values
    origin = after["origin"].values
    before = inputs["simulation_rock"].open()
    logs = [
        np.log(np.maximum(each["permeability_i"].values[:, active], 1e-9))
        for each in (before, before.sel(member=origin), after)
    ]
    moved = np.sqrt(np.mean((logs[2] - logs[1]) ** 2) / max(logs[0].var(axis=0).mean(), 1e-30))
    figures: dict[str, float | str] = {"Change of log permeability, over the prior's spread": float(moved)}
    if "grid" in inputs and "box_cell" in (grid := inputs["grid"].open()):
        first = inputs["rock"].open()["facies"].sel(member=origin).values
        sands = (
            first,
            after["matched_facies"].values
            if "matched_facies" in after
            else _implied(inputs, first, before.sel(member=origin), after),
        )
        pairs = {
            "Sand fraction": [each[:, grid["active"].values].mean() for each in sands],
            "Connectivity of the sand": [
                np.mean([connectivity((own > 0.5) & grid["active"].values) for own in each]) for each in sands
            ],
            **(
                {"Correlation with the seismic": _correlations(inputs, grid, origin, sands[1] - first)}
                if "facies" in inputs
                else {}
            ),
        }
        figures["Cells that changed facies (%)"] = 100 * float(
            np.abs(sands[1] - first)[:, grid["active"].values].mean()
        )
    else:
        best = np.quantile(logs[0], 0.7)
        rocks = (each["permeability_i"].values for each in (before.sel(member=origin), after))
        pairs = {
            "Connectivity of the best 30% of the rock": [
                np.mean([connectivity((own > np.exp(best)) & active) for own in each]) for each in rocks
            ]
        }
    figures |= {f"{name}, before and after": f"{a:.2f}, {b:.2f}" for name, (a, b) in pairs.items()}
    warnings = [
        f"The match departs from the geology. {name} falls from {a:.2f} to {b:.2f}."
        for name, (a, b) in pairs.items()
        if a - b > _LARGEST_LOSS
    ]
    return figures, warnings


def _implied(inputs: Mapping[str, Source], first: np.ndarray, before: xr.Dataset, after: xr.Dataset) -> np.ndarray:
    """The share of sand in each geological cell that would give its block's new porosity."""
    grid, settings = inputs["coarse_grid"].open(), inputs["rock_statistics"].open().attrs["settings"]
    change = (after["porosity"].values - before["porosity"].values) / (
        settings["sand"]["porosity"] - settings["shale"]["porosity"] + 1e-9
    )
    if "owner" in grid:
        change = change.reshape(len(change), -1)[:, block_numbers(grid["owner"].values, grid["edges_k"].values)]
    return np.clip(first + change, 0, 1)


def _correlations(
    inputs: Mapping[str, Source], grid: xr.Dataset, origin: np.ndarray, changes: np.ndarray
) -> list[float]:
    """Before and after, with all sand at the wells' contrast."""
    seismic = ZoneSources.of(inputs).seismic(inputs["zone"].load())
    box = grid["box_cell"].values[grid["active"].values]
    found = []
    for member, change in zip(origin, changes, strict=True):
        sand = inputs["facies"].member(member).open()["facies"].values
        moved = np.bincount(box, change[grid["active"].values], sand.size) / np.maximum(
            np.bincount(box, minlength=sand.size), 1
        )
        traces = [
            seismic.anomaly(seismic.predict(seismic.contrasts[1] * each))
            for each in (sand, sand + moved.reshape(sand.shape))
        ]
        found.append([np.corrcoef(seismic.observed.ravel(), each.ravel())[0, 1] for each in traces])
    return list(np.mean(found, axis=0))
