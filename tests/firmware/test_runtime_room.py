from shell import boot, break_once, run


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
