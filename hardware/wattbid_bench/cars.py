"""Hubs for the demo's day-ahead plan: homes with a car to charge."""

import random
from datetime import datetime

from wattbid_aggregator.broker.login import Login
from wattbid_device.dayahead.cooperative import CooperativeMember
from wattbid_device.mqtt.client import Client
from wattbid_device.mqtt.packets import Message
from wattbid_device.mqtt.transport import Transport
from wattbid_protocol import topics
from wattbid_protocol.rounds import MAX_ROUND_BYTES, Answer, Day, Round

from .street import SITE, Street

CHARGER_W = 11_000


class CarHub:
    def __init__(self, name: str, login: Login, password: str, street: Street) -> None:
        dice = random.Random(f"{street.seed}/{name}")
        self._name = name
        self._street = street
        self._away = range(dice.randint(7, 9), dice.randint(12, 19))  # hours of the day
        self._need_kwh = dice.uniform(10, 35)
        self._haste = dice.uniform(0, 0.004)  # per kWh, for each hour that it comes later
        self.client = Client(
            Transport(login.host, login.port),
            name,
            name,
            password,
            [topics.market(SITE, topics.ROUND), self._topic(topics.ROUND)],
            self._answer,
            random.getrandbits,
            birth=Message(self._topic(topics.STATUS), topics.ONLINE),
            max_packet_bytes=MAX_ROUND_BYTES,
        )

    def _answer(self, message: Message) -> None:
        asked = Round.decode(message.payload)
        answer = Answer(asked.run, asked.number, self._member(asked.day).reply(asked.question))
        self.client.publish(Message(self._topic(topics.ANSWER), answer.encode()))

    def _member(self, day: Day) -> CooperativeMember:
        starts = range(day.start, day.end, day.slot_s)
        hours = [datetime.fromtimestamp(start, self._street.zone).hour for start in starts]
        most_kwh = [0 if hour in self._away else CHARGER_W * day.slot_s / 3.6e6 for hour in hours]
        return CooperativeMember(
            [0] * day.slots, most_kwh, self._need_kwh, [self._haste * hour for hour in hours]
        )

    def _topic(self, kind: str) -> str:
        return topics.device(SITE, self._name, kind)
