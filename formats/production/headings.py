"""What the heading of a column of production data means."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from enum import Enum

from updip.formats.units import ATMOSPHERE_BAR, BARREL, CUBIC_FOOT, PSI

OIL = "oil_rate"
WATER = "water_rate"
GAS = "gas_rate"
INJECTION = "water_injection_rate"
GAS_INJECTION = "gas_injection_rate"
PRESSURE = "bottom_hole_pressure"
TUBING_PRESSURE = "tubing_head_pressure"
ON_STREAM = "on_stream_share"

HEADINGS = {
    OIL: "oil_rate_m3_per_day",
    WATER: "water_rate_m3_per_day",
    INJECTION: "water_injection_rate_m3_per_day",
    PRESSURE: "bottom_hole_pressure_bar",
    GAS: "gas_rate_m3_per_day",
    GAS_INJECTION: "gas_injection_rate_m3_per_day",
    TUBING_PRESSURE: "tubing_head_pressure_bar",
    ON_STREAM: "on_stream_fraction",
}
"""The heading that Updip writes for each quantity."""
ESSENTIAL = (OIL, WATER, INJECTION, PRESSURE)
"""A column that may be one of these is never skipped on a guess."""
PRESSURES = (PRESSURE, TUBING_PRESSURE)
_GASES = (GAS, GAS_INJECTION)


class Form(Enum):
    """The form in which a column gives its quantity. For a fluid, the first that a table has is used."""

    RATE = "rate"
    """The value is a rate per day, a pressure, or a share of the time."""
    VOLUME = "volume"
    """The value is a total over the row's period, such as a volume or the days on stream."""
    MONTHLY = "monthly rate"
    CUMULATIVE = "cumulative"


_NAMES = {
    OIL: "oil crude",
    WATER: "water wat wtr",
    GAS: "gas",
    INJECTION: "waterinjection waterinj watinj winj wi injection inj injwater injectedwater waterinjected "
    "injectionwater",
    GAS_INJECTION: "gasinjection gasinj ginj gi injgas injectedgas gasinjected injectiongas",
    PRESSURE: "bottomholepressure bhp bhfp fbhp wbhp wbhph pwf flowingbottomholepressure downholepressure bhpressure",
    TUBING_PRESSURE: "tubingheadpressure tubingpressure wellheadpressure thp fthp whp fwhp whpp wthp wthph",
}
_NAMES_OF_RATES = {
    OIL: "qo qoil wopr woprh opr",
    WATER: "qw qwater wwpr wwprh wpr",
    GAS: "qg qgas wgpr wgprh gpr",
    INJECTION: "qwi qinj wwir wwirh wir",
    GAS_INJECTION: "qgi wgir wgirh gir",
}
_NAMES_OF_CUMULATIVES = {
    OIL: "np wopt wopth",
    WATER: "wp wwpt wwpth",
    GAS: "gp wgpt wgpth",
    INJECTION: "wwit wwith",
    GAS_INJECTION: "wgit wgith",
}
_MEANINGS = {
    spelling: (quantity, form)
    for names, form in ((_NAMES, None), (_NAMES_OF_RATES, Form.RATE), (_NAMES_OF_CUMULATIVES, Form.CUMULATIVE))
    for quantity, spellings in names.items()
    for spelling in spellings.split()
}
_FORM_WORDS = {
    **dict.fromkeys(("rate", "daily"), Form.RATE),
    **dict.fromkeys(("vol", "volume", "volumes"), Form.VOLUME),
    "monthly": Form.MONTHLY,
    **dict.fromkeys(("cum", "cumm", "cumul", "cumulative", "accumulated"), Form.CUMULATIVE),
}
_AVERAGE_WORDS = {"avg", "average", "mean"}
_FILLERS = {"production", "prod", "produced", "measured", "observed", "allocated", "in", "bore", *_AVERAGE_WORDS}
_STREAM_DAY = re.compile(r"\b(per )?(on ?stream( day)?|(stream|producing|operating) day|pd|sd)\b")
_CALENDAR_DAY = re.compile(r"\b(per )?(calendar day|cd)\b")

_CUBIC_METRES = {
    **dict.fromkeys(("m3", "sm3", "scm", "stm3"), 1.0),
    **dict.fromkeys(("ksm3", "km3", "e3m3", "103m3", "103sm3", "1000m3", "1000sm3"), 1e3),
    **dict.fromkeys(("mmsm3", "e6m3", "106m3", "106sm3"), 1e6),
}
_LIQUID_VOLUMES = {
    **_CUBIC_METRES,
    **dict.fromkeys(("stb", "bbl", "bbls", "b", "barrels"), BARREL),
    **dict.fromkeys(("mstb", "mbbl", "kbbl"), 1e3 * BARREL),
    **dict.fromkeys(("mmstb", "mmbbl"), 1e6 * BARREL),
}
_GAS_VOLUMES = {
    **_CUBIC_METRES,
    **dict.fromkeys(("scf", "cf"), CUBIC_FOOT),
    **dict.fromkeys(("mscf", "mcf"), 1e3 * CUBIC_FOOT),
    **dict.fromkeys(("mmscf", "mmcf"), 1e6 * CUBIC_FOOT),
}
_PERIODS = {
    "": Form.VOLUME,
    **dict.fromkeys(("d", "day", "perday", "pd"), Form.RATE),
    **dict.fromkeys(("mo", "mth", "month", "permonth"), Form.MONTHLY),
}
_BARS = {
    **dict.fromkeys(("bar", "bars", "bara", "barsa", "barg"), 1.0),
    **dict.fromkeys(("psi", "psia", "psig"), PSI),
    **dict.fromkeys(("kpa", "kpaa", "kpag"), 0.01),
    "mpa": 10.0,
}
_UNITS_THAT_NAME = {"bopd": "oil", "bwpd": "water", "bwipd": "injection"}
_SYSTEMS = {"metric": ("sm3", "sm3", "bar"), "field": ("stb", "mscf", "psia")}
"""The units of liquids, of gas and of pressure."""

_ON_STREAM = re.compile(
    r"(on ?stream|on ?line|up ?time|producing|production|prod|flowing|operating|on prod|on|time)( time)?( on)?"
)
_TIME_UNITS = {
    **dict.fromkeys(("hours", "hrs", "hr", "h"), (Form.VOLUME, 1 / 24)),
    **dict.fromkeys(("days", "d"), (Form.VOLUME, 1.0)),
    **dict.fromkeys(("fraction", "frac", "share"), (Form.RATE, 1.0)),
    "percent": (Form.RATE, 0.01),
}
_NOT_WELLS = {
    *("field", "total", "totals", "sum", "all", "group", "platform", "net", "gross", "sales", "potential", "test"),
    *("target", "plan", "planned", "budget", "forecast", "simulated", "model", "max", "min", "limit", "theoretical"),
    *("gas", "oil", "water", "lift", "liquid", "steam", "co2", "polymer", "cum", "cumulative", "reservoir"),
}


@dataclass(frozen=True)
class Measure:
    """A measure is what a column holds."""

    quantity: str
    form: Form
    factor: float | None
    """It gives m3, bar or days. It is None if the heading states no unit."""
    is_gauge: bool = False
    """Whether a pressure counts from that of the air."""
    per_stream_day: bool | None = None
    """Whether a rate is that while the well flowed, if the heading says."""

    def in_metric(self, system: str | None) -> tuple[float, float] | None:
        """Give the factor and the offset that make it metric. `system` is for a heading without a unit."""
        if self.factor is not None:
            return self.factor, ATMOSPHERE_BAR * self.is_gauge
        if system is None or self.quantity == ON_STREAM:
            return None
        liquid, gas, pressure = _SYSTEMS[system]
        if self.quantity in PRESSURES:
            return _BARS[pressure], 0.0
        return _GAS_VOLUMES[gas] if self.quantity in _GASES else _LIQUID_VOLUMES[liquid], 0.0


def words_of(heading: str) -> list[str]:
    """Cut a heading into words, in lower case."""
    plain = heading.casefold().replace("³", "3").replace("^", "").replace("%", " percent ")
    return re.findall(r"[^\W_]+", plain)


def parse_measure(heading: str) -> Measure | None:
    """Find what a column holds. Every word must be understood, and a fluid must show whether it is a rate."""
    words = words_of(heading)
    if measure := _time_on_stream(words):
        return measure
    text = " ".join(words)
    per_stream_day = None
    for pattern, meaning in ((_STREAM_DAY, True), (_CALENDAR_DAY, False)):
        if found := pattern.search(text):
            # After a unit, as in "Sm3/sd", the words are also the unit's day.
            is_units_day = found.end() == len(text) and text[: found.start()].rstrip().endswith(tuple(_LIQUID_VOLUMES))
            text = pattern.sub("d" if is_units_day else "rate", text)
            per_stream_day = meaning
    words = text.split()

    marks = {word for word in words if word in _FORM_WORDS or word in _AVERAGE_WORDS}
    words = [word for word in words if word not in _FILLERS and word not in _FORM_WORDS]
    for cut in range(len(words) + 1):
        if measure := _measure("".join(words[:cut]), "".join(words[cut:]), marks):
            return replace(measure, per_stream_day=per_stream_day)
    return None


def parse_well_measure(heading: str) -> tuple[str, Measure] | None:
    """Read a heading that names a well too, before or after its quantity: `WOPR:P1`, or `P1 oil rate (m3/d)`."""
    if parse_measure(heading):
        return None
    heading = heading.strip()
    unit = re.search(r"\s*[(\[][^()\[\]]*[)\]]$", heading)
    text = heading[: unit.start()] if unit else heading
    found = []
    for gap in re.finditer(r"\s*:\s*" if ":" in text else r"[\s_.|/-]+", text):
        before = text[: gap.start()]
        after = text[gap.end() :]
        for well, rest in ((before, after), (after, before)):
            if well and (measure := parse_measure(rest + (unit[0] if unit else ""))):
                found.append((well, measure))
    # What is left of a longer quantity, as in `water injection rate`, is not a well.
    return min(found, key=lambda each: len(each[0]), default=None)


def is_a_well(name: str, others: Collection[str]) -> bool:
    """Say whether a name is a well's. `Field` is none, and nor is `P1 target` or another word added to `P1`."""
    words = words_of(name)
    # "Field 1" and "Test-2" are as good names as any.
    is_numbered = bool(re.fullmatch(r"[^\W\d]+[-_ ]?\d+\w?", name))
    if words and not is_numbered and (words[0] in _NOT_WELLS or words[-1] in _NOT_WELLS):
        return False
    added_word = r"[^\W\d_]{3,}"
    patterns = (rf"{re.escape(other)}([ _]{added_word})+|({added_word}[ _])+{re.escape(other)}" for other in others)
    return not any(re.fullmatch(pattern, name, re.IGNORECASE) for pattern in patterns)


def is_total(name: str) -> bool:
    """Say whether a row's well is the sum of the others."""
    words = set(words_of(name))
    return bool(words) and words <= {"field", "total", "totals", "sum", "all", "wells", "grand"}


def resembles(heading: str) -> str | None:
    """Give the one of the `ESSENTIAL` quantities that a heading which was not understood may be meant for."""
    text = " ".join(words_of(heading))
    others = r"gas|cut|ratio|gor\b|\bthp|whp|tubing|head|casing|annulus|temp|hours|hrs|days|choke|reservoir|static"
    if re.search(others, text):
        return None
    patterns = {INJECTION: r"inj|\bwi\b|wwi", OIL: "oil|wop", WATER: "wat|wtr|wwp", PRESSURE: "press|bhp"}
    return next((quantity for quantity, pattern in patterns.items() if re.search(pattern, text)), None)


def _measure(name: str, unit: str, marks: set[str]) -> Measure | None:
    """Join a name and a unit. `marks` are the heading's words for the form, such as "cum"."""
    if unit in _UNITS_THAT_NAME:
        name = name or _UNITS_THAT_NAME[unit]
        unit = "bpd"
    for word in _FORM_WORDS:
        if name not in _MEANINGS and word in (name[: len(word)], name[-len(word) :]):
            name = name.replace(word, "")
            marks = marks | {word}
    if name not in _MEANINGS:
        return None
    quantity, form_of_name = _MEANINGS[name]
    if quantity in PRESSURES:
        is_known = not unit or unit in _BARS
        return Measure(quantity, Form.RATE, _BARS.get(unit), unit.endswith("g")) if is_known else None

    factor = None
    form_of_unit = None
    if unit:
        volumes = _GAS_VOLUMES if quantity in _GASES else _LIQUID_VOLUMES
        readings = [each for each in volumes if unit.startswith(each) and unit.removeprefix(each) in _PERIODS]
        if not readings:
            return None
        factor = volumes[readings[0]]
        form_of_unit = _PERIODS[unit.removeprefix(readings[0])]
    form = _form(form_of_name, form_of_unit, marks)
    return Measure(quantity, form, factor) if form else None


def _form(of_name: Form | None, of_unit: Form | None, marks: set[str]) -> Form | None:
    """Find the form that a heading's parts agree on. A unit without a period fits any but a plain "rate"."""
    stated = {_FORM_WORDS[word] for word in marks if word in _FORM_WORDS} | ({of_name} if of_name else set())
    if Form.CUMULATIVE in stated:
        return Form.CUMULATIVE if of_unit in (None, Form.VOLUME) and Form.RATE not in stated else None
    if of_unit in (Form.RATE, Form.MONTHLY):
        return of_unit
    if "daily" in marks:
        return Form.RATE
    if Form.RATE in stated:
        return Form.RATE if of_unit is None else None
    if marks & _AVERAGE_WORDS:
        return None  # An average of volumes may be one of daily ones, or of monthly ones.
    if Form.MONTHLY in stated:
        return Form.MONTHLY
    return Form.VOLUME if of_unit or stated else None


def _time_on_stream(words: list[str]) -> Measure | None:
    units = [word for word in words if word in _TIME_UNITS]
    rest = " ".join(word for word in words if word not in _TIME_UNITS and word not in ("in", "of"))
    is_hours_alone = not rest and units[:1] in (["hours"], ["hrs"])
    if not (is_hours_alone or _ON_STREAM.fullmatch(rest)):
        return None
    # "Time" alone is a clock, and "Production" alone an amount.
    if not units:
        return Measure(ON_STREAM, Form.VOLUME, None) if rest.replace(" ", "") in ("onstream", "uptime") else None
    return None if rest == "time" else Measure(ON_STREAM, *_TIME_UNITS[units[-1]])
