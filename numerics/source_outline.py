"""The outline of a module's source: a hash of each top-level definition, and the names that it uses.

`fingerprint.py` follows these names from module to module.
"""

import ast
import hashlib
import symtable
from collections.abc import Iterator
from typing import TypedDict

from updip.numerics.source_wording import without_docstrings, without_messages

ALWAYS = "<module>"
"""The name under which an outline lists the statements that may affect any definition of their module."""

# Any other decorator may register its function somewhere, as Numba's `overload` does. The function then takes
# effect although no code names it.
_PLAIN_DECORATORS = ("cache", "contextmanager", "dataclass", "intrinsic", "kernel", "lane_function")


class Definition(TypedDict):
    """What a module binds to one top-level name."""

    digest: str
    uses: list[str]
    """The module's own top-level names that it uses, each with the attributes that follow, as in `np.linalg.norm`."""
    imports: list[str]
    """The full dotted names that it imports within its body."""


class Outline(TypedDict):
    """A module, as far as a fingerprint needs it."""

    definitions: dict[str, Definition]
    imports: dict[str, str]
    """The full dotted name behind each name that the module imports at its top level."""


def outline_of(source: bytes, with_messages: bool) -> Outline:
    """Outline a module. Comments, docstrings and layout never count, and messages count only on request."""
    tree = without_docstrings(ast.parse(source))
    if not with_messages:
        tree = without_messages(tree)

    imports: dict[str, str] = {}
    statements: dict[str, list[ast.stmt]] = {ALWAYS: []}
    for statement in tree.body:
        if isinstance(statement, ast.Import | ast.ImportFrom):
            imports.update(_bindings(statement))
            continue
        for name in _names_defined_by(statement):
            statements.setdefault(name, []).append(statement)
    definitions = {name: _definition(body) for name, body in statements.items()}
    return Outline(definitions=definitions, imports=imports)


def _bindings(statement: ast.Import | ast.ImportFrom) -> Iterator[tuple[str, str]]:
    """Yield each name that an import binds, with the full dotted name of what it stands for."""
    for alias in statement.names:
        if isinstance(statement, ast.ImportFrom):
            yield alias.asname or alias.name, f"{statement.module}.{alias.name}"
        elif alias.asname:
            yield alias.asname, alias.name
        else:
            package = alias.name.partition(".")[0]
            yield package, package


def _names_defined_by(statement: ast.stmt) -> list[str]:
    if isinstance(statement, ast.FunctionDef | ast.ClassDef):
        if all(map(_is_plain_decorator, statement.decorator_list)):
            return [statement.name]
        return [statement.name, ALWAYS]

    if isinstance(statement, ast.Assign):
        targets = statement.targets
    elif isinstance(statement, ast.AnnAssign | ast.AugAssign):
        targets = [statement.target]
    else:
        return [ALWAYS]
    parts = [node for target in targets for node in ast.walk(target)]
    if any(isinstance(node, ast.Attribute | ast.Subscript) for node in parts):
        return [ALWAYS]  # It changes an object that exists already.
    return [node.id for node in parts if isinstance(node, ast.Name)]


def _is_plain_decorator(decorator: ast.expr) -> bool:
    function = decorator.func if isinstance(decorator, ast.Call) else decorator
    return ast.unparse(function).endswith(_PLAIN_DECORATORS)


def _definition(statements: list[ast.stmt]) -> Definition:
    module = ast.Module(body=statements, type_ignores=[])
    global_names = set(_global_names(symtable.symtable(ast.unparse(module), "<outline>", "exec")))
    uses = {name for name in _dotted_names(module) if name.partition(".")[0] in global_names}
    imports: set[str] = set()
    for node in ast.walk(module):
        if isinstance(node, ast.Import):
            imports.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            imports.update(target for _, target in _bindings(node))
        elif isinstance(node, ast.arg | ast.AnnAssign) and node.annotation:
            uses.update(_quoted_names(node.annotation))
        elif isinstance(node, ast.FunctionDef) and node.returns:
            uses.update(_quoted_names(node.returns))
    digest = hashlib.sha256(ast.dump(module).encode()).hexdigest()
    return Definition(digest=digest, uses=sorted(uses), imports=sorted(imports))


def _global_names(scope: symtable.SymbolTable) -> Iterator[str]:
    """Yield the names that are looked up in the module, which leaves out the local variables of functions."""
    for symbol in scope.get_symbols():
        # The body of a class falls back on the module even for a name that it binds itself.
        if not isinstance(scope, symtable.Function) or symbol.is_global():
            yield symbol.get_name()
    for inner in scope.get_children():
        yield from _global_names(inner)


def _dotted_names(node: ast.AST) -> Iterator[str]:
    """Yield each name under a node, with all the attributes that follow it."""
    attributes: list[str] = []
    while isinstance(node, ast.Attribute):
        attributes.insert(0, node.attr)
        node = node.value
    if isinstance(node, ast.Name):
        yield ".".join([node.id, *attributes])
        return
    for child in ast.iter_child_nodes(node):
        yield from _dotted_names(child)


def _quoted_names(annotation: ast.expr) -> Iterator[str]:
    """Yield the names in the quoted parts of an annotation, which is how a class is named before it exists."""
    for node in ast.walk(annotation):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            try:
                yield from _dotted_names(ast.parse(node.value, mode="eval"))
            except SyntaxError:
                continue  # It is text, such as a value of a `Literal`.
