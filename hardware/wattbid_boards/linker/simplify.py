"""Rewrites a module without its types and docstrings, and in forms that survive linking."""

import ast
from typing import Any


def simplify(tree: ast.Module) -> list[ast.stmt]:
    _Simplifier().visit(tree)
    return [statement for statement in tree.body if not isinstance(statement, ast.Pass)]


def _is_type_checking(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id == "TYPE_CHECKING"


class _Simplifier(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return node

    def visit_Expr(self, node: ast.Expr) -> ast.AST:
        return ast.Pass() if isinstance(node.value, ast.Constant) else self.generic_visit(node)

    def visit_If(self, node: ast.If) -> Any:
        if _is_type_checking(node.test):
            node.body = [ast.Pass()]
            self.generic_visit(node)
            return node.orelse or node.body
        return self.generic_visit(node)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        node.annotation = None
        return node

    def visit_FunctionDef(self, node: ast.FunctionDef | ast.AsyncFunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST:
        if node.value is None:
            return ast.Pass()
        return self.generic_visit(ast.copy_location(ast.Assign([node.target], node.value), node))

    def visit_Assert(self, node: ast.Assert) -> ast.AST:
        """The compiler option that drops line numbers would drop assertions too."""
        name = ast.copy_location(ast.Name("AssertionError", ast.Load()), node)
        error = ast.copy_location(ast.Call(name, [node.msg] if node.msg else [], []), node)
        check = ast.If(ast.UnaryOp(ast.Not(), node.test), [ast.Raise(error)], [])
        return self.generic_visit(ast.copy_location(check, node))

    def visit_JoinedStr(self, node: ast.JoinedStr) -> ast.AST:
        """MicroPython does the same, but cannot read an f-string into which a text has been inlined."""
        values: list[ast.expr] = []
        method = ast.Attribute(ast.Constant(_template(node, values)), "format", ast.Load())
        call = ast.Call(ast.copy_location(method, node), values, [])
        return self.generic_visit(ast.copy_location(call, node))


def _template(node: ast.expr, values: list[ast.expr]) -> str:
    """The text for `str.format`. Its arguments are added to `values`."""
    if isinstance(node, ast.JoinedStr):
        return "".join(_template(part, values) for part in node.values)
    if isinstance(node, ast.FormattedValue):
        values.append(node.value)
        conversion = "!" + chr(node.conversion) if node.conversion > 0 else ""
        return (
            "{" + conversion + (":" + _template(node.format_spec, values) if node.format_spec else "") + "}"
        )
    assert isinstance(node, ast.Constant)
    return str(node.value).replace("{", "{{").replace("}", "}}")
