"""Watches over the firmware on a board: it feeds the watchdog, names a lack of memory, and restarts."""

import machine

from . import heap
from .runtime import Runtime
from .shortage import NO_MEMORY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .loader import Boot

_MOST_FAULTS = 300
_PATIENCE_S = 900
_LONG_PATIENCE_S = 6 * 3600  # if the last restart was for memory too


class Supervisor:
    def __init__(self, runtime: Runtime, boot: "Boot") -> None:
        self._runtime = runtime
        self._boot = boot
        self._reset = _reset_cause(boot.trial)
        self._patience_s = _LONG_PATIENCE_S if self._reset == NO_MEMORY else _PATIENCE_S
        self._uses_tls = runtime.settings.authority is not None
        self._told = ""

    def step(self, now_s: int) -> None:
        """Only control feeds the watchdog. If it keeps failing, a reboot that cuts nothing may help."""
        runtime = self._runtime
        idle = runtime.idle()
        if runtime.faults < _MOST_FAULTS or not idle:
            self._boot.feed(idle)
        if idle and runtime.shortage.lasted_s(now_s) >= self._patience_s:
            try:
                machine.RTC().memory(NO_MEMORY)
                runtime.save()
            finally:
                machine.reset()
        if runtime.client.connected:
            self._tell("broker:", runtime.client.last_error)

    def on_disconnect(self) -> None:
        """TLS without memory fails as a silent broker or a false certificate would, so the heap is asked."""
        runtime = self._runtime
        error = runtime.client.last_error
        try:
            tried_tls = self._uses_tls and runtime.transport.online()  # the set-up page takes that room too
            if "MemoryError" not in error and (not tried_tls or heap.room_for_tls()):
                self._tell("broker:", error)
                return
            runtime.client.last_error = ""
            self._tell("out of memory:", "too little is free for a connection")
        except MemoryError:
            pass
        runtime.shortage.note(runtime.uptime())

    def vitals(self) -> dict[str, object]:
        """The board's part of the health message."""
        return {
            "reset": self._reset,
            "free_bytes": heap.python_free_bytes(),
            "system_free_bytes": heap.system_free_bytes(),
        }

    def _tell(self, culprit: str, news: str) -> None:
        if news and news != self._told:
            self._told = news
            print(culprit, news)


def _reset_cause(on_trial: bool) -> str:
    """The chip takes a brown-out for a power cut, and its own panic for a restart by software."""
    cause, note = machine.reset_cause(), machine.RTC().memory()
    machine.RTC().memory(b"")  # it outlasts every reset but a power cut
    if cause == machine.PWRON_RESET:
        return "power_on"
    if cause == machine.WDT_RESET:
        return "watchdog"
    return NO_MEMORY if note == NO_MEMORY.encode() else "update" if on_trial else "software"
