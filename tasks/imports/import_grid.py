"""Stage `import_grid`: a corner-point grid, in place of the one that `gridding` would build."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

import numpy as np
import xarray as xr

from updip.datasets.grid import CELLS, GridDataset, grid_to_dataset, rock_to_dataset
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

_LEAST_PERMEABILITY_MD = 1e-6
_LEAST_VOLUME_M3 = 1e-6
_LEAST_SPLIT_M = 0.01  # Corners that differ by less are rounded, and not faulted.
_PILLAR_LENGTH_M = 100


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
        """Whether the file is an EGRID."""
        return self.path.suffix.lower() == ".egrid"

    def read(self, notes: Notes) -> GridFile:
        """Read the file and its additions."""
        if not self.is_binary:
            return read_grdecl(self.path, notes, self.length_unit, self.additions)
        content = read_egrid(self.path, notes, self.length_unit)
        return add_to_grid(content, self.additions, notes) if self.additions else content


class GridFiles(Grid):
    """The same, with the files that it includes."""

    includes: tuple[Path, ...] = ()

    @classmethod
    def of(cls, grid: Grid) -> Self:
        """Find the includes, so that a change to one of them enters the stage's key."""
        texts = grid.additions if grid.is_binary else (grid.path, *grid.additions)
        includes = [included for path in texts for included in DeckText(path, Notes()).included()]
        return cls(**dict(grid), includes=tuple(includes))


def run(parameters: GridFiles, context: Context) -> Outcome:
    reference = SurveyDataset(context.inputs["seismic"].open()).reference
    stored = context.step("read the grid", read_grid, parameters, reference)
    grid = GridDataset(stored.open())
    figures: dict[str, float | str] = {"Cells": grid.shape_text, "Active cells": int(grid.active.sum())}
    derived = {"rock": "file" if grid.has_own_rock else "seismic", "assumed": grid.assumed}
    return Outcome({"imported_grid": stored}, figures, grid.warnings, derived)


def read_grid(parameters: Grid, survey: SurveyReference) -> xr.Dataset:
    """Read the files into a dataset like `grid`, with their own rock if that is to be used."""
    notes = Notes()
    path = parameters.path
    content = parameters.read(notes)
    properties = content.properties
    grid = _on_survey(content, parameters, MapFrame.of(survey), notes)
    _check_properties(path, properties, grid.active)

    gives_rock = "PORO" in properties or "PERMX" in properties
    uses_own_rock = parameters.rock == "file" if parameters.rock else gives_rock
    rock = xr.Dataset()
    holds_fluid = cell_volumes(corner_points(grid)) > _LEAST_VOLUME_M3
    if uses_own_rock:
        rock = _rock(path, properties, notes)
        holds_fluid &= rock["porosity"].values > 0
    if not (grid.active & holds_fluid).any():
        raise InputError(f"{path}: has no active cell with any volume. Check ACTNUM and ZCORN.")
    if empty := int((grid.active & ~holds_fluid).sum()):
        notes.warn(
            f"{path.name}: {empty} active cells hold no fluid, and were made inactive. Any with a thickness seal."
        )
    grid = CornerPointGrid(grid.pillars, grid.corners, grid.active & holds_fluid)

    multipliers = [np.nan_to_num(properties.get(name, np.ones(grid.shape)), nan=1) for name in ("MULTX", "MULTY")]
    dataset = grid_to_dataset(grid, _faults(grid, content), multipliers).merge(rock)
    if "MULTZ" in properties:
        dataset["multiplier_k"] = CELLS, np.nan_to_num(properties["MULTZ"], nan=1)
    return dataset.assign_attrs(notes.as_attributes(), fault_names=[*content.fault_names, "UNNAMED"], imported=True)


def _check_properties(path: Path, properties: Mapping[str, np.ndarray], active: np.ndarray) -> None:
    for name, values in properties.items():
        limit = 1 if name == "PORO" else np.inf
        if not ((values[active] >= 0) & (values[active] <= limit)).all():
            raise InputError(
                f"{path}: {name} is missing, negative or above its limit in some active cells. Correct them."
            )


def _on_survey(content: GridFile, parameters: Grid, frame: MapFrame, notes: Notes) -> CornerPointGrid:
    """Put the grid in the survey's coordinates. Each pillar starts at the grid's mean depth, where maps show it."""
    grid = content.grid
    if not grid.active.any():
        raise InputError(f"{parameters.path}: has no active cell. Check ACTNUM.")
    upper = grid.pillars[:, :, :1]
    along = np.diff(grid.pillars, axis=2)
    depths = grid.corners[grid.active].mean() + np.array([[0], [_PILLAR_LENGTH_M]])
    pillars = upper + along * (depths - upper[..., 2:]) / along[..., 2:]

    metres = content.metres_per_map_unit
    in_map_units = pillars[..., :2].reshape(-1, 2) / (metres or 1)
    points = frame.place(in_map_units, parameters.path, notes, parameters.crs, metres)
    pillars[..., :2] = points.reshape(*pillars.shape[:3], 2)
    return CornerPointGrid(pillars, grid.corners, grid.active)


def _rock(path: Path, properties: Mapping[str, np.ndarray], notes: Notes) -> xr.Dataset:
    """Build the file's rock. Net-to-gross scales the pore volume and the flow along the layers, as in Eclipse."""
    if missing := [name for name in ("PORO", "PERMX", "PERMZ") if name not in properties]:
        raise InputError(f'{path}: has no {missing[0]}. Add it, or set grid.rock to "seismic".')
    if "PERMY" not in properties:
        notes.assume(f"{path.name}: PERMY equals PERMX.")
    net_to_gross = properties.get("NTG", 1)
    along_i = properties["PERMX"]
    along_j = properties.get("PERMY", along_i)
    permeability = np.stack([along_i * net_to_gross, along_j * net_to_gross, properties["PERMZ"]])
    porosity = np.nan_to_num(properties["PORO"] * net_to_gross * properties.get("MULTPV", 1))
    return rock_to_dataset(porosity, np.fmax(permeability, _LEAST_PERMEABILITY_MD))


def _faults(grid: CornerPointGrid, content: GridFile) -> FaultFaces:
    """Give the named faults, and as one more fault all other faces whose corners are split."""
    faces = np.zeros((2, *grid.shape), np.int32) if content.faults is None else content.faults.copy()
    unnamed = len(content.fault_names) + 1
    for axis in range(2):
        # With this axis in front, the face of a cell n is its side 1 and side 0 of the cell n + 1.
        corners = np.moveaxis(grid.corners, (axis, 3 + axis), (0, 1))
        active = np.moveaxis(grid.active, axis, 0)
        numbers = np.moveaxis(faces[axis], axis, 0)
        is_split = (np.abs(corners[:-1, 1] - corners[1:, 0]) > _LEAST_SPLIT_M).any(axis=(-2, -1))
        is_split &= active[:-1] & active[1:]
        numbers[:-1][is_split.any(axis=-1, keepdims=True) & (numbers[:-1] == 0)] = unnamed
        numbers[-1] = 0  # The last cells have no neighbour.
    return FaultFaces(*faces)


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
