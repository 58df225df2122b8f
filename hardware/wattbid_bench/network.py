"""A network that loses some messages and holds others up."""

import random

from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.reports import Bid, FinishedJob, Reading

Broadcast = Forecast | Call | Result
Report = Bid | Reading | FinishedJob
Message = Broadcast | Report

LONGEST_DELAY_S = 600


class LossyNetwork:
    """`share` of the messages meet a fault, each by its own throw: half are lost, and half are late."""

    def __init__(self, share: float, seed: int) -> None:
        self._share = share
        self._random = random.Random(f"{seed}/network")
        self._held: list[tuple[int, str, Message]] = []

    def passes(self, device_id: str, message: Message, now: int) -> bool:
        """Whether a message to or from this device arrives at once."""
        throw = self._random.random()
        if throw < self._share / 2:
            self._held.append((now + self._random.randint(1, LONGEST_DELAY_S), device_id, message))
        return throw >= self._share

    def due(self, now: int) -> list[tuple[str, Message]]:
        """The late messages that arrive now, each with its device."""
        arrived = [(device_id, message) for at, device_id, message in self._held if at <= now]
        self._held = [held for held in self._held if held[0] > now]
        return arrived
