"""Cuts the power before, and in the middle of, every write and erase of an update or a state save.

One undisturbed run gives the log of operations. The flash after a cut is that log replayed up to there.
"""

import json
import os

from chip import new_flash, parcel_of, power_on, read


def cuts(flash, log):
    """Each flash that a cut can leave."""
    for operation in log:
        yield flash.copy()
        torn = flash.copy()
        torn.tear(*operation)
        yield torn
        flash.apply(*operation)
    yield flash


def update(flash, version):
    """Boot until `version` is confirmed, or the broken one is rolled back. Returns the versions that ran."""
    parcel, ran = parcel_of(version), []

    def behave(device):
        ran.append(device.boot.version)
        meter = device.runtime.device.meter
        assert meter.total_wh in (1000, 2000) and "state.json.bad" not in os.listdir("/"), "the state is lost"
        if device.boot.version == "broken":
            return "crash"
        device.step()
        device.step(30)
        progress = device.send(b"?")
        if progress["version"] == version or progress.get("failed", [""])[0] == version:
            return not progress["trial"]
        meter.total_wh = 2000
        progress = device.receive(parcel)
        assert progress["offer"] == version and "want" not in progress, progress
        return device.step()

    for _ in range(4):
        if power_on(flash, behave) is True:
            assert json.loads(read("/state.json"))["total_wh"] == 2000
            return ran
    raise AssertionError(f"the update does not end: {ran}")


def cut_an_update(earlier, version, expected):
    flash = new_flash()
    if earlier:  # so that the spare slot has a version to be cleared out
        power_on(flash, lambda device: store(device, 1000))
        update(flash, earlier)
    power_on(flash, lambda device: store(device, 1000))
    flash = flash.copy()
    first = flash.copy()
    assert update(flash, version) == expected
    for cut in cuts(first, flash.log):
        ran = update(cut, version)
        assert ran == expected[-len(ran) :], ran
        assert power_on(cut, lambda device: (device.boot.version, device.boot.trial)) == (expected[-1], False)
    return 2 * len(flash.log) + 1


def store(device, total_wh):
    device.runtime.device.meter.total_wh = total_wh
    device.runtime.save()


def wishes(kind, number):
    return {"ready_in_s": 36000 + number} if kind == "plug" else {"set_c": 16 + number / 8}


def save_state(device, number):
    """A state whose energy total and wishes both tell its number. A plug also holds a job."""
    settings = device.runtime.settings
    settings.controls.change(wishes(settings.kind, number), 0)
    if settings.kind == "plug" and not settings.load.job:
        settings.load.hold(0, 30000)
        settings.clock.offset_s = 1_800_000_000
    settings.controls.step(0)
    store(device, number)


def alike(first, second):
    """Equal, but for the last digit of a 32-bit float, which JSON does not keep."""
    if isinstance(first, dict):
        return sorted(first) == sorted(second) and all(alike(first[key], second[key]) for key in first)
    if isinstance(first, (list, tuple)):
        return len(first) == len(second) and all(map(alike, first, second))
    return abs(first - second) <= 1e-5 * abs(first)


def restored_state(device, learned):
    """The number of the state that it has booted with. The next save must work too."""
    settings, number = device.runtime.settings, device.runtime.lasting_wh()
    status = settings.controls.status(0)
    assert alike(settings.load.snapshot(), learned), "the state is lost"
    assert all(status[name] == value for name, value in wishes(settings.kind, number).items())
    assert settings.controls.waiting == (settings.kind == "plug")
    store(device, 999)
    assert json.loads(read("/state.json"))["total_wh"] == 999
    return number


def cut_saves(kind):
    """The save in which littlefs compacts its directory, and the three after it."""
    flash, saves = new_flash(kind), []
    learned = power_on(flash, lambda device: device.runtime.settings.load.snapshot())
    assert "state.json" in os.listdir("/")

    def behave(device):
        for number in range(100):
            before = flash.copy()
            flash.log = []
            save_state(device, number)
            if number and (saves or any(block < 2 and data is None for block, _, data in flash.log)):
                saves.append((number, before, flash.log))
            if len(saves) == 4:
                return

    power_on(flash, behave)
    count = 0
    for number, before, log in saves:
        booted = [power_on(cut, lambda device: restored_state(device, learned)) for cut in cuts(before, log)]
        assert booted == sorted(booted) and set(booted) == {number - 1, number}
        count += len(booted)
    return count


def main(what):
    if what == "update":
        count = cut_an_update("small", "new", ["small", "new"])
    elif what == "rollback":
        count = cut_an_update(None, "broken", ["old", "broken", "old"])
    else:
        count = cut_saves(what)
    print("survived", count, "cuts")
