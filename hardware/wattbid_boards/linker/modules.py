"""Reads modules, and sorts their top-level names into constants, other modules and definitions."""

import ast
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wattbid_aggregator.errors import InputError

from .simplify import simplify
from .syntax import Function, bound_names, is_inert

_ON_INTEGERS: dict[type, Callable[[int, int], int]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.LShift: operator.lshift,
    ast.BitOr: operator.or_,
}


class LinkError(InputError):
    """Source that the linker cannot prove that it would link faithfully."""


@dataclass(frozen=True)
class Constant:
    value: Any


@dataclass(eq=False)
class Definition:
    """One top-level statement. A symbol is `module:name`, or `:name` for something of MicroPython's."""

    module: "Module"
    node: ast.stmt
    symbols: list[str]
    order: int  # definitions run in this order


@dataclass(eq=False)
class Module:
    name: str
    path: Path
    names: "dict[str, Constant | Module | str]" = field(default_factory=dict)
    effects: list[Definition] = field(default_factory=list)  # what importing it runs, and is not inert

    def error(self, node: ast.AST, problem: str) -> LinkError:
        return LinkError(f"{self.path}, line {getattr(node, 'lineno', 1)}: cannot link {problem}")


class Program:
    def __init__(self, folders: Sequence[Path]) -> None:
        self.definitions: dict[str, Definition] = {}  # by symbol
        self._folders = folders
        self._modules: dict[str, Module] = {}
        self._reading: list[str] = []

    def path(self, name: str) -> Path | None:
        stems = [folder.joinpath(*name.split(".")) for folder in self._folders]
        paths = [path for stem in stems for path in (stem / "__init__.py", stem.with_suffix(".py"))]
        return next((path for path in paths if path.is_file()), None)

    def is_ours(self, node: ast.Import | ast.ImportFrom) -> bool:
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else [node.module or ""]
        return bool(getattr(node, "level", 0)) or any(self.path(name.split(".")[0]) for name in names)

    def load(self, name: str, importer: Module, node: ast.AST) -> Module:
        if name in self._reading:
            raise importer.error(node, f"a circular import of {name}")
        if name not in self._modules:
            path = self.path(name)
            if not path:
                raise importer.error(node, f"an import of {name}, which does not exist")
            module = self._modules[name] = Module(name, path)
            self._reading.append(name)
            if "." in name:
                module.effects += self.load(name.rpartition(".")[0], importer, node).effects
            for statement in _parse(module):
                self._add(module, statement)
            self._reading.pop()
        return self._modules[name]

    def imported(
        self, module: Module, node: ast.Import | ast.ImportFrom, effects: list[Definition]
    ) -> "list[tuple[str, Constant | Module | str]]":
        """The names that an import of our own modules binds. What it runs is added to `effects`."""
        bindings: list[tuple[str, Constant | Module | str]] = []
        for alias in node.names:
            if alias.name == "*" or "." in alias.name:
                raise module.error(node, f"import {alias.name}: name what is imported")
            if isinstance(node, ast.Import):
                source = self.load(alias.name, module, node)
                target: Constant | Module | str = source
            else:
                source = self.load(_absolute(module, node), module, node)
                if alias.name in source.names:
                    target = source.names[alias.name]
                else:
                    target = source = self.load(f"{source.name}.{alias.name}", module, node)
            effects += [effect for effect in source.effects if effect not in effects]
            bindings.append((alias.asname or alias.name, target))
        return bindings

    def _add(self, module: Module, node: ast.stmt) -> None:
        bindings: Sequence[tuple[str, Constant | Module | str]]
        is_import = isinstance(node, ast.Import | ast.ImportFrom)
        if not isinstance(node, ast.Import | ast.ImportFrom):
            bindings = _constants(module, node) or self._define(module, node)
        elif self.is_ours(node):
            bindings = self.imported(module, node, module.effects)
        else:
            bindings = [self._outside(module, node, alias) for alias in node.names]
        for name, target in bindings:
            if name in module.names and not (is_import and module.names[name] == target):
                raise module.error(node, f"{name}, which is defined twice")
            module.names[name] = target

    def _define(self, module: Module, node: ast.stmt) -> list[tuple[str, str]]:
        symbols = {name: f"{module.name}:{name}" for name in bound_names(node)}
        if not (symbols and isinstance(node, ast.Assign | ast.ClassDef | Function)):
            raise module.error(node, "a top-level statement other than an import or a definition")
        definition = Definition(module, node, list(symbols.values()), len(self.definitions))
        self.definitions.update(dict.fromkeys(definition.symbols, definition))
        if not is_inert(node):
            module.effects.append(definition)
        return list(symbols.items())

    def _outside(
        self, module: Module, node: ast.Import | ast.ImportFrom, alias: ast.alias
    ) -> tuple[str, str]:
        """All the modules that import one thing of MicroPython's share one import of it."""
        if alias.name == "*" or "." in alias.name:
            raise module.error(node, f"import {alias.name}: name what is imported")
        statement: ast.stmt
        if isinstance(node, ast.Import):
            symbol = f":{alias.name}"
            statement = ast.Import([ast.alias(alias.name, symbol)])
        else:
            symbol = f":{node.module}.{alias.name}"
            statement = ast.ImportFrom(node.module, [ast.alias(alias.name, symbol)], 0)
        self.definitions.setdefault(symbol, Definition(module, statement, [symbol], len(self.definitions)))
        return alias.asname or alias.name, symbol


def _parse(module: Module) -> list[ast.stmt]:
    try:
        return simplify(ast.parse(module.path.read_bytes()))
    except SyntaxError as error:
        raise LinkError(f"{module.path}, line {error.lineno}: {error.msg}") from None


def _absolute(module: Module, node: ast.ImportFrom) -> str:
    if not node.level:
        return node.module or ""
    parts = module.name.split(".") + ([""] if module.path.name == "__init__.py" else [])
    return ".".join(parts[: -node.level] + ([node.module] if node.module else []))


def _constants(module: Module, node: ast.stmt) -> list[tuple[str, Constant]]:
    """The names that `node` binds, if it is `A = constant`, `A, B = constants` or `A, B = range(2)`."""
    values: Sequence[Constant | None]
    match node:
        case ast.Assign([ast.Name() as name], value):
            names, values = list[ast.expr]([name]), [_constant(module, value)]
        case ast.Assign([ast.Tuple(names)], ast.Tuple(items)):
            values = [_constant(module, item) for item in items]
        case ast.Assign([ast.Tuple(names)], ast.Call(ast.Name("range"), [ast.Constant(int(count))])):
            values = [] if "range" in module.names else [Constant(index) for index in range(count)]
        case _:
            return []
    pairs = [
        (n.id, value) for n, value in zip(names, values, strict=False) if isinstance(n, ast.Name) and value
    ]
    return pairs if len(pairs) == len(names) == len(values) else []


def _constant(module: Module, node: ast.expr) -> Constant | None:
    """Only integers are folded: a board's floats round differently."""
    found: object = None
    match node:
        case ast.Constant(value):
            found = Constant(value)
        case ast.Name(name):
            found = module.names.get(name)
        case ast.Attribute(ast.Name(name), attribute) if isinstance(other := module.names.get(name), Module):
            found = other.names.get(attribute)
        case ast.UnaryOp(ast.USub(), operand):
            if (inner := _constant(module, operand)) and type(inner.value) in (int, float):
                found = Constant(-inner.value)
        case ast.BinOp(left, operation, right) if type(operation) in _ON_INTEGERS:
            a, b = _constant(module, left), _constant(module, right)
            if a and b and type(a.value) is type(b.value) is int:
                found = Constant(_ON_INTEGERS[type(operation)](a.value, b.value))
    return found if isinstance(found, Constant) else None
