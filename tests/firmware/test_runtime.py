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


def test_a_driver_that_raises_is_a_lost_sensor():
    runtime, board = boot("thermostat")
    assert run(runtime, board, 0, 500)
    board.broken = True
    assert not run(runtime, board, 500, 600)


def test_a_fault_in_control_opens_a_thermostats_relay_for_its_whole_off_time():
    runtime, board = boot("thermostat")
    assert run(runtime, board, 0, 500)
    break_once(runtime.device)
    assert not any(run(runtime, board, now_s, now_s + 10) for now_s in range(500, 800, 10))
    assert run(runtime, board, 800, 810)


def test_a_fault_in_control_lets_a_held_programme_run_and_it_is_not_held_again():
    runtime, board = boot("plug")
    run(runtime, board, 0, 1800)
    board.watts = 2000
    assert not run(runtime, board, 1800, 1900)
    break_once(runtime.device)
    assert all(run(runtime, board, now_s, now_s + 10) for now_s in range(1900, 4000, 10))


def test_only_a_device_that_names_its_member_listens_to_a_hub():
    def subscriptions(**more):
        settings = Settings(dict(settings_file("plug"), **more), Dice(1).bits)
        return Runtime(settings, lambda: 0).client._topics

    assert set(subscriptions(member="m")) - set(subscriptions()) == {"wattbid/s/home/m/d/order"}
