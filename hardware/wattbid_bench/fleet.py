"""A street with the firmware on every relay. How messages travel is up to the caller."""

import random
from collections.abc import Sequence
from typing import Any

from wattbid_device.settings import Settings

from .street import Street
from .world import World


class Fleet(World):
    def __init__(self, street: Street, device_settings: Sequence[dict[str, Any]]) -> None:
        super().__init__(street)
        self.settings = [
            Settings(values, random.Random(f"{street.seed}/{values['id']}").getrandbits, street.step_s)
            for values in device_settings
        ]
        self.devices = [settings.device for settings in self.settings]
        self.sensed_c: list[float | None] = []  # by each device, in the last step
        self.relays: list[bool] = []

    def control(self) -> list[bool]:
        """Let every device read its sensors and set its relay."""
        uptime_s = self.uptime()
        self.sensed_c = self.houses.sense().tolist() + [None] * len(self.street.appliances)
        readings = zip(self.devices, self.sensed_c, self.power_w, strict=True)
        self.relays = [device.step(uptime_s, sensed_c, power_w) for device, sensed_c, power_w in readings]
        return self.relays
