"""What the commands on single files do. None needs a server."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from updip.deployments.exit_status import command
from updip.deployments.progress import show_progress

_NOTES = (("assumed", "Assumed"), ("warnings", "Warning"))


@command
def show_file(path: Path, as_json: bool, kind: str | None, overrides: Sequence[str]) -> None:
    from updip.tools.inspection import inspect_file

    facts = inspect_file(path, kind, overrides)
    if as_json:
        print(json.dumps(facts, indent=1))
        return
    notes = [f"{label}: {text}" for key, label in _NOTES for text in facts.pop(key)]
    _say([*_lines(facts), *notes])


@command
def init_study(cube: Path, logs: Sequence[Path], out: Path, overrides: Sequence[str]) -> None:
    from updip.tools.new_study import write_study

    path = out if out.suffix.lower() == ".toml" else out / "study.toml"
    _say([*write_study(path, cube, logs, overrides), f"Wrote {path}. Look it over, and then: updip run {path}"])


@command
def export_result(out: Path, result: str, file: Path, choice: Mapping[str, str | None], force: bool) -> None:
    from updip.tools.exporting import export

    _say([f"Wrote {path}" for path in export(out, result, file, choice, force)])


@command
def run_deck(deck: Path, out: Path, *settings: Any) -> None:
    from updip.flows.deck_run import simulate_deck

    with show_progress():
        results = simulate_deck(deck, out, *settings)
    [stage] = json.loads((results / "run.json").read_text(encoding="utf-8"))["stages"]
    notes = [f"{label}: {text}" for key, label in _NOTES for text in stage[key]]
    _say([*notes, f"Wrote {results / 'summary.csv'} and {results / 'report.html'}"])


@command
def draw_from_image(image: Path, out: Path, *settings: Any) -> None:
    from updip.tools.image_draws import draw_models

    _say(draw_models(image, out, *settings))


def _lines(facts: Mapping[str, Any], indent: str = "") -> Iterator[str]:
    """Lay out facts one a line, with those of a nested table indented."""
    for name, value in facts.items():
        if isinstance(value, dict):
            yield f"{indent}{name}"
            yield from _lines(value, f"{indent}  ")
        elif value is not None:
            values = value if isinstance(value, list | tuple) else [value]
            texts = [f"{each:.10g}" if isinstance(each, float) else str(each) for each in values]
            separator = " x " if name == "shape" else ", "
            yield f"{indent + name:<24} {separator.join(texts)}"


def _say(lines: Sequence[str]) -> None:
    """Print lines without control characters, so that a name from a file cannot steer the terminal."""
    for line in lines:
        print("".join(each if each.isprintable() else " " for each in line))
