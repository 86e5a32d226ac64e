"""What the heading of a column of production data means."""

import datetime
import re
from dataclasses import dataclass

from updip.formats.units import ATMOSPHERE_BAR, BARREL, PSI

OIL, WATER, INJECTION, PRESSURE = "oil_rate", "water_rate", "water_injection_rate", "bottom_hole_pressure"
HEADINGS = {
    OIL: "oil_rate_m3_per_day",
    WATER: "water_rate_m3_per_day",
    INJECTION: "water_injection_rate_m3_per_day",
    PRESSURE: "bottom_hole_pressure_bar",
}
Record = tuple[str, datetime.date, str, float, str]
"""A well, a date, a quantity, its value, and where that stands."""
_SPELLINGS = {
    OIL: "oil qo qoil wopr woprh opr",
    WATER: "water wat wtr qw qwater wwpr wwprh wpr",
    INJECTION: "waterinjection waterinj watinj winj wi qwi qinj injection inj injwater injectedwater waterinjected "
    "injectionwater wwir wwirh wir",
    PRESSURE: "bottomholepressure bhp bhfp fbhp wbhp wbhph pwf flowingbottomholepressure downholepressure bhpressure",
}
_QUANTITIES = {spelling: name for name, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_FILLERS = {"production", "prod", "produced", "avg", "average", "mean", "measured", "observed", "allocated", "in"}
_VOLUMES = dict.fromkeys(("m3", "sm3", "scm", "stm3"), 1.0) | dict.fromkeys(
    ("stb", "bbl", "bbls", "b", "barrels"), BARREL
)
_RATE_UNITS = {volume + day: size for volume, size in _VOLUMES.items() for day in ("d", "day", "perday", "pd")}
_RATE_UNITS |= {"mstbd": 1000 * BARREL, "mstbday": 1000 * BARREL, "bopd": BARREL, "bwpd": BARREL, "bwipd": BARREL}
_PRESSURE_UNITS = {"bar": 1.0, "bars": 1.0, "bara": 1.0, "barsa": 1.0, "barg": 1.0, "kpa": 0.01, "mpa": 10.0}
_PRESSURE_UNITS |= {"psi": PSI, "psia": PSI, "psig": PSI}
_IMPLIED = {"bopd": "oil", "bwpd": "water", "bwipd": "injection"}
_SYSTEMS = {"metric": (1.0, 1.0), "field": (BARREL, PSI)}


@dataclass(frozen=True)
class Measure:
    quantity: str
    unit: str
    """Empty if the heading states none."""

    def in_metric(self, system: str | None) -> tuple[float, float] | None:
        """The factor and the offset that give m3/day or absolute bar."""
        if not self.unit:
            return (_SYSTEMS[system][self.quantity == PRESSURE], 0.0) if system else None
        return (_RATE_UNITS | _PRESSURE_UNITS)[self.unit], ATMOSPHERE_BAR * self.unit.endswith("g")


def words_of(heading: str) -> list[str]:
    return re.findall(r"[^\W_]+", heading.casefold().replace("³", "3").replace("^", ""))


def parse_measure(heading: str) -> Measure | None:
    """Every word must be understood. A bare `oil` may be a volume, so it needs the word rate or a rate's unit."""
    words = [word for word in words_of(heading) if word not in _FILLERS]
    is_rate = bool({"rate", "daily"} & set(words))
    words = [word for word in words if word not in ("rate", "daily")]
    for cut in range(len(words) + 1):
        name, unit = "".join(words[:cut]), "".join(words[cut:])
        name = name or _IMPLIED.get(unit, "")
        is_rate, name = is_rate or name.endswith("rate"), name.removesuffix("rate")
        quantity = _QUANTITIES.get(name)
        if quantity and unit in (_PRESSURE_UNITS if quantity == PRESSURE else _RATE_UNITS):
            return Measure(quantity, unit)
        if quantity and not unit and (is_rate or quantity == PRESSURE or re.match(r"q|w?(op|wp|wi)r", name)):
            return Measure(quantity, "")
    return None


def parse_well_measure(heading: str) -> tuple[str, Measure] | None:
    """A heading that names a well too, before or after its quantity: `WOPR:P1`, or `P1 oil rate (m3/d)`."""
    heading = heading.strip()
    unit = re.search(r"\s*[(\[][^()\[\]]*[)\]]$", heading)
    text, unit_text = (heading[: unit.start()], unit[0]) if unit else (heading, "")
    found = []
    for gap in re.finditer(r"\s*:\s*" if ":" in text else r"[\s_.|/-]+", text):
        before, after = text[: gap.start()], text[gap.end() :]
        for well, rest in ((before, after), (after, before)):
            if well and (measure := parse_measure(f"{rest} {unit_text}")):
                found.append((well, measure))
    # What is left of a longer quantity, as in `water injection rate`, is not a well.
    return min(found, key=lambda each: len(each[0])) if found and not parse_measure(heading) else None


def resembles(heading: str) -> str | None:
    """The quantity that a heading which was not understood may be meant for."""
    text = " ".join(words_of(heading))
    if re.search(
        r"gas|cut|ratio|gor\b|\bthp|tubing|head|casing|annulus|temp|hours|hrs|days|choke|reservoir|static", text
    ):
        return None
    patterns = {INJECTION: r"inj|\bwi\b|wwi", OIL: "oil|wop", WATER: "wat|wtr|wwp", PRESSURE: "press|bhp"}
    return next((quantity for quantity, pattern in patterns.items() if re.search(pattern, text)), None)
