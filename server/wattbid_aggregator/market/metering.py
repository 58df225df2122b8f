"""Sets meter readings against what was cleared, and keeps the estimates that follow from them."""

from collections.abc import Callable
from dataclasses import dataclass, field

from ..feeds.series import Floats
from .estimates import LoadTracker, Margin, RunningMean
from .records import Cleared, Measured
from .rules import Feeds, Rules

_SILENT_PERIODS = 12  # a device unheard for longer is left to the feeder meter
_RECENT_WEIGHT = 0.3


@dataclass
class _Pending:
    cleared: Cleared
    awarded_w: dict[str, float]
    silent_w: dict[str, float]  # the usual load of those that did not bid
    informed: bool  # whether the feeder had been read by then
    planned_kw: float  # load that the day-ahead plan explains
    allowed_kw: float  # the bidders' usual error, which the cleared load includes
    device_w: dict[str, int] = field(default_factory=dict)
    feeder_w: dict[str, int] = field(default_factory=dict)


class Metering:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._pending: dict[int, _Pending] = {}
        self._recent: dict[str, tuple[int, float]] = {}  # by device: its last reading's period, its usual W
        self._unexplained = LoadTracker(rules.period_s)
        self._bid_error_kw = RunningMean(0, weight=4, memory=12)
        self._margin = Margin(rules.cap_kw, rules.margin_sigmas)

    def margin_kw(self, cap_kw: Floats) -> Floats:
        return self._margin.kw(cap_kw)

    def unresponsive_kw(self, feeds: Feeds, period: int, count: int) -> Floats:
        """Load that will not bid, plus what the bidders have lately drawn beyond their awards."""
        known_kw = feeds.unresponsive_kw.over(period, self._rules.period_s, count)
        return known_kw + self._unexplained.expect(period, count) + self._bid_error_kw.value

    def silent_w(self, period: int, bidders: set[str]) -> dict[str, float]:
        """The usual load of each device that has been metering, but has no bid for `period`."""
        oldest = period - _SILENT_PERIODS * self._rules.period_s
        self._recent = {name: seen for name, seen in self._recent.items() if seen[0] >= oldest}
        return {name: watts for name, (_, watts) in self._recent.items() if name not in bidders}

    def usual_w(self, devices: set[str]) -> float:
        return sum(watts for name, (_, watts) in self._recent.items() if name in devices)

    def expect(self, cleared: Cleared, silent_w: dict[str, float], planned_kw: float) -> None:
        self._pending[cleared.result.period] = _Pending(
            cleared.summary(),
            cleared.awarded_w,
            silent_w,
            self._unexplained.started,
            planned_kw,
            self._bid_error_kw.value,
        )

    def award(self, period: int, awarded_w: dict[str, float]) -> None:
        """Every device's award, once concentrators have worked out theirs."""
        if pending := self._pending.get(period):
            pending.awarded_w = awarded_w

    def read(self, device_id: str, period: int, mean_w: int, is_feeder: bool) -> None:
        if pending := self._pending.get(period):
            (pending.feeder_w if is_feeder else pending.device_w).setdefault(device_id, mean_w)
        last, usual_w = self._recent.get(device_id, (-1, mean_w))
        if not is_feeder and period > last:
            self._recent[device_id] = (period, usual_w + _RECENT_WEIGHT * (mean_w - usual_w))

    def measure(self, feeds: Feeds, now: int, feeders: Callable[[], set[str]]) -> list[Measured]:
        """Close each period whose readings have had a fifth of a period to arrive."""
        period_s = self._rules.period_s
        done = [period for period in self._pending if now >= period + period_s + max(period_s // 5, 2)]
        return [self._measure(self._pending.pop(period), feeds, feeders()) for period in done]

    def learn(self, measured: Measured) -> None:
        self._bid_error_kw.learn(measured.bid_error_kw)
        if measured.error_kw is not None:
            self._margin.learn(measured.error_kw)
        if measured.unexplained_kw is not None:
            self._unexplained.learn(measured.period, measured.unexplained_kw)

    def _measure(self, pending: _Pending, feeds: Feeds, feeders: set[str]) -> Measured:
        cleared, period = pending.cleared, pending.cleared.result.period
        expected_w = pending.awarded_w | pending.silent_w
        drawn_w = {name: pending.device_w.get(name, watts) for name, watts in expected_w.items()}
        bid_error_kw = sum(drawn_w[name] - watts for name, watts in pending.awarded_w.items()) / 1000
        actual_kw = cleared.cleared_kw + (sum(drawn_w.values()) - sum(expected_w.values())) / 1000
        unexplained_kw = None
        if feeders and feeders <= pending.feeder_w.keys():
            actual_kw = sum(pending.feeder_w.values()) / 1000
            known_kw = (
                float(feeds.unresponsive_kw.over(period, self._rules.period_s, 1)[0]) + pending.planned_kw
            )
            # Awards that are known only as a sum, as their concentrator died before it stored them.
            awards_kw = cleared.cleared_kw + cleared.generation_kw - cleared.unresponsive_kw
            known_kw += awards_kw - sum(pending.awarded_w.values()) / 1000
            unexplained_kw = actual_kw + cleared.generation_kw - sum(drawn_w.values()) / 1000 - known_kw
        else:
            actual_kw -= pending.allowed_kw
        error_kw = actual_kw - cleared.cleared_kw if pending.informed or unexplained_kw is None else None
        measured = Measured(period, actual_kw, error_kw, bid_error_kw, unexplained_kw)
        self.learn(measured)
        return measured
