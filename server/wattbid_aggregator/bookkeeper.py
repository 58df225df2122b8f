"""Settles each day soon after it ends, while the feeds and the tariff are still those that applied."""

import logging
import threading

from .billing.settlement import settle
from .errors import InputError
from .service import Service
from .site import Site

log = logging.getLogger(__name__)

_EVERY_S = 3600
_LOOK_S = 1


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
                try:
                    settle(self._site, self._service.market.feeds, now)
                    self._failed = False
                except Exception as error:
                    log.error("cannot settle: %s", error, exc_info=not isinstance(error, InputError))
                    self._failed = True
