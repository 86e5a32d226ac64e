"""Write `study-file.md` from the study model. A test fails when the page is out of date."""

import json
import typing
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from updip.flows import Study
from updip.flows.study.model import table_model

PAGE = Path(__file__).with_name("study-file.md")
INTRODUCTION = """# The study file

One TOML file describes a study. Paths are relative to it, keys end in their unit, and an unknown key is refused with
the nearest right one. Only `[seismic]`, or else a `[deck]`, `[storage_grid]` or `[time_lapse]`, is
required. A dash means that the key has no fixed default;
what Updip derives for it is recorded in `run.json` and the report. `--set KEY=VALUE` overrides any key, with lists
counted from 0: `--set simulation.wells.0.skin=2`.

`python docs/make_study_reference.py` writes this page from the code.
"""


def reference() -> str:
    return "\n".join([INTRODUCTION, *_tables(Study, "", "Top level", {})])


def _tables(model: type[BaseModel], prefix: str, heading: str, seen: dict[type, str]) -> Iterator[str]:
    if seen.setdefault(model, heading) != heading and len(model.model_fields) > 6:
        yield f"## {heading}\n\nIt has the keys of {seen[model]}.\n"
        return
    yield f"## {heading}\n\n{model.__doc__}\n\n| Key | Default | Meaning |\n|---|---|---|"
    inner = {name: table_model(field.annotation) for name, field in model.model_fields.items()}
    for name, field in model.model_fields.items():
        if not inner[name]:
            default = (
                "required"
                if field.is_required()
                else "-"
                if field.default is None
                else f"`{json.dumps(field.get_default(call_default_factory=True))}`"
            )
            choices = typing.get_args(field.annotation) if typing.get_origin(field.annotation) is typing.Literal else ()
            listed = f" One of {', '.join(f'`{each}`' for each in choices)}." if choices else ""
            yield f"| `{name}` | {default} | {field.description}{listed} |"
    yield ""
    for name, table in inner.items():
        if table:
            is_list = typing.get_origin(model.model_fields[name].annotation) is tuple
            yield from _tables(
                table, f"{prefix}{name}.", f"`[[{prefix}{name}]]`" if is_list else f"`[{prefix}{name}]`", seen
            )


if __name__ == "__main__":
    PAGE.write_text(reference(), encoding="utf-8")
