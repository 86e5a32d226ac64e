"""Stage `tomography`: a volume of velocities from a table of travel times."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

import numpy as np
import xarray as xr
from pydantic import Field, model_validator

from updip.datasets.survey import AXES, as_volume
from updip.formats.notes import Notes
from updip.formats.tables.table import TableSettings
from updip.formats.travel_times import TravelTimes, read_travel_times
from updip.numerics.errors import InputError
from updip.numerics.inversion.reflection_tomography import Layer, Section, invert_reflections
from updip.numerics.inversion.refraction_tomography import fit_background, invert_refractions
from updip.numerics.lattice import Lattice
from updip.tasks.imports.input_keys import DecimalMark
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_LEAST_RAYS, _MOST_ENTRIES, _MOST_UNKNOWNS, _USUAL_UNKNOWNS = 20, 1e8, 5000, 600
_PLAUSIBLE, _LARGEST_CHANGE, _CROOKED = (300, 8000), 0.2, 0.02
_NODES = (101, 41, 61)


class Tomography(Parameters):
    """[Velocities from travel times](methods/tomography.md). It runs if the study has this table."""

    path: Path
    """A table of `source_x`, `source_y`, `receiver_x`, `receiver_y` and `time_ms`, all at the seismic's datum."""
    rays: Literal["reflected", "refracted"]
    """Off the base of one layer, along straight lines; or diving, between points of concentric circles."""
    picking_error_ms: float = Field(2, ge=0)
    """The times are fitted no closer than this."""
    reflector: Literal["flat", "dipping"] = "flat"
    """For reflected rays. A dip cannot be told from a velocity that changes evenly along the line."""
    cell_m: float | None = Field(None, gt=0)
    """For reflected rays, the size of the finest detail. By default, about 600 of them fill a line's section."""
    iterations: int = Field(6, ge=1, le=30)
    """For refracted rays, the most steps of Newton's method."""
    decimal_mark: DecimalMark | None = None
    """For numbers that fit either."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        others = {"iterations"} if self.rays == "reflected" else {"reflector", "cell_m"}
        if unused := others & self.model_dump(exclude_defaults=True).keys():
            raise ValueError(f"{self.rays} rays have no use for {min(unused)}")
        return self

    def read(self, notes: Notes) -> TravelTimes:
        return read_travel_times(self.path, notes, TableSettings(decimal_mark=self.decimal_mark))


def run(parameters: Tomography, context: Context) -> Outcome:
    return context.compute(_invert, parameters)


def _invert(parameters: Tomography) -> Outcome:
    rays = parameters.read(notes := Notes())
    try:
        found, figures = (_reflected if parameters.rays == "reflected" else _refracted)(parameters, rays)
    except ValueError as error:
        raise InputError(f"{parameters.path}: {error}. Check the table, and tomography.rays.") from None
    velocity, covered = found["velocity"].values, found["covered"].values
    if not _PLAUSIBLE[0] <= velocity.min() <= velocity.max() <= _PLAUSIBLE[1]:
        raise InputError(
            f"{parameters.path}: gives velocities from {velocity.min():.0f} to {velocity.max():.0f} m/s. "
            "Check its units and its picks, or raise tomography.picking_error_ms."
        )
    change = float(np.quantile(np.abs(velocity / found["background"].values - 1)[covered], 0.99))
    before, after = (float(np.sqrt((found[name] ** 2).mean())) for name in ("first_residual", "residual"))
    figures |= {"Rays": rays.time.size, "RMS residual of the background (ms)": before, "RMS residual (ms)": after}
    if after > max(2 * parameters.picking_error_ms, 0.1 * before):
        notes.warn(f"The tomography leaves {after:.2g} ms of the times unexplained. Look for bad picks.")
    if change > _LARGEST_CHANGE:
        notes.warn(f"Velocities depart by up to {change:.0%} from the background, and the method assumes little.")
    if parameters.rays == "reflected":
        notes.warn("Reflections show only the mean of a velocity that changes with depth alone. Tie depths to wells.")
    distance = xr.Variable("ray", np.linalg.norm(rays.receiver - rays.source, axis=1), {"units": "m"})
    return Outcome({"tomography": found.assign(offset=distance)}, figures, notes.warnings, {"assumed": notes.assumed})


def _dataset(lattice: Lattice, z: np.ndarray, volumes: Mapping[str, np.ndarray], residuals: np.ndarray) -> xr.Dataset:
    shape = volumes["velocity"].shape
    axes = as_volume(volumes["velocity"], 1 + np.arange(shape[0]), 1 + np.arange(shape[1]), z, lattice)
    found = xr.Dataset({"live": (AXES[:2], np.ones(shape[:2], bool))}, axes.coords)
    found["z"].attrs["units"], found["covered"] = "m", (AXES, volumes["covered"])
    for name in ("velocity", "background"):
        found[name] = AXES, np.broadcast_to(volumes[name], shape).astype(np.float32), {"units": "m/s"}
    for name, values in zip(("first_residual", "residual"), residuals, strict=True):
        found[name] = "ray", 1000 * values, {"units": "ms"}
    return found


def _refracted(parameters: Tomography, rays: TravelTimes) -> tuple[xr.Dataset, dict[str, float | str]]:
    if not (distance := np.linalg.norm(rays.receiver - rays.source, axis=1)).all():
        raise ValueError("a source and its receiver are at one place")
    law = fit_background(rays.source, rays.receiver, rays.time)
    cap = invert_refractions(
        rays.source, rays.receiver, rays.time, law, parameters.picking_error_ms / 1000, parameters.iterations
    )
    usual = law.slowness(z := cap.steps[2] * np.arange(cap.covered.shape[2]))
    volumes = {"velocity": 1 / (usual + cap.perturbation), "background": 1 / usual, "covered": cap.covered}
    residuals = np.array([rays.time - law.times(distance), cap.residual])
    figures: dict[str, float | str] = {
        "Background at the surface (m/s)": law.surface,
        "Its growth with depth (m/s per m)": law.gradient,
        "Iterations": len(cap.misfits) - 1,
    }
    return _dataset(Lattice(cap.origin[:2], np.diag(cap.steps[:2])), z, volumes, residuals), figures


def _axes(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Their mean, and rows of the direction along them and that across."""
    return points.mean(axis=0), np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]


def _reflected(parameters: Tomography, rays: TravelTimes) -> tuple[xr.Dataset, dict[str, float | str]]:
    """Each line is inverted alone, and the volume weights them by their inverse squared distance."""
    ends, figures = np.array([rays.source, rays.receiver]), dict[str, float | str]()
    lines = {name: rays.line == name for name in dict.fromkeys(rays.line.tolist())}
    frames = {name: _axes(ends[:, own].reshape(-1, 2)) for name, own in lines.items()}
    sections, residuals = {}, np.zeros((2, rays.time.size))
    for name, own in lines.items():
        along, across = np.moveaxis((ends[:, own] - frames[name][0]) @ frames[name][1].T, -1, 0)
        if own.sum() < _LEAST_RAYS or np.abs(across).max() > _CROOKED * np.ptp(along):
            raise ValueError(
                f"the line {name!r} needs {_LEAST_RAYS} rays in one straight line; a column can name lines"
            )
        found = sections[name] = _section(parameters, along, rays.time[own])
        residuals[:, own] = rays.time[own] - found.layer.times(*along), found.residual
        speed, depth, dip = found.layer.velocity, found.layer.depth, abs(np.degrees(found.layer.dip))
        figures[f"Line {name}".strip()] = f"{speed:.0f} m/s down to {depth:.0f} m, dipping {dip:.1f}°"
    (centre, axes), deepest = next(iter(frames.values())), max(each.knots[1][-4] for each in sections.values())
    places = (ends.reshape(-1, 2) - centre) @ axes.T
    margin = np.array([0, deepest / 2])
    low, high = places.min(axis=0) - margin, places.max(axis=0) + margin
    lattice = Lattice(centre + low @ axes, axes * ((high - low) / np.subtract(_NODES[:2], 1))[:, None])
    xy, z = np.dstack(lattice.to_map(*np.indices(_NODES[:2]))), np.linspace(0, deepest, _NODES[2])
    sums, covered = np.zeros((3, *_NODES)), np.zeros(_NODES, bool)
    for name, section in sections.items():
        along, across = np.moveaxis((xy - frames[name][0]) @ frames[name][1].T, -1, 0)[..., None]
        held = along.clip(section.knots[0][3], section.knots[0][-4])
        away, base, usual = np.hypot(across, along - held), section.layer.base(held), 1 / section.layer.velocity
        weight = 1 / (away**2 + (deepest / 100) ** 2)
        for total, each in zip(sums, (usual + section.perturbation(held, np.minimum(z, base)), usual, 1), strict=True):
            total += weight * each
        covered |= (away <= 0.51 * deepest) & (z <= 1.001 * base)
    volumes = {"velocity": sums[2] / sums[0], "background": sums[2] / sums[1], "covered": covered}
    return _dataset(lattice, z, volumes, residuals), figures


def _section(parameters: Tomography, along: np.ndarray, time: np.ndarray) -> Section:
    layer = Layer.fit(along[0], along[1], time, parameters.reflector == "dipping")
    length, depth = np.ptp(along), layer.base(along).max()
    cell = parameters.cell_m or np.sqrt(length * depth / _USUAL_UNKNOWNS)
    if (unknowns := (length / cell + 4) * (depth / cell + 4)) > min(_MOST_UNKNOWNS, _MOST_ENTRIES / time.size):
        raise InputError(
            f"{parameters.path}: a line of {time.size} rays has {unknowns:.0f} unknowns. Raise tomography.cell_m."
        )
    return invert_reflections(along[0], along[1], time, layer, cell, parameters.picking_error_ms / 1000)


def _check_inputs(tomography: Tomography) -> None:
    tomography.read(Notes())


STAGE = Stage("tomography", run, table="tomography", check_inputs=_check_inputs, gives=("tomography",))
