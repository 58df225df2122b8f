"""A site's feeds and caps. Files, servers and the database are only waited for on threads of their own."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from typing import get_args

from ..alerts import Alert
from ..feeds.series import Series
from ..feeds.weather import Weather
from ..market.caps import Cap, Caps
from ..market.rules import Feeds
from ..site import Site
from .caps import OwnCaps
from .feed import Feed
from .openadr import OpenAdr
from .prices import Signalled
from .reading import PRICES, WEATHER, Data
from .signals import CAP, Signal
from .status import FeedStatus, Name, feed_alerts, feed_status

_LOOK_S = 0.5
_FIRST_ANSWER_S = 3  # how long the start waits for URLs from which nothing is kept


class Inputs:
    """Call it for the present feeds. Until `start`, it neither fetches nor writes anything."""

    def __init__(
        self, site: Site, given: Feeds | None = None, clock: Callable[[], float] = time.time
    ) -> None:
        """`given` takes the place of what site.toml names."""
        self._clock = clock
        data = _by_name(given) if given else {}
        self.feeds = {name: Feed(name, site, int(clock()), data.get(name)) for name in get_args(Name)}
        self.caps = OwnCaps(site)
        self.openadr = OpenAdr(site) if site.settings.openadr.url else None
        self._made: tuple[list[object], Feeds] | None = None
        self._stop = threading.Event()
        self._threads: list[threading.Thread] = []

    def start(self, clock: Callable[[], int]) -> None:
        self._clock = clock
        looks = {name: feed.look for name, feed in self.feeds.items() if feed.source}
        if self.openadr:
            self.openadr.connect()
            looks["openadr"] = self.openadr.look
        for name, look in looks.items():
            self._threads.append(threading.Thread(target=self._work, args=[look], name=name, daemon=True))
            self._threads[-1].start()
        deadline = time.monotonic() + _FIRST_ANSWER_S
        for feed in self.feeds.values():
            if feed.source and not feed.kept:
                feed.tried.wait(deadline - time.monotonic())

    def stop(self) -> None:
        """Does not wait out a slow server."""
        self._stop.set()
        deadline = time.monotonic() + 1
        for thread in self._threads:
            thread.join(deadline - time.monotonic())

    def __call__(self) -> Feeds:
        """The same object until something changes."""
        data = {name: feed.data for name, feed in self.feeds.items()}
        own, signals = self.caps.set, self.openadr.signals if self.openadr else None
        parts: list[object] = [*data.values(), own, signals]
        made = self._made
        if made is None or any(a is not b for a, b in zip(made[0], parts, strict=True)):
            self._made = made = parts, self._make(data, own, signals or [])
        return made[1]

    def alerts(self, feeds: Feeds | None = None) -> list[Alert]:
        """`feeds` are those that the market has, if they may lag behind."""
        series, now = self._series(feeds or self()), int(self._clock())
        found = [alert for name, feed in self.feeds.items() for alert in feed_alerts(feed, series[name], now)]
        return found + (self.openadr.alerts() if self.openadr else [])

    def status(self) -> list[FeedStatus]:
        series, now = self._series(self()), int(self._clock())
        rows = [feed_status(feed, series[name], now) for name, feed in self.feeds.items()]
        if adr := self.openadr:
            prices = [s for s in adr.signals if s.kind != CAP]
            if any(s.start <= now < (s.end or now + 1) for s in prices):
                ends = [s.end for s in prices if s.end]
                until = max(ends) if len(ends) == len(prices) else None
                rows[0] = replace(
                    rows[0], source="openadr", where=adr.where, updated=adr.updated, until=until
                )
            alerts = adr.alerts()
            problem = rows[0].problem or adr.problem or next((alert.detail for alert in alerts), None)
            rows[0] = replace(rows[0], problem=problem, stale=rows[0].stale or bool(alerts))
        return rows

    def coming_caps(self) -> list[Cap]:
        """Those in force or to come, by their start."""
        now = int(self._clock())
        timed = [cap for cap in self().caps.timed if cap.end is None or cap.end > now]
        return sorted(timed + self.caps.scheduled(now), key=lambda cap: (cap.start, cap.kw))

    def _work(self, look: Callable[[int], None]) -> None:
        while not self._stop.is_set():
            look(int(self._clock()))
            self._stop.wait(_LOOK_S)

    def _make(self, data: dict[str, Data | None], own: tuple[Cap, ...], signals: list[Signal]) -> Feeds:
        price, unresponsive_kw, generation_kw = (
            (data[name] or [Series.constant(0)])[0] for name in (PRICES, "unresponsive", "generation")
        )
        signalled = (Cap(s.start, s.end, s.value, "openadr", s.event) for s in signals if s.kind == CAP)
        weather, source = data[WEATHER], self.feeds[PRICES].source
        return Feeds(
            Signalled.of(price, signals),
            unresponsive_kw,
            generation_kw,
            Weather(weather[0], weather[1]) if weather else None,
            Caps((*own, *signalled), self.caps.schedule),
            prices_awaited=source is not None and source.kind == "url",
        )

    def _series(self, feeds: Feeds) -> dict[str, Series | None]:
        return {name: data[0] if data else None for name, data in _by_name(feeds).items()}


def _by_name(feeds: Feeds) -> dict[str, Data | None]:
    return {
        PRICES: (feeds.price,),
        WEATHER: (feeds.weather.outdoor_c, feeds.weather.solar_w_m2) if feeds.weather else None,
        "unresponsive": (feeds.unresponsive_kw,),
        "generation": (feeds.generation_kw,),
    }
