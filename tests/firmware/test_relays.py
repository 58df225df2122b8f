from desk import (
    ATHOM,
    FURNACE_COOLING,
    HEAT_PUMP_O,
    MINIR4,
    OB,
    POWR316,
    POWR320D,
    THR316,
    THR320,
    Desk,
    G,
    W,
    Y,
    devkit,
)
from rig import Dice, raises


def closed(desk):
    """The dev kit's relay module is active low."""
    return {gpio for gpio in (W, Y, G, OB) if desk.files["gpio" + str(gpio)] == 0}


def test_a_new_board_leaves_its_relay_alone():
    for values in (POWR316, POWR320D, THR316, THR320, MINIR4, ATHOM, devkit(HEAT_PUMP_O)):
        desk = Desk(values)
        desk.board.set_mode("cool")
        desk.readings(desk.board.temperature_c, 3)
        relay = values["relay"].get("pins") or values["relay"]["coils"]
        assert not [change for change in desk.log if change[1] in relay]


def test_a_plain_relay_goes_straight_to_its_first_state_and_then_follows():
    for values, gpio in ((POWR316, 13), (THR316, 21), (MINIR4, 26), (ATHOM, 5)):
        desk = Desk(values)
        for on in (True, True, False, False, True):
            desk.board.set_relay(on)
        assert [level for _, pin, level in desk.log if pin == gpio] == [1, 0, 1]


def test_field_fault_13_coils_idle_low_and_are_pulsed_one_at_a_time():
    for values, close, release in ((POWR320D, 2, 4), (THR320, 22, 19)):
        desk, dice, was, ended_ms = Desk(values), Dice(13), None, 0
        for _ in range(100):
            on, desk.log = bool(dice.bits(1)), []
            desk.board.set_relay(on)
            assert desk.files["latched"] == on and "overheated" not in desk.files
            if was is None:
                assert sorted(change[1:] for change in desk.log[:2]) == sorted([(close, 0), (release, 0)])
                del desk.log[:2]
            if on == was:
                assert not desk.log
                continue
            coil, began_ms = close if on else release, desk.log[0][0]
            assert desk.log == [(began_ms, coil, 1), (began_ms + 100, coil, 0)]
            assert began_ms - ended_ms >= 100
            was, ended_ms = on, desk.ms


def test_field_fault_13_an_interrupted_pulse_releases_its_coil_and_the_position_is_not_trusted():
    desk = Desk(THR320)
    desk.board.set_relay(False)

    def interrupted(ms):
        if desk.files["gpio22"]:
            raise KeyboardInterrupt

    desk.sleep_ms = interrupted
    raises(KeyboardInterrupt, desk.board.set_relay, True)
    assert (desk.files["gpio22"], desk.files["latched"]) == (0, 1)
    desk.board.set_relay(False)
    assert desk.files["latched"] == 0


def test_a_latching_relay_left_closed_by_a_crash_is_opened_by_the_first_order():
    desk = Desk(THR320, latched=1)
    desk.board.set_relay(False)
    assert desk.files["latched"] == 0


def test_the_valve_is_set_before_the_compressor_starts_and_stays_when_it_stops():
    desk = Desk(devkit(HEAT_PUMP_O))
    desk.board.set_mode("cool")
    desk.board.set_relay(True)
    assert [gpio for _, gpio, level in desk.log if level == 0] == [OB, G, Y]
    desk.board.set_relay(False)
    assert closed(desk) == {OB}
    desk.board.set_mode("heat")
    desk.log = []
    desk.board.set_relay(True)
    assert [change[1:] for change in desk.log] == [(OB, 1), (G, 0), (Y, 0)]


def test_no_order_of_calls_runs_heat_with_cooling_or_moves_the_valve_under_a_running_compressor():
    for modes in (FURNACE_COOLING, HEAT_PUMP_O):
        desk, dice, active, seen = Desk(devkit(modes)), Dice(2), set(), set()
        for _ in range(300):
            desk.log = []
            desk.board.set_mode(("heat", "cool")[dice.bits(1)])
            desk.board.set_relay(dice.bits(2) > 0)
            for _, gpio, level in desk.log:
                assert gpio != OB or Y not in active
                (active.discard if level else active.add)(gpio)
                assert not (W in active and Y in active)
                seen |= active
        assert seen == ({W, Y, G} if modes is FURNACE_COOLING else {Y, G, OB})


def test_a_heater_is_never_run_to_cool():
    for values, name, level in (
        (THR316, "gpio21", 0),
        (THR320, "latched", 0),
        (devkit({"heat": [[], [W]]}), "gpio32", 1),
    ):
        desk = Desk(values)
        desk.board.set_mode("cool")
        desk.board.set_relay(True)
        assert desk.files[name] == level
        desk.board.set_mode("heat")
        desk.board.set_relay(True)
        assert desk.files[name] != level


def test_a_board_file_from_another_version_is_refused():
    assert "format" in str(raises(ValueError, Desk, dict(MINIR4, format=2)))
