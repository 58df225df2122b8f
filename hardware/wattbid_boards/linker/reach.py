"""Finds the definitions and methods that an entry point can reach, and refuses code that would hide any."""

import ast
from collections import defaultdict
from pathlib import Path

from .modules import Definition, LinkError, Module, Program
from .scopes import LazyImport, Resolver
from .syntax import Function, parameters

# MicroPython itself calls these on the streams, generators and block devices that it is handed.
_STREAMS = ("read", "readinto", "readline", "write", "flush", "close", "ioctl")
PROTOCOLS = (*_STREAMS, "send", "throw", "readblocks", "writeblocks")
_BY_NAME = ("getattr", "hasattr", "setattr", "delattr")
_HIDING = (
    "globals",
    "locals",
    "vars",
    "dir",
    "eval",
    "exec",
    "__import__",
    "__name__",
    "__file__",
    *_BY_NAME,
)
_DECORATORS = ("staticmethod", "classmethod", "property")
_ANY_COUNT = -1


class Reach:
    """`needs` has every live definition, with those that it uses. Their classes lose their dead methods."""

    def __init__(self, program: Program, entry: str) -> None:
        self.program = program
        self.needs: dict[Definition, set[Definition]] = {}
        self.lazy_imports: dict[LazyImport, Definition] = {}  # and where each stands
        self.keywords: set[str] = set()  # parameters that may be passed by name
        self.open_classes: set[Definition] = set()  # that inherit, are inherited, or compute names
        # For each attribute's name: the class that it is read from, if known, and the count of arguments.
        self._uses: defaultdict[str, set[tuple[Definition | None, int]]] = defaultdict(set)
        self._waiting: list[tuple[Definition, Function]] = []
        self._unread: list[Definition] = []
        module = program.load(entry, Module(entry, Path(entry)), ast.Pass())
        main = module.names.get("main")
        if not isinstance(main, str):
            raise LinkError(f"{module.path}: it has no function main")
        self.main = main
        self.start = [*module.effects, program.definitions[main]]
        self._keep_parameters(program.definitions[main])
        self._unread += self.start
        while self._unread or self._wake_methods():
            while self._unread:
                self._read(self._unread.pop())
        for definition, method in self._waiting:
            assert isinstance(definition.node, ast.ClassDef)
            definition.node.body[definition.node.body.index(method)] = ast.Pass()

    def loaded_by(self, lazy: LazyImport) -> list[Definition]:
        symbols = [target for _, target in lazy.targets if isinstance(target, str)]
        return lazy.effects + [self.program.definitions[symbol] for symbol in symbols]

    def _read(self, definition: Definition) -> None:
        if definition in self.needs:
            return
        self.needs[definition] = set()
        node, effects = definition.node, definition.module.effects
        if definition.symbols[0].startswith(":"):
            return
        Resolver(self.program, definition.module).visit(node)
        if definition in effects:
            self.needs[definition].update(effects[: effects.index(definition)])
        if not isinstance(node, ast.ClassDef):
            self._scan(definition, node)
            return
        self._scan_bases(definition, node)
        for part in (*node.bases, *node.body):
            if isinstance(part, Function):
                self._waiting.append((definition, part))
                self._check_decorators(definition, part)
                for header in (*part.decorator_list, part.args):
                    self._scan(definition, header)
            else:
                self._scan(definition, part)

    def _wake_methods(self) -> bool:
        woken = [pair for pair in self._waiting if self._is_called(*pair)]
        for definition, method in woken:
            self._waiting.remove((definition, method))
            Resolver(self.program, definition.module).function_body(method)
            for statement in method.body:
                self._scan(definition, statement)
        return bool(woken)

    def _is_called(self, definition: Definition, method: Function) -> bool:
        if method.name.startswith("__") or method.name in PROTOCOLS:
            return True
        if definition in self.open_classes:
            return True
        # A static decode(payload) is not what `data.decode()` calls.
        static = any(isinstance(d, ast.Name) and d.id == "staticmethod" for d in method.decorator_list)
        least = len(method.args.args) - len(method.args.defaults) if static else 0
        return any(
            owner is definition or (owner is None and (count == _ANY_COUNT or count >= least))
            for owner, count in self._uses[method.name]
        )

    def _scan(self, definition: Definition, node: ast.AST, count: int = _ANY_COUNT) -> None:
        """Note what `node` uses. If it is being called, that is with `count` arguments."""
        children = list(ast.iter_child_nodes(node))
        match node:
            case ast.Name(name):
                self._scan_name(definition, node, name)
            case ast.Attribute(value, name):
                self._scan_attribute(definition, node, value, name, count)
            case ast.Call(function, arguments, keywords):
                children.remove(function)
                self._scan_keywords(definition, node)
                if isinstance(function, ast.Name) and function.id in _BY_NAME and len(arguments) > 1:
                    self._scan_by_name(definition, node)
                else:
                    spread = any(isinstance(a, ast.Starred) for a in arguments) or keywords
                    self._scan(definition, function, _ANY_COUNT if spread else len(arguments))
            case ast.FunctionDef() | ast.AsyncFunctionDef():
                self._check_decorators(definition, node)
            case ast.ClassDef():
                self._scan_bases(definition, node)
            case LazyImport():
                self.lazy_imports[node] = definition
                self._unread += self.loaded_by(node)
        for child in children:
            self._scan(definition, child)

    def _scan_bases(self, definition: Definition, node: ast.ClassDef) -> None:
        if node.bases and node is definition.node:
            self.open_classes.add(definition)
        for base in node.bases:
            if (parent := self._definition(base)) and isinstance(parent.node, ast.ClassDef):
                self.open_classes.add(parent)
            elif not _is_micropythons(base):
                raise definition.module.error(node, "a base that is not a top-level class")

    def _scan_name(self, definition: Definition, node: ast.AST, name: str) -> None:
        if name in _HIDING or name == ":sys.modules":
            raise definition.module.error(node, f"{name.lstrip(':')}, which depends on names that change")
        if used := self.program.definitions.get(name):
            self.needs[definition].add(used)
            self._unread.append(used)
        elif "@" not in name:  # a built-in, or a member read in its class's body
            self._uses[name].add((definition, _ANY_COUNT))

    def _scan_attribute(
        self, definition: Definition, node: ast.AST, value: ast.expr, name: str, count: int
    ) -> None:
        owner = self._definition(value)
        if name == "__dict__" and _is_self(definition, value):
            return
        if name in ("__dict__", "__name__", "__class__", "__globals__", "__getattribute__") or (
            _is_outside(value) and name == "modules"
        ):
            raise definition.module.error(node, f".{name}, which depends on names that change")
        if owner and isinstance(owner.node, ast.ClassDef) and not owner.node.bases:
            self._uses[name].add((owner, count))
        elif not _is_outside(value):
            self._uses[name].add((None, count))

    def _scan_by_name(self, definition: Definition, call: ast.Call) -> None:
        holder, name = call.args[:2]
        if isinstance(name, ast.Constant) and isinstance(name.value, str):
            self._scan_attribute(definition, call, holder, name.value, _ANY_COUNT)
        elif _is_self(definition, holder):
            self.open_classes.add(definition)
        elif not _is_outside(holder):
            raise definition.module.error(call, "an attribute with a computed name, except of self")

    def _scan_keywords(self, definition: Definition, call: ast.Call) -> None:
        self.keywords.update(keyword.arg for keyword in call.keywords if keyword.arg)
        if all(keyword.arg for keyword in call.keywords):
            return
        function = call.func
        callee = self._definition(function)
        if (
            callee
            and isinstance(callee.node, Function | ast.ClassDef)
            and not getattr(callee.node, "bases", 0)
        ):
            self._keep_parameters(callee)
        elif not _is_micropythons(function):
            raise definition.module.error(call, "** in a call, except to a top-level function or class")

    def _keep_parameters(self, definition: Definition) -> None:
        node = definition.node
        for part in node.body if isinstance(node, ast.ClassDef) else [node]:
            if isinstance(part, Function) and (part is node or part.name in ("__init__", "__new__")):
                self.keywords.update(arg.arg.partition("@")[0] for arg in parameters(part))

    def _check_decorators(self, definition: Definition, node: Function) -> None:
        for decorator in node.decorator_list:
            if getattr(decorator, "id", "") not in _DECORATORS and getattr(decorator, "attr", "") != "setter":
                raise definition.module.error(node, "a decorator other than " + ", ".join(_DECORATORS))

    def _definition(self, node: ast.expr) -> Definition | None:
        return self.program.definitions.get(node.id) if isinstance(node, ast.Name) else None


def _is_outside(node: ast.expr) -> bool:
    return isinstance(node, ast.Name) and node.id.startswith(":")


def _is_micropythons(node: ast.expr) -> bool:
    """Whether it is a built-in, one of MicroPython's modules, or a name in one."""
    if isinstance(node, ast.Attribute):
        return _is_outside(node.value)
    return _is_outside(node) or (isinstance(node, ast.Name) and node.id.isidentifier())


def _is_self(definition: Definition, node: ast.expr) -> bool:
    return isinstance(definition.node, ast.ClassDef) and isinstance(node, ast.Name) and node.id == "self@0"
