"""Every schedule that each home has replied with, and which of them stands."""

from collections.abc import Iterable

import numpy as np

from ...feeds.series import Floats, Ints
from ..rounds import Replies
from .supply import MOST_ROUNDS


class Offers:
    """Arrays have a row for each home, and a column for each of its offers. An empty place costs infinity."""

    def __init__(self, replies: Replies, slots: int) -> None:
        self.names = sorted(replies)
        self.homes = np.arange(len(self.names))
        self.standing = np.zeros(len(self.names), dtype=np.int64)
        self.silent = np.zeros(len(self.names), dtype=bool)
        self._kwh = np.zeros((len(self.names), MOST_ROUNDS, slots))
        self._discomfort = np.full((len(self.names), MOST_ROUNDS), np.inf)
        self._counts = np.zeros(len(self.names), dtype=np.int64)
        self.take(self.homes, replies)

    def take(self, asked: Iterable[int], replies: Replies) -> None:
        for home in asked:
            reply = replies.get(self.names[home])
            self.silent[home] = reply is None
            if reply is None:
                continue
            count = self._counts[home]
            same = np.flatnonzero(abs(self._kwh[home, :count] - reply.kwh).max(axis=1) < 1e-9)
            place = same[0] if len(same) else count
            self._kwh[home, place] = reply.kwh
            self._discomfort[home, place] = min(reply.cost, self._discomfort[home, place])
            self._counts[home] += not len(same)

    @property
    def kwh(self) -> Floats:
        return self._kwh[:, : self._counts.max()]

    @property
    def discomfort(self) -> Floats:
        """A silent home has only its standing offer."""
        discomfort = self._discomfort[:, : self._counts.max()]
        withdrawn = self.silent[:, None] & (np.arange(discomfort.shape[1]) != self.standing[:, None])
        return np.where(withdrawn, np.inf, discomfort)

    def values(self, price: Floats) -> Floats:
        """What each offer would cost its home at these prices."""
        return self.discomfort + self.kwh @ price

    def regrets(self, price: Floats) -> Floats:
        """How much more than its home's best."""
        values = self.values(price)
        return np.asarray(values - values.min(axis=1, keepdims=True))

    def total_kwh(self, choice: Ints) -> Floats:
        return np.asarray(self._kwh[self.homes, choice].sum(axis=0))

    def total_discomfort(self, choice: Ints) -> float:
        return float(self._discomfort[self.homes, choice].sum())
