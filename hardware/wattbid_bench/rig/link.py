"""The rig's end of a board's console: into wattbid_device.bench, its line protocol, and out again.

The heap has no room for the bench once the application has loaded, so the board boots into it: the rig leaves
an app.py in the release's folder, which MicroPython prefers to app.mpy, and which at once removes itself.
It types at the ordinary REPL, because MicroPython's 32-bit unix build has no raw one for mpremote.
"""

import base64
import json
import re
import time
import zlib
from dataclasses import dataclass
from typing import Any

from wattbid_aggregator.errors import InputError

PROTOCOL = 1
DATA_BYTES = 159  # so that a request fits a console's input buffer of 256 bytes

_TRIES = 3  # a Ctrl-C may fall in the middle of a boot
_POLL_S = 0.05
_LONGEST_LINE = 1 << 14
_MOST_REMARKS = 100
_BANNER = r"wattbid (\S+) (?:from|on trial) /\w+\s"
_ERROR = r"(?m:^)\w*(?:Error|Exception)\b[ -~]*"
_MISHAP = rf"(?P<mishap>{_ERROR}\s+>>> |{_BANNER})"
_NO_RETURN = "the board does not come back from a reset"
_DETOUR = "import os;os.remove('{folder}/app.py');from bench import main"
# Checked and then renamed into place, because a garbled or empty app.py would stay for good.
_LAY_DETOUR = (
    "import os,machine,binascii;t={text!r};assert binascii.crc32(t)==0x{checksum};"
    "f=open('/bench.new','w');f.write(t);f.close();os.rename('/bench.new','{folder}/app.py');machine.reset()"
)


class LinkLost(InputError):
    """The board has stopped answering."""


@dataclass(frozen=True)
class Patience:
    answer_s: float = 2  # before a request is sent again, or Ctrl-C
    silence_s: float = 30  # before the board counts as gone; over twice as long as its boot


@dataclass(frozen=True)
class Answer:
    seconds: int
    outputs: int
    opened: int  # sockets, since the boot
    data: bytes


class Link:
    def __init__(self, port: Any, patience: Patience | None = None) -> None:
        """`port` is open, and has pyserial's `read`, `write`, `in_waiting` and `timeout`."""
        self.version = ""  # of the release
        self.remarks: list[str] = []  # what the firmware has printed besides its answers
        self.sent = self.received = self.requests = self.repeats = 0
        self._port = port
        self._patience = patience or Patience()
        self._unread = self._tail = self._folder = ""
        self._prompted = False
        port.timeout = _POLL_S

    def identify(self) -> tuple[dict[str, Any], str]:
        """Stops the application. Returns the board's board.json, and its kind of device."""
        record = self._read_json("json.load(open('/boot.json'))")
        if record["tries"]:
            raise InputError("the board is trying out an update, which restarts would undo; let it connect")
        self._folder = self._read_json("sys.path[0]") or record["slot"]
        board = self._read_json("json.load(open('/board.json'))")
        return board, self._read_json("json.load(open('/settings.json'))['kind']")

    def enter(self, abruptly: bool = False) -> None:
        """Restart the interpreter, into the bench. If `abruptly`, no clean-up runs, as in a power cut."""
        text = _DETOUR.format(folder=self._folder)
        if abruptly:
            banner = self._reset_abruptly(text)
        else:
            code = _LAY_DETOUR.format(text=text, checksum=_checksum(text), folder=self._folder)
            banner = self._type(code, _BANNER, _NO_RETURN)
        self.version = banner[1]
        ready = self._expect(rf"wattbid bench (\d+)\s|{_ERROR}\s*\n", self._patience.silence_s)
        if not ready or not ready[1]:
            raise self._lost("the bench does not start on the board")
        if int(ready[1]) != PROTOCOL:
            raise InputError(f"the board speaks bench protocol {ready[1]}, not {PROTOCOL}; update it")

    def leave(self) -> None:
        """Have the bench open the relay and remove its state, then restart the application."""
        if self._prompted:  # other firmware prints no banner
            self._type("import machine;machine.reset()", _BANNER if self._folder else r"\(\)\s", _NO_RETURN)

    def ask(self, verb: str, *values: object) -> Answer:
        line, deadline = self._request(verb, *values), time.monotonic() + self._patience.silence_s
        while time.monotonic() < deadline:
            self._write(line)
            if answer := self._await_answer():
                return answer
            self.repeats += 1
        raise self._lost("the board has stopped answering")

    def send(self, data: bytes) -> Answer:
        """At most DATA_BYTES, into the firmware's socket."""
        return self.ask("data", base64.b64encode(data).decode())

    def _request(self, verb: str, *values: object) -> str:
        self.requests += 1
        text = json.dumps([self.requests, verb, *values], separators=(",", ":"))
        return f"${text}{_checksum(text)}\n"

    def _await_answer(self) -> Answer | None:
        deadline = time.monotonic() + self._patience.answer_s
        while match := self._expect(r"(.*)\n|>>> ", deadline - time.monotonic()):
            if match[1] is None or re.search(_BANNER, match[0]):
                raise self._lost("the board has restarted" if match[1] else "the bench was interrupted")
            if stopped := re.search("wattbid bench stopped: ([ -~]*)", match[1]):
                raise LinkLost(f"the firmware has stopped ({stopped[1]})")
            line = match[1].strip()
            text, checksum = line[line.rfind("$") + 1 : -8], line[-8:]
            if checksum == _checksum(text) and text:
                number, seconds, *rest = json.loads(text)
                if number == self.requests and isinstance(seconds, int):  # an echo has its verb there
                    return Answer(seconds, rest[0], rest[1], base64.b64decode(rest[2]))
            elif line and "$[" not in line and len(self.remarks) < _MOST_REMARKS:
                self.remarks.append(line)
        return None

    def _reset_abruptly(self, detour: str) -> re.Match[str]:
        line = self._request("reset", detour)
        for _ in range(_TRIES):
            self._write(line)
            if banner := self._expect(_BANNER, self._patience.silence_s / 2):
                return banner
        raise self._lost(_NO_RETURN)

    def _read_json(self, expression: str) -> Any:
        code = f"import json,sys;print('<'+'<',json.dumps({expression}),'>'+'>')"
        text = self._type(code, r"<< (.*) >>\s+>>> ", "the board has no wattbid firmware")[1]
        try:
            return json.loads(text)
        except ValueError:
            raise LinkLost("the board's console is garbled; check the wires") from None

    def _type(self, code: str, pattern: str, failure: str) -> re.Match[str]:
        """Interrupt whatever runs, type one line, and await `pattern`. A line may be lost or garbled."""
        patience, prompted = self._patience, False
        for attempt in range(_TRIES):
            self._unread = self._tail = ""
            self._write("\x03\r\x02" if attempt and not prompted else "\x03")  # Ctrl-B leaves a raw REPL
            if prompted := bool(self._expect(">>> ", patience.answer_s * (attempt + 1))):
                self._prompted = True
                self._write(code + "\r")
                match = self._expect(rf"{pattern}|{_MISHAP}", patience.silence_s / 2)
                if match and not match["mishap"]:
                    return match
        silent = "the board does not answer Ctrl-C; is it flashed, and powered without the button?"
        raise self._lost(failure if prompted else silent)

    def _expect(self, pattern: str, seconds: float) -> re.Match[str] | None:
        """Read up to the end of the next match."""
        deadline = time.monotonic() + seconds
        while not (match := re.search(pattern, self._unread)):
            if time.monotonic() > deadline:
                return None
            try:
                text = self._port.read(max(self._port.in_waiting, 1)).decode("ascii", "replace")
            except OSError as error:
                raise LinkLost(f"lost the board's console: {error}") from None
            self.received += len(text)
            self._unread = self._unread[-_LONGEST_LINE:] + text
            self._tail = self._tail[-500:] + text
        self._unread = self._unread[match.end() :]
        return match

    def _write(self, text: str) -> None:
        try:
            self._port.write(text.encode())
        except OSError as error:
            raise LinkLost(f"lost the board's console: {error}") from None
        self.sent += len(text)

    def _lost(self, what: str) -> LinkLost:
        """With the last exception that the board has printed, if it has lately."""
        errors = re.findall(_ERROR, self._tail)
        return LinkLost(f"{what} ({errors[-1]})" if errors else what)


def _checksum(text: str) -> str:
    return f"{zlib.crc32(text.encode()):08x}"
