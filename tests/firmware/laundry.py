"""A plug, its appliance and a market, stepped together. It runs under MicroPython too."""

from rig import collect_seldom, make_device, trade

DEAR, CHEAP = 900_000, -50_000

# Seconds and watts of each phase.
WASH = [(300, 80), (900, 2000), (1800, 150), (600, 500)]


class Laundry:
    def __init__(self, step_s=10, standby_w=2, **settings):
        self.device = make_device("plug", **settings)
        self.plug = self.device.load
        collect_seldom()
        self.step_s = step_s
        self.standby_w = standby_w
        self.resumes = True
        self.metered = True
        self.price = None  # None is no market
        self.now_s = 0
        self.closed = True
        self.opened_s, self.closed_s = [], []
        self.bid = None
        self._phases = []
        self._done_s = 0
        self._power_w = 0
        self.wait(1800)

    def start(self, phases):
        self._phases, self._done_s = list(phases), 0

    def wait(self, seconds):
        for _ in range(seconds // self.step_s):
            self._step()

    def wash(self, phases=WASH, rest_s=7200):
        """Run a programme to its end. Returns how long after its start that was."""
        started_s = self.now_s
        self.start(phases)
        while self._phases:
            self._step()
        taken_s = self.now_s - started_s
        self.wait(rest_s)
        return taken_s

    def reboot(self, **settings):
        saved = self.plug.snapshot()
        self.device = make_device("plug", **settings)
        self.plug = self.device.load
        self.plug.restore(saved)

    def _step(self):
        closed = self.device.step(self.now_s, None, self._power_w if self.metered else None)
        if closed != self.closed:
            (self.closed_s if closed else self.opened_s).append(self.now_s)
        self.closed = closed
        if self.price is not None and (cleared := trade(self.device, self.now_s, self.price)):
            self.bid = cleared[0]
        if not closed and not self.resumes:
            self._phases = []
        self._power_w = self._draw() if closed else 0
        self.now_s += self.step_s

    def _draw(self):
        joules, left_s = 0, self.step_s
        while left_s and self._phases:
            seconds, watts = self._phases[0]
            spent_s = min(left_s, seconds - self._done_s)
            joules += watts * spent_s
            left_s -= spent_s
            self._done_s += spent_s
            if self._done_s == seconds:
                self._phases.pop(0)
                self._done_s = 0
        return (joules + self.standby_w * left_s) / self.step_s
