from dataclasses import replace

import numpy as np
import pytest

from wattbid_bench.planning.checker import violations
from wattbid_hub.household import Adjustable, Appliance, Climate, Household, Schedule, Storage

FLAT = np.ones(6)
HOME = Household(
    fixed_kwh=0.5 * FLAT,
    pv_kwh=np.array([0, 0, 0, 0, 0, 3.0]),
    breaker_kwh=6,
    export_kwh=1,
    devices=(
        Adjustable("lamp", 0, 3, (0.1, 0.2), (0.05, 0.01), 0.3),
        Appliance("washer", 0, 6, 1, 3, 0.2, 0.1, shape_kwh=(1, 0, 0.5)),
        Appliance("dryer", 0, 6, 0, 2, 0.2, 0.1, modes_kwh=(1, 2), min_slots=2, max_slots=3, energy_kwh=3),
        Storage("car", 1, 6, (0.5, 2), (0.5, 1), 0.8, 0.5, 1, 4, 2, 2.5),
        Climate("heater", 0, 2, (0.5, 2), 2, 0.5, 20, 20, 0.1, 14 * FLAT, 18 * FLAT, 20.5 * FLAT),
    ),
)
ROWS = {
    "lamp": [0.2, 0, 0.1, 0, 0, 0],  # 0.01 + 0.3 + 0.05
    "washer": [1, 0, 0.5, 0, 0, 0],  # one slot early: 0.2
    "dryer": [0, 0, 2, 1, 0, 0],  # one and two slots late: 0.3
    "car": [0, 2, -0.5, 0, 0, 0],  # holds 3.6, then 2.6
    "heater": [1, 1, 0, 0, 0, 0],  # 19 and 18.5 °C: 0.1 + 0.225
}


def schedule(curtailed_kwh=2.0, **rows):
    device_kwh = np.array(list((ROWS | rows).values()), dtype=float)
    net_kwh = HOME.fixed_kwh + device_kwh.sum(axis=0) - HOME.pv_kwh
    net_kwh[-1] += curtailed_kwh
    return Schedule(device_kwh, net_kwh, 0.36 + 0.2 + 0.3 + 0.325)


def test_a_schedule_worked_out_on_paper_passes():
    assert violations(HOME, schedule()) == []


@pytest.mark.parametrize(
    ("name", "row", "complaint"),
    [
        ("lamp", [0.15, 0, 0.1, 0, 0, 0], "is in no mode in slot 0"),
        ("lamp", [0.2, 0, 0.1, 0.1, 0, 0], "draws outside its window in slot 3"),
        ("washer", [1, 0.5, 0, 0, 0, 0], "does not run its cycle once"),
        ("washer", [1, 0, 0.5, 1, 0, 0.5], "does not run its cycle once"),
        ("washer", [0, 0, 0, 0, 0, 0], "does not run its cycle once"),
        ("washer", [0, 0, 0, 0, 1, 0], "does not run its cycle once"),
        ("dryer", [0, 0, 0, 0, 0, 0], "never runs"),
        ("dryer", [0, 0, 2, 0, 1, 0], "pauses in slot 3"),
        ("dryer", [0, 0, 2, 1.5, 0, 0], "is in no mode in slot 3"),
        ("dryer", [0, 0, 1, 1, 1, 1], "runs for 4 slots"),
        ("dryer", [0, 0, 2, 0, 0, 0], "runs for 1 slots"),
        ("dryer", [0, 0, 1, 1, 0, 0], "uses too little energy"),
        ("car", [0, 2, -0.5, 0.2, 0, 0], "charges outside its range in slot 3"),
        ("car", [0, 2.2, -0.5, 0, 0, 0], "charges outside its range in slot 1"),
        ("car", [0, 2, -1.2, 2, 0, 0], "discharges outside its range in slot 2"),
        ("car", [0, 2, 1, 0, 0, 0], "is too full after slot 2"),
        ("car", [0, -0.6, 2, 2, 0, 0], "is too empty after slot 1"),
        ("car", [0, 2, -0.6, 0, 0, 0], "ends with too little energy"),
        ("heater", [2, 0.3, 0, 0, 0, 0], "draws outside its range in slot 1"),
        ("heater", [2, 1, 0, 0, 0, 0], "leaves the room too warm in slot 0"),
        ("heater", [1, 0, 0, 0, 0, 0], "leaves the room too cold in slot 1"),
    ],
)
def test_a_fault_planted_in_a_device_is_named(name, row, complaint):
    assert f"{name}: {complaint}" in violations(HOME, schedule(**{name: row}))


@pytest.mark.parametrize(
    ("home", "faulty", "complaint"),
    [
        (replace(HOME, breaker_kwh=3), schedule(), "over the breaker's limit in slot 1"),
        (HOME, schedule(curtailed_kwh=0), "over the export limit in slot 5"),
        (HOME, schedule(curtailed_kwh=3.5), "net import does not add up in slot 5"),
        (replace(HOME, export_kwh=9), schedule(curtailed_kwh=-1), "net import does not add up in slot 5"),
        (HOME, replace(schedule(), discomfort=1.18), "discomfort is 1.185000, not the 1.180000 reported"),
        (HOME, replace(schedule(), net_kwh=np.zeros(5)), "the schedule has the wrong shape"),
        (HOME, schedule(curtailed_kwh=np.nan), "the schedule holds something that is not a number"),
    ],
)
def test_a_fault_planted_in_the_whole_is_the_only_one_found(home, faulty, complaint):
    assert violations(home, faulty) == [complaint]
