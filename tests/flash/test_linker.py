"""A linked program prints what CPython prints for its source, and the linker refuses what it cannot prove."""

import re
import subprocess
import sys
import textwrap

import pytest

from wattbid_boards.linker import LinkError, link
from wattbid_boards.linker.rom import ATTRIBUTES
from wattbid_boards.release import compile_modules

SCOPES = """
    from . import other
    from .other import LIMIT, helper as borrowed

    NEGATIVE = -2
    TEXT = "it's {x} \\"quoted\\"\\n\u00b0"
    A, B, C = range(3)
    AREA = LIMIT * 4 + (1 << 3)
    THIRD = 1 / 4
    TABLE = (A, NEGATIVE, TEXT)
    TYPE_CHECKING = False
    if TYPE_CHECKING:
        from typing import Any

    def helper(LIMIT, a=AREA):
        return LIMIT, a, [LIMIT for LIMIT in range(LIMIT)], LIMIT

    def counter(b):
        def step(a, by=b):
            nonlocal b
            b += a + by
            return lambda A: (A, a, b, C)
        return step

    def comprehensions():
        seen = [last := A + item for item in (1, 2) if item]
        products = list(a * b for a in seen for b in (a, 3))
        return seen, last, [B for B in TABLE[:B]], {C: B for C in "x"}, products

    def early(flag):
        if flag:
            from .other import helper as chosen
        else:
            from .other import LIMIT as chosen
        return chosen() if flag else chosen

    def local_class(size):
        class Box:
            width = size
            def area(self, width=2):
                return self.width * width * size
        return Box().area()

    class Shadow:
        helper = 5
        doubled = helper * 2
        table = TABLE
        def call(self, n=doubled):
            return helper(1), n, self.table

    def main():
        print(helper(2), borrowed(), other.helper(), other.LIMIT, NEGATIVE**2, THIRD, -NEGATIVE)
        print(counter(1)(2)(7), comprehensions(), early(True), early(False), local_class(3))
        print(f"{TEXT}|{{}}|{AREA:#x}|{A!r:>4}|{C:>{LIMIT}}", Shadow().call()[:2], len(Shadow().call()[2]))
        value: "Any" = 3
        try:
            assert value == B, "kept"
        except AssertionError as helper_:
            print(helper_)
"""

CLASSES = """
    from .other import Peer

    class Problem(ValueError):
        pass

    class Base:
        def __init__(self):
            self._first = 1
        def dispatched(self):
            return "base"

    class Child(Base):
        def __init__(self):
            super().__init__()
            self._second = 2
        def both(self, name):
            return self._first, self._second, getattr(self, name)()

    class Wire:
        def __init__(self):
            self._seen = 1
        def keys(self):
            return sorted(self.__dict__)

    class Account:
        def __init__(self, opening, *, limit=0):
            self._total, self._limit, self._note, self.a = opening, limit, "n", "public"
        def richer(self, other):
            return self._total > other._total
        def _twice(self):
            return [self._limit * 2 for _ in "a"]
        @property
        def limit(self):
            return self._twice()
        @limit.setter
        def limit(self, value):
            self._limit = value
        def by_name(self):
            return self._note, self.a
        @staticmethod
        def decode(payload):
            return payload + 1

    def spread(alpha, beta=0):
        return alpha - beta

    def main():
        account = Account(5, limit=2)
        account.limit = 4
        print(account.richer(Account(1)), account.limit, getattr(account, "by_name")(), account.decode(1))
        print(Child().both("dis" + "patched"), Wire().keys(), repr(Problem("x")).replace(",", ""))
        print(spread(**{"al" + "pha": 3, "be" + "ta": 1}), Peer().show(), b"x".decode())
"""

# Every attribute here is also a name in a class's body, so no top-level name may borrow one.
BORROWED = """
    ONE, TWO = [1], [2]
    class Holder:
        first = second = third = 0
        both = ONE, TWO
    def main():
        print(Holder.first, Holder.second, Holder.third, Holder.both)
"""

ORDER = """
    from .other import LOG, note
    FIRST = note("entry")
    SEEN = len(LOG)

    def main():
        note("main")
        from . import late
        print(late.read(), late.WORD, LOG)
        from .late import read
        print(read(), LOG)
"""

OTHERS = {
    "other": """
        LIMIT = 3
        LOG = []
        def helper():
            return "other"
        def note(text):
            LOG.append(text)
        UNUSED = note("other")
        class Peer:
            def __init__(self):
                self._limit = "peer"
            def show(self):
                return self._limit
    """,
    "late": """
        from .entry import SEEN
        from .other import note
        WORD = "late"
        UNUSED = note(WORD)
        def read():
            return SEEN
    """,
}


def linked(folder, entry, **others):
    (folder / "ours").mkdir()
    for name, text in {"__init__": "", "entry": entry, **others}.items():
        (folder / "ours" / f"{name}.py").write_text(textwrap.dedent(text), encoding="utf-8")
    return link([folder], "ours.entry", "app")


def printed(command, folder, module):
    program = f"from {module} import main; main()"
    done = subprocess.run([*command, "-c", program], cwd=folder, capture_output=True, timeout=60)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


# Each of these is handed on while starting, and first runs after start-up code has been freed.
STARTING = """
    import asyncio

    def settings():
        return "start only"
    def by_value(): return by_value_too()
    def by_value_too(): return "value"
    def by_lambda(): return "lambda"
    def by_generator(): return "generator"
    def by_method(): return Late().text
    def by_default(): return "default"
    def by_property(): return "property"
    def generator():
        yield by_generator()

    class Late:
        def __init__(self):
            self.text = "constructor"

    class Early:
        def __init__(self):
            self.calls = [by_value, lambda: by_lambda(), self._method, getattr(self, "named")]
            self.text = self.restore()
        def restore(self): return settings()
        def _method(self): return by_method()
        def named(self, call=by_default): return call()
        @property
        def later(self): return by_property()

    async def page():
        from .page import show
        return show()

    async def run(early, begun):
        print([call() for call in early.calls], early.later, next(begun), await page(), await page())

    def main():
        early, begun = Early(), generator()
        asyncio.run(run(early, begun))
"""
OTHERS["page"] = "def show(): return 'page'"


def functions_alive(folder, entry):
    """The constants of every function that is still in memory once the linked program has run."""
    for name, text in linked(folder, entry, **OTHERS).items():
        (folder / f"{name}.py").write_text(text, encoding="utf-8")
    census = """if True:
        import app, gc, types
        kept = app.main()
        gc.collect()
        print([f.__code__.co_consts for f in gc.get_objects() if isinstance(f, types.FunctionType)])"""
    return subprocess.check_output([sys.executable, "-c", census], cwd=folder, text=True).splitlines()[1]


def test_the_texts_of_start_up_code_are_kept_apart(tmp_path):
    chunks = linked(tmp_path, STARTING, **OTHERS)
    assert [name for name, text in chunks.items() if "start only" in text] == ["app_texts"]


def test_code_for_starting_and_for_an_ended_task_leaves_memory(tmp_path):
    alive = functions_alive(tmp_path, STARTING)
    assert "(None, 'lambda')" in alive and "'start only'" not in alive and "(None, 'page')" not in alive


JOBS = """
    class Kept:
        def __init__(self, value): self.value = value
    class Owner:
        def job(self):
            from .work import Worker
            yield
            self.kept = Worker().run(Kept)
        def count(self):
            from .counter import Counter
            yield Counter().add()
    def main():
        owner = Owner()
        print([list(owner.job()) + list(owner.count()) for _ in range(2)], owner.kept.value)
        return owner
"""
OTHERS["work"] = """
    STEPS = (1, 2)
    class Worker:
        def run(self, kind): return kind("in the job" + str(STEPS))
"""
OTHERS["counter"] = """
    class Counter:
        calls = []
        def add(self):
            self.calls.append("with state")
            return len(self.calls)
"""


def test_a_generators_classes_leave_memory_with_it_unless_they_hold_state(tmp_path):
    alive = functions_alive(tmp_path, JOBS)
    assert "'in the job'" not in alive and "'with state'" in alive


@pytest.mark.parametrize("entry", [SCOPES, CLASSES, BORROWED, ORDER, STARTING, JOBS], ids=range(6))
def test_a_linked_program_prints_what_its_source_prints(tmp_path, interpreter, entry):
    chunks = linked(tmp_path, entry, **OTHERS)
    for name, text in chunks.items():
        (tmp_path / f"{name}.py").write_text(text, encoding="utf-8")
    (tmp_path / "board").mkdir()
    for name, bytecode in compile_modules(chunks).items():
        (tmp_path / "board" / name).write_bytes(bytecode)
    python = [sys.executable, "-S", "-X", "utf8"]
    expected = printed(python, tmp_path, "ours.entry")
    assert printed(python, tmp_path, "app") == expected
    assert printed(interpreter, tmp_path / "board", "app") == expected


def test_what_nothing_reaches_is_dropped_and_private_names_are_gone(tmp_path):
    entry = """
        def unused():
            return globals(), "dead function"
        class Bid:
            def __init__(self, long_parameter):
                self._hidden = self.public = long_parameter
            def never(self):
                return "dead method"
            @staticmethod
            def decode(payload):
                return "dead static"
        def main():
            return Bid(b"").public.decode()
    """
    [text] = linked(tmp_path, entry).values()
    assert not re.search("dead|long_parameter|_hidden|Bid|public", text) and ".decode" in text


FOREIGN = """
    import io, math
    class Ours:
        def __init__(self):
            self.seek = self.sqrt = self.named = self.renamed = 4
        def strip(self):
            return "ours"
    class Fields:
        def __init__(self):
            self.on_the_wire = 1
        def keys(self):
            return list(self.__dict__)
    def main():
        ours, stream = Ours(), io.BytesIO(b"ab")
        print(stream.seek(1), math.sqrt(ours.sqrt), getattr(ours, "named"), ours.renamed, ours.seek)
        print([thing.strip() for thing in (ours, " text ")], Fields().keys(), Fields().on_the_wire)
"""


def test_an_attribute_keeps_its_name_if_anything_outside_can_see_it(tmp_path, interpreter):
    [text] = (chunks := linked(tmp_path, FOREIGN)).values()
    (tmp_path / "app.mpy").write_bytes(compile_modules(chunks)["app.mpy"])
    assert printed(interpreter, tmp_path, "app") == printed([sys.executable], tmp_path, "ours.entry")
    assert "renamed" not in text


def test_the_linker_knows_every_attribute_of_the_objects_that_the_firmware_gets(tmp_path, interpreter):
    (tmp_path / "census.py").write_text(
        "import array, asyncio, hashlib, io, select, socket, tls\n"
        "def main():\n"
        " for kind in (str, bytes, bytearray, list, dict, set, tuple, int, float, memoryview, OSError(1),"
        " array.array, asyncio.Event(), asyncio.StreamReader(0), asyncio.Task((x for x in ())),"
        " hashlib.sha256, io.BytesIO, select.poll(), socket.socket, tls.SSLContext, (x for x in ())):\n"
        "  print(*[name for name in dir(kind) if name[0] != '_'])"
    )
    assert set(printed(interpreter, tmp_path, "census").decode().split()) - ATTRIBUTES == set()


def test_what_only_a_desktop_runs_is_dropped(tmp_path):
    entry = """
        import sys
        def main():
            if sys.implementation.name != "micropython":
                from .desktop import anything
            else:
                return "board"
    """
    [text] = linked(tmp_path, entry, desktop="print('cannot be linked')").values()
    assert "'board'" in text and "import" not in text


def test_a_lazy_import_loads_only_its_own_code_and_shares_the_rest(tmp_path):
    entry = """
        def main(plug):
            if plug:
                from .kinds import plug as build
            else:
                from .kinds import thermostat as build
            return build()
    """
    kinds = """
        def common():
            return "in common"
        def house():
            return "in house"
        def plug():
            return common(), "in plug"
        def thermostat():
            from .learner import learn
            return common(), house(), learn, "in thermostat"
    """
    learner = "from .kinds import house\ndef learn():\n    return house(), 'in learner'"
    chunks = linked(tmp_path, entry, kinds=kinds, learner=learner)
    contents = sorted(re.findall(r"'in (\w+)'", text) for text in chunks.values())
    assert contents == [[], ["common"], ["house", "thermostat"], ["learner"], ["plug"]]


@pytest.mark.parametrize(
    "source, cause",
    [
        ("from .other import *", "name what is imported"),
        ("import ours.other", "name what is imported"),
        ("from .missing import x", "does not exist"),
        ("from .entry import main as again", "circular"),
        ("print(1)", "top-level statement"),
        ("if len(''): X = 1", "top-level statement"),
        ("other = 1", "defined twice"),
        ("def main(): global X; X = 1", "global"),
        ("def main(): return globals()", "globals"),
        ("def main(): return __name__", "__name__"),
        ("def main(): return sys.modules", "modules"),
        ("def main(): return main.__name__", "__name__"),
        ("def main(x): return x.__dict__", "__dict__"),
        ("def main(x, name): return getattr(x, name)", "computed name"),
        ("def main(f, values): return f(**values)", r"\*\* in a call"),
        ("def main(): return other", "used as a value"),
        ("def main(): other.LIMIT = 4", "can only be read"),
        ("def main(x): return x is other.LIMIT", "`is` with a constant"),
        ("def main(): f = lambda: late.WORD; from . import late", "before using it"),
        ("min = main = min", "built-in"),
        ("class main: other = other", "before setting it"),
        ("class main(other.helper()): pass", "not a top-level class"),
    ],
)
def test_what_cannot_be_proved_safe_is_refused_with_file_and_line(tmp_path, source, cause):
    with pytest.raises(LinkError, match=rf"entry\.py, line 3: cannot link .*{cause}"):
        linked(tmp_path, f"import sys\nfrom . import other\n{source}", **OTHERS | {"late": "WORD = 1"})
