"""The table `[voxel_model]`."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.tasks.runtime.parameters import Parameters
from updip.tasks.structure.horizon_keys import HorizonKey

Range = tuple[float, float, float]


class SeismicFaciesRock(Parameters):
    """The rock of a seismic facies, in place of what the wells show of it."""

    name: str
    """Of the facies."""
    zone: str | None = None
    """One of the `[[facies_calibration.zones]]`. By default, all."""
    porosity: Range | None = None
    """Its least, its most common and its greatest value, such as `[0.29, 0.34, 0.36]`."""
    permeability_md: Range | None = None
    """Likewise."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        ranges = [each for each in (self.porosity, self.permeability_md) if each]
        if not ranges or not all(0 < low <= mode <= high for low, mode, high in ranges):
            raise ValueError("give porosity or permeability_md, as three rising numbers above 0")
        if self.porosity and self.porosity[2] > 0.6:
            raise ValueError("porosity is a fraction, of at most 0.6")
        return self


class VoxelModel(Parameters):
    """A [grid of boxes between two horizons](methods/voxel-model.md), in place of `zone` to `gridding`."""

    top_horizon: HorizonKey | None = None
    """The horizon that shapes the top, by number or name. By default, the best one near the wells' top."""
    base_horizon: HorizonKey | None = None
    """Likewise. Both are moved bodily to the reservoir that `[well_tie]` names."""
    voxel_m: float = Field(50, gt=0)
    """The width of a voxel, along the inlines and along the crosslines."""
    voxel_height_m: float = Field(4, gt=0)
    """Its height."""
    porosity_from: Literal["gardner", "wells"] | None = None
    """Gardner's sandstone, or the logs' cloud of porosity against impedance. By default, the wells if they can."""
    permeability_from: Literal["pape", "wells"] | None = None
    """Pape's shaly sandstone, or their cloud of permeability against porosity. Likewise."""
    use_facies: bool | None = None
    """Whether each voxel's rock must lie in the range of its facies. By default, if there are `[seismic_facies]`."""
    facies: tuple[SeismicFaciesRock, ...] = ()
    vertical_permeability_ratio: float = Field(0.1, gt=0, le=1)
    """Over the horizontal one."""
    lateral_range_m: float = Field(500, gt=0)
    """The distance over which the members' departures from the seismic are alike."""
    vertical_range_m: float = Field(10, gt=0)
    """Likewise."""


class VoxelEnsemble(VoxelModel):
    """The same, with the study's number of members."""

    members: int
