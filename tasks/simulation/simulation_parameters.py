"""The `[simulation]` table: the engine, the initial state, wells and dates."""

import datetime
import zlib
from collections.abc import Sequence
from typing import Literal, Self

import numpy as np
from pydantic import Field, ValidationError, model_validator

from updip.numerics.simulation.fluids import Fluids
from updip.numerics.simulation.units import BAR
from updip.tasks.runtime.parameters import Parameters
from updip.tasks.simulation.compartment_parameters import ALL_OTHER_ROCK, WHOLE_FIELD, Compartment
from updip.tasks.simulation.field_parameters import Economics, PlannedGroup
from updip.tasks.simulation.fluid_parameters import (
    BlackOil,
    FaciesCurves,
    LiveOil,
    Oil,
    RelativePermeability,
    RockType,
    Water,
)
from updip.tasks.simulation.planned_wells import PlannedWell
from updip.tasks.simulation.uncertain_keys import Uncertain

_REPLACED_BY_BLACK_OIL = ("oil", "water", "relative_permeability", "rock_types", "live_oil")
_WATER_KEYS = ("connate_water", "capillary_pressure_bar", "table")
_EXTREME_DEVIATE = 9  # A standard normal number that gives an uncertain key its bound, to within rounding.


class Aquifer(Parameters):
    """A tank of water (Fetkovich) that feeds the grid's outer faces below the contact."""

    volume_m3: float = Field(gt=0)
    """Of its water. It has the compressibility of the water and the rock together."""
    productivity_m3_per_day_per_bar: float = Field(gt=0)
    """Its inflow for each bar by which the reservoir's pressure is below its own."""
    side: Literal["edge", "bottom"] = "edge"
    """The faces that it feeds."""


class Simulation(Parameters):
    """The production of every member."""

    engine: Literal["updip", "opm-flow"] = "updip"
    """Updip's own [simulator](methods/simulation.md), or OPM Flow."""
    method: Literal["finite-volume", "streamline", "fully-implicit"] = "finite-volume"
    """The method of Updip's engine. Streamlines suit a steady waterflood, and show which injector feeds which producer.
    Finite volumes are [fully implicit](methods/black-oil.md) whenever the study needs that."""
    time_limit_minutes: float = Field(60, gt=0)
    """For one member in OPM Flow."""
    start_date: datetime.date | None = None
    """When production starts. By default one reporting period before the history's first date, or 2030-01-01."""
    forecast_years: int = Field(10, ge=1, le=100)
    """How far to go past the history, or past the start if there is none."""
    longest_step_days: float | None = Field(None, ge=0.1, le=366)
    """Shorter steps smear the water front less, and take longer. By default 31, or 183 for streamlines."""
    datum_depth_m: float | None = None
    """The depth at which all pressures are stated. By default, the middle of the grid."""
    initial_pressure_bar: float | None = Field(None, gt=1)
    """The pressure before production. By default, it is hydrostatic."""
    initial_pressure_depth_m: float | None = None
    """The depth at which that pressure holds. By default the datum."""
    oil_water_contact_m: float | None = None
    """Where the capillary pressure is zero. Without one, the whole zone holds oil."""
    rock_compressibility_per_bar: float = Field(4e-5, ge=0, le=1e-3)
    """The relative change of pore volume with pressure."""
    oil: Oil = Oil()
    """The oil."""
    water: Water = Water()
    """The water."""
    relative_permeability: RelativePermeability = RelativePermeability()
    """How they share the pores."""
    rock_types: tuple[RockType, ...] = ()
    """Other curves for poorer rock."""
    curves: tuple[FaciesCurves, ...] = ()
    saturation_height: bool | None = None
    """Whether the initial water follows a [function fitted to the saturation logs](methods/volumes.md#initial-water),
    in place of the curves' own. By default it does if there are such logs and a contact, unless the study uses
    streamlines, or has keys that set the connate water or the capillary pressure."""
    compartments: tuple[Compartment, ...] = ()
    aquifer: Aquifer | None = None
    """Without one, the grid is closed."""
    black_oil: BlackOil | None = None
    """Three phases from a PROPS file, in place of oil and water."""
    live_oil: LiveOil | None = None
    """Three phases from correlations."""
    wells: tuple[PlannedWell, ...] = ()
    """By default the wells of the history, or without one a what-if five-spot."""
    groups: tuple[PlannedGroup, ...] = ()
    economics: Economics | None = None
    """The limits of every producer that has none of its own."""
    uncertain: tuple[Uncertain, ...] = ()

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if len({well.name for well in self.wells}) < len(self.wells):
            raise ValueError("two wells have the same name")
        if len({each.below_md for each in self.rock_types}) < len(self.rock_types):
            raise ValueError("two rock_types have the same below_md")
        if self.aquifer and self.oil_water_contact_m is None:
            raise ValueError("an aquifer needs oil_water_contact_m")
        if self.method == "streamline" and self.engine != "updip":
            raise ValueError("only the engine 'updip' has streamlines")
        if self.method == "streamline" and self.beyond_two_phases:
            raise ValueError(f"the study {self.beyond_two_phases}, which streamlines leave out; use finite volumes")
        self._check_gas()
        self._check_groups()
        self._check_curves()
        self._check_compartments()
        if self.method == "streamline" and any(each.curves().capillary_pressure.any() for each in self.rocks):
            raise ValueError("streamlines leave out capillary pressure; remove it, or use finite volumes")
        if len({each.key for each in self.uncertain}) < len(self.uncertain):
            raise ValueError("two of [[simulation.uncertain]] have the same key")
        if self.uncertain:  # Bounds that no member could have are refused now, and not halfway through a match.
            self.at_bounds()
        return self

    def _check_gas(self) -> None:
        limits = [each for each in (self.economics, *(well.economics for well in self.wells)) if each]
        if self.gas is None and any(well.injects == "gas" for well in self.wells):
            raise ValueError("a well injects gas, which needs [simulation.black_oil] or [simulation.live_oil]")
        if self.gas is None and any(
            [*(group.limits_gas for group in self.groups), *(each.most_gas_oil_ratio_m3_per_m3 for each in limits)]
        ):
            raise ValueError("a limit on gas needs [simulation.black_oil] or [simulation.live_oil]")
        for name in _REPLACED_BY_BLACK_OIL:
            if self.black_oil and getattr(self, name) != Simulation.model_fields[name].default:
                raise ValueError(f"black_oil.props replaces {name}; remove one of them")
        if self.live_oil and self.oil != Oil():
            raise ValueError("live_oil replaces oil; remove one of them")
        for rock in self.rocks if self.live_oil else ():
            assert self.live_oil
            self.live_oil.gas_curves(rock)  # Building them checks that they fit the rock.
        gas_contact = self.gas.gas_oil_contact_m if self.gas else None
        if gas_contact is not None and self.oil_water_contact_m is not None and gas_contact > self.oil_water_contact_m:
            raise ValueError("gas_oil_contact_m lies below oil_water_contact_m")

    def _check_curves(self) -> None:
        if self.black_oil and any(each.has_own_curves or not each.satnum for each in self.curves):
            raise ValueError("with black_oil, each of the curves gives a satnum, and no curves of its own")
        if not self.black_oil and any(each.satnum for each in self.curves):
            raise ValueError("satnum needs [simulation.black_oil]")
        if self.saturation_height and self.oil_water_contact_m is None and not self.compartments:
            raise ValueError("saturation_height needs oil_water_contact_m")

    def _check_compartments(self) -> None:
        if len(set(self.compartment_names)) < len(self.compartment_names):
            raise ValueError(f"two compartments have the same name, or one is called {ALL_OTHER_ROCK!r}")
        for each in self.compartments:
            if not self.gas and (each.gas_oil_contact_m, each.dissolved_gas_m3_per_m3) != (None, None):
                raise ValueError(f"the gas of {each.name} needs [simulation.black_oil] or [simulation.live_oil]")
            if (each.pvtnum and not self.black_oil) or (each.oil and self.gas):
                raise ValueError(f"{each.name}: pvtnum needs [simulation.black_oil], and oil a study without gas")
            if each.oil and bool(each.oil.table) != bool(self.oil.table):
                raise ValueError(f"the oil of {each.name} and simulation.oil must both have a table, or neither")
            water = self.oil_water_contact_m if each.oil_water_contact_m is None else each.oil_water_contact_m
            gas = self.gas.gas_oil_contact_m if self.gas and each.gas_oil_contact_m is None else each.gas_oil_contact_m
            if gas is not None and water is not None and gas > water:
                raise ValueError(f"the gas-oil contact of {each.name} lies below its oil-water contact")

    def _check_groups(self) -> None:
        members = [name for group in self.groups for name in group.wells]
        if len({group.name for group in self.groups}) < len(self.groups) or len(set(members)) < len(members):
            raise ValueError("two groups have the same name, or the same well")
        for well in self.wells:
            if (well.lift_table is None) != (well.tubing_pressure_limit_bar is None):
                raise ValueError(f"give {well.name} both lift_table and tubing_pressure_limit_bar, or neither")

    @property
    def gas(self) -> BlackOil | LiveOil | None:
        """The table that brings gas into the model, if there is one."""
        return self.black_oil or self.live_oil

    @property
    def compartment_names(self) -> list[str]:
        """The name of the rock that is in no compartment, and then those of the compartments."""
        return [ALL_OTHER_ROCK if self.compartments else WHOLE_FIELD, *(each.name for each in self.compartments)]

    @property
    def water_contacts(self) -> list[float | None]:
        """The free-water level of each of those."""
        own = [None, *(each.oil_water_contact_m for each in self.compartments)]
        return [self.oil_water_contact_m if each is None else each for each in own]

    @property
    def wants_saturation_height(self) -> bool:
        """Whether the initial water is to follow the saturation logs, if there are any."""
        if self.saturation_height is not None:
            return self.saturation_height
        is_uncertain = any(each.key.rpartition(".")[2] in _WATER_KEYS for each in self.uncertain)
        usual = RelativePermeability()
        is_stated = any(getattr(rock, key) != getattr(usual, key) for rock in self.rocks for key in _WATER_KEYS)
        return not (is_stated or is_uncertain or self.method == "streamline")

    @property
    def may_close_wells(self) -> bool:
        """Whether a limit can close a well that the plan keeps open."""
        has_own_limits = any(well.economics or well.lift_table for well in self.wells)
        return bool(self.economics or has_own_limits or any(group.least_oil_rate_m3_per_day for group in self.groups))

    @property
    def beyond_two_phases(self) -> str:
        """What the two-phase engine lacks to run the study, or nothing."""
        if self.gas:
            return "has gas"
        if self.compartments or self.saturation_height:
            return "has compartments or a saturation-height function"
        return "has groups, lift tables or economic limits" if self.groups or self.may_close_wells else ""

    def deviates(self, seed: int | None, member: int) -> dict[str, float]:
        """Draw a standard normal number for each uncertain key, which is the same in every stage."""
        assert seed is not None
        deviates = {}
        for uncertain in self.uncertain:
            rng = np.random.default_rng([seed, member, zlib.crc32(uncertain.key.encode())])
            deviates[uncertain.key] = rng.standard_normal()
        return deviates

    def at_bounds(self) -> tuple["Simulation", "Simulation"]:
        """Set all uncertain keys to their least values, and to their greatest."""
        count = len(self.uncertain)
        return self.of_member([-_EXTREME_DEVIATE] * count), self.of_member([_EXTREME_DEVIATE] * count)

    def of_member(self, deviates: Sequence[float]) -> "Simulation":
        """Set the uncertain keys to one member's values. Fault multipliers act on the grid instead."""
        document = self.model_dump(exclude={"uncertain"})
        for uncertain, deviate in zip(self.uncertain, deviates, strict=True):
            if not uncertain.is_of_faults:
                uncertain.set_in(document, deviate)
        try:
            return Simulation.model_validate(document)
        except ValidationError as error:
            problem = error.errors()[0]
            place = ".".join(map(str, problem["loc"]))
            raise ValueError(f"at the bounds of [[simulation.uncertain]], {place}: {problem['msg']}") from None

    @property
    def rocks(self) -> list[RelativePermeability]:
        """All the curves: those by rising permeability, and then those of facies and zones."""
        by_permeability = sorted(self.rock_types, key=lambda rock_type: rock_type.below_md)
        return [*by_permeability, self.relative_permeability, *self.curves]

    def fluids(self, initial_pressure: float, own_oil: Oil | None = None) -> Fluids:
        """Convert the fluids to the simulator's, given the initial pressure in Pa and perhaps a compartment's oil."""
        water = self.water.phase("water", initial_pressure)
        oil = (own_oil or self.oil).phase("oil", initial_pressure)
        return Fluids(water, oil, self.rock_compressibility_per_bar / BAR, initial_pressure)
