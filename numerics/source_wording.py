"""Removes from a syntax tree the words that are there for people, and that decide no number."""

import ast
from collections import Counter

_SAYS_A_MESSAGE = ("Error", "require", ".say")
"""The endings of the functions whose text arguments are only ever shown."""


def without_docstrings(tree: ast.Module) -> ast.Module:
    """Remove every docstring, also those that follow a constant or a field. The tree is changed in place."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
            if not node.body and not isinstance(node, ast.Module):
                node.body = [ast.Pass()]
    return tree


def without_messages(tree: ast.Module) -> ast.Module:
    """Blank the text of errors, of progress messages and of the descriptions of study keys, in place.

    Warnings and the labels of figures stay, because they are stored with a result.
    """
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            _blank_message_variables(node)
    for node in ast.walk(tree):
        if isinstance(node, ast.Raise):
            _Blanker().visit(node)
        elif isinstance(node, ast.Call):
            if ast.unparse(node.func) == "Field":
                node.keywords = [keyword for keyword in node.keywords if keyword.arg != "description"]
            if _says_a_message(node):
                node.args = [_blank() if _is_text(argument) else argument for argument in node.args]
    return ast.fix_missing_locations(tree)


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)


def _says_a_message(call: ast.Call) -> bool:
    return isinstance(call.func, ast.Name | ast.Attribute) and ast.unparse(call.func).endswith(_SAYS_A_MESSAGE)


def _blank_message_variables(function: ast.FunctionDef) -> None:
    """Blank the text of the local variables that are read by `raise` statements alone."""
    reads = Counter(_names_read(function))
    for node in ast.walk(function):
        if isinstance(node, ast.Raise):
            reads.subtract(_names_read(node))
        elif isinstance(node, ast.Global | ast.Nonlocal):
            reads.update(node.names)

    for node in ast.walk(function):
        match node:
            case ast.Assign(targets=[ast.Name(id=name)]) | ast.AugAssign(target=ast.Name(id=name)):
                if name in reads and reads[name] == 0 and _is_text(node.value):
                    node.value = _blank()


def _names_read(node: ast.AST) -> list[str]:
    return [each.id for each in ast.walk(node) if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Load)]


def _is_text(node: ast.AST) -> bool:
    if isinstance(node, ast.BinOp):
        return _is_text(node.left) or _is_text(node.right)
    if isinstance(node, ast.IfExp):
        return _is_text(node.body) and _is_text(node.orelse)
    if isinstance(node, ast.Constant):
        return isinstance(node.value, str)
    return isinstance(node, ast.JoinedStr)


def _blank() -> ast.Constant:
    return ast.Constant("")


class _Blanker(ast.NodeTransformer):
    """Blanks all the text under a node."""

    def visit(self, node: ast.AST) -> ast.AST:
        if _is_text(node):
            return _blank()
        return self.generic_visit(node)
