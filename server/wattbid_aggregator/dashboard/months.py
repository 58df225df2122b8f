"""Months of the ledger for the pages. A month is worked out once for each period, however many ask."""

import threading
from datetime import date, datetime

from ..billing.month import Month, read_month
from ..service import Service
from ..site import Site
from ..store.history import History
from ..store.ledger import Ledger

_KEPT = 3


class Months:
    def __init__(self, site: Site, service: Service) -> None:
        self._site = site
        self._service = service
        self._lock = threading.Lock()
        self._kept: dict[tuple[date, int, int], Month] = {}

    def current(self) -> date:
        return self._month_of(self._service.clock())

    def known(self) -> list[str]:
        """As YYYY-MM, newest first."""
        months = {billed.day.date[:7] for billed in Ledger(self._site.database).days()}
        traded = History(self._site.database).span() or ()
        months |= {f"{self._month_of(time):%Y-%m}" for time in (*traded, self._service.clock())}
        return sorted(months, reverse=True)

    def read(self, first_day: date) -> Month:
        market, now = self._service.market, self._service.clock()
        settled = now - market.rules.period_s // 5  # by then, a period's readings are in
        with self._lock:
            key = (first_day, Ledger(self._site.database).last_number(), settled // market.rules.period_s)
            month = self._kept.pop(key, None) or read_month(self._site, market.feeds, first_day, now)
            self._kept = dict([*self._kept.items(), (key, month)][-_KEPT:])
            return month

    def _month_of(self, time: int) -> date:
        return datetime.fromtimestamp(time, self._service.market.rules.zone).date().replace(day=1)
