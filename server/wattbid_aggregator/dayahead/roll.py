"""Who takes part in a cooperative or budget run, and who has stopped answering."""

import numpy as np
from numpy.typing import NDArray

from wattbid_protocol.questions import Reply

from ..feeds.series import Floats
from .rounds import Replies

PATIENCE = 3  # rounds of silence after which a run no longer waits for a member
_ROUNDING_KWH = 1e-6


class Roll:
    """Members are rows, in the order of their names, so that the order of arrival changes nothing."""

    def __init__(self, first: Replies, slots: int) -> None:
        self._slots = slots
        self.names = sorted(name for name, reply in first.items() if self._sensible(reply))
        self._refused = sorted(first.keys() - self.names)
        self._missed = np.zeros(len(self.names), dtype=int)

    def energy(self, replies: Replies) -> tuple[Floats, NDArray[np.bool_]]:
        """Each member's kWh, and who gave any that make sense. The other rows are zero."""
        heard = np.array([self._sensible(replies.get(name)) for name in self.names], dtype=bool)
        kwh = np.zeros((len(self.names), self._slots))
        for row in np.flatnonzero(heard):
            kwh[row] = replies[self.names[row]].kwh
        return np.maximum(kwh, 0), heard

    def mark(self, heard: NDArray[np.bool_]) -> None:
        self._missed = np.where(heard, 0, self._missed + 1)

    def energy_of(self, row: int, replies: Replies) -> Floats | None:
        """`energy` and `mark` for a round that asked one member."""
        reply = replies.get(self.names[row])
        if reply is None or not self._sensible(reply):
            self._missed[row] += 1
            return None
        self._missed[row] = 0
        return np.maximum(reply.kwh, 0.0)

    @property
    def gone(self) -> NDArray[np.bool_]:
        return self._missed >= PATIENCE

    def unheard(self) -> tuple[str, ...]:
        return (*self._refused, *(self.names[row] for row in np.flatnonzero(self.gone)))

    def _sensible(self, reply: Reply | None) -> bool:
        return reply is not None and len(reply.kwh) == self._slots and min(reply.kwh) >= -_ROUNDING_KWH
