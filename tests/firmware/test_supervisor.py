from shell import boot
from wattbid_device import supervisor
from wattbid_device.mqtt.packets import Message

HOUR_S = 3600


class Chip:
    """It is the `machine` module, its RTC, the heap and the loader."""

    PWRON_RESET, HARD_RESET, WDT_RESET = 1, 2, 3

    def __init__(self, kind, cause=1, note=b"", trial=False):
        self.cause, self.note, self.trial = cause, note, trial
        self.now_s, self.restarted_s, self.roomy, self.console = 0, None, True, []
        self.runtime, self.board = boot(kind)
        self.runtime.uptime, self.runtime.settings.authority = lambda: self.now_s, "a certificate"
        supervisor.machine = supervisor.heap = self
        self.supervisor = supervisor.Supervisor(self.runtime, self)
        self.supervisor._tell = lambda culprit, news: self.console.append(culprit + " " + news)
        self.runtime.after_step.append(self.supervisor.step)

    def run(self, seconds, failing_every_s=0):
        """A connection fails that often."""
        for self.now_s in range(self.now_s, self.now_s + seconds, 10):  # noqa: B020
            if failing_every_s and self.now_s % failing_every_s == 0:
                self.runtime.client.last_error = "OSError('the broker does not answer',)"
                self.supervisor.on_disconnect()
            self.runtime.step(self.board, self.now_s)
            if self.restarted_s is not None:
                return

    def RTC(self):
        return self

    def memory(self, note=None):
        if note is not None:
            self.note = note.encode() if isinstance(note, str) else note
        return self.note

    def reset_cause(self):
        return self.cause

    def reset(self):
        self.restarted_s = self.now_s

    def feed(self, idle):
        pass

    def room_for_tls(self):
        return self.roomy

    def python_free_bytes(self):
        return 11_000

    def system_free_bytes(self):
        return 22_000


def test_a_broker_that_is_down_is_named_and_never_a_reason_to_restart():
    chip = Chip("plug")
    chip.run(8 * HOUR_S, 60)
    assert chip.restarted_s is None and chip.runtime.problem is None
    assert chip.console[0].startswith("broker: OSError")


def test_a_handshake_without_memory_is_not_blamed_on_the_broker_and_ends_in_a_restart():
    chip = Chip("plug")
    chip.roomy = False
    chip.run(HOUR_S, 60)
    assert chip.runtime.problem == "no_memory" and chip.restarted_s == 900
    assert all(line.startswith("out of memory") for line in chip.console)
    assert Chip("plug", Chip.HARD_RESET, chip.note).supervisor.vitals()["reset"] == "no_memory"


def test_a_lack_of_memory_that_passes_is_told_and_then_forgotten():
    def fail(message):
        raise MemoryError

    chip = Chip("plug")
    chip.runtime.listen("topic", fail)
    for _ in range(4):
        chip.runtime.on_message(Message("topic", b""))
        assert chip.runtime.problem == "no_memory"
        chip.run(1200)
        assert chip.runtime.problem is None
    assert chip.restarted_s is None


def test_a_restart_for_memory_waits_for_the_programme_to_end():
    chip = Chip("plug")
    chip.roomy, chip.board.watts = False, 2000
    chip.run(3 * HOUR_S, 60)
    assert chip.board.on and chip.restarted_s is None
    chip.board.watts = 0
    chip.run(6 * HOUR_S, 60)
    assert chip.restarted_s > 5 * HOUR_S - 60  # it may only have paused


def test_a_restart_for_memory_waits_for_the_minimum_on_time():
    chip = Chip("thermostat")
    while not chip.board.on:
        chip.run(20)
    started_s = chip.now_s
    for ago_s in (1000, 500, 0):
        chip.runtime.shortage.note(started_s - ago_s)
    chip.run(HOUR_S)
    assert 290 <= chip.restarted_s - started_s <= 310


def test_a_restart_that_did_not_help_is_not_repeated_for_hours():
    chip = Chip("plug", Chip.HARD_RESET, b"no_memory")
    chip.roomy = False
    chip.run(8 * HOUR_S, 60)
    assert chip.restarted_s == 6 * HOUR_S


def test_the_cause_of_the_last_start_is_told_once():
    for cause, note, trial, told in (
        (Chip.PWRON_RESET, b"", True, "power_on"),
        (Chip.WDT_RESET, b"", False, "watchdog"),
        (Chip.HARD_RESET, b"", True, "update"),
        (Chip.HARD_RESET, b"", False, "software"),
        (Chip.HARD_RESET, b"no_memory", False, "no_memory"),
    ):
        chip = Chip("plug", cause, note, trial)
        assert chip.supervisor.vitals() == {"reset": told, "free_bytes": 11_000, "system_free_bytes": 22_000}
        assert chip.note == b""
