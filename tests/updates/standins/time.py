"""A clock that moves only in a sleep, and starts just before its ticks wrap. It runs the watchdog."""

_PERIOD = 1 << 30
now_ms = [0]
watchdog = []  # its time-out and its deadline


def ticks_ms():
    return (now_ms[0] - 5000) % _PERIOD


def ticks_diff(later, earlier):
    return (later - earlier + _PERIOD // 2) % _PERIOD - _PERIOD // 2


def sleep_ms(duration_ms):
    now_ms[0] += duration_ms
    if watchdog and now_ms[0] > watchdog[1]:
        import machine

        print("watchdog bites")
        machine.reset()
