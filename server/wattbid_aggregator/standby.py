"""Of the aggregators on one PostgreSQL database, one runs the market and the others wait to take over."""

import logging
import threading
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from .errors import InputError
from .inputs.inputs import Inputs
from .logs import fields
from .settings import SiteSettings
from .site import Site, read_settings
from .store.database import Unreachable, explained
from .store.lead import candidacy

log = logging.getLogger(__name__)

_ASK_S = 0.25
_RETRY_S = 2  # after a failed start: time for another standby to try


def take_turns(folder: Path, stop: threading.Event, lead: Callable[[Site, threading.Event], None]) -> None:
    """Until `stop` is set, call `lead` whenever it is this process's turn, with the event that ends the turn.

    What the operator must put right is an error at first. Once it has waited or led, it keeps trying.
    """
    settings = read_settings(folder)
    if settings.database.url is None:
        lead(Site.open(folder, settings), stop)
        return
    said: str | None = None
    established = False

    def say(event: str, text: str) -> None:
        nonlocal said
        if text != said:
            log.warning("%s", said := text, extra=fields(event=event))

    while not stop.is_set():
        site = None
        try:
            site = Site.open(folder, settings)
            with explained(site.database, "use"):
                if not established:
                    Inputs(site)  # a missing file must not come to light only when the leader dies
                with candidacy(site.database, stop) as term:
                    while not term.take():
                        established = True
                        say("standby", "standing by: another aggregator is running this site")
                        if stop.wait(_ASK_S):
                            return
                    with term.kept():
                        settings = _latest(folder, settings)
                        lead(replace(site, settings=settings), term)
            established, said = True, None
            if not stop.is_set():
                say("lost_lock", "lost the database's lock, so the market has stopped here")
        except Unreachable as error:
            say("no_database", f"{error}; waiting for it")
            stop.wait(_ASK_S)
        except (InputError, OSError) as error:
            if not established:
                raise
            say("cannot_start", f"{error}; trying again")
            stop.wait(_RETRY_S)
        finally:
            if site:
                site.database.dispose()


def _latest(folder: Path, earlier: SiteSettings) -> SiteSettings:
    """The cap or the tariff may have changed during the wait. A bad file must not stop a takeover."""
    try:
        settings = read_settings(folder)
    except (InputError, OSError) as error:
        log.warning("%s; going on with the earlier settings", error)
        return earlier
    if settings.database.url != earlier.database.url:
        log.warning("database.url has changed; until a restart, the earlier settings hold")
        return earlier
    return settings
