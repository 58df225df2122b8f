"""Who may publish and subscribe to what. Each function gives those two lists of MQTT topic filters."""

from wattbid_protocol import topics

from ..kinds import BIDDERS, BRIDGE, HUB
from ..store.devices import Enrolment

_TO_HUB = (topics.ROUND, topics.ALLOCATION)


def aggregator_topics(site: str) -> tuple[list[str], list[str]]:
    """It has no part in the homes' own topics."""
    publish = [topics.market(site, "+"), *(topics.device(site, "+", kind) for kind in _TO_HUB)]
    return publish, [topics.device(site, "+", "+")]


def device_topics(site: str, device: Enrolment) -> tuple[list[str], list[str]]:
    publish = [topics.device(site, device.id, kind) for kind in topics.FROM_DEVICE]
    subscribe = [topics.market(site, "+")]
    whole_home = topics.home(site, device.member, "+", "+")
    if device.kind == HUB:
        publish += [topics.device(site, device.id, topics.ANSWER), whole_home]
        subscribe += [topics.device(site, device.id, kind) for kind in _TO_HUB]
    elif device.kind == BRIDGE:
        subscribe.append(whole_home)
    elif device.kind in BIDDERS:
        subscribe.append(topics.home(site, device.member, device.id, topics.ORDER))
    return publish, subscribe
