"""A runtime on a board made of constants."""

from rig import Dice, settings_file
from wattbid_device.runtime import Runtime
from wattbid_device.settings import Settings


class Board:
    broken = on = False
    watts = 0

    def temperature_c(self):
        if self.broken:
            raise OSError(19)
        return 10.0

    def power_w(self):
        return self.watts

    def set_relay(self, on):
        self.on = on


def run(runtime, board, start_s, end_s):
    for now_s in range(start_s, end_s, 10):
        runtime.step(board, now_s)
    return board.on


def boot(kind):
    return Runtime(Settings(settings_file(kind), Dice(1).bits, 10), lambda: 0), Board()


def break_once(device):
    def fail(*_):
        device.step = step
        raise MemoryError

    step, device.step = device.step, fail
