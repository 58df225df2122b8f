"""Hours of the week, as site.toml gives them for a time-of-use tariff and for scheduled caps."""

import re
from collections.abc import Sequence
from datetime import time
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from ..errors import did_you_mean
from ..feeds.series import Floats
from ..market.timetable import DAY_MINUTES, SHAPE
from ..toml import Section

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)


def _minute(value: Any) -> int:
    text = value.isoformat().removesuffix(":00") if isinstance(value, time) else str(value).strip()
    if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]|24:00", text):
        raise ValueError(f'must be a time of day such as "07:30", not {text[:20]!r}')
    return (int(text[:-3]) * 60 + int(text[-2:])) % DAY_MINUTES


def _chosen(value: Any, names: Sequence[str]) -> list[int]:
    """Reads "mon-wed, sat", or a list of such. A range may run over the end, as "nov-mar" does."""

    def number(word: str) -> int:
        for index, name in enumerate(names):
            if (len(word) > 2 and name.startswith(word)) or (names is _MONTHS and word == str(index + 1)):
                return index
        raise ValueError(f"unknown name {word[:20]!r}; {did_you_mean(word[:3], [n[:3] for n in names])}")

    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    chosen: set[int] = set()
    for part in text.lower().split(","):
        ends = [number(word.strip()) for word in re.split("[-–]", part, maxsplit=1)]
        chosen.update((ends[0] + n) % len(names) for n in range((ends[-1] - ends[0]) % len(names) + 1))
    return sorted(chosen)


class Window(Section):
    """One that runs past midnight belongs to the weekday on which it starts."""

    start: Annotated[int, BeforeValidator(_minute)] = 0
    end: Annotated[int, BeforeValidator(_minute)] = 0
    days: Annotated[list[int], BeforeValidator(lambda value: _chosen(value, _DAYS))] = list(range(7))
    months: Annotated[list[int], BeforeValidator(lambda value: _chosen(value, _MONTHS))] = list(range(12))

    def minutes(self) -> NDArray[np.bool_]:
        """Which of a timetable's minutes it covers."""
        week = np.zeros(7 * DAY_MINUTES, dtype=bool)
        length = (self.end - self.start) % DAY_MINUTES or DAY_MINUTES
        for day in self.days:
            week[(day * DAY_MINUTES + self.start + np.arange(length)) % len(week)] = True
        covered = np.zeros(SHAPE, dtype=bool)
        covered[self.months] = week.reshape(SHAPE[1:])
        return covered


class PriceWindow(Window):
    price: float = Field(ge=-1000, le=1000)


class CapWindow(Window):
    kw: float = Field(ge=0, le=1e6)
    note: str = Field(default="", max_length=200)


def tariff_prices(windows: Sequence[PriceWindow], otherwise: float | None) -> Floats:
    """A timetable's values. Raises ValueError unless each minute has exactly one price."""
    owner = np.zeros(SHAPE, dtype=int)
    for number, window in enumerate(windows, 1):
        minutes = window.minutes()
        if (twice := minutes & (owner > 0)).any():
            other = owner[twice][0]
            when = _first(twice & (owner == other))
            raise ValueError(f"tariff[{other}] and tariff[{number}] both give a price for {when}")
        owner[minutes] = number
    if otherwise is None and not owner.all():
        raise ValueError(
            f"the tariff has no price for {_first(owner == 0)}; add one, or set fixed for all other hours"
        )
    return np.array([otherwise or 0, *(window.price for window in windows)], dtype=np.float64)[owner]


def scheduled_kw(windows: Sequence[CapWindow]) -> Floats:
    """A timetable's values: the lowest cap, or infinity."""
    kw = np.full(SHAPE, np.inf)
    for window in windows:
        kw = np.where(window.minutes(), np.minimum(kw, window.kw), kw)
    return kw


def _first(minutes: NDArray[np.bool_]) -> str:
    month, day, start = np.argwhere(minutes)[0].tolist()
    end = start + int(np.append(minutes[month, day, start:], False).argmin())
    hours = " to ".join(f"{minute // 60:02}:{minute % 60:02}" for minute in (start, end))
    season = "" if minutes[:, day, start].all() else f" in {_MONTHS[month].title()}"
    return f"{_DAYS[day].title()} {hours}{season}"
