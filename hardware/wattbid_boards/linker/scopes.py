"""Rewrites each name to say which variable it is, and puts constants in place of their names.

Afterwards a top-level name is a symbol (`module:name`), and a function's variable is `name@number`, where
no two variables that can be seen from one place have the same number. Built-ins and attributes are unchanged.
"""

import ast
import builtins
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from .modules import Constant, Definition, Module, Program
from .syntax import Comprehension, Function, bound_names, literal, parameters

_ON_MICROPYTHON = {
    "sys.implementation.name == 'micropython'": True,
    "sys.implementation.name != 'micropython'": False,
}


class LazyImport(ast.stmt):
    """A run of imports of our modules inside a function. It becomes code once the chunks are known."""

    def __init__(self) -> None:
        super().__init__()
        self.targets: list[tuple[str, Constant | str]] = []  # each variable, and what it is set to
        self.effects: list[Definition] = []


@dataclass
class _Scope:
    variables: dict[str, str]
    is_class: bool = False
    is_deferred: bool = False  # a function's body, which runs later
    bindings: Counter[str] = field(default_factory=Counter)
    read: set[str] = field(default_factory=set)  # so far
    modules: dict[str, tuple[Module, LazyImport]] = field(default_factory=dict)


class Resolver(ast.NodeTransformer):
    def __init__(self, program: Program, module: Module) -> None:
        self._program = program
        self._module = module
        self._scopes: list[_Scope] = []

    def function_body(self, node: Function) -> None:
        """A top-level class's methods are resolved one by one, as they turn out to be needed."""
        names = [name for statement in node.body for name in bound_names(statement)]
        outer = {name for part in _own_nodes(node) if isinstance(part, ast.Nonlocal) for name in part.names}
        with self._scope([arg.arg for arg in parameters(node)] + [n for n in names if n not in outer], True):
            for arg in parameters(node):
                arg.arg = self._variable(arg.arg, node)
            node.body = [self.visit(statement) for statement in node.body]
        _join_imports(node)

    def visit_FunctionDef(self, node: Function) -> ast.AST:
        node.decorator_list = [self.visit(decorator) for decorator in node.decorator_list]
        self.generic_visit(node.args)
        if not (len(self._scopes) == 1 and self._scopes[0].is_class):
            self.function_body(node)
        node.name = self._variable(node.name, node)
        return node

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_Lambda(self, node: ast.Lambda) -> ast.AST:
        self.generic_visit(node.args)
        with self._scope([*(arg.arg for arg in parameters(node)), *bound_names(node.body)]):
            for arg in parameters(node):
                arg.arg = self._variable(arg.arg, node)
            node.body = self.visit(node.body)
        return node

    def visit_ListComp(self, node: Comprehension) -> ast.AST:
        first = node.generators[0]
        outside, first.iter = self.visit(first.iter), ast.Constant(None)
        with self._scope(name for loop in node.generators for name in bound_names(loop.target)):
            self.generic_visit(node)
        first.iter = outside
        return node

    visit_SetComp = visit_DictComp = visit_GeneratorExp = visit_ListComp

    def visit_ClassDef(self, node: ast.ClassDef) -> ast.AST:
        if node.decorator_list or node.keywords or (self._scopes and self._scopes[-1].is_class):
            raise self._module.error(node, "a class with a decorator or a metaclass, or inside another")
        node.bases = [self.visit(base) for base in node.bases]
        members = {name: name for statement in node.body for name in bound_names(statement)}
        scope = _Scope(members, is_class=True)
        self._scopes.append(scope)
        for statement in node.body:
            if not isinstance(statement, Function | ast.Assign | ast.Pass):
                raise self._module.error(statement, "a class that holds more than methods and assignments")
            self.visit(statement)
            scope.bindings.update(bound_names(statement))
        self._scopes.pop()
        node.name = self._variable(node.name, node)
        return node

    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        scope = self._scope_of(node.id)
        if scope and scope.is_class and isinstance(node.ctx, ast.Load) and node.id not in scope.bindings:
            raise self._module.error(node, f"{node.id}, which its class reads before setting it")
        if scope:
            scope.read.add(node.id)
        elif self._is_early_builtin(node):
            raise self._module.error(node, f"{node.id}, which may be the built-in or the module's own")
        return self._use(self._meaning(node.id), node)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        name = node.value.id if isinstance(node.value, ast.Name) else ""
        module = self._meaning(name)
        if not isinstance(module, Module):
            return self.generic_visit(node)
        if not isinstance(node.ctx, ast.Load) or node.attr not in module.names:
            raise self._module.error(node, f"{name}.{node.attr}: a module's own names can only be read")
        target = module.names[node.attr]
        if (scope := self._scope_of(name)) and isinstance(target, str):
            variable = f"{scope.variables[name]}.{node.attr}"
            if (variable, target) not in (targets := scope.modules[name][1].targets):
                targets.append((variable, target))
            target = variable
        return self._use(target, node)

    def visit_If(self, node: ast.If) -> ast.AST:
        """Drops the branch that only a desktop's Python takes."""
        test = ast.unparse(node.test) if isinstance(node.test, ast.Compare) else ""
        if test in _ON_MICROPYTHON and self._meaning("sys") == ":sys" and not _yields(node):
            taken = node.body if _ON_MICROPYTHON[test] else node.orelse
            node.test, node.body, node.orelse = ast.Constant(True), taken or [ast.Pass()], []
        return self.generic_visit(node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        if any(isinstance(operation, ast.Is | ast.IsNot) for operation in node.ops):
            for side in (node.left, *node.comparators):
                if isinstance(side, ast.Constant) and not isinstance(side.value, bool | None):
                    raise self._module.error(node, "`is` with a constant: use ==")
        return node

    def visit_Import(self, node: ast.Import | ast.ImportFrom) -> ast.AST:
        if not self._program.is_ours(node):
            for alias in node.names:
                if "." in alias.name:
                    raise self._module.error(node, f"import {alias.name}: name what is imported")
                alias.asname = self._variable(alias.asname or alias.name, node)
            return node
        lazy, scope = LazyImport(), self._scopes[-1]
        for name, target in self._program.imported(self._module, node, lazy.effects):
            if not isinstance(target, Module):
                lazy.targets.append((self._variable(name, node), target))
            elif scope.bindings[name] == 1 and name not in scope.read:
                scope.modules[name] = (target, lazy)
            else:
                raise self._module.error(
                    node, f"{name}: a function must import a module once, before using it"
                )
        return lazy

    visit_ImportFrom = visit_Import

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        node.name = node.name and self._variable(node.name, node)
        return self.generic_visit(node)

    def visit_Nonlocal(self, node: ast.Nonlocal) -> ast.AST:
        node.names = [self._variable(name, node) for name in node.names]
        return node

    def visit_Global(self, node: ast.stmt) -> ast.AST:
        raise self._module.error(node, f"`{type(node).__name__.lower()}`")

    visit_Match = visit_Global

    @contextmanager
    def _scope(self, names: Iterable[str], is_deferred: bool = False) -> Iterator[None]:
        bindings = Counter(names)
        first = sum(len(scope.variables) for scope in self._scopes if not scope.is_class)
        variables = {name: f"{name}@{number}" for number, name in enumerate(bindings, first)}
        self._scopes.append(_Scope(variables, False, is_deferred, bindings))
        yield
        self._scopes.pop()

    def _is_early_builtin(self, node: ast.Name) -> bool:
        """While a module is being run, its own `min` or `open` may not be defined yet."""
        in_function = any(scope.is_deferred for scope in self._scopes)
        hidden = node.id in self._module.names and hasattr(builtins, node.id)
        return hidden and isinstance(node.ctx, ast.Load) and not in_function

    def _scope_of(self, name: str) -> _Scope | None:
        """A class's names are not seen from the functions inside it."""
        for scope in reversed(self._scopes):
            if name in scope.variables and (scope is self._scopes[-1] or not scope.is_class):
                return scope
        return None

    def _meaning(self, name: str) -> Constant | Module | str:
        if scope := self._scope_of(name):
            return scope.modules[name][0] if name in scope.modules else scope.variables[name]
        return self._module.names.get(name, name)

    def _variable(self, name: str, node: ast.AST) -> str:
        meaning = self._meaning(name)
        if not isinstance(meaning, str):
            raise self._module.error(node, f"{name}, which is both a module and something else")
        return meaning

    def _use(self, meaning: Constant | Module | str, node: ast.Name | ast.Attribute) -> ast.AST:
        if isinstance(meaning, Module):
            raise self._module.error(node, f"the module {meaning.name} used as a value")
        new = literal(meaning.value) if isinstance(meaning, Constant) else ast.Name(meaning, node.ctx)
        return ast.copy_location(new, node)


def _yields(node: ast.AST) -> bool:
    return any(isinstance(part, ast.Yield | ast.YieldFrom) for part in ast.walk(node))


def _own_nodes(node: ast.AST) -> Iterator[Any]:
    """The statements of a function, without those of the functions inside it."""
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.stmt | ast.ExceptHandler) and not isinstance(child, Function):
            yield child
            yield from _own_nodes(child)


def _join_imports(function: Function) -> None:
    """Imports in a row are loaded together, and so need only one chunk."""
    for node in [function, *_own_nodes(function)]:
        for block in (getattr(node, name, []) for name in ("body", "orelse", "finalbody")):
            for index in range(len(block) - 1, 0, -1):
                first, second = block[index - 1 : index + 1]
                if isinstance(first, LazyImport) and isinstance(second, LazyImport):
                    first.targets += block.pop(index).targets
                    first.effects += second.effects
