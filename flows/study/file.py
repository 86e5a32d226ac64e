"""Reading a study from TOML, with errors that name the key and the remedy."""

import copy
import difflib
import re
import tomllib
from collections.abc import Sequence
from itertools import takewhile
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from updip.flows.study.model import Study, table_model
from updip.formats.text import read_text
from updip.numerics.errors import InputError

Location = tuple[int | str, ...]
_CUBE = "`updip init` writes one for a cube, and `updip interpret` needs none."
_OTHER_FILES = {".sgy": _CUBE, ".segy": _CUBE, ".data": "`updip simulate` runs a deck."}
_TYPE_NAME = re.compile(r"constrained-\w+|tuple\[.*")


def load_study(path: str | Path, overrides: Sequence[str] = ()) -> Study:
    """Read and validate a study file. Its paths are relative to it, and come back absolute.

    Each override is `KEY=VALUE`, such as `inversion.members=64` or `simulation.wells.0.skin=2`.
    """
    path = Path(path)
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Name the study file, such as {path / 'study.toml'}.")
    if instead := _OTHER_FILES.get(path.suffix.lower()):
        raise InputError(f"{path}: is not a study file. {instead}")
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        is_twice = "twice" in str(error) or "overwrite" in str(error)
        remedy = "Give each table and key once" if is_twice else "Put text in quotes, and write paths with /"
        raise InputError(f"{path}: is not valid TOML: {error}. {remedy}.") from None
    folder = path.resolve().parent
    return build_study({"name": folder.name[:100] or path.stem, **document}, overrides, str(path), folder)


def build_study(document: dict[str, Any], overrides: Sequence[str], origin: str, folder: Path) -> Study:
    """Validate nested tables. Errors name the `origin`, and paths are relative to the `folder`."""
    document = copy.deepcopy(document)
    for override in overrides:
        _override(document, override)
    try:
        study = Study.model_validate(document)
    except ValidationError as error:
        # A misspelt key also makes the right one missing, which is the same mistake.
        problems = [each for each in error.errors() if each["type"] == "extra_forbidden"] or error.errors()
        source = f"{origin} (with overrides)" if overrides else origin
        raise InputError("\n".join(f"{source}: {_explain(each)}" for each in problems)) from None
    resolved: Study = _resolve(study, folder)  # Workers need not share the current folder.
    return resolved


def _resolve(value: Any, folder: Path) -> Any:
    """Make every path within a value absolute."""
    if isinstance(value, Path):
        return folder / value.expanduser()
    if isinstance(value, BaseModel):
        return value.model_copy(update={name: _resolve(part, folder) for name, part in value})
    if isinstance(value, tuple):
        return tuple(_resolve(part, folder) for part in value)
    return value


def _override(document: dict[str, Any], override: str) -> None:
    """Apply one `KEY=VALUE`. A value that is not TOML is taken as text, so that names need no quotes."""
    key, equals, text = (part.strip() for part in override.partition("="))
    if not (key and equals):
        raise InputError(f"--set {override}: write it as KEY=VALUE, such as inversion.members=64.")
    try:
        value = tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        value = text
    *tables, last = [int(part) if part.isdecimal() else part for part in key.split(".")]
    table: Any = document
    try:
        for name in tables:
            table = table[name] if isinstance(name, int) else table.setdefault(name, {})
        table[last] = value
    except (AttributeError, LookupError, TypeError):
        raise InputError(
            f"--set {override}: the study has no {key}. Number a list's entries from 0: wells.0.name."
        ) from None


def _key(location: Location) -> str:
    return ".".join(map(str, location))


def _explain(problem: ErrorDetails) -> str:
    """Put one of Pydantic's findings in the words of a study file."""
    # Where a value may be of several types, pydantic adds each type's name to its place.
    location = tuple(takewhile(lambda part: not _TYPE_NAME.fullmatch(str(part)), problem["loc"]))
    key = _key(location)
    if problem["type"] == "extra_forbidden":
        return f"unknown key {key}. Did you mean {_nearest(location)}?"
    if problem["type"] == "missing":
        return f"{key} is missing. Add it."
    if problem["type"] == "tuple_type":
        name = location[-1]
        model = _model_at(location)
        if isinstance(name, str) and model and table_model(model.model_fields[name].annotation):
            return f"{key} is a list of tables. Start each one with [[{key}]]."
        return f"{key} is a list. Write its values in brackets, with commas between them."
    if problem["type"] == "model_type":
        return f"{key} is a table. Write its keys under a heading in brackets, as in the study file's reference."
    message = problem["msg"].removeprefix("Value error, ")
    if isinstance(problem["input"], dict | list):
        return f"{key}: {message}." if key else f"{message}."
    return f"{key} is {problem['input']!r}: {message[0].lower()}{message[1:]}."


def _model_at(location: Location) -> Any:
    """Find the model of the table that holds a key. A table of the user's own names has none."""
    model: Any = Study
    for name in location[:-1]:
        if model and isinstance(name, str):  # A number picks one of a list of tables, which all have one model.
            model = table_model(model.model_fields[name].annotation)
    return model


def _nearest(location: Location) -> str:
    """Find the most similar key of the same table, or the same key in another table."""
    model = _model_at(location)
    wrong = str(location[-1])
    if not difflib.get_close_matches(wrong, model.model_fields, cutoff=0.75):
        for table, field in Study.model_fields.items():
            other = table_model(field.annotation)
            if other and wrong in other.model_fields and table != "deck":
                return f"{table}.{wrong}"
    [nearest] = difflib.get_close_matches(wrong, model.model_fields, n=1, cutoff=0)
    return _key((*location[:-1], nearest))
