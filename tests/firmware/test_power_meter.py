import gc
import random
from binascii import unhexlify

from desk import ATHOM, POWR316, POWR320D, WRAP, Desk
from wattbid_device.drivers.cse_frames import Tally, decode_frame

# Captures from Tasmota's driver (A to E), its issue tracker (F, H) and ESPurna's (G).
A = unhexlify("F25A02F76000036100401005724051A65863101BE17F4D4E")
B = unhexlify("555A02F76000035A004010048B9F51A65818727561ACA130")
C = unhexlify("555A02F7600003AB00401002605D51A65803E9EF710B7A36")
D = unhexlify("555A02F1E800079D003F3E0035F850DB3800B2A2F1D6973E")
E = unhexlify("555A02DB4007171D003D18038ECD4F0A602BEFEA6101022C")
F = unhexlify("555A02EC7000035D0040B5006C4E520FD000A421F26F14D8")
G = unhexlify("F25A02B750000301003D36036B374C7250E84EA461006FDD")
H = unhexlify("555A02EC7000035E0040B5006CFE53D1FE555A02EC700003")


def changed(frame, at, data):
    """With a good checksum."""
    frame = frame[:at] + data + frame[at + len(data) : 23]
    return frame + bytes((sum(frame[2:]) % 256,))


def counting(frame, pulses):
    return changed(frame, 21, (pulses % 65536).to_bytes(2, "big"))


def drawing(watts):
    """Frame C at another power. Its pulses are 5.351 J."""
    return changed(C, 17, int(5351000 / watts).to_bytes(3, "big"))


def read(*pieces):
    tally = Tally(16)
    for piece in pieces:
        tally.feed(piece)
    return tally.mean_w(1), tally.amps


def near(found, expected, error=0.006):
    return all(abs(one - other) <= error for one, other in zip(found, expected))


def test_captured_frames_give_their_published_values():
    assert near(decode_frame(C), (207.03, 0.1053, 20.86))
    assert near(decode_frame(D), (99.03, 1.1718, 115.88))
    assert near(decode_frame(F), (222.53, 0.5975, 128.00))
    assert near(read(D, D), (115.88, 1.1718))


def test_no_load_is_zero_watts_and_zero_amps_despite_the_current_fields_noise():
    for frame, volts in ((A, 224.74), (G, 231.47)):
        assert near(decode_frame(frame), (volts, 0, 0))
        assert Tally(16).feed(frame) and read(frame, frame) == (0, 0)


def test_a_period_that_is_still_counting_only_lowers_the_reading():
    assert near(decode_frame(B)[:1], [226.57])
    assert read(B, B)[0] == 0
    assert near(read(drawing(3.2), B, B)[:1], [3.2])  # B allows up to 3.3 W
    tally = Tally(16)
    tally.feed(F)
    tally.mean_w(1)
    tally.feed(B)  # the load has stopped: 1.6 s without a pulse of 5.35 J
    assert 3 < tally.mean_w(1) < 3.5


def test_less_than_three_watts_is_noise():
    for watts, expected_w in ((0.4, 0), (2, 0), (2.99, 0), (3.01, 3.01), (5, 5)):
        assert near(read(drawing(watts))[:1], [expected_w])


def test_the_pulses_of_noise_are_not_paid_in_with_the_next_load():
    tally, joules, total_j = Tally(16), 0, 0
    for watts in [2.5] * 1200 + [20] * 3600:
        joules += watts
        tally.feed(counting(drawing(watts), int(joules / 5.351)))
        total_j += tally.mean_w(1)
    assert abs(total_j - 20 * 3600) < 15


def test_a_false_voltage_with_a_good_checksum_does_not_dent_the_mean():
    assert near(read(F, F, E, F, F), (128, 0.5975))


def test_frames_that_cannot_be_true_are_dropped():
    thousand_volts = changed(F, 5, b"\0\0\xc0")
    more_watts_than_volt_amps = changed(F, 17, b"\0\x10\0")
    for frame in (
        b"\xaa" + F[1:],
        b"\xf1" + F[1:],
        b"\x54" + F[1:],
        H,
        thousand_volts,
        more_watts_than_volt_amps,
    ):
        assert not Tally(16).feed(frame)


def test_a_zero_period_is_no_error_and_no_large_reading():
    for at in (5, 11, 17):
        assert read(changed(F, at, bytes(3)))[0] < 1


def test_after_lost_bytes_the_next_frame_is_found_however_the_reads_are_split():
    stream = H + F[7:] + F  # the frame that begins at H's offset 17 goes on as F does
    for size in range(1, 50):
        assert near(read(*[stream[at : at + size] for at in range(0, len(stream), size)]), (128, 0.5975))


def test_one_false_frame_is_not_an_over_current_but_two_are():
    forty_amps = changed(F, 11, (16565 // 40).to_bytes(3, "big"))
    assert read(F, forty_amps)[1] < 1
    assert near(read(F, forty_amps, forty_amps)[1:], [40], 0.1)


def energy_j(pulses_in_second, seconds=600):
    """Frame F says 128 W, which is 23.8 of its pulses a second."""
    tally, pulses, total_j = Tally(16), 60_000, 0
    for second in range(seconds):
        pulses += pulses_in_second(second)
        tally.feed(counting(F, int(pulses)))
        total_j += tally.mean_w(1)
    return total_j


def test_energy_that_only_the_counter_saw_is_paid_in_even_across_its_wrap():
    for at in (100, 230):  # the second time, it is these pulses that wrap the counter
        extra_j = energy_j(lambda second, at=at: 23.8 + 100 * (second == at), 900) - 900 * 128
        assert abs(extra_j - 100 * 5.378) < 15


def test_field_fault_17_a_jump_of_the_counter_adds_no_energy_and_counting_goes_on():
    for jump in (1000, 30_000, 65_000, -5):
        error_j = energy_j(lambda second, jump=jump: 23.8 + (jump - 23.8) * (second == 50)) - 600 * 128
        assert abs(error_j) < 15
    after_jump_j = energy_j(lambda second: 23.8 + 30_000 * (second == 50) + 100 * (second == 60))
    assert abs(after_jump_j - 600 * 128 - 100 * 5.378) < 15


def test_each_plug_reads_its_load_and_zero_with_its_relay_open():
    for values in (POWR316, POWR320D, ATHOM):
        desk = Desk(values, load_w=2000)
        for on, watts in ((False, 0), (True, 2000), (False, 0)):
            desk.board.set_relay(on)
            assert near(desk.readings(desk.board.power_w, 6)[1:], [watts] * 5, 0.01 * watts)
            assert near([desk.board.current_a()], [watts / 230], 0.01)


def test_a_full_load_is_metered_to_a_thousandth_through_wraps_and_stalls():
    desk, total_j = Desk(POWR316, load_w=3680), 0
    desk.board.set_relay(True)
    for step in range(200):
        seconds = 8 if step % 50 == 20 else 1  # longer than the UART's buffer lasts
        desk.ms += 1000 * seconds
        total_j += desk.board.power_w() * seconds
    assert abs(total_j / (3680 * 228) - 1) < 0.001


def test_an_overload_shows_as_current():
    desk = Desk(POWR316, load_w=230 * 40)
    desk.board.set_relay(True)
    assert near(desk.readings(desk.board.current_a, 1), [40], 0.1)


def test_a_silent_meter_gives_no_reading_even_when_the_ticks_come_round():
    desk = Desk(POWR316)
    assert desk.board.power_w() is None
    assert desk.readings(desk.board.power_w, 2) == [0, 0]
    desk.board._meter._uart.heard = False
    assert desk.readings(desk.board.power_w, 4)[2:] == [None, None]
    desk.ms += WRAP - 4000
    assert desk.board.power_w() is None and desk.board.current_a() is None


def test_a_flood_on_the_line_does_not_hold_up_the_loop():
    desk, sizes = Desk(POWR316), []
    desk.board._meter._uart.read = lambda count: sizes.append(count) or b"\x5a" * count
    assert desk.board.power_w() is None and sum(sizes) < 4096


def garbage():
    frame = (A, B, C, D, E, F, G, H)[random.getrandbits(3)]
    noise = bytes([random.getrandbits(8) for _ in range(random.getrandbits(6))])
    at = random.getrandbits(8) % 20
    forged = changed(frame, at, noise[:3])
    return (noise, frame[:at], frame[at:], forged, forged, frame[:at] + noise, b"\x55\x5a" * at, frame)[
        random.getrandbits(3)
    ]


def heap_bytes():
    if not hasattr(gc, "mem_alloc"):
        return 0
    gc.collect()
    return gc.mem_alloc()


def test_seeded_fuzzing_leaves_memory_bounded_readings_in_range_and_the_parser_in_step():
    tally, first = Tally(16), None
    for seed in range(1, 201):
        random.seed(seed)
        for _ in range(50):
            tally.feed(garbage())
            assert len(tally._rest) < 24 and 0 <= tally.amps < 200
            assert 0 <= tally.mean_w(0.2) < 5000
        tally.feed(F + F)
        tally.mean_w(1)
        assert tally.feed(F) and abs(tally.mean_w(1) - 128) < 2.6
        first = first or heap_bytes()
        assert heap_bytes() <= first + 512


def test_a_long_stream_needs_only_a_little_heap_at_any_moment():
    if not hasattr(gc, "mem_alloc"):
        return  # CPython
    tally, piece = Tally(16), F + b"\x55\x5a" * 12
    for _ in range(200):
        before = heap_bytes()
        tally.feed(piece)
        assert gc.mem_alloc() - before < 8192  # garbage included
