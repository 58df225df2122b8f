"""A running site with two homes, their accounts, and a period that has been traded and metered."""

import itertools
from contextlib import ExitStack

import httpx
import pytest

from running_site import Bench, T
from support import eventually
from wattbid_aggregator import aggregator
from wattbid_aggregator.store.accounts import Accounts
from wattbid_aggregator.store.audit import Trail
from wattbid_aggregator.store.schema import metadata
from wattbid_protocol.reports import Bid, Reading


class Estate(Bench):
    """Whatever belongs to the homes `alder` and `birch` has that word in its name."""

    homes = ("alder", "birch")
    password = "three blue kettles"

    def __init__(self, folder, stack, town=None):
        super().__init__(folder, stack, town)
        database = self.database
        self.accounts, self.trail, self.numbers = Accounts(database), Trail(database), itertools.count(1)
        self.accounts.add("olga", "operator")
        self.devices.add("feeder", "Feeder", "meter", 50_000, "pw-feeder", 0)
        for home in self.homes:
            self.accounts.add(f"mrs {home}", "member", home)
            self.devices.add(f"{home}-plug", f"Washer of {home}", "plug", 3000, f"pw-{home}-plug", 0, home)
        with pytest.MonkeyPatch.context() as patch:
            create_app = aggregator.create_app
            patch.setattr(aggregator, "create_app", lambda parts: self._keep(create_app(parts)))
            self.start()
        self.http = stack.enter_context(httpx.Client(base_url=self.url, verify=False))
        self.plugs = {home: self._plug(home) for home in self.homes}
        self._trade()

    def _keep(self, app):
        self.app = app
        return app

    def _plug(self, home):
        """It answers each wish with its state."""
        plug, topic = self.peer(f"{home}-plug"), f"wattbid/site/home/{home}/{home}-plug"
        assert plug.subscribe(f"{topic}/set")
        plug.client.publish(f"{topic}/state", b'{"v":1}', 1, True).wait_for_publish(10)

        def answer(client, _, message):
            plug.heard.append(message.payload)
            client.publish(f"{topic}/state", b'{"v":1}', retain=True)

        plug.client.on_message = answer
        return plug

    def _trade(self):
        self.at(-40)
        for home, plug in self.plugs.items():
            self.send(plug, f"{home}-plug/bid", Bid(T, step=(500_000, 1000), tie=1).encode())
        self.at(-10)
        self.at(301)
        for home, plug in self.plugs.items():
            self.send(plug, f"{home}-plug/reading", Reading(T, 900).encode())
        self.at(360)
        eventually(self.service.link.connected.is_set)

    def stored(self):
        """Every row, and the bytes of SQLite's files."""
        with self.database.connect() as connection:
            rows = [connection.execute(table.select()).all() for table in metadata.tables.values()]
        return str(rows).encode() + b"".join(path.read_bytes() for path in self.folder.glob("wattbid.db*"))

    def address(self):
        """One that nobody has used. The site believes a proxy on loopback."""
        number = next(self.numbers)
        return f"192.0.{number // 256 % 256}.{number % 256}"

    def call(self, method, path, headers=None, address=None, **more):
        """One request, with no cookie but those in `headers`."""
        self.http.cookies.clear()
        headers = {"X-Forwarded-For": address or self.address(), **(headers or {})}
        return self.http.request(
            method, path if path[0] == "/" else f"/api/v1/{path}", headers=headers, **more
        )

    def browser(self, address=None):
        """It keeps its cookies."""
        headers = {"X-Forwarded-For": address or self.address(), "X-Wattbid": "1"}
        client = httpx.Client(base_url=self.url + "api/v1/", headers=headers, verify=False)
        self.stack.callback(client.close)
        return client

    def bearer(self, name=None):
        """Without a name, operator.token."""
        return {"Authorization": f"Bearer {self.accounts.add_token(name, name) if name else self.token}"}

    def newcomer(self, role="member", password=True):
        name = self.accounts.add(f"person {next(self.numbers)}", role, "cedar").name
        if password:
            self.accounts.set_password(name, self.password)
        return name


@pytest.fixture(scope="package")
def estate(tmp_path_factory, town):
    with ExitStack() as stack:
        yield Estate(tmp_path_factory.mktemp("estate"), stack, town)


@pytest.fixture
def own_estate(tmp_path):
    """For a test that may leave it in any state."""
    with ExitStack() as stack:
        yield Estate(tmp_path, stack)
