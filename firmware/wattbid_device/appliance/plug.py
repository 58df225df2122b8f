"""A plug that defers an ordinary appliance.

The member starts the programme. The plug sees the power rise, opens the relay, and closes it when its
bid wins. From then on it stays closed: only a programme that has just begun is ever held.

    idle --power for detect_s--> waiting --job starts--> running --cycle over and quiet--> idle
"""

from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.reports import Bid

from ..clock import MarketClock
from .cycle import Cycle
from .job import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

_ACTIVE_W = 15


class Plug:
    uses_forecast = True

    def __init__(
        self,
        cycle: Cycle,
        clock: MarketClock,
        random_bits: "Callable[[int], int]",
        stagger_s: int,
        ready_in_s: int,
        ready_by_s: int | None,
        detect_s: int,
        quiet_s: int,
    ) -> None:
        self.cycle = cycle
        self.job: Job | None = None
        self.ready_in_s = ready_in_s
        self.ready_by_s = ready_by_s  # local second of the day; wins over ready_in_s once the time is known
        self._clock = clock
        self._random_bits = random_bits
        self._stagger_s = stagger_s
        self._detect_s = detect_s
        self._quiet_s = quiet_s
        self._rising_s: int | None = None  # since when the power has been up
        self._active_s: int | None = None  # when it was last up
        self._armed = False  # a cycle may be under way at boot, so the plug waits for quiet first

    def step(self, now_s: int, temperature_c: float | None, power_w: float | None) -> bool:
        job = self.job
        if job and not job.running(now_s):
            self._active_s = now_s
            return False
        active = power_w is None or power_w > _ACTIVE_W  # a blind plug never assumes quiet
        if active or self._active_s is None:
            self._active_s = now_s
        if not self._armed:
            over = not job or now_s >= (job.started_s or 0) + job.cycle.duration_s
            if over and now_s - self._active_s >= self._quiet_s:
                self.job = None
                self._armed = True
        elif power_w is None:
            self._armed = False
            self._rising_s = None
        elif not active:
            self._rising_s = None
        elif self._rising_s is None:
            self._rising_s = now_s
        elif now_s - self._rising_s >= self._detect_s:
            self._armed = False
            self._rising_s = None
            self.job = self._new_job(now_s)
            return self.job.running(now_s)
        return True

    def _new_job(self, now_s: int) -> Job:
        deadline_s = None if self.ready_by_s is None else self._clock.next_local(self.ready_by_s, now_s)
        if deadline_s is None:
            deadline_s = now_s + self.ready_in_s
        latest_start_s = deadline_s - self.cycle.duration_s
        return Job(self.cycle, now_s, latest_start_s, self._random_bits, self._stagger_s)

    def bid(self, call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        return self.job.bid(call, forecast, start_s) if self.job else Bid(call.period)

    def award(self, bid: Bid, result: Result, start_s: int, end_s: int) -> None:
        if self.job:
            self.job.award(bid, result, start_s, end_s)

    def assumed_w(self) -> float:
        return 0
