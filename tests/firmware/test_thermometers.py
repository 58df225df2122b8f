from binascii import unhexlify

from desk import HEAT_PUMP_O, THR316, Desk, devkit
from wattbid_device.drivers.ds18b20 import decode_scratchpad
from wattbid_device.drivers.sht import decode_reply

SENSORS = (THR316, devkit(HEAT_PUMP_O), devkit(HEAT_PUMP_O, "sht3x"), devkit(HEAT_PUMP_O, "sht4x"))
POWER_ON = unhexlify("50054B467FFF0C101C")


def dallas_crc(data):
    """By long division, unlike the driver."""
    rest = 0
    for bit in [byte >> at & 1 for byte in data + b"\0" for at in range(8)]:
        rest = rest << 1 | bit
        if rest & 0x100:
            rest ^= 0x131
    return sum((rest >> at & 1) << 7 - at for at in range(8))


def scratchpad(raw, rest="4B467FFF0C10"):
    data = bytes((raw & 255, raw >> 8)) + unhexlify(rest)
    return data + bytes((dallas_crc(data),))


CLONE_POWER_ON = scratchpad(0x0190, "55057F7E8166")  # 25.0 °C; from cpetrich/counterfeit_DS18B20


def test_the_tests_own_crc_gives_the_published_vectors():
    assert dallas_crc(POWER_ON[:8]) == 0x1C
    assert dallas_crc(unhexlify("28139BBB0B0000")) == 0x1F


def test_field_fault_18_a_ds18b20_reads_below_zero():
    table = {0x07D0: 125, 0x0191: 25.0625, 0x0008: 0.5, 0: 0, 0xFFF8: -0.5, 0xFF5E: -10.125, 0xFC90: -55}
    for raw, celsius in table.items():
        assert decode_scratchpad(scratchpad(raw), True) == celsius


def test_field_fault_16_false_scratchpads_are_no_reading():
    other_chip = scratchpad(0x002A, "4B46FFFF0C10")  # a DS18S20 at 21 °C, which would read as 2.6
    for pad in (POWER_ON, CLONE_POWER_ON, scratchpad(0x07FF), bytes(9), b"\xff" * 9, other_chip):
        assert decode_scratchpad(pad, True) is None


def test_no_flipped_bit_gets_past_either_decoder():
    for good, decode in (
        (scratchpad(0x0150), lambda pad: decode_scratchpad(pad, True)),
        (unhexlify("6666938000A2"), decode_reply),
    ):
        assert decode(good) is not None
        for bit in range(8 * len(good)):
            bad = bytearray(good)
            bad[bit // 8] ^= 1 << bit % 8
            assert decode(bad) is None


def test_field_fault_18_sht_vectors_decode_above_and_below_zero():
    for reply, celsius in (("6666938000A2", 25), ("BEEF92BEEF92", 85.523), ("000081000081", -45)):
        assert abs(decode_reply(unhexlify(reply)) - celsius) < 0.001
    assert decode_reply(bytes(6)) is None and decode_reply(b"\xff" * 6) is None


def test_every_sensor_reads_any_room_within_three_seconds_and_never_waits():
    for values in SENSORS:
        for room_c in (19.5, 25.0, 0.0, -12.25):
            desk = Desk(values, room_c=room_c)
            began_ms = desk.ms
            found = desk.readings(desk.board.temperature_c, 12)
            assert found[:2] == [None, None]
            assert all(abs(celsius - room_c) < 0.01 for celsius in found[2:])
            assert desk.ms == began_ms + 12_000


def test_an_unplugged_sensor_gives_no_reading_within_two_seconds_and_recovers():
    for values in SENSORS:
        for absent_s in range(2, 16):
            desk = Desk(values, room_c=19)
            desk.readings(desk.board.temperature_c, 4)
            desk.files.update({"unplugged": 1, "room_c": 22})
            assert desk.readings(desk.board.temperature_c, absent_s)[1:] == [None] * (absent_s - 1)
            desk.files["unplugged"] = 0
            found = desk.readings(desk.board.temperature_c, 10)
            assert found[-1] and all(celsius is None or abs(celsius - 22) < 0.01 for celsius in found)


def test_field_fault_16_a_probe_that_restarts_during_a_conversion_is_not_believed():
    for power_on in (POWER_ON, CLONE_POWER_ON):
        desk = Desk(THR316, room_c=19)
        bus = desk.board._sensor._bus
        assert desk.readings(desk.board.temperature_c, 4)[-1] == 19
        bus.pad, bus.started = bytearray(power_on[:8]), None
        assert desk.readings(desk.board.temperature_c, 4) == [None, None, 19, 19]


def test_field_fault_16_a_clone_that_never_converts_is_not_a_room_at_25():
    desk = Desk(THR316, room_c=19)
    bus = desk.board._sensor._bus
    bus.pad, write = bytearray(CLONE_POWER_ON[:8]), bus.write
    bus.write = lambda data: data == b"\xcc\x44" or write(data)
    assert 25 not in desk.readings(desk.board.temperature_c, 20)


def test_field_fault_16_a_probe_stuck_at_zero_has_its_power_cycled_and_is_found_again():
    desk = Desk(THR316, room_c=19)
    bus = desk.board._sensor._bus
    desk.readings(desk.board.temperature_c, 4)
    bus.readinto = lambda pad: None  # nine zero bytes, for as long as this bus is used
    desk.log = []
    found = desk.readings(desk.board.temperature_c, 16)
    assert set(found) == {None, 19} and found[-1] == 19
    power = [change for change in desk.log if change[1] == 27]
    assert [level for _, _, level in power] == [0, 1] and power[1][0] - power[0][0] >= 1000
    assert (power[0][0], 25, 0) in desk.log


def test_a_board_without_a_sensor_or_a_meter_has_no_such_readings():
    desk = Desk({key: value for key, value in THR316.items() if key != "sensor"})
    for sensor in (desk.board.temperature_c, desk.board.power_w, desk.board.current_a):
        assert desk.readings(sensor, 4) == [None] * 4
