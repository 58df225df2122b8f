"""Turns a member's description of a home into the solvers' model of one day."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from .calendar import Calendar, Window
from .home import AdjustableWish, ApplianceWish, BatteryWish, CarWish, Home, RoomWish
from .household import Adjustable, Appliance, Climate, Device, Floats, Household, Storage

_PV_YIELD = 0.85  # of the peak rating, at 1000 W/m² on the horizontal
_MORNING_TRUST = 0.8  # how much of its full power a car is counted on to get after the day's end


def model_of(home: Home, calendar: Calendar, left: Mapping[str, float]) -> tuple[Household, list[str]]:
    """The household, and notes on what had to be left out.

    `left` is what the plan for the day before leaves behind, by name: kWh in a store, or a room's °C.
    """
    day, hours, notes = calendar.day, calendar.hours, []

    def weather(from_site: list[float] | None, own: list[float] | None) -> Floats | None:
        return np.array(from_site, float) if from_site else calendar.by_slot(own) if own else None

    outdoor_c, solar_w_m2 = weather(day.outdoor_c, home.outdoor_c), weather(day.solar_w_m2, home.solar_w_m2)
    devices: list[Device] = []
    for adjustable in home.adjustable:
        devices += _adjustable(adjustable, calendar)
    for appliance in home.appliance:
        devices += _appliance(appliance, calendar)
    spare_kw = home.breaker_kw - max(home.fixed_kw) - sum(room.power_kw[1] for room in home.room)
    for car in home.ev:
        devices += _car(car, calendar, left, max(spare_kw, 0) / len(home.ev))
    devices += [_battery(battery, calendar, left) for battery in home.battery]
    for room in home.room:
        if outdoor_c is None:
            notes.append(f"{room.name} is not planned: the site sends no weather, and outdoor_c is not set.")
        else:
            devices += _room(room, calendar, left, outdoor_c)
    if solar_w_m2 is None and home.pv_peak_kw:
        notes.append("The PV is not counted on: the site sends no weather, and solar_w_m2 is not set.")
    sun = np.zeros(day.slots) if solar_w_m2 is None else (solar_w_m2 / 1000 * _PV_YIELD).clip(max=1)
    household = Household(
        calendar.by_slot(home.fixed_kw) * hours,
        home.pv_peak_kw * sun * hours,
        home.breaker_kw * hours,
        home.export_kw * hours,
        tuple(devices),
    )
    return household, notes


def _per_slot(kw: list[float], hours: float) -> tuple[float, float]:
    return kw[0] * hours, kw[1] * hours


def _adjustable(wish: AdjustableWish, calendar: Calendar) -> Iterator[Adjustable]:
    hours = calendar.hours
    modes_kwh = tuple(watts / 1000 * hours for watts in wish.modes_w)
    discomfort = tuple(cost * hours for cost in wish.discomfort)
    for window in calendar.windows(wish):
        yield Adjustable(
            wish.name, window.first, window.end, modes_kwh, discomfort, wish.off_discomfort * hours
        )


def _appliance(wish: ApplianceWish, calendar: Calendar) -> Iterator[Appliance]:
    """A window that runs over the day's end gets its run on the side that suits the member better."""
    hours = calendar.hours
    shape_kwh = _shape_kwh(wish.cycle_w, wish.cycle_slot_s, calendar.day.slot_s) if wish.cycle_w else ()
    modes_kwh = tuple(watts / 1000 * hours for watts in wish.modes_w or ())
    energy_kwh, min_slots = wish.kwh or 0, max(math.ceil(wish.min_hours / hours - 1e-9), 1)
    needed = [max(math.ceil(energy_kwh / kwh - 1e-9), min_slots) for kwh in modes_kwh] or [len(shape_kwh)]
    for window in calendar.windows(wish):
        early, late = _preferred(wish, window, calendar)

        def merit(first: int, end: int, early: int = early, late: int = late) -> tuple[bool, int]:
            return end - first >= min(needed), min(end, late) - max(first, early)

        edge = 0 if window.opens < 0 else window.slots
        if window.opens < edge < window.closes:
            before = merit(window.opens, edge) > merit(edge, window.closes)
            if before == (edge == 0):
                continue  # another day's plan has this run
        yield Appliance(
            wish.name,
            window.first,
            window.end,
            early,
            late,
            wish.early_discomfort * hours**2,
            wish.late_discomfort * hours**2,
            shape_kwh,
            modes_kwh,
            min_slots,
            max(needed),
            energy_kwh,
        )


def _preferred(wish: ApplianceWish, window: Window, calendar: Calendar) -> tuple[int, int]:
    def slot(minute: int, tomorrow: bool) -> int:
        return round(calendar.slot_at(window.date, minute + 1440 * (tomorrow and wish.end <= wish.start)))

    start, end = wish.preferred_start, wish.preferred_end
    return (
        window.opens if start is None else slot(start, start < wish.start),
        window.closes if end is None else slot(end, end <= wish.start),
    )


def _shape_kwh(cycle_w: list[float], cycle_slot_s: int, slot_s: int) -> tuple[float, ...]:
    edges_s = np.arange(len(cycle_w) + 1) * cycle_slot_s
    used_kwh = np.cumsum([0, *cycle_w]) * cycle_slot_s / 3.6e6
    return tuple(np.diff(np.interp(np.arange(0, edges_s[-1] + slot_s, slot_s), edges_s, used_kwh)).tolist())


def _car(wish: CarWish, calendar: Calendar, left: Mapping[str, float], spare_kw: float) -> Iterator[Storage]:
    """Over the day's end it must keep what it came with, and charge what the next morning could not."""
    charge_kwh = _per_slot(wish.charge_kw, calendar.hours)
    for window in calendar.windows(wish):
        initial_kwh = left.get(wish.name, wish.arrival_kwh) if window.opens < 0 else wish.arrival_kwh
        initial_kwh = min(initial_kwh, wish.capacity_kwh)
        final_kwh = wish.target_kwh
        if window.closes > window.end:
            sure_kwh = min(wish.charge_kw[1], spare_kw) * calendar.hours * wish.charge_efficiency
            ahead_kwh = final_kwh - (window.closes - window.end) * sure_kwh * _MORNING_TRUST
            reach_kwh = initial_kwh + (window.end - window.first) * sure_kwh
            final_kwh = max(min(ahead_kwh, reach_kwh), min(initial_kwh, final_kwh))
        yield Storage(
            wish.name,
            window.first,
            window.end,
            charge_kwh,
            _per_slot(wish.discharge_kw, calendar.hours),
            wish.charge_efficiency,
            wish.discharge_efficiency,
            min(wish.min_kwh, initial_kwh),
            wish.capacity_kwh,
            initial_kwh,
            final_kwh,
        )


def _battery(wish: BatteryWish, calendar: Calendar, left: Mapping[str, float]) -> Storage:
    midnight_kwh = max(
        0.3 * wish.capacity_kwh if wish.midnight_kwh is None else wish.midnight_kwh, wish.min_kwh
    )
    initial_kwh = min(left.get(wish.name, midnight_kwh), wish.capacity_kwh)
    return Storage(
        wish.name,
        0,
        calendar.day.slots,
        _per_slot(wish.charge_kw, calendar.hours),
        _per_slot(wish.discharge_kw or wish.charge_kw, calendar.hours),
        wish.charge_efficiency,
        wish.discharge_efficiency,
        min(wish.min_kwh, initial_kwh),
        wish.capacity_kwh,
        initial_kwh,
        midnight_kwh,
    )


def _room(
    wish: RoomWish, calendar: Calendar, left: Mapping[str, float], outdoor_c: Floats
) -> Iterator[Climate]:
    """The exact step of a first-order room under constant power."""
    hours, loss_kw_k = calendar.hours, wish.loss_w_k / 1000
    leak = 1 - math.exp(-hours * loss_kw_k / wish.capacity_kwh_k)
    gain_c_per_kwh = (1 if wish.mode == "heat" else -1) * wish.cop * leak / (loss_kw_k * hours)
    min_c, max_c = (np.full(calendar.day.slots, limit, float) for limit in (wish.min_c, wish.max_c))
    for window in calendar.windows(wish):
        yield Climate(
            wish.name,
            window.first,
            window.end,
            _per_slot(wish.power_kw, hours),
            gain_c_per_kwh,
            leak,
            left.get(wish.name, wish.set_c) if window.opens <= 0 else wish.set_c,
            wish.set_c,
            wish.discomfort * hours,
            outdoor_c,
            min_c,
            max_c,
        )
