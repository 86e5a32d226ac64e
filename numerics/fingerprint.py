"""A hash of a piece of code and of all the Updip code that it reaches.

The unit is the top-level definition: a function, a class with all its methods, or a constant. So a stage that uses
one function of a package does not depend on the rest of that package.

Both caches depend on these hashes, Numba's and the store's, so they live in the lowest layer.
"""

import hashlib
import json
import os
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from updip.numerics import source_outline, source_wording
from updip.numerics.source_outline import ALWAYS, Outline, outline_of

_OUTLINER = sys.version.encode() + b"".join(
    Path(str(module.__file__)).read_bytes() for module in (source_outline, source_wording)
)
"""What an outline depends on, besides the source that it outlines."""

_WHOLE_MODULE = "*"


class Place(NamedTuple):
    """Where a definition stands."""

    module: str
    name: str


def code_fingerprint(module: str) -> str:
    """Hash all of a module, and the Updip code that it reaches. Comments, docstrings and layout do not count."""
    return _fingerprint(Place(module, _WHOLE_MODULE), with_messages=True, leaving_out=())


def definition_fingerprint(
    definition: Callable[..., Any], with_messages: bool = True, leaving_out: tuple[str, ...] = ()
) -> str:
    """Hash a function or a class, and the Updip code that it reaches.

    Parameters
    ----------
    definition
        A function that is nested in another counts as the outer one, and a lambda as its whole module.
    with_messages
        Whether the wording of errors counts.
    leaving_out
        The packages and modules whose code does not count.
    """
    return _fingerprint(_place_of(definition), with_messages, leaving_out)


def definitions_reached(definition: Callable[..., Any], leaving_out: tuple[str, ...] = ()) -> set[Place]:
    """List the definitions that `definition_fingerprint` hashes."""
    return set(_digests(_place_of(definition), with_messages=False, leaving_out=leaving_out))


def cache_folder() -> Path:
    """Give the folder that keeps what is derived from the source alone."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "updip"


def _place_of(definition: Callable[..., Any]) -> Place:
    outermost = definition.__qualname__.partition(".")[0]
    return Place(definition.__module__, outermost)


@cache
def _fingerprint(start: Place, with_messages: bool, leaving_out: tuple[str, ...]) -> str:
    digests = _digests(start, with_messages, leaving_out)
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


def _digests(start: Place, with_messages: bool, leaving_out: tuple[str, ...]) -> dict[Place, str]:
    """Follow the names from one definition to all that it reaches, and give the hash of each."""
    ignored = (__name__, *leaving_out)
    if start.name not in _outline(start.module, with_messages)["definitions"]:
        start = Place(start.module, _WHOLE_MODULE)

    digests: dict[Place, str] = {}
    seen = {start}
    pending = [start]
    while pending:
        place = pending.pop()
        digest, reached = _look_up(place, with_messages)
        if digest:
            digests[Place(place.module, place.name.partition(".")[0])] = digest
        for other in reached:
            if other not in seen and not _is_within(other.module, ignored):
                seen.add(other)
                pending.append(other)
    return digests


def _is_within(module: str, packages: tuple[str, ...]) -> bool:
    return any(module == package or module.startswith(f"{package}.") for package in packages)


@cache
def _look_up(place: Place, with_messages: bool) -> tuple[str, tuple[Place, ...]]:
    """Give the hash of what a dotted name means in its module, and the places that it leads to.

    The hash is empty for a name that the module does not bind, such as a built-in.
    """
    module = place.module
    outline = _outline(module, with_messages)
    if place.name == _WHOLE_MODULE:
        return "", tuple(Place(module, name) for name in [*outline["definitions"], *outline["imports"]])

    name, dot, attributes = place.name.partition(".")
    digest = ""
    reached = [Place(module, ALWAYS)]
    if name in outline["imports"]:
        digest += outline["imports"][name]
        reached.extend(_places_in_updip(outline["imports"][name] + dot + attributes))
    if name in outline["definitions"]:
        definition = outline["definitions"][name]
        digest += definition["digest"]
        reached.extend(Place(module, used) for used in definition["uses"])
        for imported in definition["imports"]:
            reached.extend(_places_in_updip(imported))
    return digest, tuple(reached)


def _places_in_updip(dotted_name: str) -> Iterator[Place]:
    """Split a full dotted name into a module and a name within it. Yield nothing for another library's."""
    parts = dotted_name.split(".")
    if parts[0] != "updip" or len(parts) == 1:
        return
    length = 2
    while length < len(parts) and _source_file(".".join(parts[: length + 1])):
        # A package may bind a name that is also one of its modules', so both meanings count.
        yield Place(".".join(parts[:length]), ".".join(parts[length:]))
        length += 1
    yield Place(".".join(parts[:length]), ".".join(parts[length:]) or _WHOLE_MODULE)


@cache
def _outline(module: str, with_messages: bool) -> Outline:
    """Outline a module, by way of a copy on disk: parsing all the source would cost every process seconds."""
    path = _source_file(module)
    if path is None:
        raise ModuleNotFoundError(f"cannot find the source of {module}, so its results cannot be cached safely")
    source = path.read_bytes()
    name = hashlib.sha256(_OUTLINER + bytes([with_messages]) + source).hexdigest()
    copy = cache_folder() / "source" / name
    with suppress(OSError, ValueError):
        stored: Outline = json.loads(copy.read_bytes())
        return stored

    outline = outline_of(source, with_messages)
    with suppress(OSError):
        copy.parent.mkdir(parents=True, exist_ok=True)
        draft = copy.with_suffix(f".{uuid.uuid4().hex}")
        draft.write_text(json.dumps(outline))
        draft.replace(copy)
    return outline


@cache
def _source_file(module: str) -> Path | None:
    """Find a module's file without importing it."""
    if file := getattr(sys.modules.get(module), "__file__", None):
        return Path(file)
    parts = module.split(".")
    spec = find_spec(".".join(parts[:2]))
    for part in parts[2:]:
        if spec is None or spec.submodule_search_locations is None:
            return None
        spec = PathFinder.find_spec(part, list(spec.submodule_search_locations))
    if spec is None or spec.origin is None:
        return None
    return Path(spec.origin)
