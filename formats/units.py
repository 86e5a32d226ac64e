"""Units as files spell them."""

import math
import re

FOOT = 0.3048
SURVEY_FOOT = 1200 / 3937
CUBIC_FOOT = FOOT**3
BARREL = 0.158987294928
PSI = 0.0689475729317
ATMOSPHERE_BAR = 1.01325

METRES = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "mtr", "м", "метер", "метр"), 1.0),
    **dict.fromkeys(("f", "ft", "feet", "foot"), FOOT),
    # The binary files of Eclipse cut a name after eight characters.
    **dict.fromkeys(("usft", "ftus", "usfeet", "ussurve", "ussurveyfeet", "ussurveyfoot", "footus"), SURVEY_FOOT),
    "km": 1000.0,
    "cm": 0.01,
    ".1in": 0.00254,
    "0.1in": 0.00254,
}
MILLISECONDS = {
    **dict.fromkeys(("ms", "msec", "millisecond", "milliseconds"), 1.0),
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1000.0),
}
DEGREES = {**dict.fromkeys(("deg", "dega", "degree", "degrees"), 1.0), "rad": math.degrees(1)}


def plain_unit(text: str) -> str:
    """Put a unit in lower case, without brackets and spaces, and with a Greek mu or a superscript spelt out."""
    spelt = text.casefold().translate(str.maketrans({"\N{GREEK SMALL LETTER MU}": "u", "³": "3", "^": ""}))
    return re.sub(r"[\s_()\[\]{}]", "", spelt)
