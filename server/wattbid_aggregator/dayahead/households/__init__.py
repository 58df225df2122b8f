"""Plans whole households against one supply (Mhanna 2016). See docs/methods.md."""

from typing import Literal

from ..rounds import Coordinator
from .default import price_then_settle
from .paper import fast_gradient
from .supply import Supply

__all__ = ["Supply", "households"]


def households(supply: Supply, algorithm: Literal["default", "paper"] = "default") -> Coordinator:
    return fast_gradient(supply) if algorithm == "paper" else price_then_settle(supply)
