"""Tells a stuck sensor from a steady room.

Doubt grows while the reading stands still although it should move: the equipment runs, or it idles in weather
that calls for it. At SUSPECT a test does the opposite, which a live sensor shows. At STUCK the test has
failed. A reading that moves ends doubt, test and alarm within minutes, so a test costs a room little.

Underfloor heating, or a heater that can only just keep up, takes long to move the reading. Each time it
does, `patience` rises, and doubt grows that many times more slowly.
"""

from wattbid_protocol import wire

from .duty import REST
from .relay import GuardedRelay

SUSPECT = 240  # 80 minutes of running, or four hours of idling
STUCK = 390  # 150 minutes more

_RUNNING = 3  # doubt for a minute of running; any other minute that counts adds 1
_UNSAVED = 18  # the six minutes of running that may follow a save
_FLICKER_C = 0.22  # more than a last digit of 0.1 K, up and down
_MOVE_MINUTES = 3  # in a row: one false reading can spoil two
_JUMP_C = 1  # no slow room does this in those minutes
_UNREAD_C = -99
_USUAL_DOUBT = 40  # patience is set so that the last wait would have come to this
_MOST_PATIENCE = 5
_PATIENCE_KEPT = 0.9  # at each move that needed no wait
_IDLE_S = 3600  # after which the test is a run, not a rest
_TEST_S = 9000
_TRIAL_RUN = (5400, _TEST_S)


class StuckCheck:
    def __init__(self) -> None:
        self.doubt: float = 0
        self.patience: float = 1
        self.test: tuple[int, int] | None = None  # its cycle
        self.moved_s = self._tested_s = 0
        self._away = 0  # minutes in a row outside the range
        self._low_c: float = _UNREAD_C  # of the readings since they last moved
        self._high_c: float = _UNREAD_C

    def judge(self, mean_c: float, relay: GuardedRelay, needed: bool, now_s: int) -> None:
        """Take in a minute's mean. `needed` says that in this weather an idle room would not stand still."""
        doubt, patience = self.doubt, self.patience
        low_c, high_c = min(self._low_c, mean_c), max(self._high_c, mean_c)
        moved_c = high_c - low_c
        if moved_c > _FLICKER_C:
            self._away += 1
        else:
            self._low_c, self._high_c, self._away = low_c, high_c, 0
        if self._away >= _MOVE_MINUTES or low_c == _UNREAD_C:
            patience *= max(doubt / _USUAL_DOUBT, _PATIENCE_KEPT) * (moved_c < _JUMP_C)
            self.patience = max(1, min(patience, _MOST_PATIENCE))
            self._low_c = self._high_c = mean_c
            self.moved_s, self._away, doubt = now_s, 0, 0
        elif doubt < SUSPECT:
            doubt += _RUNNING / patience if relay.on else needed
            # Start the range afresh once, or flicker could add to that of the last live readings.
            if self.doubt < _USUAL_DOUBT <= doubt and not self._away:
                self._low_c = self._high_c = mean_c
            self.test = REST if relay.on or now_s - relay.changed_s < _IDLE_S else _TRIAL_RUN
            self._tested_s = now_s
        else:
            doubt = min(doubt + 1 / patience, STUCK)
        if now_s - self._tested_s >= _TEST_S or doubt < SUSPECT:
            self.test = None
        self.doubt = doubt

    def snapshot(self, running: bool) -> list[float]:
        """A run is counted ahead, so that frequent reboots cannot hide it."""
        return [min(self.doubt + _UNSAVED * running, STUCK), self.patience, self._low_c, self._high_c]

    def restore(self, saved: list[float]) -> None:
        """A test that a reboot cut short has failed: begun again and again, it would never end."""
        doubt, patience, self._low_c, self._high_c = [
            wire.number(x, "stuck", _UNREAD_C, STUCK) for x in saved
        ]
        self.doubt, self.patience = doubt if doubt < SUSPECT else STUCK, max(1, patience)
