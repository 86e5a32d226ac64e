"""The base of every table in a study file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict


class Parameters(BaseModel):
    """Immutable, finite and closed to unknown keys. The docstring under a field is its description for users.

    A field of type `Path` is an input file: the cache key holds its contents, not its name.
    """

    # Defaults are validated too, or a default of 2 and a written 2.0 would have different keys.
    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, validate_default=True
    )


def input_files(value: Any, location: tuple[int | str, ...] = ()) -> Iterator[tuple[str, Path]]:
    """Each path within a model, with its dotted key."""
    if isinstance(value, Path):
        yield ".".join(map(str, location)), value
    elif isinstance(value, BaseModel | tuple):
        for name, part in value if isinstance(value, BaseModel) else enumerate(value):
            yield from input_files(part, (*location, name))
