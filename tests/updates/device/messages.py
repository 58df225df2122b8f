"""What the listener and the receiver make of good and bad messages."""

import json
import os
import random

from chip import KEY, RELEASES, contents, new_flash, parcel_of, power_on, read, write

from wattbid_protocol.updates import Parcel, signed

NEW = parcel_of("new")


def on_a_new_device(test):
    def run():
        flash = new_flash()
        assert power_on(flash, lambda device: test(device, flash) or "done") == "done"

    return run


def running(device):
    return device.boot.version, device.boot.trial


@on_a_new_device
def test_a_forged_cut_or_garbled_offer_writes_nothing(device, flash):
    challenge = device.send(b"?")["challenge"]
    offer = signed(KEY, challenge, NEW.fields)
    bad = [signed("another key", challenge, NEW.fields), signed(KEY, "", NEW.fields), offer + b" "]
    bad += [offer[:length] for length in range(1, len(offer))]
    bad += [offer[:at] + bytes([offer[at] ^ 1]) + offer[at + 1 :] for at in range(1, len(offer))]
    for payload in bad:
        progress = device.send(payload)
        assert progress["error"] == "not authentic" and "offer" not in progress
    assert not flash.log and device.send(offer)["offer"] == "new"


@on_a_new_device
def test_a_device_without_a_key_takes_no_offer(device, flash):
    device.runtime.settings.update_key = None
    assert device.send(b"?")["challenge"] == ""
    assert device.send(signed("", "", NEW.fields))["error"] == "not authentic" and not flash.log


@on_a_new_device
def test_field_fault_11_a_retained_offer_is_ignored(device, flash):
    assert device.send(signed(KEY, device.send(b"?")["challenge"], NEW.fields), True) is None
    assert not flash.log


def test_an_offer_is_good_once_but_the_operator_can_go_back():
    flash, heard = new_flash(), []

    def overhear(device):
        heard.append(signed(KEY, device.send(b"?")["challenge"], parcel_of("small").fields))
        assert device.send(heard[0])["offer"] == "small"
        device.receive(NEW)
        progress = device.send(heard[0])
        assert (progress["error"], progress["offer"]) == ("not authentic", "new")
        device.step()

    def go_back(device):
        device.step()
        device.step(30)
        assert running(device) == ("new", False) and device.send(heard[0])["error"] == "not authentic"
        device.receive(parcel_of("old"))
        device.step()

    power_on(flash, overhear)
    power_on(flash, go_back)
    assert power_on(flash, running) == ("old", True)


@on_a_new_device
def test_no_file_name_leads_out_of_the_slot(device, flash):
    before = contents("/a"), read("/main.py")
    for name in ("../main.py", "/main.py", "x/../../a/app.mpy", "..", ".version"):
        files = RELEASES["small"] | {name: b"evil"}
        assert device.receive(Parcel("evil", files))["error"] == "bad file name"
        device.step()
    assert (contents("/a"), read("/main.py")) == before and ".version" not in os.listdir("/b")


@on_a_new_device
def test_a_release_that_cannot_run_or_fit_is_refused_with_its_cause(device, flash):
    assert device.receive(Parcel("v7", {"app.mpy": b"M\x07\x00\x1f"}))["error"] == "for another .mpy version"
    large = Parcel("large", RELEASES["small"] | {"large.bin": bytes(40 * 4096)})
    assert device.receive(large)["error"] == "too large for the flash"
    assert "error" not in device.receive(NEW)


@on_a_new_device
def test_a_flash_that_fills_up_ends_the_transfer_and_nothing_else(device, flash):
    progress = device.offer(NEW.fields)
    write("/filler", bytes(4080 * os.statvfs("/")[3]))
    while "want" in progress:
        progress = device.send(NEW.piece(*progress["want"])[0])
    assert progress["error"] == "OSError(28,)" and "offer" not in progress
    device.step()


@on_a_new_device
def test_noise_and_repeated_cut_or_forged_pieces_never_reach_a_whole_slot(device, flash):
    random.seed(1)
    progress, damaged = device.offer(NEW.fields), set()
    while "want" in progress:
        name, offset = progress["want"]
        piece = NEW.piece(name, offset)[0]
        noise = bytes([random.getrandbits(8) for _ in range(random.getrandbits(6))])
        for ignored in (b"", b"D" + noise, piece[:13], NEW.piece(name, offset - 1 if offset else 1)[0]):
            assert device.send(ignored) is None
        if name not in damaged:
            damaged.add(name)
            piece = (
                piece[:13] + bytes([piece[13] ^ 1]) + piece[14:] if len(damaged) % 2 else piece + b"!" * 400
            )
        elif len(piece) > 100:
            piece = piece[: -random.getrandbits(6) - 1]
        progress = device.send(piece)
        assert progress["want" if "want" in progress else "offer"]
    assert "error" not in progress and contents("/b") == RELEASES["new"] and len(damaged) == 5


@on_a_new_device
def test_endless_forged_pieces_wear_no_flash(device, flash):
    progress = device.offer(NEW.fields)
    forged = NEW.piece(*progress["want"])[0][:-1] + b"!"
    answers = [device.send(forged) for _ in range(3)]
    assert answers[2]["error"] == "damaged again and again"
    flash.log.clear()
    assert device.send(forged) is None and not flash.log


def test_after_a_reboot_it_goes_on_from_what_is_on_flash():
    flash = new_flash()
    before = power_on(flash, lambda device: device.receive(NEW, 6))["want"]
    assert before[1] > 0 and power_on(flash, lambda device: device.offer(NEW.fields))["want"] == before


def test_it_restarts_only_when_idle_and_with_its_state_saved():
    def behave(device):
        device.runtime.idle = lambda: device.now_s > 7200
        device.receive(NEW)
        device.step(7200)
        assert json.loads(read("/boot.json"))["slot"] == "/a"
        device.runtime.device.meter.total_wh = 4321
        device.step()
        return "no restart"

    flash = new_flash()
    assert power_on(flash, behave) is None
    assert power_on(flash, lambda device: (running(device), device.runtime.lasting_wh())) == (
        ("new", True),
        4321,
    )


@on_a_new_device
def test_a_withdrawn_release_is_not_installed(device, flash):
    device.receive(NEW)
    assert "offer" not in device.offer({})
    device.step()


def test_a_trial_ends_only_after_half_a_minute_online_and_keeps_its_way_back():
    def behave(device):
        assert device.offer(parcel_of("small").fields)["error"] == "on trial"
        for connected, seconds in ((False, 100), (True, 1), (True, 29), (False, 1), (True, 29)):
            device.client.connected = connected
            device.step(seconds)
            assert device.boot.trial
        device.step()
        assert device.client.published[-1]["trial"] is False

    flash = new_flash()
    power_on(flash, lambda device: device.receive(NEW) and device.step())
    power_on(flash, behave)
    assert contents("/a") == RELEASES["old"] and power_on(flash, running) == ("new", False)


def test_a_rollback_is_reported_unasked():
    flash = new_flash()
    power_on(flash, lambda device: device.receive(parcel_of("broken")) and device.step())
    power_on(flash, lambda device: "crash")
    (progress,) = power_on(flash, lambda device: device.step() or device.client.published)
    assert (progress["version"], progress["failed"]) == (
        "old",
        ["broken", "it crashed: ValueError('planted',)"],
    )
