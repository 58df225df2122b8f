"""Finds the attributes and methods that only the program's own classes have, so that they can be renamed."""

import ast

from .reach import PROTOCOLS, Reach
from .rom import ATTRIBUTES
from .syntax import Function

# The loader is compiled apart, and hands the application an object with these.
_LOADER = ("board", "failed", "feed", "folder", "record", "spare", "trial", "version")
_SEEING_ANY_NAME = ("__getattr__", "__setattr__", "__delattr__")

Place = tuple[ast.AST, str]  # a node, and its field that holds a name


def own_attributes(reach: Reach, nodes: list[ast.AST], texts: set[str]) -> dict[str, list[Place]]:
    """Every place of each such name. One that is also a text may be looked up by it, and is left out."""
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    methods = [part for node in classes for part in node.body if isinstance(part, Function)]
    if any(method.name in _SEEING_ANY_NAME for method in methods):
        return {}
    places: dict[str, list[Place]] = {method.name: [] for method in methods}
    fixed = {*ATTRIBUTES, *PROTOCOLS, *_LOADER, *texts, *(n.id for n in nodes if isinstance(n, ast.Name))}
    open_classes = [definition.node for definition in reach.open_classes]
    for owner in classes:
        own = [node for node in ast.walk(owner) if isinstance(node, ast.Attribute) and _is_of_self(node)]
        names = [node.attr for node in own] + [part.name for part in owner.body if isinstance(part, Function)]
        if owner.bases or owner in open_classes or "__dict__" in names:
            fixed.update(names)
        places |= {node.attr: [] for node in own if isinstance(node.ctx, ast.Store)}
    for method in methods:
        places[method.name].append((method, "name"))
    for node in nodes:
        if isinstance(node, ast.Attribute) and node.attr in places:
            places[node.attr].append((node, "attr"))
            if _is_of_micropython(node):
                fixed.add(node.attr)
    return {name: found for name, found in places.items() if name not in fixed and not name.startswith("__")}


def _is_of_self(node: ast.Attribute) -> bool:
    return isinstance(node.value, ast.Name) and node.value.id == "self@0"


def _is_of_micropython(node: ast.expr) -> bool:
    """Whether it is read from one of MicroPython's modules, as in `machine.Pin.OUT`."""
    while isinstance(node, ast.Attribute):
        node = node.value
    return isinstance(node, ast.Name) and node.id.startswith(":")
