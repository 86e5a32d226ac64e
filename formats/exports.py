"""What `updip export` can write of a dataset, and the exports that several stages share."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import xarray as xr

from updip.datasets.grid import own_grid
from updip.datasets.typed import Datasets
from updip.formats.eclipse.egrid import write_egrid
from updip.formats.eclipse.grdecl import write_grdecl
from updip.formats.eclipse.member_grid import grid_file
from updip.formats.map_frame import MapFrame
from updip.formats.segy.writing import write_segy
from updip.formats.surfaces.exporting import HORIZON_SUFFIXES, write_horizons
from updip.formats.vtk import grid_mesh, write_mesh, write_volume

Writer = Callable[[Path, xr.Dataset], None]
VTK_MESH_SUFFIXES = (".vtu", ".vtk")


@dataclass(frozen=True)
class Export:
    """A result, and the formats that it can be written in."""

    dataset: xr.Dataset
    writers: Mapping[str, Writer]
    """By the suffix of the file."""
    axis: str = ""
    """The axis along which it has several items, such as `member`."""
    holding_many: Collection[str] = ()
    """The suffixes whose writers take all items at once."""


Exports = Iterable[tuple[str, Export]]
"""Each export with the name that a user calls it by."""

Exporter = Callable[[str, Datasets], Exports]
"""Takes the name of one dataset, and all the datasets of the study."""


def volume_writers(survey: xr.Dataset, variable: str) -> dict[str, Writer]:
    """Give the writers of one variable that lies on the samples of a survey."""
    frame = MapFrame.of_survey(survey)

    def segy(path: Path, dataset: xr.Dataset) -> None:
        write_segy(path, dataset[variable], frame, survey["live"].values)

    def vtk(path: Path, dataset: xr.Dataset) -> None:
        write_volume(path, dataset[variable], frame.metres_per_map_unit)

    return {".sgy": segy, ".segy": segy, ".vti": vtk, ".vtk": vtk}


def map_export(values: xr.DataArray, survey: xr.Dataset, column: str) -> Export:
    """Export a map in the formats of horizons, but for VTK's, which would take its values for depths."""
    write = partial(write_horizons, frame=MapFrame.of_survey(survey), column=column)
    writers = {suffix: write for suffix in HORIZON_SUFFIXES if suffix not in VTK_MESH_SUFFIXES}
    return Export(values.to_dataset(name="position"), writers)


def export_grid(name: str, data: Datasets) -> Exports:
    """Export a corner-point grid, with any rock that it holds itself."""
    grid = data[name]
    suffixes = (".grdecl", *VTK_MESH_SUFFIXES, ".egrid")
    yield name, Export(grid, dict.fromkeys(suffixes, partial(_write_cells, grid)))


def cell_writers(grid: xr.Dataset) -> dict[str, Writer]:
    """Give the writers of one member's rock or facies on a grid."""
    return dict.fromkeys((".grdecl", *VTK_MESH_SUFFIXES), partial(_write_cells, grid))


def _write_cells(grid: xr.Dataset, path: Path, cells: xr.Dataset) -> None:
    content = grid_file(own_grid(grid, cells), cells)
    match path.suffix.lower():
        case ".grdecl":
            write_grdecl(path, content)
        case ".egrid":
            write_egrid(path, content.grid)
        case _:
            write_mesh(path, grid_mesh(content.grid, content.properties))
