"""The stand-ins refuse what MicroPython's ESP32 port refuses."""

import machine
import network

from desk import ATHOM, HEAT_PUMP_O, POWR316, THR316, Desk, devkit
from rig import raises


def test_a_c3_has_no_pins_18_and_19_and_one_uart_beside_the_console():
    Desk(POWR316)
    machine.Pin(18)
    machine.UART(2, rx=16, tx=17)
    Desk(ATHOM)
    for gpio in (18, 19):
        raises(ValueError, machine.Pin, gpio)
    raises(ValueError, lambda: machine.UART(2, rx=20, tx=10))


def test_an_esp32_has_two_i2c_buses():
    Desk(devkit(HEAT_PUMP_O, "sht3x"))
    pins = {"scl": machine.Pin(22), "sda": machine.Pin(21)}
    machine.I2C(1, **pins)
    raises(ValueError, lambda: machine.I2C(2, **pins))


def test_a_pin_drives_nothing_until_it_is_an_output():
    desk = Desk(THR316)
    desk.log = []
    machine.Pin(21).value(1)
    assert not desk.log
    machine.Pin(21, machine.Pin.OUT, value=0)
    machine.Pin(21).value(1)
    assert [level for _, _, level in desk.log] == [0, 1]


def test_the_watchdog_and_the_clock_check_their_arguments():
    Desk(POWR316)
    raises(ValueError, machine.WDT, 30_000)  # that is its id
    raises(ValueError, machine.WDT, 0, 0)
    raises(TypeError, machine.RTC().datetime, (2027, 3, 1, 0, 12, 0, 0.5, 0))


def test_the_radio_must_be_on_and_an_access_point_needs_a_whole_password():
    station, point = network.WLAN(network.STA_IF), network.WLAN(network.AP_IF)
    station.active(False)
    raises(OSError, station.disconnect)
    point.active(True)
    try:
        raises(OSError, lambda: station.config(ssid="a"))
        raises(ValueError, lambda: point.config(name="a"))
        raises(OSError, lambda: point.config(ssid="a", password="1234567", authmode=network.AUTH_WPA2_PSK))
    finally:
        point.active(False)
