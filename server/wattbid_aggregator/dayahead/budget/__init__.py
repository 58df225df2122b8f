"""A ceiling on cost or load, kept by bills that sum to the site's cost (Tsaousoglou et al.)."""

from typing import Literal

from ..rounds import Coordinator
from .annealing import anneal
from .broadcast import broadcast
from .ceiling import Ceiling, bills
from .levy import levy

__all__ = ["Ceiling", "bills", "budget"]


def budget(ceiling: Ceiling, algorithm: Literal["default", "paper", "levy"] = "default") -> Coordinator:
    """The plan's figures hold the `gamma` to bill with."""
    if algorithm == "default":
        return broadcast(ceiling)
    if algorithm == "paper":
        return anneal(ceiling)
    if algorithm == "levy":
        return levy(ceiling)
    raise ValueError(f"unknown algorithm {algorithm!r}")
