"""What main.py runs: outputs safe, watchdog on, then the application in one of two slots.

It is never updated and imports nothing of ours, so every later release must work with it as it is.

    /boot.json     {"format": 1, "slot": "/a", "tries": 0, "failed": null}; replaced only by a rename.
                   "tries" is 0 for a proven version, and else the number of its next boot on trial.
                   "failed" is the version and the cause of the last rollback.
    /a/.version    names the slot's release. It is there only while the slot is whole.
"""

import gc
import json
import os
import sys
import time

import machine
import micropython
from micropython import const

_WATCHDOG_MS = const(30_000)
_CONSOLE_MS = const(3_600_000)  # the watchdog cannot be stopped, so the REPL gets a long one
_GARBAGE_BYTES = const(1024)
_PULSE_MS = const(100)
_TRIES = const(3)  # a hang and a power cut look alike
_TRIAL_MS = const(300_000)
_BUSY_TRIAL_MS = const(6 * 3_600_000)  # longer than any appliance's cycle
_RESTART_MS = const(300_000)  # from one boot to the next, if a proven version crashes


class Boot:
    """`folder` and `version` are what runs. While `trial` is true, it is rolled back unless it confirms."""

    def __init__(self) -> None:
        self._started = time.ticks_ms()
        self._pins = b""  # twice the GPIO, plus its level
        self._pulse = None
        self.trial = False

    def feed(self, idle: bool) -> None:
        """Call every second. `idle` says that a restart would cut no cycle."""
        self._watchdog.feed()
        limit_ms = _TRIAL_MS if idle else _BUSY_TRIAL_MS
        if self.trial and time.ticks_diff(time.ticks_ms(), self._started) > limit_ms:
            self._roll_back("it did not connect")

    def record(self, folder: str, tries: int, failed: list[str] | None = None) -> None:
        """Say what boots next. With its own folder and 0 a version confirms; the other and 1 is an update."""
        with open("/boot.new", "w") as file:
            json.dump({"format": 1, "slot": folder, "tries": tries, "failed": failed}, file)
        os.rename("/boot.new", "/boot.json")

    def _roll_back(self, cause: str) -> None:
        try:
            self.record(self.spare, 0, [self.version, cause[:80]])
        finally:
            machine.reset()

    def _make_safe(self) -> None:
        for pin in self._pins:
            machine.Pin(pin >> 1, machine.Pin.OUT, value=pin & 1)
        if self._pulse is not None:
            try:
                machine.Pin(self._pulse, machine.Pin.OUT, value=1)
                time.sleep_ms(_PULSE_MS)
            finally:
                machine.Pin(self._pulse, machine.Pin.OUT, value=0)

    def _start(self) -> None:
        try:
            with open("/board.json") as file:
                self.board = json.load(file)
            first = self.board["boot"]
            self._pins = bytes([2 * gpio + level for gpio, level in first["pins"]])
            self._pulse = first["pulse"]
            self._make_safe()
            if first["quiet_console"]:
                micropython.kbd_intr(-1)
        finally:
            self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        self._choose()
        print("wattbid", self.version, "on trial" if self.trial else "from", self.folder)
        sys.path.insert(0, self.folder)

    def _choose(self) -> None:
        versions = {}
        for folder in ("/a", "/b"):
            try:
                with open(folder + "/.version") as file:
                    versions[folder] = file.read()
            except (OSError, ValueError):
                versions[folder] = ""
        try:
            with open("/boot.json") as file:
                saved = json.load(file)
            folder, tries, failed = saved["slot"], int(saved["tries"]), saved["failed"]
            spare = {"/a": "/b", "/b": "/a"}[folder]
        except (OSError, ValueError, KeyError, TypeError):
            folder, spare, tries, failed = "/a", "/b", 1, None
        if versions[spare] and not versions[folder]:
            folder, spare = spare, folder
        elif versions[spare] and tries:
            try:
                if tries > _TRIES:
                    failed = [versions[folder], "it hung or lost power at every start"]
                    self.record(spare, 0, failed)
                else:
                    self.record(folder, tries + 1)
                    self.trial = True
            except OSError:
                pass  # a trial that cannot be counted might never end, so there is none
            if not self.trial:
                folder, spare = spare, folder
        if failed:
            try:
                os.remove(spare + "/.version")  # so that not even a damaged record leads to it
            except OSError:
                pass
        self.folder, self.spare, self.version, self.failed = folder, spare, versions[folder], failed

    def _run(self) -> None:
        try:
            self._start()
            Boot._start = Boot._choose = None  # type: ignore  # their heap is the application's now
            gc.collect()
            gc.threshold(_GARBAGE_BYTES)  # or garbage would lie between the modules, and leave only crumbs
            import app  # type: ignore[import-not-found]

            app.main(self)
            raise SystemExit
        except KeyboardInterrupt:
            raise
        except BaseException as error:
            self._make_safe()
            sys.print_exception(error)
            if self.trial:
                self._roll_back("it crashed: " + repr(error))
        while 0 <= time.ticks_diff(time.ticks_ms(), self._started) < _RESTART_MS:
            self._watchdog.feed()
            time.sleep_ms(1000)


def main() -> None:
    """Returns only after Ctrl-C."""
    boot = Boot()
    try:
        boot._run()
    except KeyboardInterrupt:
        micropython.kbd_intr(-1)  # a second Ctrl-C must not cut the pulse short
        boot._make_safe()
        machine.WDT(timeout=_CONSOLE_MS)
        micropython.kbd_intr(3)
        return
    except BaseException:
        pass  # even the handling of a crash has failed
    machine.reset()
