"""Home Assistant's discovery message. A board loads this code to send it, and frees it afterwards."""

import json

from wattbid_protocol import topics

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from .settings import Settings


def pieces(settings: "Settings", folder: str, home_topic: str, version: str) -> "Iterator[bytes]":
    """The message, line by line from flash. Each line there begins with the roles that it is for."""
    values = (
        ("$home/", home_topic),
        ("$status", topics.device(settings.site, settings.id, topics.STATUS)),
        ("$id", f"wattbid_{settings.site}_{settings.id}"),
        ("$version", version),
        ("$modes", json.dumps(settings.controls.modes)),
        ("$name", json.dumps(settings.name)),  # last, so that it stays text
    )
    with open(folder + "/discovery.txt") as file:
        for line in file:
            roles, _, piece = line.partition("|")
            if roles.startswith("all") or settings.controls.role in roles.split():
                for name, value in values:
                    piece = piece.replace(name, value)
                yield piece.strip().encode()
