"""A day's plan as orders to the home's devices."""

from typing import Self

import numpy as np
from pydantic import BaseModel

from wattbid_protocol.orders import Order
from wattbid_protocol.rounds import Allocation

from .household import Appliance, Climate, Device, Floats, Household, Schedule, Storage

_START_WINDOW_S = 900  # the real-time market picks the moment within this


class Instruction(BaseModel):
    start: int
    end: int
    watts: int | None = None
    set_c: float | None = None

    @property
    def starts_a_cycle(self) -> bool:
        return self.watts is None and self.set_c is None


class Programme(BaseModel):
    """What the hub has taken on for one day. It is stored as it is, so fields may only be added."""

    run: int
    start: int
    slot_s: int
    kwh: list[float]
    price: list[float]
    notes: list[str]
    orders: dict[str, list[Instruction]] = {}
    left: dict[str, float] = {}  # at the day's end: kWh in each store, and each room's °C

    @property
    def end(self) -> int:
        return self.start + self.slot_s * len(self.kwh)

    @classmethod
    def of(cls, allocation: Allocation, notes: list[str]) -> Self:
        day, kwh, price = allocation.day, allocation.kwh, allocation.price
        return cls(run=allocation.run, start=day.start, slot_s=day.slot_s, kwh=kwh, price=price, notes=notes)

    def summary(self) -> dict[str, object]:
        return self.model_dump(exclude={"left"}, exclude_none=True)

    def carry_out(self, household: Household, schedule: Schedule) -> None:
        for device, kwh in zip(household.devices, schedule.device_kwh, strict=True):
            self.orders.setdefault(device.name, []).extend(self._instructions(device, kwh))
            if isinstance(device, Storage | Climate) and device.first < device.end == len(self.kwh):
                self.left[device.name] = float(_states(device, kwh)[-1])

    def order(self, name: str, now: int) -> Order | None:
        """The one that holds now. A start window is given ahead, so that a loaded appliance waits for it."""
        for instruction in self.orders.get(name, []):
            if now < instruction.end and (instruction.start <= now or instruction.starts_a_cycle):
                return Order(**instruction.model_dump())
        return None

    def _instructions(self, device: Device, kwh: Floats) -> list[Instruction]:
        if isinstance(device, Appliance) and device.shape_kwh and any(device.shape_kwh):
            first = int(np.flatnonzero(kwh)[0] - np.flatnonzero(device.shape_kwh)[0])
            start = self.start + first * self.slot_s
            may_slip = first + len(device.shape_kwh) < device.end
            return [
                Instruction(start=start, end=start + (min(self.slot_s, _START_WINDOW_S) if may_slip else 1))
            ]
        set_c = _states(device, kwh).round(2) if isinstance(device, Climate) else None
        return [
            Instruction(
                start=self.start + slot * self.slot_s,
                end=self.start + (slot + 1) * self.slot_s,
                watts=round(kwh[slot] * 3.6e6 / self.slot_s),
                set_c=None if set_c is None else float(set_c[slot - device.first]),
            )
            for slot in range(device.first, device.end)
        ]


def _states(device: Storage | Climate, kwh: Floats) -> Floats:
    """After each slot of the window."""
    own_kwh = kwh[device.first : device.end]
    if isinstance(device, Storage):
        stored = np.where(
            own_kwh > 0, own_kwh * device.charge_efficiency, own_kwh / device.discharge_efficiency
        )
        return np.asarray(device.initial_kwh + np.cumsum(stored))
    room_c, path = device.initial_c, []
    for drawn_kwh, outdoor_c in zip(own_kwh, device.outdoor_c[device.first :], strict=False):
        room_c += device.gain_c_per_kwh * drawn_kwh + device.leak * (outdoor_c - room_c)
        path.append(room_c)
    return np.array(path)
