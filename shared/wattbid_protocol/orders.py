"""What a home's hub tells one of the home's own devices."""

from . import wire

MAX_ORDER_BYTES = 256


class Order:
    """From `start` until `end`: draw `watts`, or aim for `set_c`. With neither: start a waiting cycle."""

    def __init__(self, start: int, end: int, watts: int | None = None, set_c: float | None = None) -> None:
        self.start = start
        self.end = end
        self.watts = watts
        self.set_c = set_c

    def encode(self) -> bytes:
        return wire.pack(self.__dict__)

    @staticmethod
    def decode(payload: bytes) -> "Order":
        body = wire.unpack(payload, MAX_ORDER_BYTES)
        start, watts, set_c = wire.time(body.get("start"), "start"), body.get("watts"), body.get("set_c")
        return Order(
            start,
            wire.whole(body.get("end"), "end", start, start + 86400),
            None if watts is None else wire.whole(watts, "watts", -wire.MAX_POWER_W, wire.MAX_POWER_W),
            None if set_c is None else wire.number(set_c, "set_c", -90, 70),
        )
