"""Puts a run's questions to the hubs over MQTT, and collects the answers that can be used."""

import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping

from wattbid_protocol import topics
from wattbid_protocol.questions import Question, Reply
from wattbid_protocol.rounds import Answer, Day, Round
from wattbid_protocol.wire import MessageError

from ..dayahead.rounds import Ask
from ..market import book
from .link import Delivery, Link

_PATIENCE = 2  # rounds in a row that a hub may miss before it is no longer waited for
_SENDINGS = 3  # questions and answers travel at QoS 0, so a round is put again to those who lack it
_LOOK_S = 0.002


class Poll:
    def __init__(
        self,
        link: Link,
        run: int,
        mechanism: str,
        day: Day,
        rated_w: Mapping[str, int],
        round_s: float,
        on_drop: Callable[[str, str], None],
        stop: threading.Event,
    ) -> None:
        """`rated_w` names the hubs."""
        self.number = 0
        self._link = link
        self._run = run
        self._mechanism = mechanism
        self._day = day
        self._rated_w = rated_w
        self._round_s = round_s
        self._on_drop = on_drop
        self._stop = stop
        self._missed: Counter[str] = Counter()

    def gone(self, hub: str) -> bool:
        return self._missed[hub] >= _PATIENCE

    def ask(self, ask: Ask, members: set[str]) -> dict[str, Reply]:
        """The replies that come within the round's time. It ends once nobody is awaited."""
        self.number += 1
        questions = dict.fromkeys(members, ask) if isinstance(ask, Question) else ask
        replies: dict[str, Reply] = {}
        for sending in range(1, _SENDINGS + 1):
            if isinstance(ask, Question) and sending == 1:
                self._link.broadcast(topics.ROUND, self._encode(ask), retain=False)
            else:
                for hub in questions.keys() - replies.keys():
                    self._link.send(hub, topics.ROUND, self._encode(questions[hub]))
            if self._collect(questions, replies, time.monotonic() + self._round_s / _SENDINGS):
                break
        self._missed.update(questions.keys() - replies.keys())
        return replies

    def _collect(self, asked: Mapping[str, Question], replies: dict[str, Reply], until: float) -> bool:
        """Whether there is nothing more to wait for."""
        awaited = {hub for hub in asked if not self.gone(hub)} - replies.keys()
        while time.monotonic() < until:
            while self._link.answers:
                delivery = self._link.answers.popleft()
                try:
                    replies.setdefault(delivery.device_id, self._read(delivery, asked))
                    awaited.discard(delivery.device_id)
                except MessageError as error:
                    self._on_drop(topics.ANSWER, error.reason)
            if not awaited or self._stop.wait(_LOOK_S):
                return True
        return False

    def _read(self, delivery: Delivery, asked: Mapping[str, Question]) -> Reply:
        hub = delivery.device_id
        if hub not in self._rated_w:
            raise MessageError(book.UNKNOWN_DEVICE, "not a hub")
        answer = Answer.decode(delivery.payload, self._day.slots)
        if max(map(abs, answer.reply.kwh)) > self._rated_w[hub] / 1000 * self._day.slot_s / 3600:
            raise MessageError(book.OVER_RATED, "the schedule exceeds the hub's rating")
        if answer.run == self._run:
            self._missed[hub] = 0
        if (answer.run, answer.number) != (self._run, self.number) or hub not in asked:
            raise MessageError(book.LATE, "not an answer to this round")
        return answer.reply

    def _encode(self, question: Question) -> bytes:
        return Round(self._run, self.number, self._mechanism, self._day, question).encode()
