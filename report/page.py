"""`report.html`: one page that needs no other file and no network."""

import base64
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import jinja2
import numpy as np
import xarray as xr

from updip.formats.ensemble_dataset import later_oil
from updip.numerics.matching.percentiles import p90_p50_p10
from updip.report.truth_scores import Score


@dataclass(frozen=True)
class Section:
    """All that the report says about one stage."""

    name: str
    status: str
    error: str | None
    figures: Mapping[str, float | str]
    warnings: Sequence[str]
    parameters: Mapping[str, Any]
    versions: Mapping[str, str]
    pictures: Sequence[tuple[str, bytes]]
    """Captions with PNG images."""


def render_report(
    title: str,
    seed: int | None,
    sections: Sequence[Section],
    forecast: xr.Dataset | None,
    inputs: Mapping[str, tuple[str, str]],
    scores: Sequence[Score],
) -> str:
    """Fill the page. `inputs` gives the name and the XXH3 hash of each file by its study key."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {
        "number": format_figure,
        "base64": lambda image: base64.b64encode(image).decode(),
        "text": lambda value: json.dumps(value, ensure_ascii=False),
    }
    template = environment.from_string(files("updip.report").joinpath("page.html").read_text(encoding="utf-8"))
    versions = {name: version for section in sections for name, version in section.versions.items()}
    headline = None if forecast is None else _headline(forecast)
    return template.render(
        title=title, seed=seed, sections=sections, headline=headline, inputs=inputs, scores=scores, versions=versions
    )


def _headline(forecast: xr.Dataset) -> dict[str, Any]:
    value, matched_to = forecast["value"], forecast.attrs.get("history_end")
    rows = {
        "Oil in place at the start": value.sel(vector="FOIP")[:, 0],
        "Oil produced in all": later_oil(forecast, None),
    }
    if matched_to:
        rows["Oil produced after the history"] = later_oil(forecast, matched_to)
    rows["Water produced in all"] = value.sel(vector="FWPT")[:, -1]
    return {
        "members": forecast.sizes["member"],
        "matched_to": matched_to,
        "end": str(forecast["date"].values[-1].astype("datetime64[D]")),
        "rows": {label: p90_p50_p10(each.values) / 1e6 for label, each in rows.items()},
    }


def format_figure(value: float | str) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, int) or abs(value) >= 1000:
        return f"{value:,.0f}"
    return f"{value:.1e}" if 0 < abs(value) < 1e-3 else np.format_float_positional(value, 3, fractional=False, trim="-")
