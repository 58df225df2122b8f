"""Counts failed attempts, in a fixed amount of memory."""

import ipaddress
import math
import threading
from array import array
from collections.abc import Callable
from hashlib import blake2b
from secrets import token_bytes

_SLOTS = 2**15


class TooManyAttempts(Exception):
    def __init__(self, wait_s: int) -> None:
        super().__init__(f"too many failed attempts; try again in {wait_s} s")
        self.wait_s = wait_s


class Throttle:
    """Allows each key `burst` failures, and then one in every `every_s`.

    A key's slot holds the time at which all its failures are forgiven. Keys are hashed to slots with a
    secret, so no flood of other keys can clear a count, and nobody can choose to share a slot.
    """

    def __init__(self, burst: int, every_s: float, clock: Callable[[], float]) -> None:
        self._burst, self._every_s, self._clock = burst, every_s, clock
        self._forgiven = array("d", [-math.inf]) * _SLOTS
        self._secret = token_bytes(16)
        self._lock = threading.Lock()

    def check(self, key: str) -> None:
        wait_s = self._forgiven[self._slot(key)] - self._clock() - (self._burst - 1) * self._every_s
        if wait_s > 1e-3:
            raise TooManyAttempts(math.ceil(wait_s))

    def charge(self, key: str) -> None:
        """Counts a failure, unless there are too many already. So a wait never grows beyond `every_s`."""
        with self._lock:
            self.check(key)
            slot = self._slot(key)
            self._forgiven[slot] = max(self._forgiven[slot], self._clock()) + self._every_s

    def refund(self, key: str) -> None:
        with self._lock:
            self._forgiven[self._slot(key)] -= self._every_s

    def _slot(self, key: str) -> int:
        hashed = blake2b(key.encode(errors="surrogatepass"), digest_size=4, key=self._secret)
        return int.from_bytes(hashed.digest()) % _SLOTS


def network_of(address: str) -> str:
    """What counts as one client. With IPv6, one machine has a whole /64."""
    try:
        parsed = ipaddress.IPv6Address(address)
    except ValueError:
        return address
    return str(parsed.ipv4_mapped or ipaddress.IPv6Network((int(parsed), 64), strict=False))
