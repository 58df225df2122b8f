"""The messages of day-ahead planning: a round's question, a member's answer, and the final allocation."""

from . import wire
from .questions import MAX_SLOTS, Question, Reply, numbers

MAX_ROUND_BYTES = 20480
MAX_ANSWER_BYTES = 8192
_MAX_ROUNDS = 1_000_000

COOPERATIVE = "cooperative"
BUDGET = "budget"
HOUSEHOLDS = "households"
MECHANISMS = (COOPERATIVE, BUDGET, HOUSEHOLDS)


class Day:
    """The slots being planned, with the weather expected in each if the site has a feed."""

    def __init__(
        self,
        start: int,
        slot_s: int,
        slots: int,
        outdoor_c: list[float] | None = None,
        solar_w_m2: list[float] | None = None,
    ) -> None:
        self.start = start
        self.slot_s = slot_s
        self.slots = slots
        self.outdoor_c = outdoor_c
        self.solar_w_m2 = solar_w_m2

    @property
    def end(self) -> int:
        return self.start + self.slots * self.slot_s

    @staticmethod
    def read(body: dict[str, object]) -> "Day":
        slots = wire.whole(body.get("slots"), "slots", 1, MAX_SLOTS)
        outdoor, solar = body.get("outdoor_c"), body.get("solar_w_m2")
        return Day(
            wire.time(body.get("start"), "start"),
            wire.whole(body.get("slot_s"), "slot_s", 300, 3600),
            slots,
            None if outdoor is None else numbers(outdoor, "outdoor_c", slots, -90, 70),
            None if solar is None else numbers(solar, "solar_w_m2", slots, 0, 2000),
        )


def _run(body: dict[str, object]) -> int:
    return wire.whole(body.get("run"), "run", 0, wire.MAX_TIME)


def _number(body: dict[str, object]) -> int:
    return wire.whole(body.get("number"), "number", 1, _MAX_ROUNDS)


def _mechanism(body: dict[str, object]) -> str:
    name = body.get("mechanism")
    if not isinstance(name, str) or name not in MECHANISMS:
        raise wire.MessageError(wire.MALFORMED, "unknown mechanism")
    return name


def _pack(*parts: object) -> bytes:
    """One flat object from the parts' own fields."""
    fields: dict[str, object] = {}
    for part in parts:
        fields.update(part.__dict__)
    return wire.pack({name: value for name, value in fields.items() if name not in _NESTED})


_NESTED = ("day", "question", "reply")


class Round:
    """Round `number` of a `run`. A later run has a higher id, and replaces what an earlier one planned."""

    def __init__(self, run: int, number: int, mechanism: str, day: Day, question: Question) -> None:
        self.run = run
        self.number = number
        self.mechanism = mechanism
        self.day = day
        self.question = question

    def encode(self) -> bytes:
        return _pack(self, self.day, self.question)

    @staticmethod
    def decode(payload: bytes) -> "Round":
        body = wire.unpack(payload, MAX_ROUND_BYTES)
        day = Day.read(body)
        return Round(_run(body), _number(body), _mechanism(body), day, Question.read(body, day.slots))


class Answer:
    def __init__(self, run: int, number: int, reply: Reply) -> None:
        self.run = run
        self.number = number
        self.reply = reply

    def encode(self) -> bytes:
        return _pack(self, self.reply)

    @staticmethod
    def decode(payload: bytes, slots: int) -> "Answer":
        body = wire.unpack(payload, MAX_ANSWER_BYTES)
        return Answer(_run(body), _number(body), Reply.read(body, slots))


class Allocation:
    """One member's schedule in the plan that stands, and the plan's marginal prices."""

    def __init__(self, run: int, mechanism: str, day: Day, kwh: list[float], price: list[float]) -> None:
        self.run = run
        self.mechanism = mechanism
        self.day = day
        self.kwh = kwh
        self.price = price

    def encode(self) -> bytes:
        return _pack(self, self.day)

    @staticmethod
    def decode(payload: bytes) -> "Allocation":
        body = wire.unpack(payload, MAX_ROUND_BYTES)
        day = Day.read(body)
        kwh, price = (numbers(body.get(name), name, day.slots) for name in ("kwh", "price"))
        return Allocation(_run(body), _mechanism(body), day, kwh, price)
