"""What the aggregator says to every device: the forecast, the call for bids and the result."""

from . import wire

MAX_FORECAST_PERIODS = 288
MAX_FORECAST_BYTES = 7168
MAX_BROADCAST_BYTES = 1024

LOGISTIC = "logistic"
LOGNORMAL = "lognormal"


def _period_s(body: dict[str, object]) -> int:
    return wire.whole(body.get("period_s"), "period_s", 1, 3600)


def _offset_s(value: object) -> int:
    return wire.whole(value, "UTC offset", -86400, 86400)


class Forecast:
    """Mean and standard deviation of the price in each period from `period` on."""

    def __init__(
        self, period: int, period_s: int, mean_micro: list[int], sd_micro: list[int], family: str = LOGISTIC
    ) -> None:
        self.period = period
        self.period_s = period_s
        self.mean_micro = mean_micro
        self.sd_micro = sd_micro
        self.family = family

    def encode(self) -> bytes:
        return wire.pack(self.__dict__)

    @staticmethod
    def decode(payload: bytes) -> "Forecast":
        body = wire.unpack(payload, MAX_FORECAST_BYTES)
        top = wire.MAX_PRICE_MICRO
        mean = wire.wholes(body.get("mean_micro"), "mean_micro", MAX_FORECAST_PERIODS, -top, top)
        sd = wire.wholes(body.get("sd_micro"), "sd_micro", MAX_FORECAST_PERIODS, 0, top)
        if not mean or len(mean) != len(sd):
            raise wire.MessageError(wire.MALFORMED, "mean_micro and sd_micro must be equally long")
        family = LOGNORMAL if body.get("family") == LOGNORMAL else LOGISTIC
        return Forecast(wire.time(body.get("period"), "period"), _period_s(body), mean, sd, family)


class Call:
    """Opens the bidding for `period`, until the time `gate`. `now` is the time of sending."""

    def __init__(
        self,
        period: int,
        period_s: int,
        now: int,
        gate: int,
        price_mean_micro: int,
        price_sd_micro: int,
        outdoor_c: float | None = None,
        solar_w_m2: float | None = None,
        utc_offset_s: int = 0,
        next_offset: tuple[int, int] | None = None,
    ) -> None:
        self.period = period
        self.period_s = period_s
        self.now = now
        self.gate = gate
        self.price_mean_micro = price_mean_micro
        self.price_sd_micro = price_sd_micro
        self.outdoor_c = outdoor_c
        self.solar_w_m2 = solar_w_m2
        self.utc_offset_s = utc_offset_s
        self.next_offset = next_offset  # (time of the change, offset from then on)

    def encode(self) -> bytes:
        return wire.pack(self.__dict__)

    @staticmethod
    def decode(payload: bytes) -> "Call":
        body = wire.unpack(payload, MAX_BROADCAST_BYTES)
        period, period_s = wire.time(body.get("period"), "period"), _period_s(body)
        now = wire.whole(body.get("now"), "now", period - period_s, period)
        outdoor, solar = body.get("outdoor_c"), body.get("solar_w_m2")
        next_offset = None
        if body.get("next_offset") is not None:
            at, offset = wire.items(body["next_offset"], "next_offset", 2, 2)
            next_offset = (wire.time(at, "next_offset"), _offset_s(offset))
        return Call(
            period,
            period_s,
            now,
            wire.whole(body.get("gate"), "gate", now, period),
            wire.price(body.get("price_mean_micro"), "price_mean_micro"),
            wire.whole(body.get("price_sd_micro"), "price_sd_micro", 0, wire.MAX_PRICE_MICRO),
            None if outdoor is None else wire.number(outdoor, "outdoor_c", -90, 70),
            None if solar is None else wire.number(solar, "solar_w_m2", 0, 2000),
            _offset_s(body.get("utc_offset_s")),
            next_offset,
        )


class Result:
    """The price of `period`, and the cut-off that tells each step bid whether it won.

    The cut-off lies above the price when the starts that the price would admit do not fit under
    the cap in later periods, or when the price has reached its ceiling.
    """

    def __init__(self, period: int, price_micro: int, cutoff_micro: int, cutoff_tie: int) -> None:
        self.period = period
        self.price_micro = price_micro
        self.cutoff_micro = cutoff_micro
        self.cutoff_tie = cutoff_tie

    def accepts(self, price_micro: int, tie: int) -> bool:
        """Whether a step bid with this price and tie-break number won (Abdelghany 2020, section 2.3)."""
        if price_micro == self.cutoff_micro:
            return tie <= self.cutoff_tie
        return price_micro > self.cutoff_micro

    def encode(self) -> bytes:
        return wire.pack(self.__dict__)

    @staticmethod
    def decode(payload: bytes) -> "Result":
        body = wire.unpack(payload, MAX_BROADCAST_BYTES)
        return Result(
            wire.time(body.get("period"), "period"),
            wire.price(body.get("price_micro"), "price_micro"),
            wire.price(body.get("cutoff_micro"), "cutoff_micro"),
            wire.whole(body.get("cutoff_tie"), "cutoff_tie", -1, wire.MAX_TIE),
        )
