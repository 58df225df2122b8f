"""Stands in for the ESP32's `network` module, with the faults that its driver shows in the field.

Sockets are the host's, and work whatever this says.
"""

import time

STA_IF, AP_IF = 0, 1
AUTH_WPA2_PSK = 3


class WLAN:
    """As on the chip, the state is the radio's, and every object shares it."""

    routers: dict[str, str] | None = None  # the passwords of the networks in reach; None lets any login in
    rest_ns = 1_000_000_000  # after a failure, an attempt sooner than this after `disconnect` fails too
    login: tuple[str, str] | None = None  # being tried, or joined
    stuck = False  # at "wrong password", whatever the password
    left_ns = 0
    on = [False, False]
    access_point: dict[str, object] = {}

    def __init__(self, interface: int) -> None:
        self.interface = interface

    def active(self, on: bool) -> None:
        WLAN.on[self.interface] = on

    def connect(self, ssid: str, password: str) -> None:
        if WLAN.login or not WLAN.on[STA_IF]:
            raise OSError("Wifi Internal Error")
        WLAN.login = (ssid, password)
        WLAN.stuck = WLAN.stuck and time.time_ns() - WLAN.left_ns < WLAN.rest_ns

    def disconnect(self) -> None:
        if not WLAN.on[STA_IF]:
            raise OSError("Wifi Not Started")
        WLAN.login, WLAN.left_ns = None, time.time_ns()

    def isconnected(self) -> bool:
        if WLAN.login and WLAN.routers is not None and WLAN.login not in WLAN.routers.items():
            WLAN.stuck = True
        return bool(WLAN.login) and not WLAN.stuck

    def config(self, **values: object) -> None:
        if not (self.interface and WLAN.on[AP_IF]):
            raise OSError("Wifi Invalid Mode")
        if any(key not in ("ssid", "password", "authmode") for key in values):
            raise ValueError("unknown config param")
        if values.get("authmode") and len(str(values.get("password", "")).encode()) < 8:
            raise OSError("Wifi Invalid Password")
        WLAN.access_point = values

    def ifconfig(self) -> tuple[str]:
        return ("127.0.0.1",)
