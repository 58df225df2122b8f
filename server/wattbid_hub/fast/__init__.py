"""The fast household solver. Importing it loads numba; docs/methods.md gives the method."""

from .search import FastSolver

__all__ = ["FastSolver"]
