"""Renames what no one outside can see. MicroPython keeps every distinct name in its heap for ever."""

import ast
import builtins
import itertools
import keyword
import string
from collections import Counter
from collections.abc import Iterator

from .attributes import own_attributes
from .reach import Reach
from .rom import SPARE
from .syntax import Function, bound_names

_NAME_FIELDS: dict[type, tuple[str, ...]] = {
    ast.Name: ("id",),
    ast.arg: ("arg",),
    ast.alias: ("name", "asname"),
    ast.ExceptHandler: ("name",),
    ast.ClassDef: ("name",),
    ast.FunctionDef: ("name",),
    ast.AsyncFunctionDef: ("name",),
}
_SEEING_NAMES = ("__dict__", "__getattr__", "__setattr__", "__delattr__")


def shorten(reach: Reach, chunks: list[ast.Module]) -> None:
    """Variables and attributes share one pool of names, from flash. Symbols borrow attributes' names."""
    nodes_by_chunk = [list(ast.walk(chunk)) for chunk in chunks]
    nodes = [node for group in nodes_by_chunk for node in group]
    places = [
        (node, field)
        for node in nodes
        for field in _NAME_FIELDS.get(type(node), ())
        if getattr(node, field) is not None
    ]
    names = list(dict.fromkeys(getattr(node, field) for node, field in places))
    texts = {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}
    attributes = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    taken = {*names, *texts, *attributes, *reach.keywords, "main"}
    pool = list(itertools.islice(_fresh(taken), len(names) + 2 * len(attributes)))
    public = own_attributes(reach, nodes, texts)
    used = _shorten_private(reach, nodes, texts, pool)
    public = {name: found for name, found in public.items() if getattr(*found[0]) == name}
    for found, name in zip(public.values(), pool[used:], strict=False):
        taken.add(name)
        for node, field in found:
            setattr(node, field, name)
    new = _variables([name for name in names if "@" in name], reach.keywords, pool)
    symbols = [name for name in names if ":" in name]
    spare = _spare(nodes_by_chunk[0], {*new.values(), *_read_by_name(nodes), "main"})
    new |= _symbols(reach, symbols, itertools.chain(spare, _fresh(taken | set(new.values()))), taken)
    for node, field in places:
        setattr(node, field, new.get(getattr(node, field), getattr(node, field)))
    for node in nodes:
        if isinstance(node, ast.Nonlocal):
            node.names = [new[name] for name in node.names]


def _fresh(taken: set[str]) -> Iterator[str]:
    yield from (name for name in SPARE if name not in taken)
    for length in itertools.count(1):
        for letters in itertools.product(string.ascii_letters, repeat=length):
            name = "".join(letters)
            if not (name in taken or name in SPARE or keyword.iskeyword(name) or hasattr(builtins, name)):
                yield name


def _variables(variables: list[str], keywords: set[str], pool: list[str]) -> dict[str, str]:
    new: dict[str, str] = {}
    for variable in variables:
        name, _, number = variable.partition("@")
        if not number.isdigit():  # made by the linker; never a parameter, so its length is free
            new[variable] = f"_linked_{len(new)}"
        else:
            new[variable] = name if name in keywords else pool[int(number)]
    return new


def _symbols(reach: Reach, symbols: list[str], supply: Iterator[str], taken: set[str]) -> dict[str, str]:
    """A class with a base keeps its name, because an exception's shows in messages."""
    new = {reach.main: "main"}
    for symbol in symbols:
        node, name = reach.program.definitions[symbol].node, symbol.partition(":")[2]
        if isinstance(node, ast.ClassDef) and node.bases:
            while name in taken or name in new.values():
                name += "_"
            new[symbol] = name
    return new | {symbol: next(supply) for symbol in symbols if symbol not in new}


def _spare(first_chunk: list[ast.AST], unfit: set[str]) -> list[str]:
    """Attributes' names that are in memory anyway, and so cost nothing as top-level names."""
    names = dict.fromkeys(node.attr for node in first_chunk if isinstance(node, ast.Attribute))
    return [name for name in names if not (name in unfit or name[0] == "_" or hasattr(builtins, name))]


def _read_by_name(nodes: list[ast.AST]) -> Iterator[str]:
    """Names that would hide a symbol or be hidden by one: built-ins, and what a class's body can see."""
    for node in nodes:
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.ClassDef):
            parts = [part.args if isinstance(part, Function) else part for part in node.body]
            if any(isinstance(n, ast.Name) and ":" in n.id for part in parts for n in ast.walk(part)):
                yield from (name for part in node.body for name in bound_names(part))


def _shorten_private(reach: Reach, nodes: list[ast.AST], texts: set[str], pool: list[str]) -> int:
    """An attribute is private to its class if it is only ever reached through a method's own `self`.

    Each class takes such names from the start of the pool. Returns the most that one took.
    """
    most = 0
    closed = [
        _own_attributes(definition.node)
        for definition in reach.needs
        if isinstance(definition.node, ast.ClassDef) and definition not in reach.open_classes
    ]
    elsewhere = Counter(node.attr for node in nodes if isinstance(node, ast.Attribute))
    elsewhere.subtract(node.attr for own in closed for node in own if isinstance(node, ast.Attribute))
    shared = {*+elsewhere, *texts, *(node.id for node in nodes if isinstance(node, ast.Name))}
    for own in closed:
        places = [(node, "attr" if isinstance(node, ast.Attribute) else "name") for node in own]
        if any(getattr(node, field) in _SEEING_NAMES for node, field in places):
            continue
        new: dict[str, str] = {}
        for node, field in places:
            name = getattr(node, field)
            if name.startswith("_") and not name.startswith("__") and name not in shared:
                setattr(node, field, new.setdefault(name, pool[len(new)]))
        most = max(most, len(new))
    return most


def _own_attributes(node: ast.ClassDef) -> list[ast.Attribute | Function]:
    own: list[ast.Attribute | Function] = []
    for method in node.body:
        if isinstance(method, Function):
            own.append(method)
            parts = [part for statement in method.body for part in ast.walk(statement)]
            rebound = any(isinstance(p, ast.Name) and p.id == "self@0" and not _is_read(p) for p in parts)
            if not rebound and not any(getattr(d, "id", "") == "staticmethod" for d in method.decorator_list):
                own += [
                    p
                    for p in parts
                    if isinstance(p, ast.Attribute) and getattr(p.value, "id", "") == "self@0"
                ]
    return own


def _is_read(name: ast.Name) -> bool:
    return isinstance(name.ctx, ast.Load)
