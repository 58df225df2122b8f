"""Finds an appliance's cycles in its power readings (docs/methods.md).

A reading is *active* if it is well above standby, and *work* if it is also more than any display draws.
Sustained work starts a cycle. Any activity keeps it going, and `quiet_s` without any ends it.

That end may be only a pause, so a cycle can end more than once. What follows belongs to the same cycle:

    a delay timer   any activity within a day, if the cycle has done next to nothing
    a long soak     any activity within five hours of its last work, if it has run for under 20 minutes
    a soak, drying  any activity within two hours of its last work
    a last drain    work of up to 150 s, in the three hours after any of these
"""

from .cycle import Recorder

DETECT_S = 30
QUIET_S = 1500
MAX_STANDBY_W = 40
MIN_CYCLE_J = 180_000  # 0.05 kWh
LOAD_S = 1800  # activity for this long after a pause may be another load

STARTED = 1
ENDED = 2

_ACTIVE_W = 15  # above standby
_STEADY_W = 7  # how far a steady level may wander
_LEAD_GAP_S = 300  # bursts of work that lie closer than this lead up to the same start
_LEAD_S = 600  # after so long a lead-up, a programme has not just begun
_MAX_BLIND_S = 120
_DRAIN_S = 150  # work that lasts longer is no last drain
_DRAIN_WAIT_S = 3 * 3600  # the last part of `open_s`, in which only a drain is taken for the same cycle
_PREWASH_S = 1200  # a cycle that is shorter may be only a prewash
_OPEN_TIMER_S = 24 * 3600 + _DRAIN_WAIT_S
_OPEN_SOAK_S = 5 * 3600 + _DRAIN_WAIT_S
_OPEN_S = 2 * 3600 + _DRAIN_WAIT_S


class Detector:
    """The public attributes after `running` describe the cycle under way, or else the last one."""

    def __init__(self, detect_s: int = DETECT_S, quiet_s: int = QUIET_S, length_s: int = 0) -> None:
        """`length_s` is the programme's length, if the settings give it."""
        self.detect_s = detect_s
        self.quiet_s = quiet_s
        self.standby_w = 0
        self.running = False
        self.fresh = False  # it was seen to begin, out of a quiet appliance, just before STARTED
        self.start_s = 0  # of the cycle, or of its part since the last pause
        self.end_s = 0
        self.joules = 0  # of the whole cycle, up to end_s
        self.open_s = 0  # for how much longer the cycle could go on after a pause
        self.worked_s: int | None = None  # the last sustained work since `record`
        self.shape = Recorder(0)
        self._length_s = length_s
        self._armed = False  # a cycle may be under way at boot, so quiet must come first
        self._last_s: int | None = None
        self._last_w = 0
        self._active_s = 0  # when the power was last up, or unknown
        self._burst_s: int | None = None  # seconds of work, less the seconds between
        self._lead_s: int | None = None  # the last work of a lead-up
        self._total_j = 0  # since the cycle began
        self._blind_s = 0
        self._not_before_s = 0
        self._wash_s = 0  # when the programme began, after any delay timer
        self._level_w = -MAX_STANDBY_W
        self._level_s: int | None = None  # since when the level has held; None once it is the standby
        self._before_level = (0, 0)  # end_s and joules at that time

    def step(self, now_s: int, power_w: float | None) -> int:
        """Take the mean power since the last step; None is no reading. Returns STARTED, ENDED or 0."""
        last_s = self._last_s
        self._last_s = now_s
        if last_s is None:
            last_s = self._active_s = now_s
        self.open_s = max(self.open_s - now_s + last_s, 0)
        if power_w is None:
            self._lose(last_s, now_s)
            return 0
        watts = self._last_w = int(power_w + 0.5)
        if self._level_s is not None or watts > MAX_STANDBY_W or abs(watts - self._level_w) > _STEADY_W:
            self._follow_level(last_s, now_s, watts)
        elif self._armed and self._lead_s is None:
            return 0
        active = watts > self.standby_w + _ACTIVE_W
        if active:
            if self.unfinished() and (not self.running or self.idle_s(last_s) >= self.quiet_s):
                self.restart(last_s)  # the pause is over
                if not self.substantial():
                    self._wash_s = last_s
                self.end_s = now_s
            self._active_s = now_s
        work = active and watts > MAX_STANDBY_W
        sustained = self._follow_burst(now_s - last_s, work)
        if self.running:
            return self._run(last_s, now_s, active, sustained)
        return self._wait(last_s, now_s, work, sustained)

    def record(self, now_s: int, at_least_s: int = 0) -> None:
        """Record the running cycle's shape from now on. No pause ends it within `at_least_s`."""
        self.shape = Recorder(now_s)
        self.end_s = self._last_s = self._active_s = self._wash_s = now_s
        self.worked_s = self._burst_s = None
        self._blind_s = 0
        self._not_before_s = now_s + at_least_s
        self.open_s = _OPEN_TIMER_S  # until it has done more than lock its door and drain

    def restart(self, now_s: int) -> None:
        """Take a cycle to be under way, although its start was not seen."""
        self.running, self._armed = True, False
        self.start_s = now_s

    def stirring(self) -> bool:
        """Whether a cycle is under way, or may be beginning."""
        return self.running or self._lead_s is not None

    def unfinished(self) -> bool:
        """Whether any activity would still be part of the last cycle, even if that has ended."""
        return self.open_s > _DRAIN_WAIT_S

    def abandon(self) -> None:
        """Forget the running cycle. As at boot, no start is fresh until there has been quiet."""
        self.running = False
        self.open_s = 0

    def idle_s(self, now_s: int) -> int:
        return now_s - self._active_s

    def blind(self) -> bool:
        """Whether too many of the cycle's readings are missing to judge it."""
        return self._blind_s > _MAX_BLIND_S

    def substantial(self) -> bool:
        """Whether the cycle used enough energy to be a programme."""
        return self.joules > MIN_CYCLE_J

    def _lose(self, last_s: int, now_s: int) -> None:
        """A blind detector never assumes quiet."""
        self._active_s = now_s
        self._armed = False
        self._level_w = -MAX_STANDBY_W
        self._level_s = self._burst_s = None
        if self.running:
            self._blind_s += now_s - last_s
            self.open_s = max(self.open_s, _OPEN_S)
            self._count(last_s, now_s)

    def _follow_level(self, last_s: int, now_s: int, watts: int) -> None:
        """A low level that holds for `quiet_s` is the standby, and was never part of a cycle."""
        if watts > MAX_STANDBY_W:
            self._level_w = -MAX_STANDBY_W
            self._level_s = None
        elif abs(watts - self._level_w) > _STEADY_W:
            self._level_w = watts
            self._level_s = last_s
            self._before_level = (self.end_s, self.joules)
        elif self._level_s is not None and now_s - self._level_s >= self.quiet_s:
            self.standby_w = self._level_w
            self._active_s = min(self._active_s, self._level_s)
            self._level_s = None
            if self.running:
                self.end_s, self.joules = self._before_level

    def _follow_burst(self, seconds: int, work: bool) -> bool:
        """Whether work has outweighed rest for `detect_s`. A drum that stops to reverse still gets there."""
        burst_s = self._burst_s
        if work:
            # A burst's first reading counts for nothing: it may be the mean of a blip and a long step.
            self._burst_s = 0 if burst_s is None else min(burst_s + seconds, self.detect_s)
        elif burst_s is not None:
            self._burst_s = burst_s - seconds if burst_s > seconds else None
        return work and self._burst_s == self.detect_s

    def _wait(self, last_s: int, now_s: int, work: bool, sustained: bool) -> int:
        if work:
            if self._lead_s is None:
                self.start_s = last_s
                self._total_j = 0
            self._lead_s = now_s
        elif self._lead_s is not None and now_s - self._lead_s > _LEAD_GAP_S:
            self._lead_s = None
            if self.end_s > self.start_s:  # it was a last drain
                return ENDED
        if self._lead_s is not None:
            self._total_j += self._last_w * (now_s - last_s)
        if not sustained:
            self._armed = self._armed or self.idle_s(now_s) >= self.quiet_s
            return 0
        if self.open_s and not self._length_s and now_s - self.start_s <= _DRAIN_S:  # a last drain, so far
            self.end_s = now_s
            self.joules += self._last_w * (now_s - last_s)
            self.shape.add(last_s, now_s, self._last_w)
            return 0
        self.fresh = self._armed and now_s - self.start_s <= _LEAD_S + self.detect_s
        self.running = True
        self.joules = self._total_j
        self._armed = False
        self._lead_s = None
        self.record(now_s)
        if not self.fresh:
            self.open_s = _OPEN_S
        return STARTED

    def _run(self, last_s: int, now_s: int, active: bool, sustained: bool) -> int:
        self._count(last_s, now_s)
        if sustained:
            self.worked_s = now_s
            ran_s = now_s - self.shape.start_s
            if self.substantial() or ran_s > _LEAD_S:
                prewash = self.fresh and now_s - self._wash_s < _PREWASH_S
                self.open_s = _OPEN_SOAK_S if prewash else _OPEN_S
        # Anti-crease tumbles can go on for hours. They keep the cycle open, but soon stop lengthening it.
        if active and now_s - (self.worked_s or self.shape.start_s) <= self.quiet_s:
            self.end_s = now_s
            self.joules = self._total_j
        if self.idle_s(now_s) < self.quiet_s or now_s < self._not_before_s:
            return 0
        self.running = False
        self._armed = True
        if abs(self.end_s - self.shape.start_s - self._length_s) < self._length_s // 10:
            self.open_s = 0  # it has run its known length
        return ENDED

    def _count(self, last_s: int, now_s: int) -> None:
        self._total_j += self._last_w * (now_s - last_s)
        self.shape.add(last_s, now_s, self._last_w)
