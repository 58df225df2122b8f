"""What OpenADR events ask of the site, and how a later message revises that."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

CAP, PRICE, ADDED, FACTOR = "cap", "price", "added", "factor"


@dataclass(frozen=True)
class Signal:
    """One interval of an event, in kW or per kWh."""

    event: str
    priority: int  # 1 is the highest, and 0 the lowest
    kind: str
    start: int
    end: int | None  # None until it is cancelled
    value: float


def revised(old: Sequence[Signal], changes: Mapping[str, Sequence[Signal]], now: int) -> list[Signal]:
    """Each event in `changes` gets its new signals from `now` on: what has applied stays, for the bills."""
    known = {signal.event for signal in old}
    signals = [s for s in old if s.event not in changes]
    signals += _before((s for s in old if s.event in changes), now)
    for event, new in changes.items():
        signals += _from(new, now) if event in known else new
    return signals


def _before(signals: Iterable[Signal], now: int) -> list[Signal]:
    return [replace(s, end=min(s.end or now, now)) for s in signals if s.start < now]


def _from(signals: Iterable[Signal], now: int) -> list[Signal]:
    return [replace(s, start=max(s.start, now)) for s in signals if s.end is None or s.end > now]
