"""A Board on the stand-ins and the real clock, for tests/bench/test_pins.py. It logs what it finds."""

import json
import time

import machine


def main(folder, values, relay):
    values = json.loads(values)
    machine.wire(folder, values)
    from wattbid_device.board import Board

    board, events = Board(values), []
    watchdog = machine.WDT(timeout=200_000)
    board.set_mode("cool")
    if relay:
        board.set_relay(relay == "on")
    for _ in range(3000):
        watchdog.feed()
        if event := board.poll():
            events.append(event)
        with open(folder + "/found", "a") as file:
            print(json.dumps([board.temperature_c(), board.power_w(), events]), file=file)
        time.sleep_ms(20)
