import json
import os
import random

from rig import BOOT, Dice, call_at, make_device, sent, settings_file
from wattbid_device.settings import Settings
from wattbid_device.state import StateFile
from wattbid_protocol.reports import FinishedJob


def with_file(test):
    path = f"/tmp/wattbid-state-{random.getrandbits(30)}"
    try:
        test(path)
    finally:
        for ending in ("", ".new", ".bad"):
            try:
                os.remove(path + ending)
            except OSError:
                pass


def boot(path):
    settings = Settings(settings_file("plug", ready_in_s=0), Dice(1).bits, 10)
    return settings, StateFile(path, settings)


def wash(settings, state, start_s):
    for now_s in range(start_s, start_s + 12_000, 10):
        settings.device.step(now_s, None, 1700 if 1800 < now_s - start_s <= 3600 else 1)
        state.save_if_due(now_s)


def test_what_was_learned_is_there_after_a_reboot():
    def test(path):
        settings, state = boot(path)
        fresh = settings.load.snapshot()
        wash(settings, state, 0)
        with open(path + ".new", "w") as file:
            file.write('{"format": 1, "ki')  # the power went during the next save
        assert boot(path)[0].load.snapshot() == settings.load.snapshot() != fresh

    with_file(test)


def test_a_file_that_cannot_be_used_is_set_aside_and_the_device_runs():
    def test(path):
        newer = json.dumps({"format": 2, "kind": "plug", "learned": {}})
        for text in ("", "{", "[]", newer, '{"format": 1, "kind": "plug", "learned": 5}'):
            with open(path, "w") as file:
                file.write(text)
            assert boot(path)[0].device.step(0, None, 0)
            with open(path + ".bad") as file:
                assert file.read() == text

    with_file(test)


def test_saves_are_half_an_hour_apart_and_a_failing_flash_stops_nothing():
    class Restless:
        revision = saves = 0

        def snapshot(self):
            self.saves += 1
            return {}

    def test(path):
        for where, failing in ((path, False), (path + "/no/folder", True)):
            settings = Settings(settings_file("plug"), Dice(1).bits, 10)
            load = settings.load = Restless()
            state = StateFile(where, settings)
            for now_s in range(0, 7200, 10):
                load.revision += 1
                state.save_if_due(now_s)
            assert load.saves == 4 and state.failing == failing

    with_file(test)


def test_a_finished_job_is_sent_only_if_the_member_chose_so():
    for share in (False, True):
        device = make_device("plug", share_jobs=share, cycle_w=[1000], ready_in_s=1200)
        closed, run_s = True, 0
        for now_s in range(0, 9000, 10):
            running = closed and now_s > 1800 and run_s < 300
            run_s += 10 * running
            closed = device.step(now_s, None, 1000 if running else 0)
        device.receive("call", call_at(9260).encode(), False, 9260)
        jobs = [FinishedJob.decode(payload) for payload in sent(device, "job")]
        assert len(jobs) == share
        assert all(
            1800 < job.loaded - BOOT < job.latest_start - BOOT < 3000 and any(job.cycle_w) for job in jobs
        )
