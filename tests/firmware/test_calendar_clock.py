"""The clock that TLS reads, on an ESP32's epoch, and a time server played on loopback."""

import asyncio
import binascii
import random
import socket
import sys
import time

from rig import raises
from wattbid_device.net import rtc, sntp

NOON = 1_803_902_400  # Monday 2027-03-01 12:00:00 UTC, by GNU date
NOON_NTP = binascii.unhexlify("ef2fdc40")  # counted from 1900, which RFC 868 puts 2,208,988,800 s earlier
STAMP = b"12345678"


class Esp32:
    """Its `time` and `machine` modules."""

    def __init__(self, seconds):
        self.seconds, self.set_to = seconds, []

    def time(self):
        return self.seconds

    def gmtime(self, seconds):
        if seconds >= 1 << 31:
            raise OverflowError
        return tuple(time.gmtime(seconds + 946_684_800))[:8]

    def RTC(self):
        return self

    def datetime(self, moment):
        self.set_to.append(moment)

    def __enter__(self):
        self.machine = sys.modules.get("machine")
        rtc.time = sys.modules["machine"] = self
        return self.set_to

    def __exit__(self, *_):
        rtc.time = time
        del sys.modules["machine"]
        if self.machine:
            sys.modules["machine"] = self.machine


def reply(stamp=STAMP, first=0x24, stratum=2, seconds=NOON_NTP):
    return bytes([first, stratum]) + bytes(22) + stamp + bytes(8) + seconds + bytes(4)


def test_field_fault_10_the_clock_is_raised_from_the_year_2000_and_never_lowered():
    with Esp32(5) as set_to:
        for utc in (0, NOON, 1 << 33):
            rtc.raise_clock(utc)
    assert set_to == [(2027, 3, 1, 0, 12, 0, 0, 0)]
    with Esp32(900_000_000) as set_to:  # in 2028
        rtc.raise_clock(NOON)
    assert set_to == []


def test_field_fault_9_short_refusing_and_empty_replies_are_rejected():
    assert sntp.read_reply(reply(), STAMP) == NOON
    assert sntp.read_reply(reply(seconds=b"\0\0\0\1"), STAMP) == 2_085_978_497  # 2036-02-07 06:28:17
    bad = [reply()[:47], b"", reply(stratum=0), reply(stratum=16), reply(seconds=bytes(4))]
    for packet in bad + [reply(first=0xE4), reply(first=0x23), reply(b"87654321")]:
        raises(ValueError, sntp.read_reply, packet, STAMP)


def test_a_time_before_the_boards_epoch_is_no_time():
    for seconds in ("83aa7ebc", "bc17c1ff"):  # a minute into 1970, and the last second of 1999
        raises(ValueError, sntp.read_reply, reply(seconds=binascii.unhexlify(seconds)), STAMP)
    assert sntp.read_reply(reply(seconds=binascii.unhexlify("bc17c200")), STAMP) == 946_684_800


class TimeServer:
    """It takes the place of `asyncio` and `socket` in the client, to skip the waits and count the sockets."""

    AF_INET, SOCK_DGRAM = socket.AF_INET, socket.SOCK_DGRAM

    def __init__(self, answers):
        self.answers, self.pauses, self.sockets = answers, [], []
        self.link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.link.setblocking(False)
        for _ in range(50):
            self.port = 20000 + random.getrandbits(13)
            try:
                self.link.bind(socket.getaddrinfo("127.0.0.1", self.port)[0][-1])
                break
            except OSError:
                pass

    def socket(self, *kind):
        self.sockets.append(socket.socket(*kind))
        return self.sockets[-1]

    async def sleep(self, seconds):
        if seconds >= 1:
            self.pauses.append(seconds)
            if not self.answers:
                raise EOFError
        await asyncio.sleep(0.001)
        try:
            request, sender = self.link.recvfrom(100)
        except OSError:
            return
        assert len(request) == 48 and request[0] & 7 == 3
        if (stratum := self.answers.pop(0)) is not None:
            self.link.sendto(reply(request[40:], stratum=stratum), sender)


def test_field_fault_9_it_backs_off_closes_every_socket_and_sets_only_a_true_time():
    def online():
        return bool(server.pauses)

    server = TimeServer([None] + [0] * 7 + [2, 0])
    sntp.asyncio = sntp.socket = server
    try:
        with Esp32(900_000_000) as set_to:
            raises(EOFError, asyncio.run, sntp.keep_time("127.0.0.1", online, server.port))
    finally:
        sntp.asyncio, sntp.socket = asyncio, socket
        server.link.close()
    assert server.pauses == [1, 16, 32, 64, 128, 256, 512, 1024, 1024, 21600, 16]
    assert set_to == [(2027, 3, 1, 0, 12, 0, 0, 0)] and len(server.sockets) == 10
    for link in server.sockets:
        assert link.fileno() == -1 or raises(OSError, link.setblocking, True)
