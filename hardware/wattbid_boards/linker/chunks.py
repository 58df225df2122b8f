"""Groups definitions into chunks, so that an import inside a function loads only what it needs.

Two definitions share a chunk if they are in memory after just the same imports. Whatever a definition uses
is in memory whenever it is, so chunks never import each other in a circle.
"""

import ast
from collections.abc import Iterable

from .modules import Constant, Definition
from .reach import Reach
from .scopes import LazyImport
from .syntax import Function, is_inert, is_resumable, literal


def split(reach: Reach, name: str) -> dict[str, ast.Module]:
    """The chunks by name. The first is `name`, and has the entry point."""
    loaded = _in_memory(reach)
    groups: dict[tuple[bool, ...], list[Definition]] = {(True,) * len(loaded): []}
    for definition in sorted(reach.needs, key=lambda definition: definition.order):
        groups.setdefault(tuple(definition in group for group in loaded), []).append(definition)
    chunks = {f"{name}{number or ''}": group for number, group in enumerate(groups.values())}
    home = {definition: chunk for chunk, group in chunks.items() for definition in group}
    trees = {}
    for chunk, group in chunks.items():
        used = {other for definition in group for other in reach.needs[definition] if home[other] != chunk}
        imports = [
            _import(home[other], symbol, symbol)
            for other in sorted(used, key=lambda definition: definition.order)
            for symbol in other.symbols
        ]
        trees[chunk] = ast.Module(imports + [definition.node for definition in group], [])
    shared = {home[other] for one in home for other in reach.needs[one] if home[other] != home[one]}
    passing = {chunk for chunk, group in chunks.items() if all(map(_is_stateless, group))} - shared - {name}
    for holder in dict.fromkeys(reach.lazy_imports.values()):
        _Loader(reach, home, home[holder], passing).visit(holder.node)
    return trees


def _in_memory(reach: Reach) -> list[set[Definition]]:
    """What is certainly loaded after the entry point's import, and after each lazy one."""
    at_start = _closure(reach, reach.start)
    own = {lazy: _closure(reach, reach.loaded_by(lazy)) for lazy in reach.lazy_imports}
    after = {lazy: set(reach.needs) for lazy in own}
    changed = True
    while changed:
        changed = False
        for lazy, holder in reach.lazy_imports.items():
            ways = (
                [at_start] if holder in at_start else [after[other] for other in own if holder in own[other]]
            )
            certain = own[lazy] | set.intersection(*ways)
            changed |= certain != after[lazy]
            after[lazy] = certain
    return [at_start, *after.values()]


def _closure(reach: Reach, definitions: Iterable[Definition]) -> set[Definition]:
    found, unread = set(), list(definitions)
    while unread:
        if (definition := unread.pop()) not in found:
            found.add(definition)
            unread += reach.needs[definition]
    return found


def _is_stateless(definition: Definition) -> bool:
    """Whether a second copy of it would be as good as the first."""
    node = definition.node
    if isinstance(node, ast.Import | ast.ImportFrom):
        return True
    changeable = (ast.List, ast.Dict)
    parts = node.body if isinstance(node, ast.ClassDef) else [node]
    values = [part.value for part in parts if isinstance(part, ast.Assign)]
    return is_inert(node) and not any(isinstance(n, changeable) for value in values for n in ast.walk(value))


def _import(chunk: str, symbol: str, variable: str) -> ast.stmt:
    return ast.ImportFrom(chunk, [ast.alias(symbol, variable)], 0)


class _Loader(ast.NodeTransformer):
    """Turns the lazy imports in one chunk into imports of other chunks."""

    def __init__(self, reach: Reach, home: dict[Definition, str], chunk: str, passing: set[str]) -> None:
        """The `passing` chunks leave memory again with the coroutine or generator that imports them."""
        self._passing = passing
        self._in_job = False
        self._definitions = reach.program.definitions
        self._home = home
        self._chunk = chunk

    def visit_FunctionDef(self, node: Function) -> ast.AST:
        outer, self._in_job = self._in_job, is_resumable(node)
        self.generic_visit(node)
        self._in_job = outer
        return node

    visit_AsyncFunctionDef = visit_FunctionDef

    def visit_LazyImport(self, lazy: LazyImport) -> list[ast.stmt]:
        others = dict.fromkeys(self._home[effect] for effect in lazy.effects)
        statements: list[ast.stmt] = [
            ast.Import([ast.alias(chunk, "@loaded")]) for chunk in others if chunk != self._chunk
        ]
        for variable, target in lazy.targets:
            store: list[ast.expr] = [ast.Name(variable, ast.Store())]
            if isinstance(target, Constant):
                statements.append(ast.Assign(store, literal(target.value)))
            else:  # from its own chunk too: that is rare, and needs no other case
                statements.append(_import(self._home[self._definitions[target]], target, variable))
        loaded = {statement.module for statement in statements if isinstance(statement, ast.ImportFrom)}
        for chunk in sorted(self._passing & loaded if self._in_job else ()):
            statements += ast.parse(f"__import__('sys').modules.pop({chunk!r})").body
        return statements or [ast.Pass()]
