"""A hash of a module's code and of all the Updip code that it imports.

Both caches depend on it, Numba's and the store's, so it lives in the lowest layer.
"""

import ast
import hashlib
import os
import sys
import uuid
from contextlib import suppress
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

_PARSER = sys.version.encode() + Path(__file__).read_bytes()


@cache
def code_fingerprint(module: str) -> str:
    """Hash the syntax trees of `module` and the Updip modules that it imports, directly or not.

    Comments, docstrings and layout do not count.
    """
    digests: dict[str, str] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        if name not in digests:
            digests[name], imported = _read(name)
            pending.extend(imported)
    return hashlib.sha256(repr(sorted(digests.items())).encode()).hexdigest()


@cache
def _read(module: str) -> tuple[str, tuple[str, ...]]:
    path = _source_file(module)
    if path is None:
        raise ModuleNotFoundError(f"cannot find the source of {module}, so its results cannot be cached safely")
    digest, *names = _remembered(path.read_bytes()).split()
    # A name that is no module is something within one.
    return digest, tuple(name if _source_file(name) else name.rpartition(".")[0] for name in names)


def cache_folder() -> Path:
    """Where what is derived from the source alone is kept."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "updip"


def _remembered(source: bytes) -> str:
    """Parsing all the source would cost every process a second."""
    memo = cache_folder() / "source" / hashlib.sha256(_PARSER + source).hexdigest()
    with suppress(OSError, UnicodeError):
        if (text := memo.read_text()).endswith("\n"):
            return text
    text = " ".join(_parsed(source)) + "\n"
    with suppress(OSError):
        memo.parent.mkdir(parents=True, exist_ok=True)
        (draft := memo.with_suffix(f".{uuid.uuid4().hex}")).write_text(text)
        draft.replace(memo)
    return text


def _parsed(source: bytes) -> list[str]:
    """The hash of the syntax tree, and then the dotted names that it imports from Updip."""
    tree, imported = ast.parse(source), list[str]()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names if alias.name.startswith("updip.")]
        elif isinstance(node, ast.ImportFrom) and node.module and node.module.startswith("updip."):
            imported += [f"{node.module}.{alias.name}" for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return [hashlib.sha256(ast.dump(tree).encode()).hexdigest(), *imported]


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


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
    return Path(spec.origin) if spec and spec.origin else None
