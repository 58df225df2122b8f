"""The paper's device: the firmware's Job on a load whose cycle is known, with nothing to detect."""

from collections.abc import Callable

from wattbid_device.appliance.cycle import Cycle
from wattbid_device.appliance.job import Job
from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid


class _SharingJob(Job):
    """Identical jobs with the same slack have the same threshold, so the fleet works out each only once."""

    thresholds: dict[tuple[int, int], float]

    def threshold(self, forecast: Forecast, cycle_w: list[int], slack: int, skip: int) -> float:
        key = (forecast.period + skip * forecast.period_s, slack)
        if key not in self.thresholds:
            self.thresholds[key] = super().threshold(forecast, cycle_w, slack, skip)
        return self.thresholds[key]


class TimedLoad:
    uses_forecast = True

    def __init__(
        self,
        cycle: Cycle,
        random_bits: Callable[[int], int],
        thresholds: dict[tuple[int, int], float],
        share: bool,
    ) -> None:
        self.job: Job | None = None
        self.order: Order | None = None
        self.finished: tuple[int, int, Cycle] | None = None
        self._cycle = cycle
        self._random_bits = random_bits
        self._thresholds = thresholds
        self._share = share
        self._power_w = 0

    @property
    def waiting(self) -> bool:
        return self.job is not None and self.job.started_s is None

    def load(self, now_s: int, latest_start_s: int) -> None:
        self.job = _SharingJob(self._cycle, now_s, latest_start_s, self._random_bits)
        self.job.thresholds = self._thresholds

    def step(self, now_s: int, temperature_c: float | None, power_w: float | None) -> bool:
        job, self._power_w = self.job, 0
        if job and job.running(now_s):
            slot = (now_s - (job.started_s or 0)) // self._cycle.slot_s
            self._power_w = self._cycle.slots_w[slot]
            if slot == len(self._cycle.slots_w) - 1:
                self.job = None
                self.finished = (job.loaded_s, job.latest_start_s, self._cycle) if self._share else None
        return self._power_w > 0

    def bid(self, call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        return self.job.bid(call, forecast, start_s) if self.job else Bid(call.period)

    def award(self, bid: Bid, result: Result, start_s: int, end_s: int) -> None:
        if self.job:
            self.job.award(bid, result, start_s, end_s)

    def assumed_w(self) -> float:
        return self._power_w
