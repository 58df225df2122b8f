from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from running_site import Bench, T
from wattbid_aggregator.clock import SteadyClock
from wattbid_device.clock import MarketClock
from wattbid_protocol.reports import Reading


class Machine:
    def __init__(self, up_s=0):
        self.elapsed, self.error = 0, 0
        self.clock = SteadyClock(300, lambda: T + self.elapsed + self.error, lambda: self.elapsed)
        self.after(up_s)

    def after(self, seconds, error=None):
        """How far the market's time then lies from the true one."""
        self.error = self.error if error is None else error
        self.clock()
        self.elapsed += seconds
        return self.clock() - T - self.elapsed


@pytest.mark.parametrize("step_s", [250, -250, 19, -19])
def test_a_small_step_is_followed_so_gently_that_a_device_keeps_up(step_s):
    machine, device = Machine(5000), MarketClock()
    for period in range(600):
        machine.after(300, step_s if period else 0)
        now = machine.clock()
        device.hear(SimpleNamespace(period=now + 40, now=now), machine.elapsed)
        assert machine.elapsed + device.offset_s == now
    assert machine.after(1) == step_s and not machine.clock.alerts()


def test_while_the_market_lags_a_reading_by_the_true_time_is_not_early(tmp_path, monkeypatch):
    machine = Machine(5000)
    monkeypatch.setattr("wattbid_aggregator.aggregator.process_clock", lambda _: machine.clock)
    with ExitStack() as stack:
        bench = Bench(tmp_path, stack).start()
        assert machine.after(1, 900) == 0
        bench.send(bench.peer("a"), "a/reading", Reading(T + 300, 1).encode(), Reading(T + 600, 2).encode())
        assert [row.mean_w for row in bench.service.journal.readings("a", 9)] == [1]


def test_the_time_that_a_machine_finds_soon_after_it_boots_is_followed():
    assert Machine(60).after(1, 10**8) == 10**8


def test_a_step_back_is_never_followed_and_raises_an_alert_until_it_is_undone():
    machine = Machine()
    assert machine.after(86400, -7200) == 0 and "7200 s behind" in machine.clock.alerts()[0].detail
    assert machine.after(1, 0) == 0 and not machine.clock.alerts()


def test_a_later_step_forward_is_followed_only_once_it_has_lasted_an_hour():
    machine = Machine(5000)
    assert machine.after(3000, 10**8) == 0 and machine.after(1, 0) == 0
    assert machine.after(5000, -1000) == 0 and machine.after(3599, 7200) == 0
    assert machine.after(1) == 7200 and not machine.clock.alerts()
