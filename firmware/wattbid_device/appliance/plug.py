"""A plug that defers an ordinary appliance, and learns it from its own meter.

The member starts the programme. The plug sees the power rise, opens the relay, and closes it when its
bid wins. From then on it stays closed: only a programme that has just begun is ever held.

    idle --a fresh start--> held --job starts--> running --quiet--> idle
                                                 running --no power follows--> idle, next start not held

The quiet may be only a pause or a delay timer. The detector then reports no new start, so nothing is
held again, and the run is learned anew when it ends once more.
"""

from wattbid_protocol import wire
from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid

from .cycle import Cycle
from .deadline import Deadline
from .detector import ENDED, LOAD_S, MAX_STANDBY_W, STARTED, Detector
from .history import LONG_RUN_S, History
from .job import Job

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

NO_RESUME = "no_resume"  # the member must start the programme again
NO_METER = "no_meter"  # the plug cannot see cycles, and holds none
NEVER_RESUMES = "never_resumes"  # the plug has stopped holding this appliance

_RESUME_S = 600
_MAX_FAILURES = 2
_RECENT_S = 60
_INRUSH_S = 2  # after the relay has closed, any appliance may draw power for so long
_LONGEST_RUN_S = 12 * 3600  # that is learned
_STANDBY_NEWS_W = 3  # a smaller change is not worth a write to flash


class Plug:
    uses_forecast = True

    def __init__(
        self,
        history: History,
        detector: Detector,
        deadline: Deadline,
        random_bits: "Callable[[int], int]",
        stagger_s: int,
        share_jobs: bool,
    ) -> None:
        self.history = history
        self.detector = detector
        self.job: Job | None = None
        self.order: Order | None = None
        self.share_jobs = share_jobs
        self.finished: tuple[int, int, Cycle] | None = None  # loaded_s, latest_start_s, measured shape
        self.revision = 0  # goes up when `snapshot` has something new
        self._deadline = deadline
        self._random_bits = random_bits
        self._stagger_s = stagger_s
        self._holding = False
        self._deferred = False  # the job was held
        self._watched: Job | None = None  # the job that the detector's cycle began as; it outlasts pauses
        self._learned_s = 0  # how much of that cycle is in the history already
        self._held_w = 0.0  # the power at the last start; 0 if that was before the boot
        self._resumed_s: int | None = None  # until power has followed
        self._failures = 0  # to resume, in a row
        self._restart_due = False
        self._standby_w = 0  # as of this revision
        self._recent_w = 0.0  # the running cycle's mean over about a minute
        self._recent_s = 0
        self._unmetered = 0  # steps in a row

    @property
    def problem(self) -> str | None:
        """What the member should be told."""
        if self._failures >= _MAX_FAILURES:
            return NEVER_RESUMES
        if self._unmetered > _RECENT_S:
            return NO_METER
        return NO_RESUME if self._restart_due and not self.detector.running else None

    @property
    def busy(self) -> bool:
        return self.detector.stirring()

    @property
    def allowance_s(self) -> int:
        return self.history.allowance_s

    def hold(self, now_s: int, latest_start_s: int) -> Job:
        """Make a job of the programme that has just begun, or that was held when the power went."""
        if not self.detector.running:
            self.detector.restart(now_s)
        job = self.job = Job(self.history.cycle, now_s, latest_start_s, self._random_bits, self._stagger_s)
        self._watched, self._learned_s = job, 0
        self._holding = self._deferred = not job.running(now_s)
        self.detector.record(now_s, job.cycle.duration_s)
        return job

    def step(self, now_s: int, temperature_c: float | None, power_w: float | None) -> bool:
        detector = self.detector
        if self._holding and self.job:
            if self.job.running(now_s):
                self._holding = False
                self._resumed_s = now_s
                detector.record(now_s, self.job.cycle.duration_s)
            return not self._holding
        event = detector.step(now_s, power_w)
        self._unmetered = self._unmetered + 1 if power_w is None else 0
        if detector.running and power_w is not None:
            self._recent_w += (power_w - self._recent_w) * min((now_s - self._recent_s) / _RECENT_S, 1)
            self._recent_s = now_s
        if self._resumed_s is not None:
            self._check_resume(now_s - self._resumed_s, power_w or 0)
        if event == STARTED and detector.fresh:
            self._held_w = power_w or 0
            may_hold = not self._restart_due and self._failures < _MAX_FAILURES
            self.hold(now_s, self._deadline.after(detector.start_s) - self.allowance_s if may_hold else now_s)
        elif event == STARTED:
            self._watched = None
        elif event == ENDED:
            self._finish()
        if abs(detector.standby_w - self._standby_w) >= _STANDBY_NEWS_W:
            self._standby_w = detector.standby_w
            self.revision += 1
        return not self._holding

    def bid(self, call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        job, detector = self.job, self.detector
        idle_s = detector.idle_s(now_s)
        if job:
            in_shape = now_s < (job.started_s or now_s) + job.cycle.duration_s
            if self._holding or (in_shape and idle_s < detector.quiet_s):
                return job.bid(call, forecast, start_s, self.order)
        if detector.running and idle_s < _RECENT_S:  # past its shape, or its start was missed
            return Bid(call.period, min(round(self._recent_w), self.history.rated_w))
        return Bid(call.period)

    def award(self, bid: Bid, result: Result, start_s: int, end_s: int) -> None:
        if self.job:
            self.job.award(bid, result, start_s, end_s)

    def fail_safe(self, now_s: int) -> bool:
        if self.job:
            self.job.start(now_s)  # the programme resumes, and must not be held a second time
        return True

    def assumed_w(self) -> float:
        return 0

    def forgive(self) -> None:
        """Hold programmes again, however often the appliance has failed to resume."""
        self._failures, self._restart_due = 0, False
        self.revision += 1

    def make_room(self) -> None:
        pass

    def snapshot(self) -> dict[str, object]:
        """What has been learned, as JSON values."""
        return {
            "runs": self.history.snapshot(),
            "standby_w": self._standby_w,
            "failures": self._failures,
            "restart_due": self._restart_due,
        }

    def restore(self, saved: object) -> None:
        """Raises ValueError, and changes nothing, unless `saved` is a snapshot within the rating."""
        if not isinstance(saved, dict) or not isinstance(saved.get("restart_due"), bool):
            raise ValueError("not a plug's snapshot")
        try:
            standby_w = wire.whole(saved.get("standby_w"), "standby_w", 0, MAX_STANDBY_W)
            failures = wire.whole(saved.get("failures"), "failures", 0, _MAX_FAILURES)
            self.history.restore(saved.get("runs"))
        except wire.MessageError as error:
            raise ValueError(error.args[1])
        self._standby_w = self.detector.standby_w = standby_w
        self._failures = failures
        self._restart_due = saved["restart_due"]

    def _check_resume(self, waited_s: int, power_w: float) -> None:
        detector = self.detector
        # Before a delay timer, all that follows may be the last seconds of the burst that was held.
        as_before = power_w > MAX_STANDBY_W and abs(power_w - (self._held_w or power_w)) <= power_w / 2
        if (as_before and waited_s > _INRUSH_S) or detector.worked_s is not None:
            if self._failures:
                self._failures = 0
                self.revision += 1
        elif not detector.blind():
            if detector.running and waited_s < _RESUME_S + detector.detect_s:
                return
            detector.abandon()
            self.job = self._watched = None
            self._failures += 1
            self._restart_due = True
            self.revision += 1
        self._resumed_s = None

    def _finish(self) -> None:
        job, detector = self._watched, self.detector
        self.job = None
        if not detector.substantial():
            return
        if self._restart_due and detector.worked_s is not None:
            self._restart_due = False
            self.revision += 1
        duration_s = detector.end_s - detector.shape.start_s
        two_loads = min(self._learned_s, detector.end_s - detector.start_s) >= LOAD_S
        if duration_s > (LONG_RUN_S if two_loads else _LONGEST_RUN_S):
            self._watched = None  # one load after another must not add up to a day-long programme
        elif job and not detector.blind():
            measured = detector.shape.cycle(detector.end_s, self.history.rated_w)
            if self.history.add(duration_s, measured, self._learned_s > 0):
                self.revision += 1
            if self.share_jobs and self._deferred and not self._learned_s:
                self.finished = (job.loaded_s, job.latest_start_s, measured)
            self._learned_s = duration_s
