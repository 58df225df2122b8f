"""Outages, reboots, bad sensors and messages, clock jumps and tick wrap-around: see firmware/chaos.py."""

from collections import Counter

import pytest

import chaos
from wattbid_device import clock
from wattbid_device.appliance import controls
from wattbid_device.state import StateFile
from wattbid_device.thermostat import control, relay, stuck

MISFORTUNES = ("power cuts", "reboots", "broker outages", "clock jumps", "tick wraps")
SENSORS = ("sensor losses", "stuck sensors")
MESSAGES = ("stale messages", "garbled messages")
WORK = ("compressor starts", "stops for the sensor", "holds", "cycles")


@pytest.mark.parametrize(
    "seeds",
    [
        range(20),
        *(pytest.param(range(n, n + 90), marks=pytest.mark.slow) for n in (20, 110)),
        *(pytest.param(range(n, n + 100), marks=pytest.mark.study) for n in range(200, 1000, 100)),
    ],
    ids=str,
)
def test_no_short_cycle_no_blind_heating_no_cut_cycle_and_no_missed_deadline(seeds):
    seen = sum((Counter(chaos.run(seed)) for seed in seeds), Counter())
    assert set(seen) == {*MISFORTUNES, *SENSORS, *MESSAGES, *WORK}


def boot_without_delay(self, min_on_s, min_off_s, free_s):
    vars(self).update(min_on_s=min_on_s, min_off_s=min_off_s, on=False, changed_s=-1, free_s=0)


def save_only_holds(self, now_s):
    if self._settings.controls.waiting and now_s % 300 == 0:
        self.save(now_s)


def ticks_that_never_wrap(self):
    return abs(clock.time.ticks_ms() - self._ticks) // 1000


@pytest.mark.parametrize(
    ("owner", "name", "fault", "breach", "first_seed"),
    [
        (relay.GuardedRelay, "__init__", boot_without_delay, "short off time", 4),
        (clock.Uptime, "__call__", ticks_that_never_wrap, "short (off time|run)", 4),
        (control, "STALE_S", 600, "without a sensor", 4),
        (stuck, "_FLICKER_C", 0.01, "on a stuck sensor", 0),
        (StateFile, "save_if_due", save_only_holds, "cycle was cut", 5),
        (controls, "_UNSAVED_S", -7200, "deadline was missed", 5),
    ],
)
def test_a_planted_fault_is_caught(monkeypatch, owner, name, fault, breach, first_seed):
    monkeypatch.setattr(owner, name, fault)
    with pytest.raises(AssertionError, match=breach):
        for seed in range(first_seed, 100, 2):
            chaos.run(seed)
