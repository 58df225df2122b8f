"""Says on the console what is done to the chip, and when."""

import time

import power_on


class Pin:
    OUT = 3

    def __init__(self, gpio, mode, *, value):
        print(f"pin {gpio}={value} at {time.now_ms[0]}")


class WDT:
    def __init__(self, timeout):
        print("watchdog", timeout)
        time.watchdog[:] = [timeout, time.now_ms[0] + timeout]

    def feed(self):
        time.watchdog[1] = time.now_ms[0] + time.watchdog[0]


def reset():
    print("reset at", time.now_ms[0] // 1000)
    power_on.reset()
