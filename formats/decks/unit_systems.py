"""A deck's units, as their values in SI."""

import re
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
        """Give the unit of a summary vector, and its label."""
        keyword = name.partition(":")[0][1:]
        if name[0] == "R":  # A region's keyword may end in the name of its set.
            keyword = keyword[:4].rstrip("_")
        pressure, liquid, gas = self.labels
        if keyword in ("PR", "PRES") or keyword[:3] in ("BHP", "THP"):
            return self.pressure, pressure
        if keyword[:3] in ("GOR", "GLR", "RS"):
            return self.gas / self.liquid, f"{gas}/{liquid}"
        if keyword[:3] in ("WGR", "OGR", "RV"):
            return self.liquid / self.gas, f"{liquid}/{gas}"
        if re.fullmatch("WCTH?|OE|STAT|MW..|.SAT|SWAT|SOIL|SGAS|T[PI]C.*", keyword):
            return 1.0, ""
        volume, label = (self.gas, gas) if keyword[0] == "G" else (self.liquid, liquid)
        if keyword[0] == "V" or keyword == "RPV":
            label = "RM3" if self.name == "METRIC" else "rb"
        elif keyword[0] == "T":  # A tracer's amount is its concentration times a volume of water.
            label = "1"
        is_rate = keyword[2:3] == "R" or keyword[1:] == "PP"
        return (volume / DAY, f"{label}/day") if is_rate else (volume, label)


METRIC = UnitSystem("METRIC", 1.0, BAR, 1.0, 1.0, 1.0, ("bar", "m3", "m3"))
FIELD = UnitSystem("FIELD", FOOT, PSI * BAR, BARREL, 1000 * FOOT**3, 0.45359237 / FOOT**3, ("psia", "stb", "Mscf"))
SYSTEMS = {each.name: each for each in (METRIC, FIELD)}
