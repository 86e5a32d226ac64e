"""What the stages that give `faults` share."""

from collections.abc import Mapping
from typing import Annotated

import dask
import numpy as np
import xarray as xr
from pydantic import Field

from updip.datasets.faults import FaultsDataset
from updip.datasets.survey import AXES, SurveyDataset, map_lattice
from updip.numerics.errors import InputError
from updip.numerics.structure.fault_mesh import FaultMesh, sample_table
from updip.tasks.runtime.blocks.chunks import Box, painted_volume
from updip.tasks.runtime.datasets import Source

Bearing = Annotated[float, Field(ge=0, le=360)]
Dip = Annotated[float, Field(ge=0, le=90)]


def painted_faults(meshes: Mapping[int, FaultMesh], seismic: Source) -> FaultsDataset:
    """Put surfaces on a survey. The volume `fault_id` is a Dask array that is still to compute."""
    amplitude = SurveyDataset(seismic.chunked()).amplitude
    table = dask.delayed(_sample_table)(dask.delayed(meshes, traverse=False), seismic).persist()
    samples_by_number = dask.delayed(_count_samples)(table, max(meshes, default=0)).compute()
    faults = FaultsDataset.of_meshes(meshes)
    dataset = faults.data.assign_coords(amplitude.coords)
    dataset["samples"] = "fault", samples_by_number[faults.numbers]
    dataset["fault_id"] = AXES, painted_volume(_paint_numbers, table, amplitude.data, "i4")
    return FaultsDataset(dataset)


def _sample_table(meshes: Mapping[int, FaultMesh], seismic: Source) -> np.ndarray:
    """List the samples on the faults, as rows of three indices and the fault's number."""
    survey = SurveyDataset(seismic.open())
    return sample_table(meshes, survey.live, survey.z.size)


def _count_samples(table: np.ndarray, last_number: int) -> np.ndarray:
    return np.bincount(table[:, 3], minlength=last_number + 1)


def _paint_numbers(table: np.ndarray, box: Box) -> np.ndarray:
    """Paint a box with zeros, but for the samples of the table."""
    start, stop = np.array([(axis.start, axis.stop) for axis in box]).T
    inside = table[((table[:, :3] >= start) & (table[:, :3] < stop)).all(axis=1)]
    block = np.zeros(stop - start, np.int32)
    block[tuple((inside[:, :3] - start).T)] = inside[:, 3]
    return block


def index_steps(survey: xr.Dataset, metres_per_sample: float, needed_by: str | None = None) -> np.ndarray | None:
    """Give the metres east, north and down of a step along each axis, as the rows of a 3 x 3 array.

    Without map coordinates it gives None, or refuses the study if its key `needed_by` depends on them.
    """
    lattice = map_lattice(survey)
    if lattice is None and needed_by:
        raise InputError(
            f"{needed_by} needs map coordinates, and the seismic has none. "
            "Set seismic.x_byte and seismic.y_byte, or remove it."
        )
    if lattice is None:
        return None
    steps = np.zeros((3, 3))
    steps[:2, :2] = lattice.steps
    steps[2, 2] = metres_per_sample
    return steps
