"""The commented TOML tables that `updip init` writes."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from updip.formats.notes import Notes
from updip.formats.segy.survey import Survey
from updip.tasks.imports.import_seismic import Seismic
from updip.tasks.imports.import_wells import read_logs
from updip.tasks.imports.well_parameters import Well

WELL_FILES = ("trajectory", "checkshots", "tops", "perforations")
_FAR_AWAY = ("..", "..", "..")
"""A path that would start like this is written in full."""


def toml_value(value: object, folder: Path | None = None) -> str:
    """Write a value as TOML, whose strings and numbers are those of JSON. A path becomes relative to the folder."""
    if isinstance(value, Path):
        relative = Path(os.path.relpath(value.parent.resolve() / value.name, folder))
        is_far_away = relative.parts[: len(_FAR_AWAY)] == _FAR_AWAY
        value = (value.absolute() if is_far_away else relative).as_posix()
    # DEL is the one control character that JSON leaves as it is and TOML forbids.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", " ")


def seismic_table(seismic: Seismic, survey: Survey, folder: Path) -> str:
    """Write `[seismic]`, with what was found in the file's headers."""
    keys: dict[str, Any] = {"path": seismic.path, "domain": "time"}
    if survey.header_bytes:
        keys["inline_byte"], keys["crossline_byte"] = survey.header_bytes
    keys |= seismic.model_dump(exclude_none=True, exclude_defaults=True)

    inlines, crosslines, samples = survey.shape
    spacing = ", {:.4g} by {:.4g} m apart".format(*survey.lattice.spacing) if survey.lattice else ""
    sampling = f"{samples} samples every {survey.z_step:g} {survey.z_unit}"
    lines = [
        f"# {inlines} inlines and {crosslines} crosslines{spacing}, with {sampling}.",
        *map(_comment, survey.notes.warnings),
        "[seismic]",
        *_assignments(keys, folder),
        "# Narrow these to import a window.",
    ]
    ranges = {"inline_range": survey.inlines, "crossline_range": survey.crosslines, "z_range": survey.z}
    for key, axis in ranges.items():
        if key not in keys:
            lines.append(f"# {key} = {axis[[0, -1]].tolist()}")
    return "\n".join([*lines, ""])


def well_table(well: Well, problem: str | None, folder: Path) -> str:
    """Write one of `[[wells]]`. With a problem, it is all a comment."""
    logs = read_logs(well.model_copy(update={"depth_unit": "m"}), Notes())
    curves = ", ".join(logs.sources.values()) or "no log that Updip uses"
    about = f"{logs.measured_depth[0]:g} to {logs.measured_depth[-1]:g} m measured depth, with {curves}."

    lines = ["[[wells]]", *_assignments(well.model_dump(exclude_defaults=True), folder)]
    if problem:
        lines = [_comment(f"Left out: {problem}"), *map(_comment, lines)]
    missing = [f'# {key} = "{key}.txt"' for key in WELL_FILES if getattr(well, key) is None]
    return "\n".join([_comment(about), *lines, *missing, ""])


def tie_table(top_depths: Mapping[str, float]) -> str:
    """Write `[well_tie]`. Only a single pair of tops named like `Top X` and `Base X` is taken for the reservoir."""
    lines = [
        "# The reservoir lies between two tops, or two depths in the first well.",
        "# By default, it is where gamma ray varies most.",
        *(_comment(f"  {depth:7.1f} m  {name}") for name, depth in top_depths.items()),
        "[well_tie]",
    ]
    pairs = _tops_with_bases(list(top_depths))
    top, base = pairs[0] if pairs else ("Top Sand", "Base Sand")
    keys = _assignments({"reservoir_top": top, "reservoir_base": base})
    lines += keys if len(pairs) == 1 else map(_comment, keys)
    return "\n".join([*lines, ""])


def _tops_with_bases(names: list[str]) -> list[tuple[str, str]]:
    by_folded_name = {name.casefold(): name for name in names}
    pairs = []
    for name in names:
        base = re.sub(r"\btop\b", "base", name.casefold())
        if base != name.casefold() and base in by_folded_name:
            pairs.append((name, by_folded_name[base]))
    return pairs


def _assignments(keys: Mapping[str, Any], folder: Path | None = None) -> list[str]:
    return [f"{key} = {toml_value(value, folder)}" for key, value in keys.items()]


def _comment(text: str) -> str:
    """Make a comment that no line break in a user's text can end."""
    return "# " + "".join(each if each.isprintable() else " " for each in text)
