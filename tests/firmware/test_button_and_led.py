from desk import HEAT_PUMP_O, MINIR4, WRAP, Desk, devkit
from wattbid_device.board import FAULT, LONG_PRESS, OFFLINE, OK, PRESS, SETUP, SWITCH, WAITING


def edges(desk, *lasting_ms):
    """The contact closes and opens in turn, and each edge interrupts at once. Nothing polls."""
    pin = desk.board._button._pin
    for index, ms in enumerate(lasting_ms):
        pin.until = None if index % 2 else desk.ticks_add(desk.ticks_ms(), 100_000)
        pin.handler(pin)
        desk.ms += ms


def test_a_short_press_counts_once_at_any_polling_rate_and_across_the_wrap():
    for every_ms in (10, 100, 300):
        for held_ms in (50, 400, 4500):
            desk = Desk(MINIR4, WRAP - 320)
            desk.files["press"] = held_ms
            assert desk.events(9000, every_ms) == [PRESS]


def test_a_long_press_comes_after_five_seconds_while_still_held_and_its_release_is_nothing():
    desk = Desk(MINIR4)
    desk.files["press"] = 20_000
    assert desk.events(5000) == []
    assert desk.events(200) == [LONG_PRESS]
    assert desk.events(20_000) == []


def test_a_bouncing_press_between_two_slow_polls_counts_once():
    desk = Desk(MINIR4)
    edges(desk, 1, 2, 1, 1, 60, 2, 3, 1, 1, 2000)
    assert desk.events(1000) == [PRESS]


def test_bounces_after_the_poll_that_saw_the_release_are_no_second_press():
    desk = Desk(MINIR4)
    edges(desk, 80, 1)
    assert desk.board.poll() == PRESS
    edges(desk, 3, 1, 5, 1)
    assert desk.events(1000) == []


def test_a_spike_is_no_press():
    desk = Desk(MINIR4)
    edges(desk, 5, 200)
    pin = desk.board._button._pin
    pin.handler(pin)  # over before its handler ran
    assert desk.events(1000) == []


def test_a_spike_during_a_long_step_is_no_press_but_a_press_is():
    """Handlers run between bytecodes, so also while nothing polls. A press would reset a trip."""
    desk = Desk(MINIR4)
    desk.ms += 5000
    pin = desk.board._button._pin
    pin.handler(pin)
    pin.handler(pin)
    assert desk.events(1000) == []
    desk.ms += 5000
    edges(desk, 100, 5000)
    assert desk.events(1000) == [PRESS]


def test_a_button_held_at_boot_does_nothing_until_it_is_pressed_again():
    for held_ms in (1000, 8000):
        desk = Desk(MINIR4, press=held_ms)
        assert desk.events(10_000) == []
        desk.files["press"] = 100
        assert desk.events(1000) == [PRESS]


def test_the_wall_switch_counts_each_movement_but_not_its_place_at_boot_or_a_flicker():
    for place in (0, 1):
        desk = Desk(MINIR4, switch=place)
        assert desk.events(1000) == []
        desk.files["switch"] = 1 - place
        assert desk.events(100) == []
        desk.files["switch"] = place
        assert desk.events(1000) == []
        for moved in (1 - place, place):
            desk.files["switch"] = moved
            assert desk.events(1000) == [SWITCH]


def test_a_press_does_not_hide_a_movement_of_the_switch():
    desk = Desk(MINIR4)
    desk.events(1000)
    desk.files.update({"switch": 0, "press": 50})
    assert desk.events(1000) == [PRESS, SWITCH]


def test_the_led_shows_each_pattern_whichever_level_lights_it():
    rounds = {OK: "########", WAITING: "####....", OFFLINE: "#.......", SETUP: "#.#.....", FAULT: "#.#.#.#."}
    for values, name, lit in ((MINIR4, "gpio19", 0), (devkit(HEAT_PUMP_O), "gpio23", 1)):
        for pattern, expected in rounds.items():
            desk, seen = Desk(values, WRAP - 4096 - 256), ""
            desk.board.show(pattern)
            for _ in range(16):
                desk.events(512, 512)
                seen += "#" if desk.files[name] == lit else "."
            assert seen == 2 * expected
