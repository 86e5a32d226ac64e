"""The table `[gridding]`."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from updip.datasets.grid import USUAL_FAULT_GAP_M
from updip.numerics.geostats.kriging import Trend
from updip.numerics.geostats.variograms import VariogramKind
from updip.tasks.facies.zone_parameters import GridZone, check_zones
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters

POROSITY_RANGE = (0.005, 0.5)
MOST_CELLS = 5_000_000

_Share = Annotated[float, Field(ge=0, le=1)]


class FaciesRock(Parameters):
    """The rock of one facies. What is left out comes from the wells' logs; what is given sets those logs aside."""

    porosity: float | None = Field(None, ge=POROSITY_RANGE[0], le=POROSITY_RANGE[1])
    """The mean effective porosity."""
    porosity_std: float | None = Field(None, ge=0, le=0.2)
    """Its standard deviation."""
    permeability_md: float | None = Field(None, gt=0)
    """The geometric mean of the horizontal permeability."""
    log10_permeability_std: float | None = Field(None, ge=0, le=2)
    """The standard deviation of its logarithm."""


class TypeRock(FaciesRock):
    """The rock of one rock type. It overrules `gridding.sand`, `gridding.shale` and earlier entries."""

    name: Name
    """The rock type, or `undivided` for rock without facies."""
    zones: tuple[Name, ...] = ()
    """The zones in which it applies. By default it does in all."""
    net_to_gross: float | None = Field(None, ge=0, le=1)
    """The share of it that is net, for beds that are thinner than a cell. By default 1 for reservoir rock, else 0."""
    vertical_permeability_ratio: float | None = Field(None, gt=0, le=1)
    """It replaces the key of this name in `[gridding]`, as do the next two."""
    lateral_range_m: float | None = Field(None, gt=0, le=20_000)
    """The range along the azimuth. The cross range changes in proportion."""
    vertical_range_m: float | None = Field(None, gt=0, le=200)
    """The range across the layers."""


class GridShape(Parameters):
    """The keys that decide the grid's cells."""

    cell_m: float | None = Field(None, ge=1)
    """The width of a column. By default, that of `[zone]`."""
    azimuth_degrees: float | None = Field(None, ge=0, le=360)
    """The direction of the axis j, clockwise from north. By default, the grid lies along the survey."""
    boundary_m: tuple[tuple[float, float], ...] = ()
    """The corners of a polygon, as [easting, northing]. Columns outside it are left out."""
    pillars: Literal["along_faults", "vertical"] = "along_faults"
    """With vertical ones, every fault is a vertical zigzag."""
    pinch_out_m: float = Field(0.1, ge=0, le=10)
    """Where a layer is thinner, it closes, and its neighbours meet."""
    zones: tuple[GridZone, ...] = ()
    """Parts with their own layers and volumes, which share one geology. `[[zones]]` gives each its own instead."""
    fault_multiplier: float = Field(1.0, ge=0, le=1)
    """Multiplies the transmissibility across every fault: 0 seals, and 1 leaves juxtaposition alone to decide."""
    fault_multipliers: dict[str, _Share] = Field(default={})
    """In its place for single faults, by their names in the report, as in `{F1 = 0.01}`."""
    fault_gap_m: float = Field(USUAL_FAULT_GAP_M, ge=0, le=5000)
    """A fault block counts as closed, for compartments and barriers, if its faults leave no wider gap."""

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if 0 < len(set(self.boundary_m)) < 3:
            raise ValueError("boundary_m needs three or more corners")
        check_zones(self.zones)
        return self


class Gridding(GridShape):
    """The [geological grid](methods/grids.md) and [its rock](methods/properties.md)."""

    sand: FaciesRock = FaciesRock()
    shale: FaciesRock = FaciesRock()
    facies: tuple[TypeRock, ...] = ()
    least_net_porosity: float = Field(0, ge=0, le=0.4)
    """A cell with less is not [net](methods/volumes.md#net-pay), and holds no oil."""
    least_net_permeability_md: float = Field(0, ge=0)
    """A cell with less horizontal permeability is not net either."""
    interpolation: Literal["simulation", Trend, "collocated"] = "simulation"
    """How rock is filled in between wells. All but `simulation` are smooth kriging; `collocated` needs an impedance."""
    variogram: VariogramKind = "spherical"
    """Its shape."""
    lateral_range_m: float | None = Field(None, gt=0, le=20_000)
    """Beyond it, the rock of one facies is uncorrelated. By default fitted to ten or more wells, or 500."""
    cross_range_m: float | None = Field(None, gt=0, le=20_000)
    """The same, at right angles to `range_azimuth_degrees`. By default, the lateral range."""
    range_azimuth_degrees: float = Field(0, ge=0, le=360)
    """The direction of the lateral range, clockwise from north."""
    vertical_range_m: float | None = Field(None, gt=0, le=200)
    """The same, vertically. By default fitted to the wells' sand, or 8."""
    porosity_permeability_correlation: float | None = Field(None, gt=-1, lt=1)
    """Of porosity and log permeability, within a facies. By default that in the wells' sand, or 0.7."""
    vertical_permeability_ratio: float = Field(0.1, gt=0, le=1)
    """Vertical over horizontal permeability within a cell."""
    follow_impedance: bool = True
    """Porosity within each facies follows the impedance that ASR found, or else that of `[impedance]`."""
    shale_gouge: bool = False
    """Whether faults also seal by their throw and the clay that slipped past, in each member."""
    clay_shares: tuple[_Share, _Share] = (0.6, 0.1)
    """Of shale and of sand, for that."""

    @property
    def shape(self) -> GridShape:
        """The keys that decide the cells, so that a change of the rock builds no grid again."""
        return GridShape(**{name: getattr(self, name) for name in GridShape.model_fields})
