"""The board's calendar clock. Only TLS reads it, to check certificates' dates; control runs on uptime."""

import time

YEAR_2000 = 946684800  # the ESP32's epoch, and its time after every power cut


def raise_clock(utc: int, exact: bool = False) -> None:
    """The present is no earlier than `utc`, so set the clock forward to it. With `exact`, also back."""
    if time.gmtime(0)[0] == 2000:
        utc -= YEAR_2000
    if exact or utc > time.time():
        import machine

        try:
            date = time.gmtime(utc)
            machine.RTC().datetime(date[:3] + (date[6],) + date[3:6] + (0,))
        except (OverflowError, OSError):
            pass  # beyond what the board can count
