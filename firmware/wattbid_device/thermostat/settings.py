"""The `thermostat` section of a device's settings."""

from ..settings import Section, Settings
from .comfort import COOL, HEAT, Comfort
from .control import Thermostat
from .model import ThermalModel, from_physics
from .relay import GuardedRelay
from .room import Room

_COMPRESSOR_OFF_S = 300
_COMPRESSOR_ON_S = 120
_BOOT_SPREAD = 6  # after a power cut, starts spread over this many times the usual stagger

_HOUSE_RANGES = {
    "loss_w_k": (1, 1e5),
    "air_j_k": (1e4, 1e9),
    "mass_j_k": (1e4, 1e11),
    "coupling_w_k": (1, 1e6),
    "solar_m2": (0, 1e4),
    "gains_w": (0, 1e6),
}


def build(section: Section, settings: Settings) -> Thermostat:
    direction = HEAT if section.text("mode", ("heat", "cool"), "heat") == "heat" else COOL
    set_c = section.number("set_c", 5, 35, 21 if direction == HEAT else 24)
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
    model = _model(section.section("house"), direction, settings.rated_w * (2.5 if compressor else 1))
    relay = GuardedRelay(min_on_s, min_off_s, boot_delay_s)
    return Thermostat(comfort, Room(model), relay, settings.rated_w, settings.stagger_s, settings.step_s)


def _model(house: Section, direction: int, usual_hvac_w: float) -> ThermalModel:
    hvac_w = house.number("hvac_w", 1, 1e7, usual_hvac_w)
    given = {
        key: house.number(key, low, high) for key, (low, high) in _HOUSE_RANGES.items() if house.has(key)
    }
    house.close()
    return from_physics(direction * hvac_w, **given)  # type: ignore[arg-type]
