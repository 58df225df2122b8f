"""Logs of real rooms, whose sensors worked, must raise no alarm.

A log cannot answer a test. So the thermostat's own departures from the logged heating act on a model of
the room, whose response is added to the logged temperature.
"""

import numpy as np
import pytest

from support import SHARED, needs_shared
from wattbid_aggregator.feeds.room_log import Columns, read_room_log
from wattbid_device.thermostat.comfort import COOL, HEAT, Comfort
from wattbid_device.thermostat.duty import runs
from wattbid_device.thermostat.relay import GuardedRelay
from wattbid_device.thermostat.safeguards import Safeguards
from wattbid_device.thermostat.stuck import STUCK

LOGS = {
    "armadillo_data_H2.csv": Columns(None, "T_int", "T_ext", "P_hea"),
    "varennes_library_2018-01_02.csv": Columns(None, "T_int", "T_ext", "heating_total"),
    "darkgreybox_demo_data.csv": Columns(None, "Ti", "Ta", "Ph"),
    "ecobee_house_2016-07.csv": Columns(None, "Current Temp (F)", "Outdoor Temp (F)", "Cool Stage 1 (sec)"),
}
# What full power does to each room in K an hour, over four hours, by a two-state model fitted to its log.
FULL_POWER_K_H = dict(zip(LOGS, (1.0, 0.35, 0.6, 1.0), strict=True))


def replay(name, stuck_from=None):
    """Counts the minutes of the log: all, and those under test, under alarm and paused."""
    log = read_room_log(SHARED / "data/thermal" / name, LOGS[name])
    times_s = np.arange(len(log.indoor_c)) * log.step_s
    minutes_s = np.arange(0, times_s[-1], 60)
    indoor_c, outdoor_c, power = (
        np.interp(minutes_s, times_s[~np.isnan(column)], column[~np.isnan(column)])
        for column in (log.indoor_c, log.outdoor_c, log.hvac)
    )
    direction = COOL if name.startswith("ecobee") else HEAT
    comfort = Comfort(direction, float(np.median(indoor_c)), 0, 50, 1, 2)
    guards, relay = Safeguards(), GuardedRelay(300, 300, 0)
    owed = offset_c = 0.0
    counts = np.zeros(3, int)
    for minute, duty in enumerate((power / np.percentile(power, 98)).clip(0, 1)):
        now_s = 60 * minute
        guards.outdoor_c, guards.weather_s = outdoor_c[minute], now_s
        stuck = stuck_from is not None and minute >= stuck_from
        reading_c = indoor_c[stuck_from] if stuck else indoor_c[minute] + offset_c
        guards.sum_c, guards.readings = round(16 * reading_c) / 16, 1
        guards.judge(comfort, relay, True, False, now_s)
        cycle = guards.cycle(comfort, relay, False)
        relay.ask(runs(cycle, relay, now_s) if cycle else bool(owed > 0), now_s)
        owed += 0 if cycle else duty - relay.on  # so that the relay delivers the logged power
        extra = relay.on - duty if cycle else 0
        offset_c += direction * extra * FULL_POWER_K_H[name] / 60 - offset_c / 2880
        counts += [bool(guards.stuck.test), guards.stuck.doubt >= STUCK, guards.window.open]
    return len(minutes_s), *counts.tolist()


@needs_shared
@pytest.mark.parametrize("name", LOGS)
def test_a_real_room_raises_no_alarm_and_is_seldom_disturbed(name):
    minutes, tested, alarmed, paused = replay(name)
    print(f"{name}: {minutes} minutes, {tested} under test, {alarmed} under alarm, {paused} paused")
    assert (alarmed, paused) == (0, 0) and tested < 0.05 * minutes


@needs_shared
@pytest.mark.parametrize("name", LOGS)
def test_the_same_room_raises_the_alarm_once_its_reading_sticks(name):
    assert replay(name, stuck_from=60)[2] > 0
