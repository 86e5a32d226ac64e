"""The page's templates, and how numbers and bytes are written in them."""

import base64
import json
from functools import cache
from typing import Any

import jinja2
import numpy as np

from updip.formats.figures import format_volume


def fill(template: str, **values: Any) -> str:
    """Every value is escaped, unless the template marks it as safe."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.PackageLoader("updip.report")
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"number": format_figure, "volume": format_volume, "base64": as_base64}
    environment.filters["text"] = lambda value: json.dumps(value, ensure_ascii=False)
    return environment


def as_base64(content: bytes) -> str:
    """Encode a file's bytes for embedding in the page."""
    return base64.b64encode(content).decode()


def format_figure(value: float | str) -> str:
    """Write a key figure with three significant digits, or as a whole number if it is one or is large."""
    if isinstance(value, str):
        return value
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.1e}" if 0 < abs(value) < 1e-3 else np.format_float_positional(value, 3, fractional=False, trim="-")
