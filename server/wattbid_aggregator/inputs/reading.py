"""Reads a feed's file. A large one gets a process of its own, so that it cannot hold up this one."""

import pickle
import re
import subprocess
import sys
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..feeds.options import ReadOptions
from ..feeds.readers import read_power, read_prices
from ..feeds.series import Series
from ..feeds.weather import read_weather

PRICES, WEATHER = "prices", "weather"
LARGE_BYTES = 500_000
_LONGEST_S = 600

Data = tuple[Series, ...]  # one series; for weather, the temperature and the sunshine


@dataclass(frozen=True)
class Reader:
    name: str
    zone: ZoneInfo
    options: ReadOptions
    currency: str | None = None  # prices that name another are refused

    def read(self, path: Path, now: int) -> Data:
        if self.name == WEATHER:
            weather = read_weather(path, self.zone, datetime.fromtimestamp(now, self.zone).year, self.options)
            return weather.outdoor_c, weather.solar_w_m2
        if self.name != PRICES:
            return (read_power(path, self.zone, self.options),)
        prices = read_prices(path, self.zone, self.options)
        if differs(prices.currency, self.currency):
            raise InputError(
                f"{path}: the prices are in {prices.currency}, but site.currency is {self.currency}"
            )
        return (prices.series,)

    def read_aside(self, path: Path, now: int, shown_as: str) -> Data:
        """The same while the market runs. Errors call the file `shown_as`."""
        try:
            if path.is_file() and path.stat().st_size > LARGE_BYTES:
                return self._read_apart(path, now)
            return self.read(path, now)
        except InputError as error:
            raise InputError(str(error).replace(str(path), shown_as)) from None

    def _read_apart(self, path: Path, now: int) -> Data:
        command, job = [sys.executable, "-P", "-m", __name__], pickle.dumps((self, path, now))
        try:
            done = subprocess.run(command, input=job, capture_output=True, timeout=_LONGEST_S, check=True)
        except subprocess.SubprocessError:
            raise InputError(f"{path}: reading it ran out of time or memory; try a shorter file") from None
        result: Data | str = pickle.loads(done.stdout)
        if isinstance(result, str):
            raise InputError(result)
        return result


def differs(currency: str | None, other: str | None) -> bool:
    """Only codes can be compared: a site may call its currency "kr"."""
    codes = {code for code in (currency, other) if code and re.fullmatch("[A-Z]{3}", code)}
    return len(codes) > 1


if __name__ == "__main__":
    reader, *arguments = pickle.load(sys.stdin.buffer)
    try:
        pickle.dump(reader.read(*arguments), sys.stdout.buffer)
    except InputError as refusal:
        pickle.dump(str(refusal), sys.stdout.buffer)
