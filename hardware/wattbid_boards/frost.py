"""Whether a thermostat may heat without its sensor. That suits fixed heating, and no portable heater."""

from dataclasses import dataclass
from typing import Any

from wattbid_aggregator.errors import InputError

from .profile import Profile

_KEY = "frost_without_sensor"
_FLAGS = {True: "--frost-without-sensor", False: "--no-frost-without-sensor"}


@dataclass(frozen=True)
class FrostChoice:
    on: bool
    reason: str

    def describe(self) -> str:
        if self.on:
            meaning = "it heats at a small, bounded duty in freezing weather"
            advice = "That is not safe with a portable heater"
        else:
            meaning = "the heating stays off, and pipes can freeze"
            advice = "Turn it on only for fixed heating"
        state = "on" if self.on else "off"
        return (
            f"Frost protection without a sensor is {state}, {self.reason}. "
            f"If the sensor is lost, {meaning}. {advice}; see {_FLAGS[not self.on]}."
        )


def choose_frost(
    profile: Profile, settings: dict[str, Any], system: str | None, flag: bool | None
) -> FrostChoice | None:
    """Puts the choice into `settings`, but only a true one, as older firmware refuses the key.

    Returns None if the device does not heat, or has settings that `device_files` will refuse.
    """
    kind = settings.get("kind")
    if kind == "plug" and flag is not None:
        raise InputError(f"{_FLAGS[flag]} is for a thermostat, not a plug")
    if kind != "thermostat" or kind not in profile.kinds:
        return None
    section = {} if settings.get(kind) is None else settings[kind]
    if not isinstance(section, dict) or not isinstance(written := section.get(_KEY), bool | None):
        return None
    if flag is not None and written not in (None, flag):
        raise InputError(f"{_FLAGS[flag]} contradicts thermostat.{_KEY} in the settings; leave one out")
    settings[kind] = {key: value for key, value in section.items() if key != _KEY}
    if "heat" not in profile.modes(system) or section.get("modes") == ["cool"]:
        if flag or written:
            asked = _FLAGS[True] if flag else f"in the settings, thermostat.{_KEY}"
            raise InputError(f"{asked} needs heating, but this thermostat can only cool")
        return None
    choice = _choose(profile, system, flag, written)
    if choice.on:
        settings[kind][_KEY] = True
    return choice


def _choose(profile: Profile, system: str | None, flag: bool | None, written: bool | None) -> FrostChoice:
    if written is not None:
        return FrostChoice(written, "as the settings say")
    if flag is not None:
        return FrostChoice(flag, "as you asked")
    if system is None:  # not even a default that is marked as fixed: nobody has said what it switches
        return FrostChoice(False, "because no --system is named")
    if profile.systems[system].fixed_heating:
        return FrostChoice(True, f"because {system} is fixed heating")
    return FrostChoice(False, f"because {system} is not known to be fixed heating")
