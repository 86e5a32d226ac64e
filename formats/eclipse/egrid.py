"""EGRID: the geometry of a corner-point grid, in binary."""

from pathlib import Path

import numpy as np

from updip.formats.eclipse.binary import read_arrays, write_arrays
from updip.formats.eclipse.grid_file import GridFile, build_grid, checked_shape, geometry_arrays
from updip.formats.notes import Notes
from updip.numerics.errors import InputError
from updip.numerics.grids.corner_point import CornerPointGrid

_CORNER_POINT = 1
# Places in GRIDHEAD, and in FILEHEAD.
_RESERVOIRS = 24
_RADIAL = 26
_DUAL_POROSITY = 5


def read_egrid(path: Path, notes: Notes, length_unit: str | None = None) -> GridFile:
    arrays: dict[str, np.ndarray] = {}
    for name, values in read_arrays(path):
        if name == "LGR":
            notes.warn(f"{path.name}: its local refinements are not used.")
            break
        arrays.setdefault(name, values)
    numeric = {name: values for name, values in arrays.items() if values.dtype.kind != "U"}
    head = numeric.get("GRIDHEAD", np.zeros(0))
    if (
        head.size < 4
        or head.dtype.kind != "i"
        or head[0] != _CORNER_POINT
        or (head.size > _RADIAL and (head[_RADIAL] or head[_RESERVOIRS] > 1))
    ):
        raise InputError(f"{path}: holds no corner-point grid of one reservoir. Export one as EGRID or GRDECL.")
    if numeric.get("FILEHEAD", np.zeros(0))[_DUAL_POROSITY : _DUAL_POROSITY + 1].any():
        notes.warn(f"{path.name}: is the grid of a model of dual porosity. Its fractures are not used.")
    units: dict[str, str] = {
        name: str(arrays[name][0]) for name in ("GRIDUNIT", "MAPUNITS") if name in arrays and arrays[name].size
    }
    units |= {"DECK": length_unit or "", "RELATIVE": "".join(map(str, arrays.get("GRIDUNIT", ())[1:2]))}
    grid, metres = build_grid(path, checked_shape(path, head[1:4].tolist()), numeric, units, notes)
    return GridFile(grid, metres_per_map_unit=metres)


def write_egrid(path: Path, grid: CornerPointGrid) -> None:
    """Single precision would round a northing to half a metre, so the pillars count from an origin in MAPAXES."""
    x, y = origin = np.floor(grid.pillars[..., :2].min(axis=(0, 1, 2)) / 1000) * 1000
    local = CornerPointGrid(grid.pillars - np.r_[origin, 0], grid.corners, grid.active)
    file_head, grid_head = np.zeros((2, 100), int)
    file_head[:2], grid_head[:4], grid_head[_RESERVOIRS : _RESERVOIRS + 2] = (3, 2007), (_CORNER_POINT, *grid.shape), 1
    arrays = {"FILEHEAD": file_head, "MAPUNITS": ["METRES"], "MAPAXES": [x, y + 1000, x, y, x + 1000, y]}
    arrays |= {"GRIDUNIT": ["METRES", ""], "GRIDHEAD": grid_head, **geometry_arrays(local), "ENDGRID": np.zeros(0, int)}
    write_arrays(path, arrays.items())
