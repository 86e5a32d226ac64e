"""The tables `[mesh]` and `[mesh_flow]`."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, model_validator

from updip.tasks.runtime.parameters import Parameters
from updip.tasks.seismic.survey_window import Window
from updip.tasks.simulation.fluid_parameters import Oil, RelativePermeability, Water
from updip.tasks.structure.horizon_keys import HorizonKey


class Sobel(Parameters):
    """How edges are drawn out of an image, with `features = "sobel"`."""

    volume: str = "amplitude"
    """That, `impedance`, or an attribute."""
    smoothing_sigma: float = Field(1, ge=0, le=10)
    """In pixels, before the gradient is taken."""
    share: float = Field(0.15, gt=0, lt=1)
    """Of the pixels, with the largest gradients."""
    closings: int = Field(1, ge=0, le=5)
    """So many dilations and then erosions join the two flanks of a reflector."""
    openings: int = Field(0, ge=0, le=5)
    """So many erosions and then dilations remove thin noise."""
    least_pixels: int = Field(30, ge=1)
    """Shorter edges are dropped; in 3D, those smaller than a square of this side."""


class Mesh(Parameters):
    """A [mesh that follows the faults and horizons](methods/meshes.md) of a section, or of a window in 3D."""

    inline: int | None = None
    """Mesh this section of the window."""
    crossline: int | None = None
    """Or this one."""
    features: Literal["interpretation", "sobel"] = "interpretation"
    """The study's faults and horizons, or the edges of an image."""
    horizons: tuple[HorizonKey, ...] | None = None
    """By number or name. By default, the most complete ones that lie two spacings apart."""
    cells: Literal["delaunay", "voronoi"] = "delaunay"
    """Triangles or tetrahedra; or polygons or polyhedra, which `[mesh_flow]` needs."""
    spacing_pixels: float = Field(10, ge=3)
    """The nominal distance between atoms, in traces."""
    feature_spacing_pixels: float | None = Field(None, ge=3)
    """A smaller one on the features. The first lattice is then pseudo-regular, and else hexagonal."""
    image_weight: float | None = Field(None, ge=0, lt=1)
    """More follows the features more closely, with worse cells. By default 0.5, or 0.3 in 3D."""
    region_gap_pixels: float | None = Field(None, gt=0)
    """Narrower openings between features do not join two regions. By default, the spacing on the features."""
    velocity_m_per_s: float | None = Field(None, ge=300, le=8000)
    """Gives seismic in time a depth, for the next key and for `[mesh_flow]`."""
    vertical_permeability_ratio: float | None = Field(None, ge=1e-4, le=1)
    """The mesh is stretched to suit rock with this ratio. By default, a sample counts as much as a trace."""
    sobel: Sobel = Sobel()
    window: Window = Window()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if self.inline is not None and self.crossline is not None:
            raise ValueError("give inline or crossline, or for 3D neither")
        if self.finest > self.spacing_pixels:
            raise ValueError("feature_spacing_pixels must not exceed spacing_pixels")
        has_unused_horizons = self.features == "sobel" and self.horizons is not None
        has_unused_sobel = self.features == "interpretation" and self.sobel != Sobel()
        if has_unused_horizons or has_unused_sobel:
            raise ValueError('horizons goes with features = "interpretation", and the table sobel with "sobel"')
        return self

    @property
    def finest(self) -> float:
        """The distance between atoms on the features, in traces."""
        return self.feature_spacing_pixels or self.spacing_pixels


class MeshFlow(Parameters):
    """A [waterflood on the Voronoi cells](methods/meshes.md#flow) of `[mesh]`, with the fluids of `[simulation]`."""

    volume: str | None = None
    """`amplitude`, `impedance` or an attribute, from which `rock` gives the rock. By default, the predicted rock."""
    rock: tuple[tuple[float, float, float], ...] = ()
    """Rows of a rising value of that volume, a porosity and a permeability in mD."""
    fault_multiplier: float = Field(1, ge=0, le=1)
    """On the flow across the study's faults."""
    injector: tuple[int, int] | None = None
    """The inline and crossline of a vertical well. By default, the window's first trace."""
    producer: tuple[int, int] | None = None
    """Likewise, its last."""
    pore_volumes: float = Field(0.5, gt=0, le=5)
    """How much water is injected."""
    years: float = Field(10, gt=0, le=100)
    """In this time."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if (self.volume and len(self.rock) < 2) or (self.rock and not self.volume):
            raise ValueError("volume and two or more rows of rock go together")
        rises = all(lower[0] < higher[0] for lower, higher in pairwise(self.rock))
        is_rock = all(0 < porosity <= 0.6 and permeability > 0 for _, porosity, permeability in self.rock)
        if not (rises and is_rock):
            raise ValueError("rock needs rising values, porosities above 0 and up to 0.6, and permeabilities above 0")
        return self


class MeshFlood(MeshFlow):
    """The table `[mesh_flow]`, with the fluids of `[simulation]`."""

    oil: Oil
    water: Water
    relative_permeability: RelativePermeability
