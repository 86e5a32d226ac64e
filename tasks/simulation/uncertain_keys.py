"""The `[[simulation.uncertain]]` of a study: values that differ between the members."""

from typing import Any, Literal, Self

from pydantic import model_validator
from scipy.special import ndtr

from updip.tasks.runtime.parameters import Parameters

_NEVER_UNCERTAIN = ("time_limit_minutes", "longest_step_days", "datum_depth_m")


class Uncertain(Parameters):
    """A value that differs between the members, and that a history match adjusts."""

    key: str
    """A number under `[simulation]`, such as `aquifer.volume_m3` or `compartments.west.oil_water_contact_m`;
    or `fault_multiplier.F1`."""
    least: float
    """A bound."""
    greatest: float
    """The other."""
    transform: Literal["linear", "log"] = "linear"
    """Before the match, the value or its logarithm is spread evenly between them."""

    @model_validator(mode="after")
    def _rises(self) -> Self:
        has_no_logarithm = self.transform == "log" and self.least <= 0
        is_negative_multiplier = self.is_of_faults and self.least < 0
        if self.least >= self.greatest or has_no_logarithm or is_negative_multiplier:
            raise ValueError("least must be below greatest, and above 0 for a logarithm or a multiplier")
        return self

    @property
    def is_of_faults(self) -> bool:
        """Whether the key is a fault's transmissibility multiplier."""
        return self.key.partition(".")[0] == "fault_multiplier"

    def value(self, deviate: float) -> float:
        """Map a standard normal number to the value with the same probability below it."""
        share = float(ndtr(deviate))
        if self.transform == "linear":
            return self.least + share * (self.greatest - self.least)
        return self.least * (self.greatest / self.least) ** share

    def set_in(self, document: dict[str, Any], deviate: float) -> None:
        """Put the value into the table `[simulation]`, given as nested dictionaries."""
        *tables, last = [int(part) if part.isdecimal() else part for part in self.key.split(".")]
        table: Any = document
        try:
            for name in tables:
                table = _entry(table, name)
            is_number = isinstance(table[last], float)
        except (LookupError, TypeError):
            is_number = False
        if not is_number or last in _NEVER_UNCERTAIN or tables[:1] == ["wells"]:
            raise ValueError(
                f"{self.key} cannot be uncertain: name a number of the rock or the fluids that the study sets"
            )
        table[last] = self.value(deviate)


def _entry(table: Any, name: str | int) -> Any:
    """Take one step into the study. An entry of a list goes by its place from 0, or by its name."""
    if isinstance(table, tuple) and isinstance(name, str):
        return {each["name"]: each for each in table}[name]
    return table[name]
