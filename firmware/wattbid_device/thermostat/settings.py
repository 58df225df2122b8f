"""The `thermostat` section of a device's settings."""

from ..settings import Section, Settings
from .comfort import COOL, HEAT, Comfort, usual_set_c
from .control import Thermostat
from .controls import RoomControls
from .model import TYPICAL_HOUSE, from_physics
from .relay import GuardedRelay
from .room import Room
from .schedule import MAX_SET_C, MIN_SET_C

_COMPRESSOR_OFF_S = 300
_COMPRESSOR_ON_S = 120
_BOOT_SPREAD = 6  # after a power cut, starts spread over this many times the usual stagger
_USUAL_LIFT_C = 10  # between indoors and outdoors: the first guess where calls carry no weather

_HOUSE_RANGES = {
    "loss_w_k": (1, 1e5),
    "air_j_k": (1e4, 1e9),
    "mass_j_k": (1e4, 1e11),
    "coupling_w_k": (1, 1e6),
    "solar_m2": (0, 1e4),
    "gains_w": (0, 1e6),
}


def build(section: Section, settings: Settings) -> RoomControls:
    mode = section.text("mode", ("heat", "cool"), "heat")
    modes = section.take("modes", [mode])
    if modes not in ([mode], ["heat", "cool"], ["cool", "heat"]):
        raise section.error("modes", 'must be ["heat", "cool"], or list only the mode')
    direction = HEAT if mode == "heat" else COOL
    set_c = section.number("set_c", MIN_SET_C, MAX_SET_C, usual_set_c(direction))
    comfort = Comfort(
        direction,
        set_c,
        section.number("min_c", 0, set_c, set_c - 2),
        section.number("max_c", set_c, 40, set_c + 2),
        section.number("deadband_c", 0.2, 4, 1.0),
        section.number("price_band", 0.1, 100, 2),
    )
    compressor = section.flag("compressor", True)
    min_on_s = section.whole(
        "min_on_s", _COMPRESSOR_ON_S if compressor else 1, 3600, 300 if compressor else 60
    )
    min_off_s = section.whole(
        "min_off_s", _COMPRESSOR_OFF_S if compressor else 1, 3600, 300 if compressor else 60
    )
    boot_delay_s = min_off_s + (_BOOT_SPREAD * settings.stagger_s if compressor else 0)
    house = _house(section.section("house"), settings.rated_w * (2.5 if compressor else 1))
    if section.flag("learn", True):
        room = _learning_room(house, comfort)
    else:
        room = Room(from_physics(direction * house.pop("hvac_w"), **house))  # type: ignore[arg-type]
    relay = GuardedRelay(min_on_s, min_off_s, boot_delay_s)
    load = Thermostat(comfort, room, relay, settings.rated_w, settings.stagger_s, settings.step_s)
    load.safeguards.frost_without_sensor = section.flag("frost_without_sensor", False) and "heat" in modes
    return RoomControls(load, settings.clock, tuple(modes))


def _house(section: Section, usual_hvac_w: float) -> dict[str, float]:
    house = {
        key: section.number(key, low, high, TYPICAL_HOUSE[key]) for key, (low, high) in _HOUSE_RANGES.items()
    }
    house["hvac_w"] = section.number("hvac_w", 1, 1e7, usual_hvac_w)
    section.close()
    return house


def _learning_room(house: dict[str, float], comfort: Comfort) -> Room:
    """Imports the learner, so that a thermostat that does not learn holds none of it in its memory."""
    from .learning.learner import Learner
    from .learning.parameters import first_guess

    guess = first_guess(house, comfort.set_c - comfort.direction * _USUAL_LIFT_C)
    learner = Learner(guess, comfort.direction)
    return Room(learner.model, learner)
