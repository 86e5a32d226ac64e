"""Cache keys: hashes of values, of code, of the contents of files, and of stored datasets."""

import dataclasses
import datetime
import hashlib
import json
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
import xxhash
from pydantic import BaseModel

from updip.numerics.errors import InputError
from updip.numerics.fingerprint import definition_fingerprint
from updip.tasks.runtime.datasets import Source
from updip.tasks.runtime.store.entries import Entry

_LARGEST_HASHED_DATASET_BYTES = 32_000_000

RUNTIME = "updip.tasks.runtime"
RUNTIME_REVISION = 1
"""Stands in every key for the code of the runtime, which moves numbers about but decides none.

Raise it with any change to the runtime that does alter a result, such as the way in which seeds are derived.
"""


def code_key(definition: Callable[..., Any]) -> str:
    """Hash the code that decides the numbers of a function or a class. The runtime and error messages do not."""
    fingerprint = definition_fingerprint(definition, with_messages=False, leaving_out=(RUNTIME,))
    return key_of(RUNTIME_REVISION, fingerprint)


def key_of(*values: Any) -> str:
    """Hash plain values, arrays, dataclasses and parameter models. Files and datasets count by their contents.

    Any other type is refused, because a key that ignored part of a value would return stale results.
    """
    return hashlib.sha256(json.dumps(_describe(values)).encode()).hexdigest()[:32]


def _describe(value: Any) -> Any:
    match value:
        case None | bool() | int() | float() | str():
            return value
        case Path():
            return ["file", file_digest(value)]
        case Source():
            return ["dataset", _source_digest(value, value.path.stat().st_mtime_ns)]
        case datetime.date():
            return value.isoformat()
        case np.ndarray() | np.generic():
            data = repr(value.tolist()).encode() if value.dtype.kind in "OT" else value.tobytes()
            return [str(value.dtype), value.shape, hashlib.sha256(data).hexdigest()]
        case np.random.SeedSequence():
            return _describe([value.entropy, value.spawn_key])
        case xr.Dataset():
            variables = {name: (each.dims, each.values, each.attrs) for name, each in value.variables.items()}
            return _describe([variables, value.attrs])
        case BaseModel():
            return [_class_key(value), _describe(dict(value))]
        case Mapping():
            return {str(name): _describe(value[name]) for name in sorted(value, key=str)}
        case list() | tuple():
            return [_describe(item) for item in value]
        case _ if dataclasses.is_dataclass(value):
            fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
            return [_class_key(value), _describe(fields)]
    raise TypeError(f"a value of type {type(value).__name__} cannot be part of a cache key")


def _class_key(value: Any) -> str:
    """Hash the methods that an argument brings with it, which its function need not name."""
    module = type(value).__module__
    if module.startswith("updip.") and not module.startswith(RUNTIME):
        return code_key(type(value))
    return ""


def file_digest(path: Path) -> str:
    """Hash a file's bytes. A process reads the file again only when it has been touched."""
    try:
        status = path.stat()
        return _file_digest(path, status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path and its permissions.") from None


@lru_cache(maxsize=4096)
def _file_digest(path: Path, *_status: int) -> str:
    # SHA-256 would take a third as long as importing a cube does.
    with path.open("rb") as file:
        return hashlib.file_digest(file, xxhash.xxh3_128).hexdigest()


@lru_cache(maxsize=4096)
def _source_digest(source: Source, _modified: int) -> str:
    # Hashing contents lets a member keep its key when the ensemble around it grows. A volume is too large for
    # that, and is known by the key of its entry.
    dataset = source.open()
    if dataset.nbytes > _LARGEST_HASHED_DATASET_BYTES and Entry(source.path.parent).is_complete():
        return key_of(source.path.parent.name, source.path.name, source.selected_member)
    return key_of(dataset)
