"""What the operator is told about a feed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from ..alerts import Alert
from ..feeds.series import Series
from .feed import STALE, Feed
from .reading import PRICES, WEATHER
from .settings import PowerSettings, PriceSettings

Name = Literal["prices", "weather", "unresponsive", "generation"]
_WORDS = {PRICES: "price", WEATHER: "weather", "unresponsive": "load", "generation": "generation"}


@dataclass(frozen=True)
class FeedStatus:
    name: str
    source: str  # none, fixed, tariff, file, url, upload or openadr
    where: str  # without keys
    updated: int | None  # when good data last came
    until: int | None  # when the data ends
    problem: str | None
    stale: bool  # whether it raises an alert
    notes: list[str]  # what the reader assumed in the last file


def feed_status(feed: Feed, series: Series | None, now: int) -> FeedStatus:
    """`series` is what the market has of it."""
    settings, latest, alerts = feed.settings, feed.uploaded or feed.kept, list(feed_alerts(feed, series, now))
    source, where = "none", ""
    if feed.uploaded:
        source, where = "upload", f"over {feed.source.where}" if feed.source else ""
    elif feed.source:
        source, where = feed.source.kind, feed.source.where
    elif feed.kept:
        source, where = "file", "built in"
    elif isinstance(settings, PriceSettings):
        source, where = "tariff" if settings.tariff else "fixed", "site.toml"
    elif isinstance(settings, PowerSettings) and settings.kw is not None:
        source, where = "fixed", "site.toml"
    return FeedStatus(
        feed.name,
        source,
        where,
        max((kept.updated for kept in (feed.uploaded, feed.kept) if kept), default=None),
        series.end if latest and series and not series.timeless else None,
        feed.problem or next((f"{alert.text} {alert.detail}" for alert in alerts), None),
        bool(alerts),
        feed.notes,
    )


def feed_alerts(feed: Feed, series: Series | None, now: int) -> Iterator[Alert]:
    polled = bool(feed.source and feed.source.kind == "url")
    what = f"The {_WORDS[feed.name]} {'feed' if polled else 'file'}"
    settings = feed.settings

    def local(time: int) -> str:
        return f"{datetime.fromtimestamp(time, feed.zone):%Y-%m-%d %H:%M}"

    if polled and not (feed.kept or feed.uploaded):
        stand_in = ""
        if isinstance(settings, PriceSettings):
            stand_in = f" Until it does, the price is {settings.fixed or 0:g} (prices.fixed), and bills wait."
        yield Alert(
            STALE, f"{what} has given no data yet.", f"{feed.problem or 'No answer so far'}.{stand_in}"
        )
        return
    if feed.problem and feed.source and feed.source.worrying:
        yield Alert(STALE, f"{what} is failing. The last good data is kept.", feed.problem)
    elif feed.shrunk and series and series.end > now:
        detail = f"Those from before are used, up to {local(series.end)}."
        yield Alert(STALE, f"{what} has lost prices that it had.", detail)
    if series is None or series.timeless:
        return
    start = min((kept.data[0].start for kept in (feed.uploaded, feed.kept) if kept), default=series.start)
    span = f"The data runs from {local(start)} to {local(series.end)}"
    # A file of one typical day's load or weather is meant to repeat.
    meant_for_now = feed.name == PRICES or polled or (feed.name == WEATHER and feed.uploaded)
    if meant_for_now and series.first_gap(now, now + 1) is not None:
        missing = f"{what} has no {'price' if feed.name == PRICES else 'value'} for now"
        if series.start <= now < series.end:
            yield Alert(STALE, f"{missing}, so the one before is held.", f"{span}, with a gap.")
        else:
            yield Alert(STALE, f"{missing}, so its nearest day is repeated.", f"{span}.")
    elif isinstance(settings, PriceSettings) and (feed.source or feed.uploaded):
        soon = now + int(settings.warn_hours * 3600)
        if series.end < soon and series.first_gap(max(series.end, now), soon) is not None:
            yield Alert(
                STALE, f"{what} is about to run out.", f"{span}. After that its last day is repeated."
            )
