"""What can be told about a piece of syntax by itself."""

import ast
from collections.abc import Iterator

Function = ast.FunctionDef | ast.AsyncFunctionDef
Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp


def parameters(node: Function | ast.Lambda) -> list[ast.arg]:
    args = node.args
    return [arg for arg in (*args.posonlyargs, *args.args, *args.kwonlyargs, args.vararg, args.kwarg) if arg]


def bound_names(node: ast.AST) -> Iterator[str]:
    """The names that `node` binds in the scope that it stands in, once for each binding."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
        yield node.id
    elif isinstance(node, ast.alias):
        yield node.asname or node.name
    elif isinstance(node, ast.ExceptHandler | Function | ast.ClassDef) and node.name:
        yield node.name
    if isinstance(node, Function | ast.Lambda):
        children = [node.args]
    elif isinstance(node, ast.ClassDef):
        children = [*node.bases]
    elif isinstance(node, ast.comprehension):
        children.remove(node.target)
    for child in children:
        yield from bound_names(child)


def is_resumable(function: Function) -> bool:
    """Whether it is a generator or a coroutine, whose work outlasts its call."""
    yields = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in ast.walk(function))
    return yields or isinstance(function, ast.AsyncFunctionDef)


def is_inert(node: ast.AST) -> bool:
    """Whether running `node` calls nothing and reads nothing that can change, so that it may be moved."""
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, Function):
        children = [*node.decorator_list, node.args]
    elif isinstance(node, ast.Lambda):
        children = [node.args]
    elif isinstance(node, ast.Assign) and not all(isinstance(name, ast.Name) for name in node.targets):
        return False
    elif isinstance(node, ast.Attribute):
        return node.attr == "setter"
    elif isinstance(node, ast.BinOp | ast.UnaryOp):
        return not any(isinstance(part, ast.Name) for part in ast.walk(node))
    elif not isinstance(node, _INERT) or (isinstance(node, ast.Dict) and None in node.keys):
        return False
    return all(map(is_inert, children))


_INERT = (
    ast.Assign | ast.ClassDef | ast.Pass | ast.Constant | ast.Name | ast.Tuple | ast.List | ast.Dict
) | (ast.arguments | ast.arg | ast.expr_context)


def literal(value: object) -> ast.expr:
    """A negative number is written as an operation, so that it gets its brackets in `(-2) ** n`."""
    if isinstance(value, int | float) and repr(value).startswith("-"):
        return ast.UnaryOp(ast.USub(), ast.Constant(-value))
    return ast.Constant(value)  # type: ignore[arg-type]
