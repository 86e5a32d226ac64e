"""The public F3 cube, as an array and as SEG-Y."""

import os
from pathlib import Path

import dask.array
import numpy as np

from updip.datasets.survey import as_volume
from updip.formats.segy.writing import write_segy
from updip.numerics.lattice import Lattice

ZERO_LEVEL = 9


def f3_amplitudes() -> np.ndarray:
    parts = sorted(Path(os.environ["UPDIP_DATA"]).glob("f3/cube_*.npz"))
    return np.concatenate([np.load(each)["amplitude"] for each in parts]).astype(np.float32) - ZERO_LEVEL


def write_f3(path: Path, copies: tuple[int, int] = (1, 1)) -> Path:
    """With this many copies side by side along each axis."""
    cube = dask.array.tile(dask.array.from_array(f3_amplitudes(), (16, -1, -1), name=False), (*copies, 1))
    inlines, crosslines, samples = map(np.arange, cube.shape)
    lattice = Lattice(np.array([605_695.92, 6_078_554.43]), np.array([[-0.698, 24.9897], [24.9902, 0.6984]]))
    write_segy(path, as_volume(cube, 300 + inlines, 300 + crosslines, 1119 + 2.7 * samples, lattice))
    return path
