"""Tying a surface to the wells' markers. Every surface of every grid is tied this way."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from updip.numerics.grids.column_grid import block_slopes
from updip.numerics.lattice import Lattice
from updip.numerics.structure.fault_traces import FaultFaces
from updip.numerics.velocities.model import Misties
from updip.tasks.structure.seeded_tracking import Markers


@dataclass(frozen=True)
class DepthTie:
    """What has to be added to a surface for it to meet its markers."""

    misties: Misties
    correction: np.ndarray
    """The misties, kriged to the surface's columns."""


def tie_to_markers(columns: xr.Dataset, surface: np.ndarray, markers: Markers, faults: FaultFaces) -> DepthTie:
    """Measure a surface's misties, and spread them over its columns, which have `x` and `y`."""
    xy = np.stack([columns["x"].values, columns["y"].values], axis=-1)
    mistie = markers.depth - at_markers(columns, surface, markers, faults)
    misties = Misties(0, markers.names, xy[markers.traces(columns)], mistie)
    return DepthTie(misties, misties.at(xy.reshape(-1, 2)).reshape(surface.shape))


def at_markers(columns: xr.Dataset, surface: np.ndarray, markers: Markers, faults: FaultFaces) -> np.ndarray:
    """Read a surface where the wells meet it: in the nearest column, and on from its centre along its block's dip."""
    nearest = markers.traces(columns)
    offset = np.subtract(Lattice.fit(columns["x"], columns["y"]).to_index(markers.x, markers.y), nearest)
    slopes = np.array(block_slopes(surface, faults))[:, *nearest]
    return surface[nearest] + (slopes * offset.clip(-0.5, 0.5)).sum(axis=0)
