"""What the stages that give `faults` share."""

from collections.abc import Mapping
from typing import Annotated

import dask
import numpy as np
import xarray as xr
from pydantic import Field

from updip.datasets.faults import fault_dataset
from updip.datasets.survey import AXES, map_lattice
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_mesh import FaultMesh, sample_table
from updip.tasks.runtime.blocks.chunks import Box, painted_volume
from updip.tasks.runtime.datasets import Source

Bearing = Annotated[float, Field(ge=0, le=360)]
Dip = Annotated[float, Field(ge=0, le=90)]


def painted_faults(meshes: Mapping[int, FaultMesh], seismic: Source) -> xr.Dataset:
    """The dataset of these meshes, with its volume still to compute."""
    amplitude = seismic.chunked()["amplitude"]
    table = dask.delayed(_table)(dask.delayed(meshes, traverse=False), seismic).persist()
    samples = dask.delayed(_count)(table, max(meshes, default=0)).compute()
    faults = fault_dataset(meshes).assign_coords(amplitude.coords)
    faults["samples"] = "fault", samples[faults["fault"].values]
    return faults.assign(fault_id=(AXES, painted_volume(_paint_numbers, table, amplitude.data, "i4")))


def _table(meshes: Mapping[int, FaultMesh], source: Source) -> np.ndarray:
    seismic = source.open()
    return sample_table(meshes, seismic["live"].values, seismic.sizes["z"])


def _paint_numbers(table: np.ndarray, box: Box) -> np.ndarray:
    """Paint a box with zeros, but for the samples in a table whose rows are three indices and a whole number."""
    start, stop = np.array([(each.start, each.stop) for each in box]).T
    inside = table[((table[:, :3] >= start) & (table[:, :3] < stop)).all(axis=1)]
    block = np.zeros(stop - start, np.int32)
    block[tuple((inside[:, :3] - start).T)] = inside[:, 3]
    return block


def _count(table: np.ndarray, last: int) -> np.ndarray:
    return np.bincount(table[:, 3], minlength=last + 1)


def index_steps(survey: xr.Dataset, metres_per_sample: float, needed_by: str | None = None) -> np.ndarray | None:
    """The `steps` of `fault_geometry`, or None without map coordinates. A key that needs them is then refused."""
    lattice = map_lattice(survey)
    if lattice is None and needed_by:
        raise InputError(
            f"{needed_by} needs map coordinates, and the seismic has none. "
            "Set seismic.x_byte and seismic.y_byte, or remove it."
        )
    return None if lattice is None else np.vstack([np.pad(lattice.steps, ((0, 0), (0, 1))), [0, 0, metres_per_sample]])
