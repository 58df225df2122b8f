"""Against openleadr's own server."""

import asyncio
import sys
import threading
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address
from math import inf

import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.hashes import SHA256
from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat

from feed_site import HOUR
from support import free_port
from wattbid_aggregator.errors import InputError

openleadr = pytest.importorskip("openleadr")
objects = openleadr.objects
pytestmark = pytest.mark.filterwarnings("ignore:It is recommended to use web.AppKey")

NOON = int(datetime(2090, 1, 2, 12, tzinfo=UTC).timestamp())  # to the server, all events are far off


def power(scale, name="powerReal", description="RealPower", unit="W"):
    attributes = objects.PowerAttributes(50, 230, True)
    return objects.Measurement(name, description, unit, scale=scale, power_attributes=attributes)


def money(currency="EUR", scale="none"):
    return objects.Measurement("currencyPerKWh", "currencyPerKWh", currency, scale=scale)


def signal(name, form, values, unit=None, step_s=HOUR):
    """Its intervals have no start of their own, as the standard has it."""
    intervals = [{"duration": timedelta(seconds=step_s), "signal_payload": value} for value in values]
    fields = {"signal_name": name, "signal_type": form, "signal_id": name, "measurement": unit and vars(unit)}
    return fields | {"intervals": intervals}


def cap(*kw, **more):
    return signal("LOAD_DISPATCH", "setpoint", kw, power("k"), **more)


def price(*values, form="price"):
    return signal("ELECTRICITY_PRICE", form, values, money())


class Vtn:
    def __init__(self, **options):
        self.port, self.answers = free_port(), {}
        self.server = openleadr.OpenADRServer("VTN", http_port=self.port, **options)
        self.server.add_handler("on_create_party_registration", self.register)
        self.loop = asyncio.new_event_loop()
        threading.Thread(target=self.loop.run_forever, daemon=True).start()

    def __enter__(self):
        self.call(self.server.run())
        return self

    def __exit__(self, *_):
        self.call(self.server.stop())
        self.loop.call_soon_threadsafe(self.loop.stop)

    def call(self, coroutine):
        asyncio.run_coroutine_threadsafe(coroutine, self.loop).result(20)

    def register(self, info):
        return ("ven", "registration") if info["ven_name"] == "Mill & Co" else False

    def settings(self, more="", scheme="http", name="Mill & Co"):
        url = f"{scheme}://127.0.0.1:{self.port}/OpenADR2/Simple/2.0b"
        return f'prices.fixed = 0.2\nopenadr.url = "{url}"\nopenadr.ven_name = "{name}"\n{more}'

    def send(self, name, *signals, start=NOON, modification=0, ven="ven", **descriptor):
        self.forget(name)
        begins = datetime.fromtimestamp(start, UTC)
        lasts = sum((interval["duration"] for interval in signals[0]["intervals"]), timedelta())
        descriptor |= {"event_id": name, "modification_number": modification, "event_status": "far"}
        period = {"dtstart": begins, "duration": lasts}
        event = {
            "event_descriptor": descriptor | {"market_context": "oadr://x", "active_period": period},
            "active_period": period,
            "event_signals": list(signals),
            "targets": [{"ven_id": ven}],
            "response_required": "always",
        }
        self.server.add_raw_event("ven", event, self.hear)

    def forget(self, name):
        events = self.server.events.get("ven", [])
        events[:] = [event for event in events if event["event_descriptor"]["event_id"] != name]
        self.server.events_updated["ven"] = True

    def hear(self, ven_id, event_id, opt_type):
        self.answers[event_id] = opt_type


@pytest.fixture
def vtn(site):
    site.now = NOON - HOUR
    with Vtn() as vtn:
        yield vtn


def test_caps_and_prices_arrive_in_the_sites_units_and_outlive_a_restart(site, vtn):
    vtn.send("early", cap(50, 0), signal("ELECTRICITY_PRICE", "price", [-3, 0], money(scale="c")))
    site.open(vtn.settings("market.cap_kw = 80\nopenadr.levels_kw = [60, 40, 20]"))
    vtn.send("watts", signal("LOAD_DISPATCH", "setpoint", [7000], power("none")), start=NOON + 2 * HOUR)
    vtn.send("mega", signal("LOAD_DISPATCH", "setpoint", [0.03, 0.03], power("M")), start=NOON + 2 * HOUR)
    vtn.send("level", signal("SIMPLE", "level", [0, 2]), start=NOON + 4 * HOUR)
    vtn.send("share", signal("LOAD_CONTROL", "x-loadControlCapacity", [0.25]), start=NOON + 6 * HOUR)
    vtn.send("more", price(0.1, 0.1, form="priceRelative"), start=NOON + 2 * HOUR, priority=1)
    vtn.send("times", price(3, 3, form="priceMultiplier"), start=NOON + 3 * HOUR, priority=2)
    vtn.send("trial", cap(1), start=NOON + 7 * HOUR, test_event=True)
    site.wait(10)
    assert list(vtn.answers.values()) == ["optIn"] * 8 and site.alerts() == ""
    site.open(vtn.settings("market.cap_kw = 80", name="a stranger"))
    assert site.caps(NOON, 8) == [50, 0, 7, 30, 80, 40, 20, 80]
    assert site.prices(NOON, 6) == [-0.03, 0, 0.3, 0.3, 0.6, 0.2]
    assert "did not register" in site.wait(10).wait(20).alerts()


def test_a_change_or_a_cancellation_leaves_what_has_applied(site, vtn):
    vtn.send("peak", cap(5, 5, 5), price(1, 1, 1))
    site.open(vtn.settings())
    vtn.send("peak", cap(6, 6, 6), price(2, 2, 2), modification=1)
    assert site.wait(2 * HOUR).caps(NOON, 4) == [5, 6, 6, inf]
    assert site.inputs.status()[0].source == "openadr"
    vtn.send("peak", cap(5, 5, 5), price(1, 1, 1))  # an older version changes nothing
    assert site.wait(10).prices(NOON, 4) == [1, 2, 2, 0.2]
    vtn.send("peak", cap(6, 6, 6), price(2, 2, 2), modification=1)
    vtn.server.cancel_event("ven", "peak")
    assert site.wait(HOUR - 10).open().caps(NOON, 4) == [5, 6, inf, inf]
    assert site.prices(NOON, 4) == [1, 2, 0.2, 0.2] and not vtn.server.events["ven"]


def test_an_event_without_an_end_holds_until_the_server_drops_it(site, vtn):
    vtn.send("open", cap(5, step_s=0))
    assert site.open(vtn.settings()).caps(NOON + 999 * HOUR) == [5]
    vtn.send("other", price(1))
    vtn.forget("open")
    assert site.wait(2 * HOUR).caps(NOON, 2) == [5, inf]


def test_what_cannot_be_followed_is_refused_whole_with_the_reason(site, vtn):
    site.open(vtn.settings())
    apparent = power("k", "powerApparent", "ApparentPower", "VA")
    for name, (signals, words) in enumerate(
        [
            ([price(1), signal("CHARGE_STATE", "setpoint", [1])], "CHARGE_STATE of type setpoint is not"),
            ([signal("LOAD_DISPATCH", "delta", [-5], power("k"))], "of type delta is not supported"),
            ([signal("LOAD_DISPATCH", "setpoint", [5], apparent)], "needs its unit as powerReal"),
            ([signal("ELECTRICITY_PRICE", "price", [5])], "needs its unit as currencyPerKWh"),
            ([signal("ELECTRICITY_PRICE", "price", [5], money("USD"))], "in USD"),
            ([signal("SIMPLE", "level", [1])], "needs openadr.levels_kw"),
            ([cap(5, -1)], "-1 is out of range"),
            ([price("NaN")], "nan is out of range"),
        ]
    ):
        vtn.forget(f"e{name - 1}")
        vtn.send(f"e{name}", *signals)
        assert words in site.wait(10).alerts() and vtn.answers[f"e{name}"] == "optOut"
        assert (site.caps(NOON), site.prices(NOON)) == ([inf], [0.2])
    vtn.send("theirs", cap(1), ven="another")
    vtn.send("both", signal("SIMPLE", "level", [1]), cap(9))
    assert site.wait(10).caps(NOON) == [9] and (vtn.answers["theirs"], vtn.answers["both"]) == (
        "optOut",
        "optIn",
    )


def test_a_server_that_is_down_at_first_is_tried_again(site):
    vtn, site.now = Vtn(), NOON
    vtn.send("peak", cap(5))
    assert "cannot connect" in site.open(vtn.settings()).wait(10).wait(20).alerts()
    with vtn:
        assert site.wait(40).caps(NOON) == [5] and site.alerts() == ""


def self_signed(path):
    """Writes a key and its certificate, and returns OpenADR's fingerprint of that."""
    key, name = rsa.generate_private_key(65537, 2048), x509.Name.from_rfc4514_string(f"CN={path.stem}")
    dates = datetime(2020, 1, 1), datetime(2120, 1, 1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, *dates)
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), False)
        .sign(key, SHA256())
    )
    path.write_bytes(certificate.public_bytes(Encoding.PEM))
    path.with_suffix(".key").write_bytes(key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption()))
    return certificate.fingerprint(SHA256())[-10:].hex(":").upper()


def test_both_sides_prove_who_they_are(site, monkeypatch):
    for name in ("_create_message", "ven_lookup"):  # the server keeps these on a class
        monkeypatch.setattr(openleadr.service.VTNService, name, None, raising=False)
    folder, site.now = site.folder, NOON
    ours, theirs = self_signed(folder / "ven.pem"), self_signed(folder / "vtn.pem")
    own = {"cert": str(folder / "vtn.pem"), "key": str(folder / "vtn.key")}
    tls = {"http_cert": own["cert"], "http_key": own["key"], "http_ca_file": str(folder / "ven.pem")}
    known = {"ven_id": "ven", "fingerprint": ours, "registration_id": "registration"}
    with Vtn(**own, **tls, ven_lookup=lambda ven_id: known, show_fingerprint=False) as vtn:
        vtn.send("peak", cap(5))

        def problem(ca, fingerprint):
            files = f'openadr.ca = "{ca}"\nopenadr.cert = "ven.pem"\nopenadr.key = "ven.key"\n'
            signing = f'openadr.sign = true\nopenadr.vtn_fingerprint = "{fingerprint}"'
            return site.open(vtn.settings(files + signing, "https")).inputs.status()[0].problem

        assert "not trusted" in problem("ven.pem", theirs)
        assert "not signed" in problem("vtn.pem", ours) and site.caps(NOON) == [inf]
        assert problem("vtn.pem", theirs) is None and site.caps(NOON) == [5]
        with pytest.raises(InputError, match="openadr: cannot use ca"):
            problem("missing.pem", theirs)


def test_an_answer_that_is_not_openadr_is_named(site, publisher):
    publisher.answer = "<html>Welcome</html>"
    site.open(f'prices.fixed = 1\nopenadr = {{url = "{publisher.url}", ven_name = "a"}}')
    assert "not OpenADR 2.0b" in site.inputs.status()[0].problem


def test_without_openleadr_the_error_says_what_to_install(site, monkeypatch):
    monkeypatch.delitem(sys.modules, "wattbid_aggregator.inputs.ven", raising=False)
    monkeypatch.setitem(sys.modules, "openleadr.messaging", None)
    with pytest.raises(InputError, match=r"pip install 'wattbid\[openadr\]'"):
        site.open('prices.fixed = 1\nopenadr = {url = "http://127.0.0.1:9", ven_name = "a"}')
