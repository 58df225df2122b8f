"""An ESP32 on a loopback socket: enough of its bootloader for the real esptool, and files to write to it.

Commands, image headers and the partition table follow Espressif's descriptions of those formats.
"""

import hashlib
import socket
import struct
import threading
import zlib
from contextlib import suppress
from functools import reduce
from operator import xor

USUAL = (("nvs", 1, 0x9000, 0x6000), ("phy_init", 1, 0xF000, 0x1000), ("factory", 0, 0x10000, 0x1F0000))
UNTIL_1_25 = (*USUAL, ("vfs", 1, 0x200000, 0x200000))
OTA = (("ota_0", 0, 0x10000, 0x180000), ("ota_1", 0, 0x190000, 0x180000), ("vfs", 1, 0x310000, 0xF0000))

EFUSE = 0x3FF5A000
ESP32_V3 = {0x40001000: 0x00F01D83, EFUSE + 12: 1 << 15 | 1 << 9, EFUSE + 20: 1 << 20, 0x3FF6607C: 1 << 31}
C3_REVISION = 0x60008850  # bits 18 to 20

_SPI_COMMAND = (0x3FF42000, 0x60002000)
_SPI_DATA = (0x3FF42080, 0x60002058)


def micropython_bin(chip="esp32", banner="MicroPython v1.29.0", partitions=USUAL, least_revision=0):
    """Laid out as a download from micropython.org is, but with no program in it.

    The default version is the one that the pinned 64-bit MicroPython reports.
    """
    chip_id, start = {"esp32": (0, 0x1000), "esp32c3": (5, 0)}[chip]

    def image(text):
        data = text.encode().ljust(256, b"\0")
        header = struct.pack("<BBBBI4xHBHH4xB", 0xE9, 1, 2, 0x20, 0, chip_id, 0, least_revision, 0xFFFF, 1)
        body = header + struct.pack("<II", 0x3F400020, len(data)) + data
        body += bytes(15 - len(body) % 16) + bytes([reduce(xor, data, 0xEF)])
        return body + hashlib.sha256(body).digest()

    table = b"".join(
        struct.pack("<HBBII16sI", 0x50AA, kind, 0, offset, size, label.encode(), 0)
        for label, kind, offset, size in partitions
    )
    return image("boot").ljust(0x8000 - start, b"\xff") + table.ljust(0x8000, b"\xff") + image(banner)


class Chip:
    """Serves one connection. With `boot`, it starts MicroPython on its flash once both parts are verified."""

    def __init__(self, registers=ESP32_V3, security_flags=None, megabytes=4, worn=None, boot=None):
        """Only a C3 has `security_flags`. `worn` is an address that cannot be written."""
        self.flash = bytearray(b"stock!!!" * (megabytes << 17))
        self.board = None
        self._registers, self._security_flags = dict(registers), security_flags
        self._worn, self._boot = worn, boot
        self._verified = []
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(30)
        self.port = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        socket.create_connection(self._server.getsockname()).close()  # in case no one came
        self._thread.join(30)
        self._server.close()
        if self.board:
            self.board.stop()

    def _serve(self):
        with suppress(OSError), self._server.accept()[0] as self._line:
            self._line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            unread = b""
            while data := self._line.recv(65536):
                *frames, unread = (unread + data).split(b"\xc0")
                for frame in filter(None, frames):
                    frame = frame.replace(b"\xdb\xdc", b"\xc0").replace(b"\xdb\xdd", b"\xdb")
                    self._obey(frame[1], frame[8:])
                if self._boot and len(self._verified) == 2:
                    return self._run_micropython(self._verified[1])
        return None

    def _send(self, frame):
        self._line.sendall(
            b"\xc0" + frame.replace(b"\xdb", b"\xdb\xdd").replace(b"\xc0", b"\xdb\xdc") + b"\xc0"
        )

    def _answer(self, command, value=0, data=b"", status=b"\0\0"):
        self._send(struct.pack("<BBHI", 1, command, len(data) + 2, value) + data + status)

    def _obey(self, command, body):
        words = struct.unpack("<4I", body[:16].ljust(16, b"\0"))
        if command == 0x08:  # sync
            for _ in range(8):
                self._answer(command, 0x20120707)
        elif command == 0x0A:  # read a register
            self._answer(command, self._registers.get(words[0], 0))
        elif command == 0x14 and self._security_flags is None:
            self._answer(command, status=b"\1\5")  # an unknown command
        elif command == 0x14:
            self._answer(command, data=struct.pack("<I8xII", self._security_flags, 5, 0))
        elif command == 0x13:  # MD5
            self._verified.append(words[0])
            self._answer(command, data=hashlib.md5(self.flash[words[0] :][: words[1]]).digest())
        else:
            self._act(command, words, body[16:])
            self._answer(command)
            if command == 0x06:  # run the uploaded stub, which greets
                self._send(b"OHAI")

    def _act(self, command, words, data):
        if command == 0x09 and words[0] in _SPI_COMMAND:  # every SPI command gives the flash's id
            self._registers |= dict.fromkeys(_SPI_DATA, (len(self.flash).bit_length() - 1) << 16 | 0x40EF)
        elif command == 0xD0:
            self.flash[:] = b"\xff" * len(self.flash)
        elif command == 0x10:
            self._address, self._inflater = words[3], zlib.decompressobj()
        elif command == 0x11:
            data = self._inflater.decompress(data)
            self.flash[self._address : self._address + len(data)] = data
            self._address += len(data)
            if self._worn is not None:
                self.flash[self._worn] = 0xFF

    def _run_micropython(self, file_system):
        self.board = self._boot(bytes(self.flash[file_system:]))
        self.board.timeout = 0
        self._line.settimeout(0.002)
        while True:
            self._line.sendall(self.board.read(4096))
            with suppress(TimeoutError):
                if not (data := self._line.recv(4096)):
                    return
                self.board.write(data)
