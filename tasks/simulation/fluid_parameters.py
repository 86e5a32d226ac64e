"""The tables under `[simulation]` that describe the fluids, and how they share the pores."""

from pathlib import Path
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from updip.numerics.simulation.black_oil.correlations import CorrelatedFluid
from updip.numerics.simulation.fluids import AnyPhase, Corey, Phase, SaturationTable, TabulatedPhase
from updip.numerics.simulation.units import BAR, CENTIPOISE
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters

_GAS_ROWS = 30


class Water(Parameters):
    """Formation and injection water. Its values hold at the initial pressure."""

    viscosity_cp: float = Field(0.5, gt=0)
    """In the reservoir."""
    density_kg_per_m3: float = Field(1030, ge=300, le=1500)
    """At the surface."""
    volume_factor: float = Field(1.0, ge=0.5, le=4)
    """Reservoir volume over surface volume."""
    compressibility_per_bar: float = Field(4e-5, gt=0, le=1e-3)
    """The relative change of volume with pressure."""

    def phase(self, name: str, pressure: float) -> AnyPhase:
        """Convert the fluid to the simulator's, given the initial pressure in Pa."""
        viscosity = self.viscosity_cp * CENTIPOISE
        compressibility = self.compressibility_per_bar / BAR
        return Phase(name, self.density_kg_per_m3, viscosity, self.volume_factor, compressibility, pressure)


class Oil(Water):
    """Oil above its bubble point. Its values hold at the initial pressure."""

    viscosity_cp: float = Field(2.0, gt=0)
    """In the reservoir."""
    density_kg_per_m3: float = Field(860, ge=300, le=1500)
    """At the surface."""
    volume_factor: float = Field(1.1, ge=0.5, le=4)
    """Reservoir volume over surface volume."""
    compressibility_per_bar: float = Field(1e-4, gt=0, le=1e-3)
    """The relative change of volume with pressure."""
    table: tuple[tuple[float, float, float], ...] = ()
    """Rows as in PVDO, in place of all keys but the density: bar, the volume factor, and cP."""

    @model_validator(mode="after")
    def _has_one_description(self) -> Self:
        _refuse_beside_table(self, "density_kg_per_m3")
        self.phase("oil", BAR)  # Building it checks the table.
        return self

    def phase(self, name: str, pressure: float) -> AnyPhase:
        """Convert the oil to the simulator's, by its PVT table if it has one."""
        if not self.table:
            return super().phase(name, pressure)
        pressures, volume_factors, viscosities = (np.array(self.table) * [BAR, 1, CENTIPOISE]).T
        return TabulatedPhase(name, self.density_kg_per_m3, pressures, volume_factors, viscosities)


class RelativePermeability(Parameters):
    """Corey curves or a table, for all rock that is of no other type."""

    connate_water: float = Field(Corey.connate_water, ge=0, lt=1)
    """The water saturation high above the contact."""
    residual_oil: float = Field(Corey.residual_oil, ge=0, lt=1)
    """The oil saturation that water cannot move."""
    water_exponent: float = Field(Corey.water_exponent, ge=1, le=8)
    """The power of the water curve."""
    oil_exponent: float = Field(Corey.oil_exponent, ge=1, le=8)
    """The power of the oil curve."""
    water_end_point: float = Field(Corey.water_end_point, gt=0, le=1)
    """That of water at residual oil."""
    oil_end_point: float = Field(Corey.oil_end_point, gt=0, le=1)
    """That of oil at connate water."""
    capillary_pressure_bar: float = Field(0, ge=0, le=100)
    """At connate water. It falls to zero at residual oil."""
    capillary_exponent: float = Field(Corey.capillary_exponent, ge=1, le=20)
    """The power of that fall."""
    table: tuple[tuple[float, float, float, float], ...] = ()
    """Rows as in SWOF, in place of the keys above: water saturation, the water's and the oil's curve, and bar."""

    @model_validator(mode="after")
    def _leaves_movable_oil(self) -> Self:
        if self.connate_water + self.residual_oil > 0.95:
            raise ValueError("connate_water and residual_oil leave no movable oil; their sum must be at most 0.95")
        _refuse_beside_table(self, "below_md", "facies", "zones")
        self.curves()  # Building them checks the table.
        return self

    def curves(self) -> SaturationTable:
        """Tabulate the relative permeabilities and the capillary pressure for the simulator."""
        if self.table:
            saturation, water, oil, capillary_pressure = (np.array(self.table) * [1, 1, 1, BAR]).T
            return SaturationTable(saturation, water, oil, capillary_pressure)
        shared = self.model_dump(include=set(RelativePermeability.model_fields) - {"table", "capillary_pressure_bar"})
        return Corey(**shared, capillary_pressure=self.capillary_pressure_bar * BAR).table()


class RockType(RelativePermeability):
    """Curves for poorer rock. A cell has the type with the lowest bound that its permeability is below."""

    below_md: float = Field(gt=0)
    """The bound on the permeability along i."""


class FaciesCurves(RelativePermeability):
    """The curves of some facies or zones. They overrule those by permeability, and earlier entries."""

    facies: tuple[Name, ...] = ()
    """Rock types of `[rock_physics]`, or `undivided`. By default all."""
    zones: tuple[Name, ...] = ()
    """The zones in which they apply. By default they do in all."""
    satnum: int | None = Field(None, ge=1)
    """The number of their saturation table in the files of `black_oil`. It replaces the other keys."""

    @model_validator(mode="after")
    def _applies_to_something(self) -> Self:
        if not (self.facies or self.zones or self.satnum):
            raise ValueError("give facies or zones")
        return self

    @property
    def has_own_curves(self) -> bool:
        """Whether it sets any key of the curves themselves."""
        return any(getattr(self, name) != field.default for name, field in RelativePermeability.model_fields.items())


class BlackOil(Parameters):
    """Oil with dissolved gas, free gas and water, as a PROPS section gives them."""

    props: Path
    """A deck's PROPS section. It replaces the keys on fluids, curves and rock. Of several saturation tables, each
    facies takes the one with its code in the facies log, unless `[[simulation.curves]]` says otherwise."""
    curves: Path | None = None
    """The rest of that section, if its saturation tables are in a file of their own."""
    units: Literal["metric", "field"]
    """The units of those files."""
    dissolved_gas_m3_per_m3: float = Field(ge=0)
    """Gas in the oil at the start, both at the surface; or less where the pressure cannot hold that much."""
    gas_oil_contact_m: float | None = None
    """The depth of the gas-oil contact. Leave it out if there is no gas cap."""
    redissolves: bool = True
    """Whether oil takes up more gas as the pressure rises. If not, the deck has DRSDT 0."""

    @property
    def initial_gas_oil_ratio(self) -> float:
        """The gas in the oil at the start."""
        return self.dissolved_gas_m3_per_m3


class LiveOil(Parameters):
    """Live oil and its gas, from [correlations](methods/black-oil.md#correlations). It replaces `oil`."""

    oil_gravity_api: float = Field(ge=10, le=60)
    """The gravity of the oil at the surface."""
    gas_gravity: float = Field(ge=0.55, le=1.2)
    """The gas's density over that of air."""
    gas_oil_ratio_m3_per_m3: float = Field(ge=10, le=400)
    """The gas in the oil at the start, or less where the pressure cannot hold that much."""
    temperature_c: float = Field(ge=30, le=180)
    """The reservoir's temperature."""
    gas_oil_contact_m: float | None = None
    """The depth of the gas-oil contact. Leave it out if there is no gas cap."""
    redissolves: bool = True
    """Whether oil takes up more gas as the pressure rises. If not, the deck has DRSDT 0."""
    critical_gas: float = Field(0.03, ge=0, le=0.3)
    """The gas saturation from which gas flows."""
    residual_oil_to_gas: float = Field(0.1, ge=0, le=0.5)
    """The oil saturation that gas cannot move."""
    gas_exponent: float = Field(2.0, ge=1, le=8)
    """The power of the gas's curve."""
    oil_exponent: float = Field(3.0, ge=1, le=8)
    """The power of the oil's curve beside gas."""
    gas_end_point: float = Field(0.9, gt=0, le=1)
    """The gas's relative permeability beside connate water alone."""

    @property
    def initial_gas_oil_ratio(self) -> float:
        """The gas in the oil at the start."""
        return self.gas_oil_ratio_m3_per_m3

    def fluid(self) -> CorrelatedFluid:
        """Convert the fluid to the correlations' form."""
        kelvin = self.temperature_c + 273.15
        return CorrelatedFluid(self.oil_gravity_api, self.gas_gravity, self.gas_oil_ratio_m3_per_m3, kelvin)

    def gas_curves(self, rock: RelativePermeability) -> np.ndarray:
        """Tabulate Corey curves of gas and oil as in SGOF, which join a rock's curves of oil and water."""
        beside_water = rock.curves()
        most_gas = 1 - beside_water.saturation[0]
        swept = most_gas - self.residual_oil_to_gas
        if swept <= self.critical_gas:
            raise ValueError("the connate water, critical_gas and residual_oil_to_gas leave no room for gas to flow")
        gas = np.unique(np.r_[0, np.linspace(self.critical_gas, swept, _GAS_ROWS), most_gas].round(9))
        gas_curve = (np.maximum(gas - self.critical_gas, 0) / (most_gas - self.critical_gas)) ** self.gas_exponent
        oil_curve = np.maximum(1 - gas / swept - 1e-8 * (gas > 0), 0) ** self.oil_exponent
        return np.column_stack(
            [gas, self.gas_end_point * gas_curve, beside_water.non_wetting[0] * oil_curve, np.zeros(gas.size)]
        )


def _refuse_beside_table(table: Oil | RelativePermeability, *still_used: str) -> None:
    """Refuse a key that the study sets, but that its `table` would silently override."""
    for name, field in type(table).model_fields.items():
        if table.table and name not in ("table", *still_used) and getattr(table, name) != field.default:
            raise ValueError(f"the table replaces {name}; remove one of them")
