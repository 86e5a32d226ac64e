"""VTK files for ParaView. Their z points up, so depth and time are negative."""

import base64
import struct
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO, Literal
from xml.sax.saxutils import quoteattr

import numpy as np
import xarray as xr

from updip.datasets.survey import map_lattice, sample_interval, slabs
from updip.numerics.grids.corner_point import CornerPointGrid
from updip.numerics.grids.geometry import corner_points
from updip.numerics.lattice import Lattice

_CELL_TYPES = {3: 5, 4: 10, 8: 12, "polygon": 7, "polyhedron": 42}
_START = '<?xml version="1.0"?>\n<VTKFile type="{}" version="1.0" byte_order="LittleEndian" header_type="UInt64">\n'


@dataclass(frozen=True)
class Mesh:
    """Triangles, tetrahedra or hexahedra, unless it has a `kind`."""

    points: np.ndarray
    """Rows of x, y, and depth or time."""
    cells: np.ndarray
    values: Mapping[str, np.ndarray] = field(default_factory=dict)
    """One for each cell."""
    kind: Literal["polygon", "polyhedron"] | None = None
    """Its rows are padded with -1. A polyhedron's has its number of faces, and then each one's size and points."""


def grid_mesh(grid: CornerPointGrid, values: Mapping[str, np.ndarray]) -> Mesh:
    """The active cells, each with its own corners, in the order that gives them a positive volume."""
    corners = corner_points(grid)[grid.active]
    along_i, along_j = (np.diff(corners, axis=axis).sum(axis=(0, 1, 2, 3)) for axis in (1, 2))
    i, j = [0, 1, 1, 0], [0, 0, 1, 1]
    i, j = (i, j) if np.cross(along_i, along_j)[2] > 0 else (j, i)
    points = corners[:, i * 2, j * 2, [1] * 4 + [0] * 4].reshape(-1, 3)
    return Mesh(
        points, np.arange(len(points)).reshape(-1, 8), {name: each[grid.active] for name, each in values.items()}
    )


def write_mesh(path: Path, mesh: Mesh) -> None:
    """As XML if the name ends in `.vtu`, and else in the legacy format."""
    points, (count, corners) = mesh.points * (1, 1, -1), mesh.cells.shape
    types = np.full(count, _CELL_TYPES[mesh.kind or corners])
    sizes, listed = (mesh.cells >= 0).sum(axis=1), mesh.cells[mesh.cells >= 0]
    with path.open("wb") as file:
        if path.suffix.lower() != ".vtu":
            _legacy(
                file,
                f"# vtk DataFile Version 3.0\nUpdip\nBINARY\nDATASET UNSTRUCTURED_GRID\nPOINTS {len(points)} double",
                points,
                ">f8",
            )
            _legacy(
                file, f"CELLS {count} {count + listed.size}", np.insert(listed, sizes.cumsum() - sizes, sizes), ">i4"
            )
            _legacy(file, f"CELL_TYPES {count}", types, ">i4")
            file.write(f"CELL_DATA {count}\nFIELD values {len(mesh.values)}\n".encode() * bool(mesh.values))
            for name, values in mesh.values.items():
                _legacy(file, f"{name} 1 {count} float", values, ">f4")
            return
        file.write(
            f"{_START.format('UnstructuredGrid')}<UnstructuredGrid>"
            f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}">\n'.encode()
        )
        topology = {"connectivity": listed, "offsets": sizes.cumsum(), "types": types}
        if mesh.kind == "polyhedron":
            own = [_points_of(row) for row in mesh.cells.tolist()]
            topology |= {"connectivity": np.concatenate(own), "offsets": np.cumsum([len(each) for each in own])}
            topology |= {"faces": listed, "faceoffsets": sizes.cumsum()}
        for tag, kind, arrays in (
            ("Points", "Float64", {"points": points}),
            ("Cells", "Int64", topology),
            ("CellData", "Float32", mesh.values),
        ):
            file.write(f"<{tag}>\n".encode())
            for name, values in arrays.items():
                raw, width = (
                    values.astype(np.dtype(kind.lower()).newbyteorder("<")).tobytes(),
                    ' NumberOfComponents="3"' * (values.ndim == 2),
                )
                file.write(f'<DataArray type="{kind}" Name={quoteattr(name)}{width} format="binary">'.encode())
                file.write(base64.b64encode(struct.pack("<Q", len(raw)) + raw) + b"</DataArray>\n")
            file.write(f"</{tag}>\n".encode())
        file.write(b"</Piece></UnstructuredGrid></VTKFile>\n")


def _points_of(polyhedron: list[int]) -> list[int]:
    points, at = set(), 1
    for _ in range(polyhedron[0]):
        points.update(polyhedron[at + 1 : at + 1 + polyhedron[at]])
        at += 1 + polyhedron[at]
    return sorted(points)


def write_volume(path: Path, volume: xr.DataArray, metres_per_map_unit: float = 1.0) -> None:
    """As an image if the name ends in `.vti`, and else as a legacy grid, which also lists every point.

    Without map coordinates, x and y count the traces.
    """
    lattice, z = map_lattice(volume), volume["z"].values
    lattice = (
        Lattice(lattice.origin / metres_per_map_unit, lattice.steps / metres_per_map_unit)
        if lattice
        else Lattice(np.zeros(2), np.eye(2))
    )
    with path.open("wb") as file:
        if path.suffix.lower() == ".vti":
            # The image's first axis runs fastest, so it is the one that points down.
            direction = np.column_stack(
                [(0, 0, -1), *(np.r_[step / np.hypot(*step), 0] for step in lattice.steps[::-1])]
            )
            extent = " ".join(f"0 {size - 1}" for size in volume.shape[::-1])
            origin, spacing, axes = (
                " ".join(map(repr, np.ravel(each).tolist()))
                for each in ([*lattice.origin, -z[0]], [sample_interval(volume), *lattice.spacing[::-1]], direction)
            )
            name = quoteattr(str(volume.name))
            file.write(
                f'{_START.format("ImageData")}<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}" '
                f'Direction="{axes}">\n'.encode()
            )
            file.write(
                f'<Piece Extent="{extent}"><PointData Scalars={name}>'
                f'<DataArray type="Float32" Name={name} format="appended" offset="0"/></PointData></Piece>\n'.encode()
            )
            file.write(b'</ImageData>\n<AppendedData encoding="raw">\n_' + struct.pack("<Q", 4 * volume.size))
            kind, end = "<f4", b"\n</AppendedData>\n</VTKFile>\n"
        else:
            sizes = " ".join(map(str, volume.shape[::-1]))
            file.write(
                f"# vtk DataFile Version 3.0\nUpdip\nBINARY\nDATASET STRUCTURED_GRID\nDIMENSIONS {sizes}\n"
                f"POINTS {volume.size} double\n".encode()
            )
            for i in range(len(volume)):
                x, y = lattice.to_map(i, np.arange(volume.shape[1])[:, None])
                file.write(np.stack(np.broadcast_arrays(x, y, -z), axis=-1).astype(">f8").tobytes())
            file.write(f"\nPOINT_DATA {volume.size}\nSCALARS {volume.name} float 1\nLOOKUP_TABLE default\n".encode())
            kind, end = ">f4", b"\n"
        for _, slab in slabs(volume):
            file.write(np.ascontiguousarray(slab, kind).data)
        file.write(end)


def _legacy(file: BinaryIO, heading: str, values: np.ndarray, kind: str) -> None:
    file.write(heading.encode() + b"\n" + values.astype(kind).tobytes() + b"\n")
