"""Keeps what a device has learned across reboots, in one file that is always whole."""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    from .device import Load

    class LearningLoad(Load, Protocol):
        def fail_safe(self, now_s: int) -> bool:
            """Control has failed. Returns the relay's safe state, and takes it to be in that state."""

        @property
        def revision(self) -> int:
            """Rises when there is something new to save."""

        def snapshot(self) -> dict[str, Any]: ...

        def restore(self, saved: dict[str, Any]) -> None:
            """Raises ValueError, and changes nothing, if `saved` is of no use."""


FORMAT = 1
_SAVE_EVERY_S = 1800  # at the most, to spare the flash


class StateFile:
    def __init__(self, path: str, kind: str, load: "LearningLoad") -> None:
        """Restores the load. A file that it cannot use is set aside as `.bad`, and learning starts afresh."""
        self._path = path
        self._kind = kind
        self._load = load
        self._next_s = 0
        try:
            self._restore()
        except OSError:
            pass  # the first boot
        self._saved = load.revision

    def save_if_due(self, now_s: int) -> None:
        if self._load.revision == self._saved or now_s < self._next_s:
            return
        self._next_s = now_s + _SAVE_EVERY_S
        try:
            with open(self._path + ".new", "w") as file:
                json.dump({"format": FORMAT, "kind": self._kind, "learned": self._load.snapshot()}, file)
            os.rename(self._path + ".new", self._path)  # atomic on littlefs
            self._saved = self._load.revision
        except OSError:
            pass  # a full or failing flash must not stop control; the next turn tries again

    def _restore(self) -> None:
        try:
            with open(self._path) as file:
                saved = json.load(file)
            if saved["format"] != FORMAT or saved["kind"] != self._kind:
                raise ValueError("not ours")
            self._load.restore(saved["learned"])
        except (ValueError, KeyError, TypeError):
            os.rename(self._path, self._path + ".bad")
