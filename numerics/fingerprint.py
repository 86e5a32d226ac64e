"""A hash of a module's code and of all the Updip code that it imports.

Both caches depend on it, Numba's and the store's, so it lives in the lowest layer.
"""

import ast
import hashlib
import sys
from functools import cache
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path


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
    tree = ast.parse(path.read_bytes())
    imported: list[str] = []
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            imported += [alias.name for alias in node.names if alias.name.startswith("updip.")]
        elif isinstance(node, ast.ImportFrom) and node.module and node.module.startswith("updip."):
            children = [f"{node.module}.{alias.name}" for alias in node.names]
            imported += [child if _source_file(child) else node.module for child in children]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return hashlib.sha256(ast.dump(tree).encode()).hexdigest(), tuple(imported)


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
