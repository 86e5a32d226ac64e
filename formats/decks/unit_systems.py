"""A deck's units, as their values in SI."""

from dataclasses import dataclass

from updip.formats.units import BARREL, FOOT, PSI
from updip.numerics.simulation.units import BAR, CENTIPOISE, DAY


@dataclass(frozen=True)
class UnitSystem:
    name: str
    length: float
    pressure: float
    liquid: float
    """A volume of liquid at the surface, or of anything in the reservoir."""
    gas: float
    density: float
    labels: tuple[str, str, str]
    """Of pressure, liquid and gas."""

    @property
    def transmissibility(self) -> float:
        return CENTIPOISE * self.liquid / DAY / self.pressure

    def volume(self, phase: str) -> float:
        return self.gas if phase == "gas" else self.liquid

    def of_vector(self, name: str) -> tuple[float, str]:
        """The unit of a summary vector of the field or a well, and its label."""
        keyword, (pressure, liquid, gas) = name.partition(":")[0][1:], self.labels
        if keyword in ("PR", "BHP"):
            return self.pressure, pressure
        if keyword in ("WCT", "GOR"):
            return (1.0, "") if keyword == "WCT" else (self.gas / self.liquid, f"{gas}/{liquid}")
        volume, label = (self.gas, gas) if keyword[0] == "G" else (self.liquid, liquid)
        return (volume / DAY, f"{label}/day") if keyword[-1] == "R" else (volume, label)


METRIC = UnitSystem("METRIC", 1.0, BAR, 1.0, 1.0, 1.0, ("bar", "m3", "m3"))
FIELD = UnitSystem("FIELD", FOOT, PSI * BAR, BARREL, 1000 * FOOT**3, 0.45359237 / FOOT**3, ("psia", "stb", "Mscf"))
SYSTEMS = {each.name: each for each in (METRIC, FIELD)}
