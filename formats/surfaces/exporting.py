"""The `horizons` and `faults` datasets in other programs' formats, in the seismic's own map unit."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.datasets.faults import FaultsDataset
from updip.datasets.survey import AXES, map_lattice
from updip.formats.map_frame import MapFrame
from updip.formats.surfaces.faults import FaultSurface, write_charisma, write_gocad
from updip.formats.surfaces.gridded import GriddedSurface, write_irap, write_zmap
from updip.formats.tables.writing import write_csv
from updip.formats.vtk import Mesh, write_mesh
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_mesh import FaultMesh, Sticks
from updip.numerics.structure.meshes import grid_triangles, sample_grid

HORIZON_SUFFIXES = (".irap", ".gri", ".zmap", ".zmp", ".xyz", ".txt", ".csv", ".vtu", ".vtk")
FAULT_SUFFIXES = (".sticks", ".txt", ".ts", ".tsurf", ".vtu", ".vtk", ".csv")
_COLUMNS = "system strike dip length area top base samples confidence throw largest_throw heave"
_AT_VERTICES = ("support", "throw", "heave")


def write_horizons(path: Path, horizons: xr.Dataset, frame: MapFrame, column: str | None = None) -> None:
    """One horizon, or for VTK any number. A map of something else gives the heading of its `column`."""
    suffix, position = path.suffix.lower(), horizons["position"].values
    x, y = (horizons[axis].values / frame.metres_per_map_unit for axis in "xy")
    if suffix in (".xyz", ".txt", ".csv"):
        i, j = np.nonzero(np.isfinite(position))
        table = {
            "inline": horizons["inline"].values[i],
            "crossline": horizons["crossline"].values[j],
            "x": x[i, j],
            "y": y[i, j],
        }
        values = np.char.mod("%.7g", position[i, j]) if column else position[i, j]
        table[column or ("twt_ms" if horizons["position"].units == "ms" else "depth_m")] = values
        if suffix == ".csv" and "filled" in horizons:
            table |= {"confidence": horizons["confidence"].values[i, j], "filled": 1 * horizons["filled"].values[i, j]}
        pd.DataFrame(table).dropna(axis=1).to_csv(
            path, sep="," if suffix == ".csv" else " ", index=False, header=suffix == ".csv", float_format="%.3f"
        )
        return
    lattice = _lattice(horizons, frame)
    if suffix in (".vtu", ".vtk"):
        parts = [
            (np.stack([x, y, each], axis=-1).reshape(-1, 3), grid_triangles(np.isfinite(each))) for each in position
        ]
        write_mesh(path, joined(parts, "horizon", horizons["horizon"].values, {}))
    elif suffix in (".zmap", ".zmp"):
        write_zmap(path, _north_up(lattice, position))
    else:
        # Coordinates that were rounded in the SEG-Y file leave the axes not quite square.
        skew = abs(lattice.steps[0] @ lattice.steps[1]) / lattice.spacing.prod() * position.shape[1]
        write_irap(
            path, GriddedSurface(lattice, position) if skew < 0.05 else _north_up(lattice, position), suffix == ".gri"
        )


def write_faults(path: Path, faults: xr.Dataset, frame: MapFrame) -> None:
    """As sticks, as triangles, or as a table with a row for each."""
    suffix = path.suffix.lower()
    meshes = FaultsDataset(faults).meshes
    names = FaultsDataset(faults).names
    if suffix == ".csv":
        columns = {heading(faults[name]): faults[name].values for name in _COLUMNS.split() if name in faults}
        table = pd.DataFrame({"fault": list(meshes), "name": names, **columns})
        write_csv(path, table, "%.6g")
        return
    as_sticks = suffix in (".sticks", ".txt")
    surfaces = [placed_surface(*each, as_sticks, faults, frame) for each in zip(names, meshes.values(), strict=True)]
    if as_sticks:
        write_charisma(path, surfaces)
    elif suffix in (".ts", ".tsurf"):
        write_gocad(path, surfaces)
    else:
        parts = [(each.points, np.asarray(each.triangles)) for each in surfaces]
        own = np.isin(faults["vertex_fault"].values, list(meshes))
        values = {name: faults[f"vertex_{name}"].values[own] for name in _AT_VERTICES if f"vertex_{name}" in faults}
        write_mesh(path, joined(parts, "fault", faults["fault"].values, values))


def heading(column: xr.DataArray) -> str:
    return "_".join([str(column.name), *column.attrs.get("units", "").split()])


def placed_surface(name: str, mesh: FaultMesh, as_sticks: bool, survey: xr.Dataset, frame: MapFrame) -> FaultSurface:
    points, sticks = Sticks.of(mesh).lines() if as_sticks else (mesh.points, None)
    inline, crossline, z = (
        float(survey[axis][0]) + float(survey[axis][1] - survey[axis][0]) * each
        for axis, each in zip(AXES, points.T, strict=True)
    )
    return FaultSurface(
        name=name,
        points=np.column_stack([*_lattice(survey, frame).to_map(points[:, 0], points[:, 1]), z]),
        triangles=None if as_sticks else mesh.triangles,
        lines=np.column_stack([inline, crossline]),
        sticks=sticks,
        z_unit=survey["z"].units,
        metres_per_map_unit=frame.metres_per_map_unit,
    )


def _lattice(dataset: xr.Dataset, frame: MapFrame) -> Lattice:
    if (lattice := map_lattice(dataset)) is None:
        raise InputError(
            "The seismic has no map coordinates, which this format needs. Export horizons as .csv, and faults as .sgy."
        )
    return Lattice(lattice.origin / frame.metres_per_map_unit, lattice.steps / frame.metres_per_map_unit)


def _north_up(lattice: Lattice, values: np.ndarray) -> GriddedSurface:
    """Resampled from the north-west corner, at the finer of its spacings."""
    x, y = lattice.to_map(*(np.array(values.shape)[:, None] - 1) * [[0, 0, 1, 1], [0, 1, 0, 1]])
    step = lattice.spacing.min()
    straight = Lattice(np.array([x.min(), y.max()]), np.diag([step, -step]))
    shape = tuple(int(np.ceil(np.ptp(each) / step - 0.05)) + 1 for each in (x, y))
    return GriddedSurface(
        straight, sample_grid(values.astype(float), *lattice.to_index(*straight.to_map(*np.indices(shape))))
    )


def joined(
    parts: list[tuple[np.ndarray, np.ndarray]], name: str, numbers: np.ndarray, at_points: Mapping[str, np.ndarray]
) -> Mesh:
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    used, cells = np.unique(
        np.concatenate([each + start for (_, each), start in zip(parts, starts, strict=False)]), return_inverse=True
    )
    values = {name: np.repeat(numbers, [len(each) for _, each in parts])}
    values |= {label: each[used][cells.reshape(-1, 3)].mean(axis=1) for label, each in at_points.items()}
    return Mesh(np.concatenate([points for points, _ in parts])[used], cells.reshape(-1, 3), values)
