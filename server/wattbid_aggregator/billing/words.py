"""How amounts read."""

from collections import Counter
from decimal import Decimal

from .records import (
    COINCIDENCE,
    ENERGY,
    EXPORT,
    LATE,
    LEVY,
    MISSING_S,
    RENT,
    RESETS,
    SHARE,
    SURCHARGE,
    SURPLUS,
    UNKNOWN_S,
)

# A line's title, and what it is.
LINES = {
    ENERGY: ("Energy", "at the price of the period in which it was used"),
    EXPORT: ("Export", "at the period's price, as far as it lowered the site's import"),
    SURCHARGE: ("Surcharge", "for use while the site's import was above its threshold"),
    RENT: ("Congestion rent handed back", "what the cap added to prices, by share of each day's energy"),
    SURPLUS: ("Other surplus or shortfall", "takings less the supply's cost, by share of each day's energy"),
    SHARE: ("Share of the supply's cost", "by share of each slot's energy"),
    COINCIDENCE: ("Use at the same time as others", "more or less than the average member; sums to nothing"),
    LEVY: ("Levy under the site's ceiling", "less your part of the other members' levies; sums to nothing"),
}


def money(cents: int) -> str:
    return f"{Decimal(cents).scaleb(-2):f}"


def kwh(wh: int) -> str:
    return f"{Decimal(wh).scaleb(-3):f}"


def duration(seconds: int) -> str:
    parts = ((seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s"))
    return " ".join(f"{count} {unit}" for count, unit in parts if count)


def faults(metering: Counter[str]) -> str:
    """Such as "2 h missing, 3 late, 1 reset"; empty if all readings came as they should."""
    missing_s, unknown_s, resets = metering[MISSING_S], metering[UNKNOWN_S], metering[RESETS]
    parts = (
        (
            missing_s,
            f"{duration(missing_s)} missing" + (f" ({duration(unknown_s)} unknown)" if unknown_s else ""),
        ),
        (metering[LATE], f"{metering[LATE]} late"),
        (resets, f"{resets} reset{'s' * (resets > 1)}"),
    )
    return ", ".join(text for amount, text in parts if amount)
