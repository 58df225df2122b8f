"""Programmes that pause, through a whole device and its state file."""

import json

from flat import HOUR, Flat
from laundry import WASH

DRYING = [(900, 2000), (1800, 90), (600, 2000), (6000, 0), (600, 2000)]
LATE_DRAIN = [(900, 2000), (1800, 90), (600, 2000), (3 * HOUR, 0), (60, 58)]
DELAYED = [(180, 70), (6 * HOUR, 4)] + WASH


class Kitchen(Flat):
    """A flat with default settings, whose appliance has just been started on a programme of `phases`."""

    def __init__(self, phases):
        self.phases = phases
        self.length_s = sum(seconds for seconds, _ in phases)
        super().__init__("plug")
        self.wait(1800)
        self.left_s = self.length_s

    def power_w(self):
        done_s = self.length_s - self.left_s
        for seconds, watts in self.phases:
            done_s -= seconds
            if done_s < 0 and self.on:
                return watts
        return 0

    def run_to(self, done_s):
        while self.length_s - self.left_s < done_s:
            self.step()


def test_a_power_cut_before_or_in_a_pause_does_not_make_a_second_programme():
    for phases, cuts_s in ((DRYING, (3000, 3400, 7000)), (LATE_DRAIN, (11_000,)), (DELAYED, (100, HOUR))):
        for cut_s in cuts_s:
            with Kitchen(phases) as flat:
                flat.run_to(cut_s)
                flat.power_cut(3 * HOUR)
                flat.run_to(flat.length_s)
                flat.wait(HOUR)
                assert [on for _, on in flat.switched] == [True, False, True, False, True], cut_s
                assert not flat.state()["problem"]


def test_a_programme_that_the_button_let_through_is_not_held_after_its_timer():
    with Kitchen(DELAYED) as flat:
        flat.runtime.press()
        flat.wait(flat.length_s)
        assert flat.finished_s and len(flat.switched) == 1


def test_no_update_restarts_a_plug_in_a_pause_although_its_member_sees_it_idle():
    with Kitchen(DRYING) as flat:
        flat.run_to(9000)
        assert flat.state()["activity"] == "idle" and not flat.runtime.idle()
        flat.run_to(flat.length_s)
        flat.wait(2 * HOUR + 60)
        assert flat.runtime.idle()


def test_reboots_do_not_keep_the_next_load_from_being_held():
    with Kitchen(WASH) as flat:
        flat.run_to(flat.length_s)
        for _ in range(3):
            flat.wait(HOUR)
            flat.power_cut()
        flat.wait(1800)
        flat.load()
        flat.wait(600)
        assert not flat.on


def test_a_junk_pause_in_the_state_file_is_not_restored():
    for junk in (-1, "soon", 10**9):
        with Kitchen(WASH) as flat:
            flat.run_to(600)
            with open(flat.path) as file:
                saved = json.load(file)
            saved["controls"]["open_s"] = junk
            with open(flat.path, "w") as file:
                json.dump(saved, file)
            flat.power_cut()
            assert flat.runtime.idle()
