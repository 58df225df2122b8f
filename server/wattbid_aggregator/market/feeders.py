"""Clears a site whose sub-feeders have caps of their own.

Each sub-feeder first clears alone, as if energy were as cheap as it can be. What its cap lets through goes
into the site's auction. Its devices then face the higher of the two prices, and the stricter cut-off.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from wattbid_protocol.broadcasts import Result
from wattbid_protocol.reports import Bid

from ..kinds import THERMOSTAT
from .book import Participant
from .curve import Curve
from .dispatch import dispatch, stricter
from .rules import Outlook, Rules
from .share import Share

MAIN = ""  # in place of a sub-feeder's name, for the devices that are behind none


class Network:
    """Which devices are behind which cap."""

    def __init__(self, rules: Rules, participants: Mapping[str, Participant]) -> None:
        self._limits = rules.sub_feeders
        self._participants = participants
        behind = {name: p.feeder for name, p in participants.items() if p.feeder}
        self.named = set(behind.values())  # some may have lost their cap since
        self._behind = {name: feeder for name, feeder in behind.items() if feeder in self._limits}

    def feeder_of(self, device_id: str) -> str:
        return self._behind.get(device_id, MAIN)

    def shares(self, bids: Mapping[str, Bid], merged: Mapping[str, Share]) -> dict[str, list[Share]]:
        """By feeder, from single bids and from concentrators' shares."""
        groups: dict[str, dict[str, Bid]] = {feeder: {} for feeder in (MAIN, *self._limits)}
        for name, bid in bids.items():
            groups[self.feeder_of(name)][name] = bid
        shares = {feeder: [Share.of(own, self._participants)] for feeder, own in groups.items()}
        for concentrator in sorted(merged):
            shares[concentrator if concentrator in self._limits else MAIN].append(merged[concentrator])
        return shares

    def outlooks(self, site: Outlook, silent_w: Mapping[str, float]) -> dict[str, Outlook]:
        """By feeder. Thermostats' coming load is shared out by their ratings."""
        if not self._limits:
            return {MAIN: site}
        silent_kw: defaultdict[str, float] = defaultdict(float)
        for name, watts in silent_w.items():
            silent_kw[self.feeder_of(name)] += watts / 1000
        heating_w: Counter[str] = Counter()
        for name, participant in self._participants.items():
            heating_w[self.feeder_of(name)] += participant.rated_w * (participant.kind == THERMOSTAT)
        cheapest = np.where(site.generation_kw > 0, site.supply_price.clip(max=0), site.supply_price)
        nothing = np.zeros(len(cheapest))
        return {MAIN: site} | {
            feeder: replace(
                site,
                supply_price=cheapest,
                generation_kw=nothing,
                unresponsive_kw=nothing + limits.unresponsive_kw + silent_kw[feeder],
                thermostat_kw=site.thermostat_kw * heating_w[feeder] / max(heating_w.total(), 1),
                import_limit_kw=limits.cap_kw,
            )
            for feeder, limits in self._limits.items()
        }


def clear_feeders(
    demand: Mapping[str, Curve], outlooks: Mapping[str, Outlook], rules: Rules, draw: float
) -> dict[str, Result]:
    """By feeder. `outlooks` has the site's under MAIN, and one for each sub-feeder in `demand`."""
    flat = replace(rules, slope=0)
    alone = {name: dispatch(demand[name], outlooks[name], flat, draw) for name in demand if name != MAIN}
    let_through = [demand[name].held_to(alone[name]) if name in alone else demand[name] for name in demand]
    site = dispatch(Curve.join(let_through), outlooks[MAIN], rules, draw)
    return {MAIN: site} | {name: _tighter(site, result) for name, result in alone.items()}


def _tighter(one: Result, other: Result) -> Result:
    cutoff = stricter((one.cutoff_micro, one.cutoff_tie), (other.cutoff_micro, other.cutoff_tie))
    return Result(one.period, max(one.price_micro, other.price_micro), *cutoff)
