"""Takes a release through a fleet: one device first, then four more for each that has proven it."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from wattbid_protocol.updates import ASK, Parcel, Progress
from wattbid_protocol.wire import MessageError

from .delivery import ASK_EVERY_S, Delivery, Outcome

GROWTH = 4
FAILURES = (Outcome.ROLLED_BACK, Outcome.FAILED)
_SURVEY_S = 10
_POLL_S = 0.2


class Channel(Protocol):
    def now_s(self) -> float: ...

    def online(self, device_id: str) -> bool:
        """What the device's status topic says."""

    def send(self, device_id: str, payload: bytes) -> None: ...

    def receive(self, seconds: float) -> list[tuple[str, bytes]]:
        """Progress messages by device. It waits that long at most for the first."""


@dataclass(frozen=True)
class Result:
    id: str
    outcome: Outcome
    version: str | None  # what it runs now
    detail: str = ""


def survey(channel: Channel, ids: Sequence[str]) -> dict[str, Progress]:
    """The progress of each device that answers. Only those that say that they are online get long."""
    found: dict[str, Progress] = {}
    wanted, started_s = set(ids), channel.now_s()
    ask_s = started_s
    while missing := wanted - found.keys():
        now_s = channel.now_s()
        if now_s - started_s > (_SURVEY_S if any(map(channel.online, missing)) else ASK_EVERY_S):
            break
        if now_s >= ask_s:
            ask_s = now_s + ASK_EVERY_S
            for device_id in sorted(missing):
                channel.send(device_id, ASK)
        found |= {device_id: progress for device_id, progress in _reports(channel) if device_id in wanted}
    return found


def standing(channel: Channel, device_id: str, progress: Progress | None, version: str) -> Result | None:
    """Why a device will not be offered `version`, if it will not."""
    if not progress:
        if channel.online(device_id):
            return Result(device_id, Outcome.NOT_UPDATABLE, None, "online, but its firmware takes no updates")
        return Result(device_id, Outcome.OFFLINE, None)
    if progress.version == version and not progress.trial:
        return Result(device_id, Outcome.UP_TO_DATE, version)
    if not progress.challenge:
        return Result(device_id, Outcome.NOT_UPDATABLE, progress.version, "its settings have no update key")
    return None


class Rollout:
    def __init__(self, channel: Channel, parcel: Parcel, keys: dict[str, str], wait_s: float) -> None:
        """`keys` has each device's update key. A stage waits up to `wait_s` for a cycle to end."""
        self._channel = channel
        self._parcel = parcel
        self._keys = keys
        self._wait_s = wait_s
        self._deliveries: dict[str, Delivery] = {}

    def run(self, on_stage: Callable[[list[str]], None], on_result: Callable[[], None]) -> list[Result]:
        """Stops at the first rollback or failure. `on_result` is called at most once for each device."""
        found = survey(self._channel, list(self._keys))
        version = self._parcel.version
        skipped = {name: standing(self._channel, name, found.get(name), version) for name in self._keys}
        queue = sorted((name for name in self._keys if not skipped[name]), key=lambda n: self._rank(found[n]))
        for _ in range(len(self._keys) - len(queue)):
            on_result()
        while queue and not self._count(*FAILURES):
            proven = self._count(Outcome.UPDATED)
            if not proven:
                self._withdraw()  # so that two devices never try an unproven release
                self._settle()
                if self._count(*FAILURES):
                    break
            size = max(1, GROWTH * proven)
            stage, queue = queue[:size], queue[size:]
            on_stage(stage)
            for name in stage:
                self._deliveries[name] = Delivery(
                    self._parcel, self._keys[name], found[name].version, self._wait_s, self._channel.now_s()
                )
            self._settle()
            for _ in stage:
                on_result()
        return [skipped[name] or self._result(name, found[name]) for name in self._keys]

    def _rank(self, progress: Progress) -> tuple[bool, bool]:
        """First a device that has met this release already, so that a second run risks no second device."""
        met = self._parcel.version in (progress.version, progress.offer, progress.failed)
        return not met, not progress.idle

    def _settle(self) -> None:
        while self._count(None):
            self._exchange()
            if self._count(*FAILURES):
                self._withdraw()

    def _exchange(self) -> None:
        channel = self._channel
        for name, delivery in self._deliveries.items():
            if payload := delivery.tick(channel.now_s()):
                channel.send(name, payload)
        for name, progress in _reports(channel):
            with suppress(MessageError):
                if name in self._deliveries and (
                    payload := self._deliveries[name].hear(progress, channel.now_s())
                ):
                    channel.send(name, payload)

    def _withdraw(self) -> None:
        for delivery in self._deliveries.values():
            delivery.withdraw()

    def _count(self, *outcomes: Outcome | None) -> int:
        return sum(delivery.outcome in outcomes for delivery in self._deliveries.values())

    def _result(self, name: str, first: Progress) -> Result:
        if (delivery := self._deliveries.get(name)) and delivery.outcome:
            return Result(name, delivery.outcome, delivery.version, delivery.detail)
        return Result(name, Outcome.HELD_BACK, first.version, "the rollout stopped before it")


def _reports(channel: Channel) -> Iterator[tuple[str, Progress]]:
    for device_id, payload in channel.receive(_POLL_S):
        with suppress(MessageError):
            yield device_id, Progress(payload)
