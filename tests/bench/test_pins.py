"""The host's Pins against the drivers in a MicroPython process, with only files between them."""

import json
from contextlib import contextmanager

import machine
import pytest

from desk import ATHOM, MINIR4, OB, POWR320D, Desk, G, Y
from support import eventually
from wattbid_bench.pins import Pins
from wattbid_boards.profile import load_profile
from wattbid_device.board import PRESS, SWITCH


@contextmanager
def running(micropython, pins, values, relay):
    """Yields a function that gives the latest temperature, power, and all events so far."""
    log = pins.folder / "found"
    log.write_text("")

    def found():
        return json.loads(eventually(lambda: log.read_text().split("\n")[:-1])[-1])

    with micropython.start("board_process", pins.folder, json.dumps(values), relay) as process:
        try:
            found()
            yield found
        finally:
            process.kill()
    pins.power_off()


def test_a_latching_relay_feeds_its_load_through_a_power_cut(micropython, tmp_path):
    values = load_profile("sonoff-powr320d").board_file("plug")
    pins = Pins(tmp_path, values)
    pins.set_load(2000)
    with running(micropython, pins, values, "on"):
        assert pins.closed() and (pins.level(2), pins.level(4)) == (0, 0) and not pins.watchdog_expired()
    assert pins.closed() and pins.level(2) is None
    with running(micropython, pins, values, "") as found:
        eventually(lambda: found()[1] == pytest.approx(2000, rel=0.03))
    with running(micropython, pins, values, "off") as found:
        eventually(lambda: found()[1] == 0)
        assert not pins.closed() and not pins.overheated()


def test_the_button_and_the_switch_arrive_and_a_plain_relay_opens_without_power(micropython, tmp_path):
    values = load_profile("sonoff-minir4").board_file("plug")
    pins = Pins(tmp_path, values)
    with running(micropython, pins, values, "on") as found:
        pins.press()
        eventually(lambda: found()[2] == [PRESS])
        pins.flip_switch()
        eventually(lambda: found()[2] == [PRESS, SWITCH])
        assert pins.closed()
    assert not pins.closed()


@pytest.mark.slow
@pytest.mark.parametrize("sensor", ["ds18b20", "sht4x"])
def test_the_room_is_read_until_the_sensor_is_unplugged(micropython, tmp_path, sensor):
    values = load_profile("devkit-thermostat").board_file("thermostat", "heat-pump-o", sensor)
    pins = Pins(tmp_path, values)
    pins.set_room(19)
    with running(micropython, pins, values, "on") as found:
        assert pins.closed() and pins.active() == {OB, G, Y}
        eventually(lambda: found()[0] == pytest.approx(19, abs=0.01))
        pins.unplug_sensor()
        eventually(lambda: found()[0] is None)
    with running(micropython, pins, values, "off"):
        assert not pins.closed() and pins.active() == {OB}


def test_the_stand_ins_refuse_pins_that_the_chip_lacks():
    for values, gpio, mode in ((MINIR4, 20, 1), (MINIR4, 34, 3), (MINIR4, 10, 3), (ATHOM, 25, 1)):
        Desk(values)
        with pytest.raises(ValueError):
            machine.Pin(gpio, mode)


def test_the_stand_ins_notice_two_energised_coils_and_a_late_feed():
    desk = Desk(POWR320D)
    for gpio in (2, 4):
        assert "overheated" not in desk.files
        machine.Pin(gpio, machine.Pin.OUT, value=1)
    assert desk.files["overheated"]
    watchdog = machine.WDT(timeout=8000)
    desk.ms += 8000
    watchdog.feed()
    desk.ms += 8001
    with pytest.raises(SystemExit):
        watchdog.feed()
