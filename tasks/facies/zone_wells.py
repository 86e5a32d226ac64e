"""The wells in the stratigraphic box: their columns, their depths and their facies."""

from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS
from updip.datasets.survey import map_lattice
from updip.tasks.imports.well_placement import trace_indices

_OVERBURDEN_MS = 100


def place_wells(zone: xr.Dataset, wells: xr.Dataset, ties: xr.Dataset) -> xr.Dataset:
    """Add the blocked logs, and what depth conversion needs from each well that passes through the whole zone.

    A well's own markers bound the zone where it has them, so a small mistie does not move its sands to other layers.
    """
    shape = tuple(zone.sizes[axis] for axis in "ijk")
    votes, sums, rows = np.zeros((*shape, 2)), np.zeros((2, 2, *shape, 2)), {}
    for n, name in enumerate(wells["well"].values):
        logged = np.isfinite(ties["time"].values[n])
        time, facies = ties["time"].values[n, logged], ties["facies"].values[n, logged]
        x, y, depth = (wells[axis].values[n, logged] for axis in ("x", "y", "depth"))
        i, j = trace_indices(map_lattice(zone), x, y, shape)
        top, base = (
            np.nan_to_num(ties[f"reservoir_{end}_time"].values[n] + 0 * time, nan=zone[f"{end}_time"].values[i, j])
            for end in ("top", "base")
        )
        k = np.floor((time - top) / (base - top) * shape[2]).astype(int)
        inside = (k >= 0) & (k < shape[2])
        known = inside & (facies >= 0)
        np.add.at(votes, (i[known], j[known], k[known], facies[known]), 1)
        logs = wells["porosity"].values[n, logged], np.log10(np.maximum(wells["permeability"].values[n, logged], 1e-4))
        for own, log in zip(sums, logs, strict=True):
            for total, each in zip(own, (np.nan_to_num(log), np.isfinite(log)), strict=True):
                np.add.at(total, (i[known], j[known], k[known], facies[known]), each[known])
        if inside.any() and k.min() <= 0 and k.max() >= shape[2] - 1:
            samples = np.flatnonzero(inside)
            entry, middle, leave = samples[[0, samples.size // 2, -1]]
            order = np.argsort(time, kind="stable")
            times = np.array([max(top[entry] - _OVERBURDEN_MS, time.min()), top[entry], base[leave]])
            depths = np.interp(times, time[order], depth[order])
            below = 2000 * (depths[2] - depths[1]) / (times[2] - times[1])
            above = 2000 * (depths[1] - depths[0]) / (times[1] - times[0]) if times[1] - times[0] > 10 else below
            reach = np.hypot(x[leave] - x[entry], y[leave] - y[entry])
            rows[name] = (
                x[middle],
                y[middle],
                zone["top_time"].values[i[entry], j[entry]],
                depths[1],
                above,
                below,
                reach,
                x[leave],
                y[leave],
                depths[2],
            )
    names = (
        "x",
        "y",
        "top_time",
        "top_depth",
        "overburden_velocity",
        "zone_velocity",
        "reach",
        "base_x",
        "base_y",
        "base_depth",
    )
    table = np.array(list(rows.values())).T
    placed: dict[str, Any] = {f"well_{name}": ("well", values) for name, values in zip(names, table, strict=True)}
    blocked = np.where(votes.any(axis=3), votes.argmax(axis=3), -1).astype(np.int8)
    total, count = np.where(blocked == 1, sums[..., 1], sums[..., 0]).swapaxes(0, 1)
    means = np.where(count > 0, total / np.maximum(count, 1), np.nan).astype(np.float32)
    cells = {"well_facies": blocked, "well_porosity": means[0], "well_log10_permeability": means[1]}
    return zone.assign(placed | {name: (CELLS, each) for name, each in cells.items()}).assign_coords(well=list(rows))
