"""Stage `import_grid`: a corner-point grid, in place of the one that `gridding` would build."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, grid_to_dataset, rock_to_dataset
from updip.datasets.survey import SurveyDataset, SurveyReference
from updip.datasets.typed import Datasets
from updip.formats.eclipse.deck_text import DeckText
from updip.formats.eclipse.egrid import read_egrid
from updip.formats.eclipse.grdecl import add_to_grid, read_grdecl
from updip.formats.eclipse.grid_file import GridFile
from updip.formats.exports import export_grid
from updip.formats.map_frame import MapFrame
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import cell_volumes, corner_points
from updip.numerics.structure.fault_traces import FaultFaces
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.input_keys import Crs, LengthUnit
from updip.tasks.imports.survey_checks import check_crs_can_be_converted, is_quick_to_read
from updip.tasks.runtime.context import Context
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.runtime.stage import Outcome, Stage

_LEAST_PERMEABILITY_MD, _LEAST_SPLIT_M = 1e-6, 0.01


class Grid(Parameters):
    """A [grid to import](exchange.md#importing). It is simulated as it is, without upscaling."""

    path: Path
    """A GRDECL or EGRID file, in depth below sea level."""
    additions: tuple[Path, ...] = ()
    """GRDECL files with its properties and faults, read in this order."""
    rock: Literal["file", "seismic"] | None = None
    """Whether members vary around the file's PORO and PERMX, as they do if it has any, or get the inverted facies."""
    crs: Crs | None = None
    """Its coordinate system, if it is not the seismic's."""
    length_unit: LengthUnit | None = None
    """For a file that states none. By default, metres."""

    @property
    def is_binary(self) -> bool:
        return self.path.suffix.lower() == ".egrid"

    def read(self, notes: Notes) -> GridFile:
        if not self.is_binary:
            return read_grdecl(self.path, notes, self.length_unit, self.additions)
        content = read_egrid(self.path, notes, self.length_unit)
        return add_to_grid(content, self.additions, notes) if self.additions else content


class GridFiles(Grid):
    """The same, with the files that it includes."""

    includes: tuple[Path, ...] = ()

    @classmethod
    def of(cls, grid: Grid) -> Self:
        texts = grid.additions if grid.is_binary else (grid.path, *grid.additions)
        return cls(**dict(grid), includes=tuple(each for path in texts for each in DeckText(path, Notes()).included()))


def read_grid(parameters: Grid, survey: SurveyReference) -> xr.Dataset:
    """A dataset like `grid`, with the file's rock if that is to be used."""
    notes = Notes()
    content, path = parameters.read(notes), parameters.path
    values, grid = content.properties, _on_survey(content, parameters, MapFrame.of(survey), notes)
    for name, each in values.items():
        if not (each[grid.active] >= 0).all() or (name == "PORO" and (each[grid.active] > 1).any()):
            raise InputError(
                f"{path}: {name} is missing, negative or above its limit in some active cells. Correct them."
            )
    has_rock = (parameters.rock or ("file" if {"PORO", "PERMX"} & values.keys() else "seismic")) == "file"
    rock = _rock(path, values, notes) if has_rock else xr.Dataset()
    holds = (cell_volumes(corner_points(grid)) > 1e-6) & (rock["porosity"].values > 0 if has_rock else True)
    if not (grid.active & holds).any():
        raise InputError(f"{path}: has no active cell with any volume. Check ACTNUM and ZCORN.")
    if empty := int((grid.active & ~holds).sum()):
        notes.warn(
            f"{path.name}: {empty} active cells hold no fluid, and were made inactive. Any with a thickness seal."
        )
    grid = CornerPointGrid(grid.pillars, grid.corners, grid.active & holds)
    multipliers = [np.nan_to_num(values.get(name, np.ones(grid.shape)), nan=1) for name in ("MULTX", "MULTY")]
    dataset = grid_to_dataset(grid, _faults(grid, content), multipliers).merge(rock)
    if "MULTZ" in values:
        dataset["multiplier_k"] = CELLS, np.nan_to_num(values["MULTZ"], nan=1)
    return dataset.assign_attrs(notes.as_attributes(), fault_names=[*content.fault_names, "UNNAMED"], imported=True)


def _on_survey(content: GridFile, parameters: Grid, frame: MapFrame, notes: Notes) -> CornerPointGrid:
    """With each pillar's upper point at the grid's mean depth, which is where maps show it."""
    grid, metres = content.grid, content.metres_per_map_unit
    if not grid.active.any():
        raise InputError(f"{parameters.path}: has no active cell. Check ACTNUM.")
    upper, along = grid.pillars[:, :, :1], np.diff(grid.pillars, axis=2)
    depths = grid.corners[grid.active].mean() + np.array([[0], [100]])
    pillars = upper + along * (depths - upper[..., 2:]) / along[..., 2:]
    points = frame.place(
        pillars[..., :2].reshape(-1, 2) / (metres or 1), parameters.path, notes, parameters.crs, metres
    )
    pillars[..., :2] = points.reshape(*pillars.shape[:3], 2)
    return CornerPointGrid(pillars, grid.corners, grid.active)


def _rock(path: Path, values: Mapping[str, np.ndarray], notes: Notes) -> xr.Dataset:
    """Net-to-gross scales the pore volume and the flow along the layers, as in Eclipse."""
    if missing := [name for name in ("PORO", "PERMX", "PERMZ") if name not in values]:
        raise InputError(f'{path}: has no {missing[0]}. Add it, or set grid.rock to "seismic".')
    if "PERMY" not in values:
        notes.assume(f"{path.name}: PERMY equals PERMX.")
    net = values.get("NTG", 1)
    permeability = np.stack([values["PERMX"] * net, values.get("PERMY", values["PERMX"]) * net, values["PERMZ"]])
    porosity = np.nan_to_num(values["PORO"] * net * values.get("MULTPV", 1))
    return rock_to_dataset(porosity, np.fmax(permeability, _LEAST_PERMEABILITY_MD))


def _faults(grid: CornerPointGrid, content: GridFile) -> FaultFaces:
    """The named ones, and as one more all other faces whose corners are split."""
    faces = np.zeros((2, *grid.shape), np.int32) if content.faults is None else content.faults.copy()
    for axis, each in enumerate(faces):
        corners, active = np.moveaxis(grid.corners, (axis, 3 + axis), (0, 1)), np.moveaxis(grid.active, axis, 0)
        split = (
            (np.abs(corners[:-1, 1] - corners[1:, 0]) > _LEAST_SPLIT_M).any(axis=(-2, -1)) & active[:-1] & active[1:]
        )
        own = np.moveaxis(each, axis, 0)
        own[:-1][split.any(axis=-1, keepdims=True) & (own[:-1] == 0)] = len(content.fault_names) + 1
        own[-1] = 0
    return FaultFaces(*faces)


def run(parameters: GridFiles, context: Context) -> Outcome:
    stored = context.step(
        "read the grid", read_grid, parameters, SurveyDataset(context.inputs["seismic"].open()).reference
    )
    grid = stored.open()
    figures: dict[str, float | str] = {
        "Cells": " x ".join(map(str, grid["active"].shape)),
        "Active cells": int(grid["active"].sum()),
    }
    derived = {"rock": "file" if "porosity" in grid else "seismic", "assumed": grid.assumed}
    return Outcome({"imported_grid": stored}, figures, grid.warnings, derived)


def _parameters(grid: Grid) -> GridFiles:
    return GridFiles.of(grid)


def _check_tables(grid: Grid, seismic: Seismic | None) -> None:
    check_crs_can_be_converted(seismic, grid.crs)


def _check_inputs(grid: Grid, previews: Datasets) -> None:
    if is_quick_to_read(grid.path):
        read_grid(grid, SurveyDataset(previews["seismic"]).reference)


STAGE = Stage(
    "import_grid",
    run,
    group="import",
    table="grid",
    parameters=_parameters,
    needs=("import_seismic",),
    check_tables=_check_tables,
    check_inputs=_check_inputs,
    gives=("imported_grid",),
    exports={"imported_grid": export_grid},
)
