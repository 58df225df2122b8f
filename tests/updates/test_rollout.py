"""Staging, against model devices that are written from docs/protocol.md, on a lossy line and a fast clock."""

import hashlib
import hmac
import json
import random

import pytest

from wattbid_boards.rollout import Rollout
from wattbid_protocol.updates import Parcel

FILES = {"app.mpy": b"M\x06" + random.Random(1).randbytes(1500), "data.txt": b"text"}


class ModelDevice:
    def __init__(self, key="key", version="old", busy_until_s=0, after_restart="works", reachable=True):
        self.key, self.version, self.busy_until_s, self.after_restart = (
            key,
            version,
            busy_until_s,
            after_restart,
        )
        self.away_until_s = 0 if reachable else float("inf")
        self.flash, self.offer, self.failed, self.trial_until_s = {}, None, None, 0
        self.challenge = self.tries = self.received = 0

    def want(self):
        files = [(self.offer["sha256"], self.offer["size"])]
        for digest, size in files:
            content = self.flash.setdefault(digest[:8], b"")
            if len(content) < int(size):
                return [digest[:8], len(content)]
            assert hashlib.sha256(content).hexdigest() == digest
            if len(files) == 1:
                files += [line.split()[:2] for line in content.decode().splitlines()]
        return None

    def restart(self, now_s, seconds):
        self.offer, self.away_until_s, self.challenge = None, now_s + seconds, self.challenge + 1

    def step(self, now_s):
        if self.offer and not self.want() and now_s >= self.busy_until_s:
            self.tries += 1
            if self.after_restart == "works":
                self.version, self.trial_until_s = self.offer["version"], now_s + 40
            else:
                self.failed = [self.offer["version"], "it did not connect"]
            self.restart(now_s, {"works": 10, "rolls back": 310, "dies": float("inf")}[self.after_restart])

    def hear(self, payload, now_s):
        error = None
        if payload[:1] == b"O":
            signature = hmac.digest(self.key.encode(), b"%d" % self.challenge + payload[33:], "sha256")
            if payload[1:33] == signature:
                body = json.loads(payload[33:])
                self.challenge += 1
                self.offer, self.failed = (body, None) if "version" in body else (None, self.failed)
            else:
                error = "not authentic"
        elif payload != b"?":
            if not self.offer or [payload[1:9].decode(), int.from_bytes(payload[9:13])] != self.want():
                return None
            self.flash[payload[1:9].decode()] += payload[13:]
            self.received += len(payload) - 13
        fields = {
            "v": 1,
            "version": self.version,
            "trial": now_s < self.trial_until_s,
            "idle": now_s >= self.busy_until_s,
            "challenge": str(self.challenge) if self.key else "",
            "failed": self.failed,
            "offer": self.offer and self.offer["version"],
            "want": self.offer and self.want(),
            "error": error,
        }
        return json.dumps({name: value for name, value in fields.items() if value is not None}).encode()


class Line:
    """Once the survey is over it loses, repeats and cuts a share of the messages, and reboots devices."""

    def __init__(self, devices, trouble=0.0, seed=0):
        self.devices, self.trouble, self.dice = devices, trouble, random.Random(seed)
        self.time_s, self.inbox, self.stages = 0, [], []

    def now_s(self):
        return self.time_s

    def online(self, device_id):
        return device_id.startswith("legacy")

    def happens(self, share=1.0):
        return bool(self.stages) and self.dice.random() < self.trouble * share

    def send(self, device_id, payload):
        device = self.devices[device_id]
        assert len(payload) <= 1024
        if self.happens(0.2) and not device.trial_until_s and self.time_s >= device.away_until_s:
            device.restart(self.time_s, 20)
        for _ in range(1 - self.happens() + self.happens()):
            if self.time_s >= device.away_until_s and (answer := device.hear(payload, self.time_s)):
                self.inbox.append((device_id, answer[:-5] if self.happens() else answer))

    def receive(self, seconds):
        self.time_s += 0.02 if self.inbox else seconds
        assert self.time_s < 3600, "the rollout hangs"
        for device in self.devices.values():
            device.step(self.time_s)
        messages, self.inbox = self.inbox, []
        return messages

    def roll_out(self):
        rollout = Rollout(self, Parcel("new", FILES), dict.fromkeys(self.devices, "key"), 30)
        return {result.id: result.outcome for result in rollout.run(self.stages.append, lambda: None)}


def fleet(count, **options):
    return {f"d{number:02}": ModelDevice(**options) for number in range(count)}


def test_one_device_goes_first_and_then_growing_shares():
    line = Line(fleet(30))
    assert set(line.roll_out().values()) == {"updated"}
    assert [len(stage) for stage in line.stages] == [1, 4, 20, 5]
    assert all(
        device.flash[hashlib.sha256(b"text").hexdigest()[:8]] == b"text" for device in line.devices.values()
    )


@pytest.mark.parametrize("seed", range(10))
def test_lost_repeated_and_cut_messages_and_reboots_cost_no_byte_twice(seed):
    clean, line = Line(fleet(1)), Line(fleet(5), 0.15, seed)
    clean.roll_out()
    assert set(line.roll_out().values()) == {"updated"}
    assert {(d.version, d.received) for d in line.devices.values()} == {
        ("new", clean.devices["d00"].received)
    }


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("fault", "outcome"), [("rolls back", "rolled_back"), ("dies", "failed")])
def test_a_broken_release_reaches_one_device_only(fault, outcome, seed):
    line = Line(fleet(4, after_restart=fault), 0.15, seed)
    assert list(line.roll_out().values()) == [outcome] + ["held_back"] * 3
    assert [bool(device.flash) for device in line.devices.values()] == [True, False, False, False]


def test_a_second_run_tries_the_same_device_again_and_may_succeed():
    devices = fleet(3, after_restart="rolls back")
    devices["d02"].failed = ["new", "it did not connect"]
    assert Line(devices).roll_out() == {"d00": "held_back", "d01": "held_back", "d02": "rolled_back"}
    assert devices["d02"].tries == 1
    for device in devices.values():
        device.after_restart, device.away_until_s = "works", 0
    assert set(Line(devices).roll_out().values()) == {"updated"}


def test_devices_that_cannot_be_updated_now_are_reported_and_hold_nobody_up():
    devices = {
        "away": ModelDevice(reachable=False),
        "busy": ModelDevice(busy_until_s=9000),
        "current": ModelDevice(version="new"),
        "keyless": ModelDevice(key=""),
        "legacy": ModelDevice(reachable=False),
        "ready": ModelDevice(),
    }
    assert Line(devices).roll_out() == {
        "away": "offline",
        "busy": "waiting",
        "current": "up_to_date",
        "keyless": "not_updatable",
        "legacy": "not_updatable",
        "ready": "updated",
    }
    devices["busy"].step(9000)
    assert devices["busy"].version == "new"


def test_a_rollback_in_a_later_stage_withdraws_the_release_from_a_device_that_waits():
    devices = fleet(3) | {"busy": ModelDevice(busy_until_s=9000)}
    devices["d02"].after_restart = "rolls back"
    assert list(Line(devices).roll_out().values()) == ["updated", "updated", "rolled_back", "held_back"]
    devices["busy"].step(9000)
    assert devices["busy"].tries == 0


def test_in_a_busy_fleet_only_one_device_is_left_to_try_an_unproven_release():
    devices = fleet(3, busy_until_s=9000)
    assert list(Line(devices).roll_out().values()) == ["held_back", "held_back", "waiting"]
    assert [bool(device.offer) for device in devices.values()] == [False, False, True]


def test_a_wrong_key_is_a_failure():
    assert Line(fleet(2, key="another")).roll_out() == {"d00": "failed", "d01": "held_back"}
