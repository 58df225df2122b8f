"""Whose bids each concentrator takes. The aggregator and every concentrator work this out alike."""

from collections.abc import Mapping, Sequence
from zlib import crc32

from ..kinds import BIDDERS
from ..market.book import Participant
from .settings import ConcentratorSettings

NOBODY = ""


def assign(
    concentrators: Sequence[ConcentratorSettings], participants: Mapping[str, Participant]
) -> dict[str, set[str]]:
    """One with a cap takes its sub-feeder. Those without share the rest, which else go to NOBODY."""
    capped = {c.name for c in concentrators if c.cap_kw is not None}
    others = sorted(c.name for c in concentrators if c.cap_kw is None) or [NOBODY]
    shares: dict[str, set[str]] = {name: set() for name in (NOBODY, *capped, *others)}
    for name, device in participants.items():
        if device.kind in BIDDERS:
            taker = device.feeder if device.feeder in capped else others[crc32(name.encode()) % len(others)]
            shares[taker].add(name)
    return shares


def layout(concentrators: Sequence[ConcentratorSettings]) -> int:
    """A checksum of all that `assign` takes from the settings."""
    return crc32(repr(sorted((c.name, c.cap_kw is None) for c in concentrators)).encode())
