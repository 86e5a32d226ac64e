"""Types of study keys that several inputs share."""

import codecs
from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from updip.formats.map_frame import metres_per_unit


def _known_system(name: str) -> str:
    metres_per_unit(name)  # It raises ValueError for a name that is not known.
    return name


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except LookupError:
        raise ValueError('no encoding has this name; write it like "cp1251"') from None
    return codecs.lookup(name).name


def _with_authority(name: object) -> object:
    """Take a bare number for an EPSG code."""
    return f"EPSG:{name}" if isinstance(name, int) else name


Crs = Annotated[str, BeforeValidator(_with_authority), AfterValidator(_known_system)]
Encoding = Annotated[str, AfterValidator(_known_encoding)]
Name = Annotated[str, Field(pattern=r"^\S(.*\S)?$", max_length=60)]
VariableName = Annotated[str, Field(pattern=r"^[A-Za-z][A-Za-z0-9_]*$", max_length=60)]
LengthUnit = Literal["m", "ft"]
VerticalUnit = Literal["ms", "s", "m", "ft"]
DecimalMark = Literal[".", ","]


def check_names_differ(table: str, names: Sequence[str]) -> None:
    """Refuse a list of tables in which a name comes twice."""
    if len(set(names)) < len(names):
        raise ValueError(f"two of the {table} have the same name")
