"""A cooperative that shifts its members' energy under a two-block tariff (Veit 2014)."""

from typing import Literal

from ..rounds import Coordinator
from .mixing import mix_replies
from .tariff import Tariff
from .thresholds import share_thresholds

__all__ = ["Tariff", "cooperative"]


def cooperative(tariff: Tariff, algorithm: Literal["default", "paper", "basic"] = "default") -> Coordinator:
    """The paper has personal thresholds and then valuations; "basic" stops before the valuations."""
    if algorithm == "default":
        return mix_replies(tariff)
    if algorithm in ("paper", "basic"):
        return share_thresholds(tariff, valuations=algorithm == "paper")
    raise ValueError(f"unknown algorithm {algorithm!r}")
