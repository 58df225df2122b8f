"""An aggregator with its real broker, database and web server, on a clock that the test moves."""

import time
from contextlib import ExitStack

import httpx
from paho.mqtt.client import CallbackAPIVersion, Client

from mosquitto import Mosquitto
from support import eventually, free_port
from wattbid_aggregator.aggregator import running
from wattbid_aggregator.broker.login import set_up_client
from wattbid_aggregator.enrolment import site_devices
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.site import Site
from wattbid_protocol.broadcasts import Result

T = 1_800_000_000
HOSTILE_NAME = "<img src=x onerror=alert(1)>'; drop table devices"


class Peer:
    """A device played by paho."""

    def __init__(self, port, name, password, will=None, login=None, session=None):
        """`session` is the client id of a session that lasts."""
        self.heard, self.outcome = [], None
        self.client = Client(
            CallbackAPIVersion.VERSION2,
            session or f"test-{time.monotonic_ns()}",
            clean_session=not session,
            reconnect_on_failure=False,
        )
        if name:
            self.client.username_pw_set(name, password)
        if login:
            set_up_client(self.client, login)
        if will:
            self.client.will_set(*will)
        self.client.on_connect = lambda client, _, flags, reason, __: setattr(self, "outcome", reason)
        self.client.on_message = lambda client, _, message: self.heard.append(
            (message.topic, message.payload)
        )
        self.client.connect("127.0.0.1", port)
        self.client.loop_start()
        eventually(lambda: self.outcome is not None)

    def subscribe(self, topic, qos=0):
        answers = []
        self.client.on_subscribe = lambda client, _, mid, reasons, __: answers.extend(reasons)
        self.client.subscribe(topic, qos)
        return not eventually(lambda: answers)[0].is_failure

    def results(self):
        return [Result.decode(payload) for topic, payload in self.heard if topic.endswith("result")]


class Bench:
    def __init__(self, folder, stack, town=None):
        """With `town`, which is a PostgreSQL server, it runs on that and on Mosquitto."""
        self.folder, self.stack, self.now, self.port = folder, stack, T - 100, free_port()
        self.mosquitto = town and Mosquitto(folder, self.port)
        self.more = f'[database]\nurl = "{town.new_database()}"\n' if town else ""
        self.broker_settings = self.mosquitto.settings if town else f"port = {self.port}"
        self.configure(self.broker_settings)
        site = Site.open(folder)
        self.database, self.devices = site.database, site_devices(site)
        stack.callback(self.database.dispose)
        if town:
            stack.callback(self.mosquitto.kill)
        self.devices.add("a", HOSTILE_NAME, "plug", 3000, "pw-a", 0)
        self.devices.add("b", "B", "plug", 3000, "pw-b", 0)
        self.run = stack.enter_context(ExitStack())

    def configure(self, broker):
        text = (
            f"format = 1\n[market]\ncap_kw = 3\n[prices]\nfixed = 0.2\n[web]\nport = 0\n[broker]\n{broker}\n"
        )
        (self.folder / "site.toml").write_text(text + self.more)

    def start(self):
        self.run.close()
        if self.mosquitto and not self.mosquitto.process:
            self.mosquitto.start()
        site = Site.open(self.folder)
        self.aggregator = self.run.enter_context(running(site, Inputs(site), lambda: self.now))
        self.service = self.aggregator.service
        self.url, self.token = self.aggregator.page_url.split("#token=")
        return self

    def peer(self, name, password=None, will=None, session=None):
        peer = Peer(self.port, name, password or f"pw-{name}", will, session=session)
        self.stack.callback(peer.client.loop_stop)
        self.stack.callback(peer.client.disconnect)  # or the stop waits for a second
        return peer

    def catch_up(self):
        """Bring the broker's users up to date."""
        self.aggregator.broker.set_devices(self.devices.active())
        eventually(self.aggregator.broker.settled)

    def at(self, seconds):
        self.now = T + seconds
        return self.service.tick()

    def send(self, peer, topic, *payloads):
        for payload in payloads:
            peer.client.publish(f"wattbid/site/device/{topic}", payload, qos=1).wait_for_publish(10)
        eventually(lambda: len(self.service.link.inbox) >= len(payloads))
        self.service.tick()

    def get(self, path, token=True):
        return httpx.get(
            self.url + path, headers={"Authorization": f"Bearer {self.token if token is True else token}"}
        )
