"""The `horizons` and `faults` datasets in other programs' formats, in the seismic's own map unit."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from updip.formats.map_frame import MapFrame
from updip.formats.surfaces.faults import FaultSurface, write_charisma, write_gocad
from updip.formats.surfaces.gridded import GriddedSurface, write_irap, write_zmap
from updip.formats.volume import map_lattice, slabs
from updip.formats.vtk import Mesh, write_mesh
from updip.numerics.errors import InputError
from updip.numerics.lattice import Lattice
from updip.numerics.structure.meshes import fault_mesh, fault_sheets, fault_sticks, grid_triangles, sample_grid

HORIZON_SUFFIXES = (".irap", ".gri", ".zmap", ".zmp", ".xyz", ".txt", ".csv", ".vtu", ".vtk")
FAULT_SUFFIXES = (".sticks", ".txt", ".ts", ".tsurf", ".vtu", ".vtk")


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
        pd.DataFrame(table).dropna(axis=1).to_csv(
            path, sep="," if suffix == ".csv" else " ", index=False, header=suffix == ".csv", float_format="%.3f"
        )
        return
    lattice = _lattice(horizons, frame)
    if suffix in (".vtu", ".vtk"):
        parts = [
            (np.stack([x, y, each], axis=-1).reshape(-1, 3), grid_triangles(np.isfinite(each))) for each in position
        ]
        write_mesh(path, _joined(parts, "horizon", horizons["horizon"].values))
    elif suffix in (".zmap", ".zmp"):
        write_zmap(path, _north_up(lattice, position))
    else:
        # Coordinates that were rounded in the SEG-Y file leave the axes not quite square.
        skew = abs(lattice.steps[0] @ lattice.steps[1]) / lattice.spacing.prod() * position.shape[1]
        write_irap(
            path, GriddedSurface(lattice, position) if skew < 0.05 else _north_up(lattice, position), suffix == ".gri"
        )


def write_faults(path: Path, faults: xr.Dataset, frame: MapFrame) -> None:
    """A fault that branches is written as several, since a surface or a set of sticks cannot."""
    suffix, lattice, z = path.suffix.lower(), _lattice(faults, frame), faults["z"]
    numbers, surfaces, owners = faults["fault"].values, list[FaultSurface](), []
    names = faults["name"].values.tolist() if "name" in faults.coords else [f"F{each}" for each in numbers]
    as_sticks = suffix in (".sticks", ".txt")
    for name, number, samples in zip(names, numbers, _samples(faults), strict=True):
        for part, sheet in enumerate(fault_sheets(samples), start=1):
            indices, links = (fault_sticks if as_sticks else fault_mesh)(sheet)
            i, j, k = indices.astype(int).T
            surface = FaultSurface(
                name=name if part == 1 else f"{name}_{part}",
                points=np.column_stack([*lattice.to_map(i, j), z.values[k]]),
                triangles=None if as_sticks else links,
                lines=np.column_stack([faults["inline"].values[i], faults["crossline"].values[j]]),
                sticks=links if as_sticks else None,
                z_unit=z.units,
                metres_per_map_unit=frame.metres_per_map_unit,
            )
            surfaces += [surface] * bool(links.size)
            owners += [number] * bool(links.size)
    if not surfaces:
        raise InputError(f"{path.name}: no fault is large enough to make a surface. Export the faults as .sgy.")
    if as_sticks:
        write_charisma(path, surfaces)
    elif suffix in (".ts", ".tsurf"):
        write_gocad(path, surfaces)
    else:
        parts = [(each.points, np.asarray(each.triangles)) for each in surfaces]
        write_mesh(path, _joined(parts, "fault", np.array(owners)))


def _samples(faults: xr.Dataset) -> Iterator[np.ndarray]:
    parts = [
        np.column_stack([np.argwhere(slab) + np.array([start, 0, 0]), slab[slab > 0]])
        for start, slab in slabs(faults["fault_id"])
    ]
    table = np.concatenate(parts)
    table = table[np.argsort(table[:, 3], kind="stable")]
    for number in faults["fault"].values:
        yield table[slice(*np.searchsorted(table[:, 3], [number, number + 1])), :3]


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


def _joined(parts: list[tuple[np.ndarray, np.ndarray]], name: str, numbers: np.ndarray) -> Mesh:
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    used, cells = np.unique(
        np.concatenate([each + start for (_, each), start in zip(parts, starts, strict=False)]), return_inverse=True
    )
    values = {name: np.repeat(numbers, [len(each) for _, each in parts])}
    return Mesh(np.concatenate([points for points, _ in parts])[used], cells.reshape(-1, 3), values)
