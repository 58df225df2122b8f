"""A virtual board behind a pseudo-terminal that has the faults of a real serial console."""

import os
import pty
import select
import threading
import tty
from contextlib import contextmanager

INPUT_BYTES = 256  # of an ESP32's console
ROM_CHATTER = b"\xff\xfe\x00ets Jun  8 2016 00:22:57\r\n\r\nrst:0xc (SW_CPU_RESET),boot:0x13\r\n"


@contextmanager
def cable(board, to_board=lambda data: data):
    """Yields the port's name. It echoes requests, ends lines with CRLF, and has a small buffer."""
    near, far = pty.openpty()
    tty.setraw(far)
    done = threading.Event()

    def down():
        while not done.is_set():
            if select.select([near], [], [], 0.05)[0]:
                data = os.read(near, 4096)[:INPUT_BYTES]
                if data.startswith(b"$"):
                    os.write(near, data.replace(b"\n", b"\r\n"))
                board.write(to_board(data))

    def up():
        boots, board.timeout = board.boots, 0.05
        while not done.is_set():
            data = board.read(max(board.in_waiting, 1)).replace(b"\r\n", b"\n").replace(b"\n", b"\r\n")
            if data and board.boots != boots:
                boots, data = board.boots, ROM_CHATTER + data
            os.write(near, data)

    threads = [threading.Thread(target=job, daemon=True) for job in (down, up)]
    for thread in threads:
        thread.start()
    try:
        yield os.ttyname(far)
    finally:
        done.set()
        for thread in threads:
            thread.join(5)
        os.close(near)
        os.close(far)
