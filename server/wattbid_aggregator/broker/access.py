"""Who may publish and subscribe to what. Each function gives those two lists of MQTT topic filters."""

from collections.abc import Iterable

from wattbid_protocol import topics

from ..concentrators.topics import topic as concentrator_topic
from ..kinds import BIDDERS, BRIDGE, CONTROLLER, HUB
from ..store.devices import Enrolment

_TO_HUB = (topics.ROUND, topics.ALLOCATION)


def aggregator_topics(site: str) -> tuple[list[str], list[str]]:
    """It has no part in the homes' own topics."""
    publish = [topics.market(site, "+"), *(topics.device(site, "+", kind) for kind in _TO_HUB)]
    publish.append(topics.feeder_result(site, "+"))
    return publish, [topics.device(site, "+", "+"), concentrator_topic(site, "+", "+")]


def concentrator_topics(site: str, name: str) -> tuple[list[str], list[str]]:
    subscribe = [topics.market(site, "+"), topics.feeder_result(site, name)]
    return [concentrator_topic(site, name, "+")], [*subscribe, topics.device(site, "+", topics.BID)]


def updater_topics(site: str) -> tuple[list[str], list[str]]:
    subscribe = [topics.device(site, "+", kind) for kind in (topics.PROGRESS, topics.STATUS)]
    return [topics.device(site, "+", topics.UPDATE)], subscribe


def members_topics(site: str) -> tuple[list[str], list[str]]:
    """The login through which the members' page reaches their devices."""
    return [topics.home(site, "+", "+", topics.SET)], [topics.home(site, "+", "+", topics.STATE)]


def device_topics(site: str, device: Enrolment, home: Iterable[Enrolment]) -> tuple[list[str], list[str]]:
    """`home` holds the devices of the same member."""
    if device.kind == CONTROLLER:
        return _controller_topics(site, device.member, home)
    publish = [topics.device(site, device.id, kind) for kind in topics.FROM_DEVICE]
    subscribe = [topics.market(site, "+")]
    whole_home = topics.home(site, device.member, "+", "+")
    if device.kind == HUB:
        publish += [topics.device(site, device.id, topics.ANSWER), whole_home]
        subscribe += [topics.device(site, device.id, kind) for kind in _TO_HUB]
    elif device.kind == BRIDGE:
        subscribe.append(whole_home)
    elif device.kind in BIDDERS:
        discovery = topics.discovery_prefix(site, device.member)
        publish += [
            *(topics.device(site, device.id, kind) for kind in (topics.HEALTH, topics.PROGRESS)),
            topics.home(site, device.member, device.id, topics.STATE),
            f"{discovery}/device/{device.id}/config",
        ]
        subscribe += [
            topics.device(site, device.id, topics.UPDATE),
            *(topics.home(site, device.member, device.id, kind) for kind in (topics.ORDER, topics.SET)),
            f"{discovery}/{topics.STATUS}",
        ]
        if device.feeder:
            subscribe.append(topics.feeder_result(site, device.feeder))
    return publish, subscribe


def _controller_topics(site: str, member: str, home: Iterable[Enrolment]) -> tuple[list[str], list[str]]:
    """Home Assistant's filters reach five levels below the home, so it needs the whole subtree."""
    discovery = topics.discovery_prefix(site, member)
    publish = [topics.home(site, member, "+", topics.SET), f"{discovery}/{topics.STATUS}"]
    subtree = discovery.removesuffix(topics.DISCOVERY) + "#"
    return publish, [subtree, *(topics.device(site, device.id, topics.STATUS) for device in home)]
