"""The aggregator's side: hands concentrators' curves to the market, and stands in for those that fail."""

from collections import Counter
from collections.abc import Mapping, Sequence

from wattbid_protocol import topics
from wattbid_protocol.wire import MessageError

from ..alerts import Alert
from ..broker.link import Delivery
from ..market.book import UNKNOWN_DEVICE, Participant
from ..market.market import Market
from ..market.records import Cleared
from .assignment import assign, layout
from .intake import EVERYONE, Intake
from .settings import ConcentratorSettings
from .topics import CURVE
from .wire import Assembly


class Overseer:
    def __init__(self, concentrators: Sequence[ConcentratorSettings], market: Market, intake: Intake) -> None:
        self._concentrators, self._market, self._intake = concentrators, market, intake
        self._assemblies = {c.name: Assembly(layout(concentrators)) for c in concentrators}
        self._shares: dict[str, set[str]] = {}
        self._online: set[str] = set()
        self._missed: set[str] = set()  # online, but without a curve in the last period
        self._trusted: set[str] | None = None  # as the subscriptions stand
        self._widenings = 0

    def enrol(self, participants: Mapping[str, Participant]) -> None:
        self._shares, self._trusted = assign(self._concentrators, participants), None

    def take(self, deliveries: Sequence[Delivery], drops: Counter[tuple[str, str]]) -> None:
        for delivery in deliveries:
            name = delivery.device_id
            try:
                if name not in self._assemblies:
                    if delivery.kind == CURVE:
                        raise MessageError(UNKNOWN_DEVICE, "not a concentrator of this site")
                elif delivery.kind == topics.STATUS:
                    (self._online.add if delivery.payload == topics.ONLINE else self._online.discard)(name)
                elif delivery.kind == CURVE and (whole := self._assemblies[name].add(delivery.payload)):
                    period, share = whole
                    others = (names for taker, names in self._shares.items() if taker != name)
                    strays = set(share.bidders) - self._shares[name]  # those just revoked do no harm
                    if not all(map(strays.isdisjoint, others)):
                        raise MessageError(UNKNOWN_DEVICE, "a device has moved to another")
                    self._market.submit_share(name, period, share)
            except MessageError as error:
                drops[CURVE, error.reason] += 1
        self._market.awaited = set(self._online)
        self._stand_in()

    def cleared(self, cleared: Cleared) -> None:
        self._missed = self._online - cleared.merged.keys()
        self._stand_in()

    def hears_more(self) -> bool:
        """True once after it has begun to stand in. The devices concerned must then be called again."""
        before, self._widenings = self._widenings, self._intake.widenings
        return self._widenings != before

    def alerts(self) -> list[Alert]:
        if not (absent := sorted(self._assemblies.keys() - (self._online - self._missed))):
            return []
        text = "A concentrator is missing. The aggregator takes its bids."
        detail = (
            f"No curve comes from: {', '.join(absent)}. Start it, or restart it if site.toml has changed."
        )
        return [Alert("concentrator", text, detail)]

    def _stand_in(self) -> None:
        if (trusted := self._online - self._missed) != self._trusted:
            self._trusted = trusted
            left = [name for taker, names in self._shares.items() if taker not in trusted for name in names]
            most = 2 * len(left) > sum(map(len, self._shares.values()))
            self._intake.take([EVERYONE] if most else left)
