"""The last step of flashing a latching relay. Its position cannot be read, so a lamp must show it."""

from .profile import Profile

_SET_UP = (
    "Remove the adapter and its wires, and close the case. With the mains still off, connect a lamp in place "
    "of the load: one of 25 W or less that you have just seen working, with its own switch on."
)
_NO_PROBE = (
    " Leave the sensor unplugged: with it, a thermostat may rightly switch on once its off time is over."
)


def lamp_check(profile: Profile, kind: str, metered: bool, swapped: bool = False) -> list[str]:
    """No steps for a board without coils. `metered` is whether a plug goes by its meter, and not by time."""
    if not profile.latching:
        return []
    if kind == "plug" and metered:
        seen = "the lamp must be ON after boot, because a plug with a meter closes its relay while idle"
        wrong, danger = "off", "an over-current trip would latch the load on"
    else:
        seen = "the lamp must be OFF after boot, although it may light for the first moments"
        wrong, danger = "on", "every fail-safe would latch the load on"
    return [
        _SET_UP + _NO_PROBE * (kind == "thermostat"),
        f"Switch the mains on, and wait 10 seconds. The status LED must blink or shine, and {seen}.",
        f"If the lamp is {wrong}, the coils may be the other way round, and {danger}. "
        f"Disconnect the mains, flash the board again {'without' if swapped else 'with'} --swap-coils, "
        "and repeat this check. Use the way that passes at every later flash; if neither does, do not use "
        "the board.",
        f"Disconnect the mains before you connect the load{' and the sensor' * (kind == 'thermostat')}.",
    ]
