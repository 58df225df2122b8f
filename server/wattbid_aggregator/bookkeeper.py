"""Settles each day soon after it ends, while its feeds and tariff still apply, and deletes old bids."""

import logging
import threading
import time

from sqlalchemy.exc import OperationalError, SQLAlchemyError

from .billing.apart import settle_apart
from .billing.settlement import settle
from .errors import InputError
from .service import Service
from .site import Site
from .store.retention import bids_kept_from, delete_some_bids

log = logging.getLogger(__name__)

_EVERY_S = 3600
_LOOK_S = 1
_MANY_DEVICES = 500


class Bookkeeper:
    """Runs on a thread of its own, so that it cannot hold up the market."""

    def __init__(self, site: Site, service: Service) -> None:
        self._site = site
        self._service = service
        self._failed = False
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._work, name="bookkeeper", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        self._thread.join(10)

    def alerts(self) -> list[str]:
        return ["The bills could not be settled; the log says why."] if self._failed else []

    def _work(self) -> None:
        hour = None
        while not self._stop.wait(_LOOK_S):
            if hour != (now := self._service.clock()) // _EVERY_S:
                hour = now // _EVERY_S
                self._settle(now)
                self._delete_old_bids(now)

    def _settle(self, now: int) -> None:
        market = self._service.market
        try:
            if len(market.participants) < _MANY_DEVICES:
                settle(self._site, market.feeds, now)
            else:
                settle_apart(self._site, market.feeds, now, self._stop)
            self._failed = False
        except Exception as error:
            expected = isinstance(error, InputError | OperationalError)
            log.error("cannot settle: %s", getattr(error, "orig", error), exc_info=not expected)
            self._failed = True

    def _delete_old_bids(self, now: int) -> None:
        """For half of the time, so that other writers get their turn, and until the next settlement."""
        settings, database = self._site.settings, self._site.database
        if (days := settings.database.keep_bids_days) is None:
            return
        try:
            before = bids_kept_from(database, days, settings.market.period_s, now)
            while self._service.clock() // _EVERY_S == now // _EVERY_S:
                began = time.monotonic()
                if not delete_some_bids(database, before) or self._stop.wait(time.monotonic() - began):
                    return
        except SQLAlchemyError as error:
            log.error("cannot delete old bids: %s", getattr(error, "orig", error))
