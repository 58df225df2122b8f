"""Real aggregators, each with its own embedded broker, on one database."""

import re
import signal
import subprocess
from contextlib import ExitStack

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from postgres import PASSWORD, needs_postgres
from support import WATTBID, eventually, free_port
from wattbid_aggregator.store.database import open_database
from wattbid_aggregator.store.devices import Devices
from wattbid_aggregator.store.journal import Journal
from wattbid_protocol.broadcasts import Result

pytestmark = [pytest.mark.slow, needs_postgres]

LEADS, WAITS = "Watch the market", "standing by"


class Machine:
    """Each has its own price, so a result tells whose it is."""

    def __init__(self, folder, stack, url, price):
        folder.mkdir()
        self.price_micro, self.output, self.heard = price * 1_000_000, folder / "output", set()
        port = free_port()
        (folder / "site.toml").write_text(
            f"format = 1\nmarket.period_s = 5\nprices.fixed = {price}\nweb.port = 0\n"
            f'broker.port = {port}\ndatabase.url = "{url}"\n'
        )
        output = stack.enter_context(self.output.open("w"))
        self.process = subprocess.Popen([*WATTBID, "serve", folder], stdout=output, stderr=output)
        stack.enter_context(self.process)
        stack.callback(self.process.kill)
        device = Client(CallbackAPIVersion.VERSION2)
        device.username_pw_set("a", "pw")
        device.on_connect = lambda *_: device.subscribe("wattbid/site/market/result")
        device.on_message = lambda _, __, message: self.hear(Result.decode(message.payload))
        device.reconnect_delay_set(1, 1)
        device.connect_async("127.0.0.1", port)
        device.loop_start()
        stack.callback(device.loop_stop)
        stack.callback(device.disconnect)

    def set_price(self, price):
        path = self.output.with_name("site.toml")
        path.write_text(re.sub(r"fixed = \d+", f"fixed = {price}", path.read_text()))
        self.price_micro = price * 1_000_000

    def hear(self, result):
        self.heard = self.heard | {(result.period, result.price_micro)}

    def says(self, text, times=1):
        eventually(lambda: self.output.read_text().count(text) >= times, 60)

    def trades(self):
        before = self.heard
        eventually(lambda: any(price == self.price_micro for _, price in self.heard - before), 60)

    def stops_cleanly(self):
        self.process.terminate()
        assert self.process.wait(30) == 0


def test_aggregators_take_turns_and_no_period_gets_two_prices(postgres, tmp_path):
    database = open_database(url := postgres.new_database())
    Devices(database).add("a", "A", "plug", 3000, "pw", 0)
    with ExitStack() as stack:
        postgres.kill()
        first = Machine(tmp_path / "first", stack, url, 1)
        first.says("waiting for it")
        postgres.start()
        first.says(LEADS)
        postgres.kill()
        first.says("lost the database's lock")
        postgres.start()
        first.says(LEADS, 2)

        second, third = (Machine(tmp_path / str(price), stack, url, price) for price in (2, 3))
        first.trades()
        second.says(WAITS)
        third.says(WAITS)
        third.stops_cleanly()
        second.set_price(4)

        first.process.send_signal(signal.SIGSTOP)
        second.trades()
        first.process.send_signal(signal.SIGCONT)
        first.says(WAITS)

        second.process.kill()
        first.says(LEADS, 3)
        first.stops_cleanly()
    stored = {(row.period, row.price_micro) for row in Journal(database).results(100)}
    assert first.heard | second.heard <= stored and not third.heard
    assert PASSWORD not in first.output.read_text()
