"""What a day-ahead round asks of a member, and what the member replies. All mechanisms share both.

Lists have one number for each slot of the day. Energy is in kWh, and prices are currency per kWh.
"""

from . import wire

MAX_SLOTS = 100  # a 25-hour day in quarter hours
_LIMIT = 1_000_000_000


def numbers(value: object, name: str, slots: int, low: int = -_LIMIT, high: int = _LIMIT) -> list[float]:
    return [wire.number(item, name, low, high) for item in wire.items(value, name, slots, slots)]


def _optional(body: dict[str, object], name: str, slots: int) -> list[float] | None:
    return None if body.get(name) is None else numbers(body[name], name, slots)


class Question:
    """Which schedule x suits you best, if each slot costs this?

        price·x + slope/2·x² + (high_price - price)·max(x - threshold_kwh, 0) + pull/2·(x - standing_kwh)²

    A term whose fields are absent is zero. `standing_kwh` is the member's schedule in the plan so far, to be
    kept unless another is cheaper. `probe_kwh` also asks what so much more or less threshold would be worth.
    """

    def __init__(
        self,
        price: list[float],
        slope: list[float] | None = None,
        threshold_kwh: list[float] | None = None,
        high_price: list[float] | None = None,
        standing_kwh: list[float] | None = None,
        pull: float = 0,
        probe_kwh: float = 0,
    ) -> None:
        self.price = price
        self.slope = slope
        self.threshold_kwh = threshold_kwh
        self.high_price = high_price
        self.standing_kwh = standing_kwh
        self.pull = pull
        self.probe_kwh = probe_kwh

    @staticmethod
    def read(body: dict[str, object], slots: int) -> "Question":
        question = Question(
            numbers(body.get("price"), "price", slots),
            _optional(body, "slope", slots),
            _optional(body, "threshold_kwh", slots),
            _optional(body, "high_price", slots),
            _optional(body, "standing_kwh", slots),
            wire.number(body.get("pull", 0), "pull", 0, _LIMIT),
            wire.number(body.get("probe_kwh", 0), "probe_kwh", 0, _LIMIT),
        )
        if (question.threshold_kwh is None) != (question.high_price is None):
            raise wire.MessageError(wire.MALFORMED, "threshold_kwh and high_price come together")
        if question.pull and question.standing_kwh is None:
            raise wire.MessageError(wire.MALFORMED, "pull needs standing_kwh")
        return question


class Reply:
    """A schedule, and its `cost` to the member apart from the bill: shifting cost or discomfort.

    After a probe, `raised` and `lowered` give the change in the member's whole cost if that slot's
    threshold alone moved by `probe_kwh` (Veit 2014, eq. 12).
    """

    def __init__(
        self,
        kwh: list[float],
        cost: float = 0,
        raised: list[float] | None = None,
        lowered: list[float] | None = None,
    ) -> None:
        self.kwh = kwh
        self.cost = cost
        self.raised = raised
        self.lowered = lowered

    @staticmethod
    def read(body: dict[str, object], slots: int) -> "Reply":
        return Reply(
            numbers(body.get("kwh"), "kwh", slots),
            wire.number(body.get("cost", 0), "cost", -_LIMIT, _LIMIT),
            _optional(body, "raised", slots),
            _optional(body, "lowered", slots),
        )
