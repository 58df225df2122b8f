"""Publishes forecast, call and results, and repeats them when the broker may have lost them."""

from collections.abc import Mapping

from wattbid_protocol import topics
from wattbid_protocol.broadcasts import Call, Forecast, Result

from .broker.link import Link


class Announcer:
    def __init__(self, link: Link) -> None:
        self.forecast: Forecast | None = None
        self._link = link
        self._results: tuple[Result, Mapping[str, Result]] | None = None
        self._connection = link.connections

    def call(self, forecast: Forecast, call: Call) -> None:
        self.forecast = forecast
        self._link.broadcast(topics.FORECAST, forecast.encode())
        self.call_again(call)

    def call_again(self, call: Call) -> None:
        self._link.broadcast(topics.CALL, call.encode())

    def results(self, result: Result, by_feeder: Mapping[str, Result]) -> None:
        """Only what has been stored."""
        self._results = result, by_feeder
        for feeder, own in by_feeder.items():
            self._link.tell_feeder(feeder, own.encode())
        self._link.broadcast(topics.RESULT, result.encode())

    def catch_up(self) -> bool:
        """Whether the connection is a new one. If so, the last forecast and results have been repeated."""
        if self._connection == self._link.connections:
            return False
        self._connection = self._link.connections
        if self.forecast:
            self._link.broadcast(topics.FORECAST, self.forecast.encode())
        if self._results:
            self.results(*self._results)
        return True
