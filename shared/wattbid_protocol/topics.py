"""Topic names. Site and device ids are restricted, so that no name can act as a wildcard or a level."""

FORECAST = "forecast"
CALL = "call"
RESULT = "result"

BID = "bid"
READING = "reading"
JOB = "job"
STATUS = "status"
FROM_DEVICE = (BID, READING, JOB, STATUS)
HEALTH = "health"

ROUND = "round"
ANSWER = "answer"
ALLOCATION = "allocation"
ORDER = "order"
PLAN = "plan"

SET = "set"
STATE = "state"
DISCOVERY = "homeassistant"

UPDATE = "update"
PROGRESS = "progress"

ONLINE = b"online"
OFFLINE = b"offline"

ID_RULE = "1 to 40 lower-case letters, digits, '-' or '_'"
_ID_CHARACTERS = "abcdefghijklmnopqrstuvwxyz0123456789-_"


def is_id(text: object) -> bool:
    return isinstance(text, str) and 0 < len(text) <= 40 and all(c in _ID_CHARACTERS for c in text)


def market(site: str, kind: str) -> str:
    """A topic on which the aggregator speaks to every device."""
    return f"wattbid/{site}/market/{kind}"


def feeder_result(site: str, feeder: str) -> str:
    """What a device behind a sub-feeder hears in place of the market's result."""
    return f"wattbid/{site}/feeder/{feeder}/result"


def device(site: str, device_id: str, kind: str) -> str:
    """A topic between one device and the aggregator."""
    return f"wattbid/{site}/device/{device_id}/{kind}"


def home(site: str, member: str, name: str, kind: str) -> str:
    """A topic within one home: its hub's orders, its member's wishes, its devices' state."""
    return f"wattbid/{site}/home/{member}/{name}/{kind}"


def discovery_prefix(site: str, member: str) -> str:
    """Home Assistant's discovery prefix. Each home has its own, so that none sees another's devices."""
    return f"wattbid/{site}/home/{member}/{DISCOVERY}"


def parse_device(topic: str) -> tuple[str, str]:
    """The device id and the kind of message, from a topic made by `device`."""
    device_id, kind = topic.split("/")[-2:]
    return device_id, kind
