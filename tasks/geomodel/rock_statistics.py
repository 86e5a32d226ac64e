"""What the rock of all members rests on: the blocked wells, each facies' distributions, and the variogram."""

from typing import Any

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS
from updip.numerics.errors import InputError
from updip.numerics.geostats.normal_scores import NormalScores
from updip.numerics.geostats.variograms import estimate_variogram, fit_variogram
from updip.numerics.inversion.rock_physics import FACIES_NAMES
from updip.tasks.geomodel.gridding_parameters import FaciesRock, Gridding
from updip.tasks.runtime.datasets import Source

LOGS = ("porosity", "log10_permeability")
_TYPICAL = {"shale": (0.01, 0.002, 0.03, 0.3), "sand": (0.22, 0.03, 300.0, 0.35)}
_SCORES = np.linspace(-5, 5, 1001)
_LEAST_VALUES, _LEAST_WELLS = 20, 10


def rock_statistics(parameters: Gridding, grid_source: Source, zone_source: Source, rock_physics: Source) -> xr.Dataset:
    grid, zone, logs = grid_source.open(), zone_source.open(), rock_physics.load()
    cells, facies, blocked = _blocked(grid, zone)
    moments, warnings = _moments(parameters, logs)
    tables, scores = np.empty((2, 2, _SCORES.size)), np.full(blocked.shape, np.nan)
    for code, n in np.ndindex(2, 2):
        own = (facies == code) & np.isfinite(blocked[n])
        own &= not any(
            each is not None
            for each in [*getattr(parameters, FACIES_NAMES[code]).model_dump().values()][2 * n : 2 * n + 2]
        )
        mean, std = moments[code, 2 * n : 2 * n + 2]
        transform = NormalScores.of_normal(np.log10(mean) if n else mean, std)
        transform = NormalScores.of_sample(blocked[n, own]) if own.sum() >= _LEAST_VALUES else transform
        tables[code, n], scores[n, own] = transform.back(_SCORES), transform.forward(blocked[n, own]).clip(-4, 4)
        if own.sum() >= _LEAST_VALUES:
            moments[code, 2 * n : 2 * n + 2] = (
                10 ** blocked[n, own].mean() if n else blocked[n, own].mean(),
                blocked[n, own].std(),
            )
    dataset = xr.Dataset(
        {
            "value": (("facies", "log", "score"), tables),
            "well_cell": (("datum", "axis"), cells),
            "well_facies": ("datum", facies),
            "well_value": (("log", "datum"), blocked),
            "well_score": (("log", "datum"), scores),
            "steps": (("axis", "xyz"), _steps(grid)),
        },
        {"facies": list(FACIES_NAMES), "log": list(LOGS), "score": _SCORES},
    )
    dataset, fitted = _with_variograms(parameters, dataset)
    fitted |= {
        name: dict(zip(FaciesRock.model_fields, row.tolist(), strict=True))
        for name, row in zip(FACIES_NAMES, moments, strict=True)
    }
    if parameters.follow_impedance and "log_impedance" in zone and "box_cell" in grid:
        # The part of porosity's score that the impedance predicts. Each member takes its facies' means out.
        level = zone["log_impedance"].values - float(zone["log_impedance"].mean())
        guide = (
            logs.attrs["porosity_impedance_correlation"] * level / np.hypot(level.std(), float(zone["impedance_error"]))
        )
        dataset["guide"] = CELLS, guide.ravel()[grid["box_cell"].values]
    elif parameters.interpolation == "collocated":
        raise InputError('gridding.interpolation = "collocated" needs [impedance], and gridding.follow_impedance.')
    settings = parameters.model_dump(mode="json", exclude={*type(parameters.shape).model_fields})
    return dataset.assign_attrs(settings=settings | fitted, fitted=[*fitted], warnings=warnings)


def _blocked(grid: xr.Dataset, zone: xr.Dataset) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The grid's cells that hold a well, with their facies and logs. Of imported columns on one well, the nearest."""
    if "box_cell" not in grid:
        return np.zeros((0, 3), int), np.zeros(0, int), np.zeros((2, 0))
    box, facies = grid["box_cell"].values, zone["well_facies"].values.ravel()
    column = box[:, :, 0] // zone.sizes["k"]
    away = np.hypot(*(grid[axis].values - zone[axis].values.ravel()[column] for axis in "xy"))
    order, is_nearest = np.argsort(away, axis=None), np.zeros(column.shape, bool)
    is_nearest.flat[order[np.unique(column.flat[order], return_index=True)[1]]] = True
    held = np.asarray(grid.get("is_logged", is_nearest))[:, :, None] & (facies[box] >= 0) & grid["active"].values
    return (
        np.argwhere(held),
        facies[box[held]],
        np.array([zone[f"well_{name}"].values.ravel()[box[held]] for name in LOGS], float),
    )


def _moments(parameters: Gridding, logs: xr.Dataset) -> tuple[np.ndarray, list[str]]:
    """Take each value from the study, else from the logs, else a typical one with a warning."""
    rows, warnings = [], []
    for n, name in enumerate(FACIES_NAMES):
        given = np.array(list(getattr(parameters, name).model_dump().values()), float)
        logged = [logs[f"{log}_{moment}"].values[n] for log in LOGS for moment in ("mean", "std")]
        logged[2] = 10 ** logged[2]
        known = np.where(np.isnan(given), logged, given)
        rows.append(np.where(np.isnan(known), _TYPICAL[name], known))
        for key, value, typical in zip(FaciesRock.model_fields, known, _TYPICAL[name], strict=True):
            if np.isnan(value) and not key.endswith("_std"):
                warnings.append(
                    f"No log gives gridding.{name}.{key}, so {typical:g} is assumed. The forecast rests on it."
                )
    return np.array(rows), warnings


def _steps(grid: xr.Dataset) -> np.ndarray:
    """The mean displacement along each axis, with the layers laid flat."""
    pillars, active = grid["pillars"].values[:, :, 0, :2], grid["active"].values
    edges = pillars[1:, :-1] - pillars[:-1, :-1], pillars[:-1, 1:] - pillars[:-1, :-1]
    steps = np.diag([0, 0, grid["cell_size"].values[2][active].mean(dtype=float)])
    steps[:2, :2] = [each[active.any(axis=2)].mean(axis=0) for each in edges]
    return steps


def _with_variograms(parameters: Gridding, dataset: xr.Dataset) -> tuple[xr.Dataset, dict[str, Any]]:
    """Estimate them from the porosity of the wells' sand, and give the values that the study left open."""
    scores, in_sand = dataset["well_score"].values, dataset["well_facies"].values == 1
    cells = dataset["well_cell"].values[in_sand & np.isfinite(scores[0])]
    known = scores[0, in_sand & np.isfinite(scores[0])]
    points, column = cells @ dataset["steps"].values, cells[:, 0] * 100_000 + cells[:, 1]
    across = np.hypot(*np.ptp(points[:, :2], axis=0)) / 2 + 1 if known.size else 1
    # A slanted well passes many columns, and still gives only one place in each layer.
    places = min(np.unique(column).size, np.bincount(dataset["well_cell"].values[:, 2]).max(initial=0))
    bins = {
        "vertical": (dataset["steps"].values[2, 2] * np.arange(0.5, 9), column, 8.0, known.size >= _LEAST_VALUES),
        "lateral": (np.linspace(1e-6, across, 9), cells[:, 2], 500.0, places >= _LEAST_WELLS),
    }
    fitted = {}
    for name, (edges, groups, usual, is_enough) in bins.items():
        estimate = estimate_variogram(points, known, edges, groups)
        dataset[f"{name}_variogram"] = (f"{name}_bin", "distance_semivariance_pairs"), estimate
        if is_enough and len(estimate) > 1 and estimate[:, 1].any():
            usual = fit_variogram(estimate, parameters.variogram, 1).ranges[0]
        fitted[f"{name}_range_m"] = getattr(parameters, f"{name}_range_m") or round(usual, 1)
    pairs, alike = scores[:, in_sand & np.isfinite(scores).all(axis=0)], parameters.porosity_permeability_correlation
    if alike is None:
        is_enough = pairs.shape[1] >= _LEAST_VALUES and pairs.std(axis=1).all()
        alike = round(float(np.clip(np.corrcoef(pairs)[0, 1], -0.99, 0.99)), 2) if is_enough else 0.7
    return dataset, fitted | {"porosity_permeability_correlation": alike}
