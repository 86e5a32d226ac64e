"""Unstructured meshes of a window of seismic, and the floods of the package `meshing`."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import xarray as xr

from updip.datasets.survey import AXES, SurveyDataset
from updip.datasets.typed import TypedDataset
from updip.numerics.grids.meshes.cells import Cells
from updip.numerics.grids.meshes.features import Image

HORIZON = 1
"""The code of a horizon in `feature`. An edge from Sobel's operator counts as one."""
FAULT = 2
_DIMENSIONS = {
    "points": ("point", "axis"),
    "centres": ("cell", "axis"),
    "faces": ("face", "face_corner"),
    "sides": ("face", "side"),
    "corners": ("cell", "corner"),
}


class MeshDataset(SurveyDataset):
    """Cells that follow the features of a window of seismic, in 2D or 3D.

    Stored form: the window as a survey, with `feature` (inline, crossline, z); the arrays of `Cells`, of which Voronoi
    cells lack `corners`; `region` and `quality` (cell); `energy` (round); and the attributes `pixel`, `horizons`,
    `alignment`, `first_alignment` and `parameters`. Points are in the mesh's space, whose unit is the width of a trace.
    """

    @classmethod
    def build(
        cls,
        window: xr.Dataset,
        cells: Cells,
        *,
        feature: np.ndarray,
        region: np.ndarray,
        energy: np.ndarray,
        pixel: np.ndarray,
        horizons: list[int],
        alignment: float,
        first_alignment: float,
        parameters: Mapping[str, Any],
    ) -> Self:
        """Add the cells, and how they were made, to a window of the survey."""
        arrays = {name: (dims, getattr(cells, name)) for name, dims in _DIMENSIONS.items()}
        geometry = xr.Dataset({name: array for name, array in arrays.items() if array[1] is not None})
        data = window.merge(geometry).assign(
            feature=(AXES, feature),
            region=("cell", region),
            quality=("cell", cells.quality),
            energy=("round", energy),
        )
        data = data.assign_attrs(
            pixel=pixel.tolist(),
            horizons=horizons,
            alignment=alignment,
            first_alignment=first_alignment,
            parameters=parameters,
        )
        return cls(data)

    @property
    def cells(self) -> Cells:
        """The points, faces and cells."""
        return Cells(**{name: self.data[name].values for name in _DIMENSIONS if name in self.data})

    @property
    def is_fault(self) -> np.ndarray:
        """Whether a sample of the window lies on a fault."""
        return np.asarray(self.data["feature"].values == FAULT)

    @property
    def pixel(self) -> tuple[float, ...]:
        """The size of a sample along each axis of the mesh's space."""
        return tuple(self.data.attrs["pixel"])

    @property
    def horizons(self) -> list[int]:
        """The numbers of the horizons that the mesh follows."""
        return list(self.data.attrs["horizons"])

    @property
    def alignment(self) -> float:
        """The share of the features that lie within a pixel of a face."""
        return float(self.data.attrs["alignment"])

    @property
    def first_alignment(self) -> float:
        """The same share for the lattice from which the atoms started."""
        return float(self.data.attrs["first_alignment"])

    @property
    def parameters(self) -> dict[str, Any]:
        """The table `[mesh]` as JSON."""
        return dict(self.data.attrs["parameters"])

    def image_of(self, values: np.ndarray) -> Image:
        """Place values of the window in the mesh's space."""
        return Image(values.squeeze(), self.pixel)

    def to_indices(self, points: np.ndarray) -> np.ndarray:
        """Convert points of the mesh's space to fractional indices of the window, over (..., 3)."""
        indices = np.zeros((*points.shape[:-1], 3))
        is_spanned = [self.data.sizes[axis] > 1 for axis in AXES]
        indices[..., is_spanned] = points / self.pixel
        return indices


class MeshFlowDataset(TypedDataset):
    """A waterflood between two wells on a mesh's Voronoi cells.

    Stored form: `porosity`, `permeability` (mD), `pore_volume` (m3) and the last `water_saturation` over (cell);
    `injected` (pore volumes), `recovery` and `water_cut` over (years); `well_trace` (well, map_axis); and the
    attributes `warnings`, `mass_balance_error` and `vertical_permeability_ratio`.
    """

    @classmethod
    def build(
        cls, arrays: xr.Dataset, warnings: list[str], mass_balance_error: float, vertical_permeability_ratio: float
    ) -> Self:
        """Complete the variables with the attributes."""
        data = arrays.assign_attrs(
            warnings=warnings,
            mass_balance_error=mass_balance_error,
            vertical_permeability_ratio=vertical_permeability_ratio,
        )
        return cls(data)

    @property
    def warnings(self) -> list[str]:
        """What qualifies the flood's result."""
        return list(self.data.attrs["warnings"])

    @property
    def mass_balance_error(self) -> float:
        """The simulator's relative error in material balance."""
        return float(self.data.attrs["mass_balance_error"])

    @property
    def vertical_permeability_ratio(self) -> float:
        """The anisotropy that the stretch of the mesh implies."""
        return float(self.data.attrs["vertical_permeability_ratio"])


class AderFloodDataset(TypedDataset):
    """One layer of the simulation grid, flooded to first order and by the ADER scheme.

    Stored form: `recovery`, `water_cut`, `smeared` and `saturation` (i, j) over (scheme, injected); the mesh of one
    step as `point_index`, `triangles` and `triangle_saturation`; and the attributes `layer`, `triangles_step` and
    `most_triangles`.
    """

    @classmethod
    def build(cls, arrays: xr.Dataset, layer_name: str, triangles_step: int, most_triangles: int) -> Self:
        """Complete the variables with the attributes."""
        return cls(arrays.assign_attrs(layer=layer_name, triangles_step=triangles_step, most_triangles=most_triangles))

    @property
    def layer_name(self) -> str:
        """What was flooded, in words: "layer 2" or "all layers as one"."""
        return str(self.data.attrs["layer"])

    @property
    def triangles_step(self) -> int:
        """The step whose triangles are stored: the last before the water arrives."""
        return int(self.data.attrs["triangles_step"])

    @property
    def most_triangles(self) -> int:
        """The size of the adaptive mesh at its largest."""
        return int(self.data.attrs["most_triangles"])


def outlines(cells: Cells) -> np.ndarray:
    """List the points around each cell of a section, in rows that are padded with -1."""
    # Each end of a face is a corner of the cells on both its sides.
    pairs = np.column_stack([cells.sides.repeat(2), np.tile(cells.faces, 2).ravel()])
    pairs = np.unique(pairs, axis=0)
    is_inside = pairs[:, 0] >= 0
    cell, point = pairs[is_inside].T
    # The cells are convex, so the angle about the centre puts their corners in order.
    angle = np.arctan2(*(cells.points[point] - cells.centres[cell]).T)
    order = np.lexsort((angle, cell))
    return padded_rows(np.split(point[order], np.flatnonzero(np.diff(cell)) + 1))


def padded_rows(rows: Sequence[np.ndarray | list[int]]) -> np.ndarray:
    """Gather rows of different lengths in a table, padded with -1."""
    table = np.full((len(rows), max(len(row) for row in rows)), -1)
    for number, row in enumerate(rows):
        table[number, : len(row)] = row
    return table
