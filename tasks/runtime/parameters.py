"""The base of every table in a study file."""

from pydantic import BaseModel, ConfigDict


class Parameters(BaseModel):
    """Immutable, finite and closed to unknown keys. The docstring under a field is its description for users.

    A field of type `Path` is an input file: the cache key holds its contents, not its name.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)
