"""The wells and groups of a field through time. They add to the two-phase engine's `Well` and `Period`. All in SI."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from updip.numerics.simulation.black_oil.lift import LiftTable
from updip.numerics.simulation.model import Period, Well

FIELD = "FIELD"
"""The group that holds all others."""
Workover = Literal["none", "connection", "connection and below", "well"]


@dataclass(frozen=True)
class Tubing:
    """A well's lift table, and how it is used."""

    table: LiftTable
    pressure_limit: float | None = None
    """A producer's lowest or an injector's highest tubing-head pressure. Without one, that is only reported."""
    artificial_lift: float = 0.0


@dataclass(frozen=True)
class EconomicLimits:
    """What a producer or a group must meet at the end of each time step to stay open."""

    least_rates: Mapping[str, float] = field(default_factory=dict)
    """The lowest surface rates of "oil", "gas" or "liquid". Below one of them, it is closed."""
    most_ratios: Mapping[str, float] = field(default_factory=dict)
    """The highest of the ratios that `lift.RATIOS` names. Above one of them, it is worked over."""
    workover: Workover = "none"
    """What a workover closes: the completion with the worst ratio, that and all below it, or the well."""


@dataclass(frozen=True)
class Retest:
    """When a well that the simulator closed is tried again, as with WTEST."""

    interval: float
    reasons: frozenset[str]
    """The closures that are tested: "economic", "lift", "group" or "completion"."""
    most_tests: float = np.inf


@dataclass(frozen=True, eq=False)
class Segments:
    """A bore as a tree of pipes. The first segment is the top, and each other follows the one that it flows into."""

    outlet: np.ndarray
    depth: np.ndarray
    """The depth of the end that is further from the top."""
    length: np.ndarray
    """The length over which friction acts."""
    diameter: np.ndarray
    roughness: np.ndarray
    area: np.ndarray
    valve: np.ndarray
    """The loss at a valve as 1 / (2 Cv² Ac²), which times the mass rate squared over the density is a pressure."""
    of_connection: np.ndarray
    """The segment of each of the well's connections."""
    connection_depth: np.ndarray
    has_friction: bool = True
    has_acceleration: bool = False


@dataclass(frozen=True)
class GuideRate:
    """A share of a group's target, as a rate of one of `RATES`."""

    measure: str
    rate: float | None = None
    """The guide rate itself. If it is None, the potential takes its place."""
    factor: float = 1.0


@dataclass(frozen=True)
class FieldWell(Well):
    """A well with all that the black-oil engine can honour."""

    group: str = FIELD
    follows_group: bool = True
    """Whether its group may cut its rate. Its flow counts towards the group's targets either way."""
    guide_rate: GuideRate | None = None
    tubing: Tubing | None = None
    economic_limits: EconomicLimits | None = None
    completions: np.ndarray | None = None
    """The number of the completion that each connection is lumped into. By default each is its own."""
    retest: Retest | None = None
    stops_when_closed: bool = False
    """Whether the simulator closes it at the surface, which leaves its connections open to each other."""
    openings: int = 0
    """How often the schedule has opened it. A new opening undoes a closure by the simulator."""
    recompletions: int = 0
    """How often the schedule has opened its connections, which likewise undoes workovers."""
    segments: Segments | None = None
    tracers: Mapping[str, float] = field(default_factory=dict)
    """The concentrations in the water that it injects."""
    observed: Mapping[str, float] = field(default_factory=dict)
    """Its measured surface rates by phase, and "bhp" and "thp". They are only reported."""


@dataclass(frozen=True)
class Injection:
    """A group's limits on the injection of one phase."""

    rates: Mapping[str, float] = field(default_factory=dict)
    """Limits on the rate of the phase at the surface, by its name, and on all injection in the "reservoir"."""
    reinjection: float | None = None
    """The most that is injected, as a share of the group's production of the phase."""
    voidage_replacement: float | None = None
    """The most that all injection fills in the reservoir, as a share of what the group's production empties."""
    source: str | None = None
    """The group whose production those two refer to, if it is another."""
    follows_parent: bool = True


@dataclass(frozen=True)
class Group:
    """A group of wells or of other groups."""

    parent: str = FIELD
    production: Mapping[str, float] = field(default_factory=dict)
    """Limits on any of `RATES`, which its producers share."""
    injection: Mapping[str, Injection] = field(default_factory=dict)
    """Limits by phase, which its injectors share."""
    follows_parent: bool = True
    guide_rate: GuideRate | None = None
    """Its share of its parent's production. Without one, its wells each have their own share of that."""
    efficiency: float = 1.0
    economic_limits: EconomicLimits | None = None


@dataclass(frozen=True)
class GuideFormula:
    """Producers' guide rates as potential^A / (B + C water_ratio^D + E gas_ratio^F), as with GUIDERAT."""

    measure: Literal["oil", "liquid", "gas"]
    coefficients: tuple[float, float, float, float, float, float]
    """A to F. The potential and the ratios are divided by `units` before they go into the formula."""
    units: tuple[float, float, float] = (1.0, 1.0, 1.0)
    interval: float = 0.0
    """The least time between two updates."""
    may_rise: bool = True
    damping: float = 1.0
    """The weight of a new value against the old one."""


@dataclass(frozen=True)
class Exchange:
    """How fast the oil takes up gas, and the gas oil."""

    dissolution: float = np.inf
    """The fastest rise of Rs, in 1/s, as with DRSDT."""
    only_beside_free_gas: bool = False
    """Whether that limit holds only in cells with free gas."""
    vaporisation: float = np.inf
    """The fastest rise of Rv, in 1/s, as with DRVDT."""
    exponents: tuple[float, float] = (0.0, 0.0)
    """The powers of the remaining share of a cell's oil that reduce its saturated Rs and Rv, as with VAPPARS."""

    @property
    def is_limited(self) -> bool:
        """Whether Rs or Rv may rise only so fast."""
        return min(self.dissolution, self.vaporisation) < np.inf


@dataclass(frozen=True)
class FieldPeriod(Period):
    """A part of a schedule, with its groups."""

    wells: Sequence[FieldWell] = ()
    groups: Mapping[str, Group] = field(default_factory=dict)
    """The groups by name. One that is named but not listed has no limits, and belongs to the field."""
    guide_formula: GuideFormula | None = None
    exchange: Exchange = Exchange()

    def lineage(self, group: str) -> list[str]:
        """List a group and those above it, up to the field."""
        names = [group]
        while names[-1] != FIELD:
            names.append(self.groups.get(names[-1], Group()).parent)
        return names
