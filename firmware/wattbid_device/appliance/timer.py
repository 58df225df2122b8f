"""A plug without a meter: off until the member loads a job, and then on for one whole cycle."""

from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid

from .cycle import Cycle
from .job import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable


class Timer:
    uses_forecast = True
    revision = 0  # it learns nothing
    problem = None

    def __init__(self, cycle: Cycle, random_bits: "Callable[[int], int]", stagger_s: int) -> None:
        self.cycle = cycle
        self.allowance_s = cycle.duration_s
        self.job: Job | None = None
        self.order: Order | None = None
        self._random_bits = random_bits
        self._stagger_s = stagger_s
        self._power_w = 0

    @property
    def busy(self) -> bool:
        return self.job is not None

    def hold(self, now_s: int, latest_start_s: int) -> Job:
        self.job = Job(self.cycle, now_s, latest_start_s, self._random_bits, self._stagger_s)
        return self.job

    def step(self, now_s: int, temperature_c: float | None, power_w: float | None) -> bool:
        job, self._power_w = self.job, 0
        if not job or not job.running(now_s):
            return False
        elapsed_s = now_s - (job.started_s or 0)
        if elapsed_s >= self.cycle.duration_s:
            self.job = None
            return False
        self._power_w = self.cycle.slots_w[elapsed_s // self.cycle.slot_s]
        return True

    def bid(self, call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        return self.job.bid(call, forecast, start_s, self.order) if self.job else Bid(call.period)

    def award(self, bid: Bid, result: Result, start_s: int, end_s: int) -> None:
        if self.job:
            self.job.award(bid, result, start_s, end_s)

    def fail_safe(self, now_s: int) -> bool:
        """A cycle is neither cut, nor left on beyond its end."""
        return self.step(now_s, None, None)

    def assumed_w(self) -> float:
        return self._power_w

    def make_room(self) -> None:
        pass

    def snapshot(self) -> dict[str, object]:
        return {}

    def restore(self, saved: object) -> None:
        pass
