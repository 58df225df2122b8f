"""A latching relay. A coil left energised, or both at once, overheats the device within minutes."""

import time

import machine

_PULSE_MS = 100


def pulse(coils: list[int], on: bool) -> None:
    """`coils` are the GPIOs that close and open it. It blocks, so that no task can stretch a pulse."""
    coil = [machine.Pin(gpio, machine.Pin.OUT, value=0) for gpio in coils][not on]
    time.sleep_ms(_PULSE_MS)  # the gap after any pulse before, main.py's too
    try:
        coil.value(1)
        time.sleep_ms(_PULSE_MS)
    finally:
        coil.value(0)
