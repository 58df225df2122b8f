"""Frees the code that only starting needs: most constructors, and all that reads settings and state.

It applies to a `main` whose last statement is `asyncio.run(...)`. What can run from there on is what that
statement reaches, and what anything before it may have handed on as a value instead of calling it.
"""

import ast
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from .reach import PROTOCOLS, Reach
from .syntax import Function, is_resumable

_SHED = "_shed"
_TEXTS = "_texts"


@dataclass
class Shedding:
    """Made while names are still symbols. `apply` once they are short."""

    main: ast.FunctionDef
    functions: list[Function | ast.alias] = field(default_factory=list)  # at top level, or imported there
    methods: list[tuple[ast.ClassDef, Function]] = field(default_factory=list)

    def apply(self, chunks: dict[str, ast.Module]) -> None:
        texts = self._own_texts(chunks)
        store = f"{next(iter(chunks))}_texts"
        for tree in chunks.values():
            here = [
                *tree.body,
                *(a for node in tree.body if isinstance(node, ast.ImportFrom) for a in node.names),
            ]
            names = [_SHED, *(function.name for function in self.functions if function in here)]
            if _move_texts(self._dead_in(tree), texts):
                tree.body[:0] = ast.parse(f"from {store} import {_TEXTS}").body
                names.append(_TEXTS)
            targets = names + [
                f"{owner.name}.{method.name}" for owner, method in self.methods if owner in here
            ]
            tree.body += ast.parse(
                f"def {_SHED}():\n global {', '.join(names)}\n {' = '.join(targets)} = None"
            ).body
        self.main.body[-1:-1] = ast.parse(
            f"for _chunk in {tuple(chunks)}:\n"
            " _chunk = __import__('sys').modules.get(_chunk)\n"
            f" if _chunk: _chunk.{_SHED}()\n"
            f"__import__('sys').modules.pop({store!r}, None)"
        ).body
        if texts:  # as one text, because MicroPython would keep each short one for ever
            chunks[store] = ast.parse(f"{_TEXTS} = {chr(0).join(texts)!r}.split({chr(0)!r})")

    def _dead_in(self, tree: ast.Module) -> list[Function]:
        functions = [node for node in self.functions if isinstance(node, Function) and node in tree.body]
        return functions + [method for owner, method in self.methods if owner in tree.body]

    def _own_texts(self, chunks: dict[str, ast.Module]) -> list[str]:
        """The texts that only the freed code has. Left in their chunk, they would outlast that code."""
        everywhere = Counter(text for tree in chunks.values() for text in _texts(tree))
        dead = [function for tree in chunks.values() for function in self._dead_in(tree)]
        own = Counter(text for function in dead for text in _texts(function))
        return [text for text, count in own.items() if count == everywhere[text] and chr(0) not in text]


def _texts(node: ast.AST) -> list[str]:
    return [n.value for n in ast.walk(node) if isinstance(n, ast.Constant) and isinstance(n.value, str)]


def _move_texts(functions: list[Function], texts: list[str]) -> bool:
    """Make the functions look those texts up in the list. Returns whether they had any."""

    class Mover(ast.NodeTransformer):
        def visit_Constant(self, node: ast.Constant) -> ast.AST:
            if node.value not in texts:
                return node
            return ast.parse(f"{_TEXTS}[{texts.index(str(node.value))}]", mode="eval").body

    found = any(text in texts for function in functions for text in _texts(function))
    for function in functions:
        Mover().visit(function)
    return found


def plan_shedding(reach: Reach, chunks: dict[str, ast.Module]) -> Shedding | None:
    main = reach.program.definitions[reach.main].node
    match main:
        case ast.FunctionDef(body=[*_, ast.Expr(ast.Call(ast.Attribute(ast.Name(":asyncio"), "run")))]):
            pass
        case _:
            return None
    top = [node for tree in chunks.values() for node in tree.body]
    functions = {node.name: node for node in top if isinstance(node, Function)}
    classes = [node for node in top if isinstance(node, ast.ClassDef)]
    methods = [(owner, part) for owner in classes for part in owner.body if isinstance(part, Function)]
    named = list(functions.items())
    named += [(owner.name if m.name == "__init__" else m.name, m) for owner, m in methods]
    used = set(_mentions(main.body[-1]))
    for node in top:
        used.update(_handed_on(node))
    live = {m for owner, m in methods if _is_implicit(reach, owner, m)}
    live |= {function for _, function in named if is_resumable(function)}
    unread = list(live)
    while True:
        for function in unread:
            used.update(_mentions(function))
        if not (unread := [f for name, f in named if name in used and f not in live]):
            break
        live.update(unread)
    dead = {name for name, function in functions.items() if function not in live and function is not main}
    imported = [alias for node in top if isinstance(node, ast.ImportFrom) for alias in node.names]
    return Shedding(
        main,
        [*(functions[name] for name in functions if name in dead), *(a for a in imported if a.name in dead)],
        [(owner, method) for owner, method in methods if method not in live],
    )


def _mentions(node: ast.AST) -> Iterator[str]:
    """Every symbol, attribute and text in `node`. A class that is only looked into is not mentioned."""
    match node:
        case ast.Name(name) | ast.alias(name) | ast.Constant(str(name)):
            yield name
        case ast.Attribute(value, name):
            yield name
            if isinstance(value, ast.Name):
                return
    for child in ast.iter_child_nodes(node):
        yield from _mentions(child)


def _handed_on(node: ast.AST, inside: bool = False) -> Iterator[str]:
    """What `node` mentions other than to call it there and then. `inside` says that it is in a function."""
    children = list(ast.iter_child_nodes(node))
    match node:
        case ast.Lambda() | ast.GeneratorExp():
            yield from _mentions(node)
        case ast.FunctionDef() | ast.AsyncFunctionDef() | ast.ClassDef() if inside:
            yield from _mentions(node)
        case ast.FunctionDef() | ast.AsyncFunctionDef():
            imports = {a.asname: a.name for a in ast.walk(node) if isinstance(a, ast.alias)}
            for child in children:
                yield from (imports.get(name, name) for name in _handed_on(child, True))
        case ast.Call(ast.Name() | ast.Attribute() as callee) if inside:
            children.remove(callee)
            for child in (*children, *ast.iter_child_nodes(callee)):
                yield from _handed_on(child, inside)
        case ast.Name(name, ast.Load()) | ast.Constant(str(name)):
            yield name
        case ast.Assign() if not inside:  # a chunk may be loaded later, and run this then
            yield from _mentions(node)
        case _:
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Load):
                yield node.attr
            for child in children:
                yield from _handed_on(child, inside)


def _is_implicit(reach: Reach, owner: ast.ClassDef, method: Function) -> bool:
    """Whether it may be called without being named, as a constructor may through `cls`."""
    if method.name == "__init__":
        implicit = any(getattr(node, "id", "") == "classmethod" for node in ast.walk(owner))
    else:
        implicit = method.name.startswith("__") or method.name in PROTOCOLS
    return implicit or reach.program.definitions[owner.name] in reach.open_classes
