import asyncio

from shell import boot, run


def fail(*_):
    raise OSError(5)


def exhaust(*_):
    raise MemoryError


def test_a_relay_that_raises_is_tried_at_every_step_and_control_goes_on():
    for kind in ("plug", "thermostat"):
        runtime, board = boot(kind)
        assert run(runtime, board, 0, 500)
        working, asked = board.set_relay, []
        board.set_relay = lambda on, asked=asked: fail(asked.append(on))
        run(runtime, board, 500, 600)
        assert runtime.problem == "no_control" and len(asked) >= 10
        assert asked[-1] == (kind == "plug")  # the safe state
        board.set_relay = working
        assert run(runtime, board, 600, 610) == (kind == "plug") and runtime.problem is None
        assert run(runtime, board, 610, 1000)


def test_the_control_task_outlives_a_relay_that_raises():
    async def main():
        task = asyncio.create_task(runtime.run(board))
        while runtime.faults < 3 and not task.done():
            now[0] += 1
            await asyncio.sleep(0.01)
        assert not task.done()
        task.cancel()
        await asyncio.gather(task, return_exceptions=True)

    runtime, board = boot("thermostat")
    now, board.set_relay, runtime.settings.step_s = [0], fail, 0.01
    runtime.uptime, runtime.transport.online = lambda: now[0], lambda: False
    asyncio.run(main())


def test_a_fail_safe_that_raises_still_opens_a_heater_and_closes_a_plug():
    for kind, watts in (("thermostat", 0), ("plug", 2000)):
        runtime, board = boot(kind)
        run(runtime, board, 0, 1800)
        board.watts = watts
        assert run(runtime, board, 1800, 2100) == (kind == "thermostat")
        runtime.device.step = runtime.settings.load.fail_safe = fail
        assert run(runtime, board, 2100, 2110) == (kind == "plug")


def test_a_fit_that_finds_no_memory_is_told():
    runtime, board = boot("thermostat")
    runtime.settings.load.room.learner.job = (exhaust() for _ in "a")
    assert run(runtime, board, 0, 500) and runtime.problem == "no_memory" and runtime.shortage.active(500)


def test_control_that_fails_for_lack_of_memory_says_so():
    runtime, board = boot("thermostat")
    runtime.device.step = exhaust
    run(runtime, board, 0, 30)
    assert runtime.problem == "no_memory"
