"""The tables under `[simulation]` that hold a forecast's wells to their groups' targets and to economic limits."""

from typing import Literal, Self

from pydantic import Field, model_validator

from updip.numerics.simulation.black_oil.schedule import FIELD, EconomicLimits, Group, Injection, Retest
from updip.numerics.simulation.units import DAY
from updip.tasks.imports.input_keys import Name
from updip.tasks.runtime.parameters import Parameters


class Economics(Parameters):
    """What a producer must meet to stay open, after the history."""

    least_oil_rate_m3_per_day: float | None = Field(None, gt=0)
    """Below this rate the well is closed."""
    most_water_cut: float | None = Field(None, gt=0, lt=1)
    """Above this share of water in its liquid, the well is worked over."""
    most_gas_oil_ratio_m3_per_m3: float | None = Field(None, gt=0)
    """Above this ratio the well is worked over."""
    workover: Literal["well", "connection"] = "well"
    """A workover closes the whole well, or its worst connections one by one."""
    retest_days: float | None = Field(None, ge=1)
    """A closed well is tried again at this interval. By default it stays closed."""

    def limits(self) -> EconomicLimits:
        """Convert the limits to the simulator's."""
        least = {"oil": self.least_oil_rate_m3_per_day / DAY} if self.least_oil_rate_m3_per_day else {}
        most = {"WCT": self.most_water_cut, "GOR": self.most_gas_oil_ratio_m3_per_m3}
        return EconomicLimits(least, {name: ratio for name, ratio in most.items() if ratio}, self.workover)

    def retest(self) -> Retest | None:
        """Say when a closed well is tried again."""
        return Retest(self.retest_days * DAY, frozenset({"economic", "lift"})) if self.retest_days else None


class PlannedGroup(Parameters):
    """Limits that some wells share after the history, in proportion to their potentials. Rates are at the surface."""

    name: Name = FIELD
    """The default stands for all wells."""
    wells: tuple[Name, ...] = ()
    """The wells of any other group. A well can be in one."""
    oil_rate_m3_per_day: float | None = Field(None, gt=0)
    """The target for its oil."""
    water_rate_m3_per_day: float | None = Field(None, gt=0)
    """The most water that it may produce."""
    gas_rate_m3_per_day: float | None = Field(None, gt=0)
    """The most gas that it may produce."""
    liquid_rate_m3_per_day: float | None = Field(None, gt=0)
    """The most oil and water that it may produce."""
    water_injection_m3_per_day: float | None = Field(None, gt=0)
    """The most water that it may inject."""
    gas_injection_m3_per_day: float | None = Field(None, gt=0)
    """The most gas that it may inject."""
    voidage_replacement: float | None = Field(None, gt=0, le=5)
    """Water tops its injection up to this share of what it produces, both as volumes in the reservoir."""
    gas_reinjection: float | None = Field(None, gt=0, le=5)
    """It injects at most this share of the gas that it produces."""
    least_oil_rate_m3_per_day: float | None = Field(None, gt=0)
    """Below this rate all its producers are closed."""

    @model_validator(mode="after")
    def _has_wells(self) -> Self:
        if (self.name == FIELD) == bool(self.wells):
            raise ValueError(f"give a name and wells, or neither for the whole field, which is called {FIELD}")
        return self

    @property
    def limits_gas(self) -> bool:
        """Whether any of its limits needs a model with gas."""
        return any((self.gas_rate_m3_per_day, self.gas_injection_m3_per_day, self.gas_reinjection))

    def group(self) -> Group:
        """Convert the group to the simulator's."""
        production = {name: getattr(self, f"{name}_rate_m3_per_day") for name in ("oil", "water", "gas", "liquid")}
        injection = {}
        if self.water_injection_m3_per_day or self.voidage_replacement:
            injection["water"] = Injection(
                _rates(water=self.water_injection_m3_per_day), None, self.voidage_replacement
            )
        if self.gas_injection_m3_per_day or self.gas_reinjection:
            injection["gas"] = Injection(_rates(gas=self.gas_injection_m3_per_day), self.gas_reinjection)
        least = _rates(oil=self.least_oil_rate_m3_per_day)
        return Group(FIELD, _rates(**production), injection, economic_limits=EconomicLimits(least) if least else None)


def _rates(**per_day: float | None) -> dict[str, float]:
    return {name: rate / DAY for name, rate in per_day.items() if rate}
