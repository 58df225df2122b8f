"""What a device must not forget in a power cut, in one file that is always whole.

Flash wears, so every write spends credit that only time earns: whatever the network sends, there are
at most 720 writes a day, beyond a first few.
"""

import json
import os

from wattbid_protocol import wire

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .settings import Settings
    from .shortage import Shortage

FORMAT = 1
_WRITE_COST_S = 120
_MOST_CREDIT_S = 1200
_LEARNED_S = 1800  # between writes for what was learned alone
_READING_S = 240  # between writes for the energy total, if a reading is about to report it
_ROUTINE_S = 360  # between those if not, and between writes of the time that a job has left


class StateFile:
    def __init__(
        self, path: str, settings: "Settings", now_s: int = 0, shortage: "Shortage | None" = None
    ) -> None:
        """Restores the device. A file that it cannot use is set aside as `.bad`."""
        self.failing = False
        self._path = path
        self._shortage = shortage
        self._settings = settings
        self._spent_s = now_s - _MOST_CREDIT_S  # the credit is the time since
        try:
            self._restore(now_s)
        except OSError:
            pass  # the first boot
        self._note_saved()
        self._learned_s = now_s - _LEARNED_S
        self._routine_s = now_s - _ROUTINE_S if self._waiting else now_s - _READING_S

    def save_if_due(self, now_s: int) -> None:
        settings = self._settings
        controls, device = settings.controls, settings.device
        # A job that the file still calls held would be held again after a reboot, in mid-cycle.
        started = self._waiting and not controls.waiting and not self.failing
        if not started and now_s - self._spent_s < _WRITE_COST_S:
            return
        counting = controls.busy(now_s) or device.meter.total_wh != self.total_wh
        if counting and now_s - self._routine_s >= (_READING_S if device.outbox else _ROUTINE_S):
            self._routine_s = now_s
        elif settings.load.revision != self._revision and now_s - self._learned_s >= _LEARNED_S:
            self._learned_s = now_s
        elif not (started or controls.changes != self._changes or settings.breaker.tripped != self._tripped):
            return
        self.save(now_s)

    def save(self, now_s: int) -> None:
        settings = self._settings
        self._spent_s = max(self._spent_s, now_s - _MOST_CREDIT_S) + _WRITE_COST_S
        try:
            saved = {
                "format": FORMAT,
                "kind": settings.kind,
                "total_wh": settings.device.meter.total_wh,
                "tripped": settings.breaker.tripped,
                "controls": settings.controls.snapshot(now_s),
                "learned": settings.load.snapshot(),
            }
            with open(self._path + ".new", "w") as file:
                json.dump(saved, file)
            os.rename(self._path + ".new", self._path)  # atomic on littlefs
            self._note_saved()
        except (OSError, MemoryError) as error:
            self.failing = True  # a full or failing flash must not stop control; a later turn tries again
            if self._shortage and isinstance(error, MemoryError):
                self._shortage.note(now_s)

    def _note_saved(self) -> None:
        settings = self._settings
        self.failing = False
        self.total_wh = settings.device.meter.total_wh
        self._revision, self._changes = settings.load.revision, settings.controls.changes
        self._waiting, self._tripped = settings.controls.waiting, settings.breaker.tripped

    def _restore(self, now_s: int) -> None:
        settings = self._settings
        try:
            with open(self._path) as file:
                saved = json.load(file)
            if saved["format"] != FORMAT or saved["kind"] != settings.kind:
                raise ValueError("not ours")
            settings.device.meter.total_wh = wire.whole(saved.get("total_wh", 0), "total_wh", 0, 1 << 53)
            settings.breaker.tripped = bool(saved.get("tripped"))
            settings.controls.restore(saved.get("controls", {}), saved["learned"], now_s)
        except (ValueError, KeyError, TypeError, AttributeError):
            os.rename(self._path, self._path + ".bad")
            self.save(now_s)  # what could be used of it
