"""What a member can ask of a plug (docs/protocol.md), and what it must remember of a job in a power cut.

A board has no clock that runs without power. So a restored job is held only as long as it certainly may
be: never beyond the time that it had left, and no more than a few minutes unless a call tells the time.
"""

from wattbid_protocol import wire

from ..clock import second_of_day
from .deadline import Deadline
from .plug import NEVER_RESUMES, Plug

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .job import Job
    from .timer import Timer

_WEEK_S = 604800
_UNSAVED_S = 420  # the most that can have passed between the last save and the boot, outage aside
_LISTEN_S = 420  # for Wi-Fi to return, and a call to come
_OUTAGE_SPREAD = 6  # times the usual stagger


class PlugControls:
    mode = None  # for the board, which has only one

    def __init__(self, load: "Plug | Timer", deadline: Deadline, timed: bool, stagger_s: int) -> None:
        self.load = load
        self.role = "timer" if timed else "plug"
        self.modes = ("auto", "on")
        self.changes = 0
        self._deadline = deadline
        self._timed = timed
        self._spread_s = _OUTAGE_SPREAD * stagger_s
        self._wishes: dict[str, Any] = {}
        self._run_next = False  # run-now came before the programme
        self._job: Job | None = None  # at the last step
        self._activity = "idle"
        self._start_by: int | None = None  # the job's latest start in UTC, once that is known
        self._listen_s = 0

    @property
    def waiting(self) -> bool:
        job = self.load.job
        return job is not None and job.started_s is None

    def step(self, now_s: int) -> None:
        job = self.load.job
        if job and self.waiting:
            self._follow_clock(job, now_s)
        else:
            self._start_by = None
        activity = "waiting" if self.waiting else "running" if self.load.busy else "idle"
        if activity != self._activity:
            self._activity = activity
            self.changes += 1
        if job is not self._job:
            self._job = job
            self._run_next = self._run_next and not job
            self._follow_wishes()

    def change(self, wishes: "dict[str, Any]", now_s: int) -> None:
        for name, value in wishes.items():
            if name == "mode":
                wire.choice(value, name, self.modes)
            elif name == "ready_by":
                if value != "":
                    second_of_day(value, name)
            elif name == "ready_in_s":
                wire.whole(value, name, 0, _WEEK_S)
            elif name == "run_now" or (name == "load" and self._timed):
                wire.flag(value, name)
            else:
                raise ValueError("a plug knows mode, ready_by, ready_in_s, run_now and, with no meter, load")
        for name in ("mode", "ready_by", "ready_in_s"):
            if name in wishes:
                self._wishes[name] = wishes[name]
        if wishes.get("mode") == "auto" and self.load.problem == NEVER_RESUMES:
            self.load.forgive()
        if self._timed and (wishes.get("load") or wishes.get("run_now")):
            self._follow_wishes()
            self.switch(now_s)
        if "run_now" in wishes:
            self._run_next = wishes["run_now"] and not (self._timed or self.waiting)
        self._follow_wishes()
        job = self.load.job
        if job and (wishes.get("run_now") or not self._deadline.may_wait):
            job.start(now_s)
        elif job and self.waiting and ("ready_by" in wishes or "ready_in_s" in wishes):
            job.loaded_s = now_s  # a new deadline counts from now
            latest_s = self._deadline.after(now_s) - self.load.allowance_s
            if not self._deadline.provisional or latest_s < job.latest_start_s:  # ready_by may be soon
                job.move(latest_s, now_s)
            self._start_by = None
        self.changes += 1

    def press(self, now_s: int) -> None:
        self.change({"run_now": not self._run_next}, now_s)

    def switch(self, now_s: int) -> None:
        """The wall switch loads a timer's job."""
        if self._timed and not self.load.job:
            self.load.hold(now_s, self._deadline.after(now_s) - self.load.allowance_s)

    def busy(self, now_s: int) -> bool:
        """Whether a restart could cut a programme, even one that is only pausing."""
        return self.load.busy or (isinstance(self.load, Plug) and self.load.detector.unfinished())

    def status(self, now_s: int) -> "dict[str, Any]":
        ready_by_s = self._deadline.ready_by_s
        return {
            "mode": self._wishes.get("mode", "auto"),
            "ready_by": "" if ready_by_s is None else f"{ready_by_s // 3600:02}:{ready_by_s // 60 % 60:02}",
            "ready_in_s": self._deadline.ready_in_s,
            "run_now": self._run_next,
            "activity": self._activity,
            "start_by": self._start_by,
        }

    def snapshot(self, now_s: int) -> "dict[str, Any]":
        saved: dict[str, Any] = {"wishes": self._wishes, "run_now": self._run_next}
        if job := self.load.job:
            if job.started_s is None:
                saved["wait_s"], saved["start_by"] = job.latest_start_s - now_s, self._start_by
            elif self._timed:  # any other plug closes its relay at boot, and so cuts nothing
                saved["ran_s"] = now_s - job.started_s
        if isinstance(self.load, Plug) and self.load.detector.open_s:
            saved["open_s"] = self.load.detector.open_s
        return saved

    def restore(self, saved: "dict[str, Any]", learned: "dict[str, Any]", now_s: int) -> None:
        self._run_next = bool(saved.get("run_now"))
        self.change(saved.get("wishes", {}), now_s)
        self.load.restore(learned)  # before the job, which bids the learned shape
        if isinstance(self.load, Plug):  # the outage is not taken off: the programme stood still as well
            self.load.detector.open_s = wire.whole(saved.get("open_s", 0), "open_s", 0, _WEEK_S)
        if "ran_s" in saved and self._timed:
            ran_s = wire.whole(saved["ran_s"], "ran_s", 0, _WEEK_S)
            self.load.hold(now_s, now_s).start(now_s - ran_s)
        elif "wait_s" in saved:
            wait_s = wire.whole(saved["wait_s"], "wait_s", -_WEEK_S, _WEEK_S) - _UNSAVED_S
            self._listen_s = now_s + _LISTEN_S + self._spread_s
            if saved["start_by"] is None:  # it never knew the time, so no call can date the outage
                wait_s = min(wait_s, self._spread_s)
            else:
                self._start_by = wire.time(saved["start_by"], "start_by")
            self.load.hold(now_s, now_s + wait_s)

    def _follow_clock(self, job: "Job", now_s: int) -> None:
        """News of the time can bring a start forward, but puts off only a provisional one."""
        offset_s = self._deadline.clock.offset_s
        if offset_s is None:
            if self._start_by is not None and now_s >= self._listen_s:
                job.start(now_s)
            return
        if self._start_by is None:
            provisional = self._deadline.provisional
            wished_s = self._deadline.after(job.loaded_s) - self.load.allowance_s
            if provisional and wished_s > job.latest_start_s:
                job.move(wished_s, now_s)
            self._start_by = min(job.latest_start_s, wished_s) + offset_s
            self.changes += 1
        latest_s = self._start_by - offset_s
        latest_s = latest_s if latest_s >= now_s else now_s + self._spread_s
        if latest_s < job.latest_start_s:
            job.move(latest_s, now_s)

    def _follow_wishes(self) -> None:
        deadline, wishes = self._deadline, self._wishes
        deadline.may_wait = wishes.get("mode") != "on" and not self._run_next
        deadline.ready_in_s = wishes.get("ready_in_s", deadline.ready_in_s)
        if "ready_by" in wishes:
            deadline.ready_by_s = (
                second_of_day(wishes["ready_by"], "ready_by") if wishes["ready_by"] else None
            )
