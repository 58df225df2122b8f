"""The topics on which concentrators speak to the aggregator."""

CURVE = "curve"


def topic(site: str, name: str, kind: str) -> str:
    """`kind` is CURVE, or STATUS as for a device."""
    return f"wattbid/{site}/concentrator/{name}/{kind}"
