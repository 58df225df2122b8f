"""Files as users store them. Those in these folders must go on opening whole: never edit them, add more."""

import json
import re
import shutil
from pathlib import Path

import pytest

from support import ROOT
from wattbid_aggregator.attendance import Report
from wattbid_aggregator.site import Site
from wattbid_aggregator.store.database import open_database
from wattbid_aggregator.store.devices import Devices
from wattbid_aggregator.store.journal import Journal
from wattbid_aggregator.toml import read_toml, validate
from wattbid_bench.scenarios.settings import load_scenario
from wattbid_device.settings import Settings
from wattbid_device.state import StateFile
from wattbid_hub.home import HubSettings
from wattbid_hub.state import load_programmes
from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid, FinishedJob, Reading
from wattbid_protocol.rounds import Allocation, Answer, Round

V1 = Path(__file__).parent / "v1"


def test_site_settings_and_scenario(tmp_path):
    shutil.copy(V1 / "site.toml", tmp_path)
    assert Site.open(tmp_path).settings.market.cap_kw == 100
    assert load_scenario(str(V1 / "scenario.toml"), [])[1].cap_kw == 72


@pytest.mark.parametrize("kind", ["plug", "thermostat"])
def test_device_settings_and_state(tmp_path, kind):
    state = Path(shutil.copy(V1 / f"{kind}-state.json", tmp_path))
    settings = Settings(json.loads((V1 / f"{kind}.json").read_text()), lambda _: 0)
    load = settings.load
    fresh = load.snapshot()
    StateFile(str(state), settings)
    assert fresh != json.loads(json.dumps(load.snapshot())) == json.loads(state.read_text())["learned"]


@pytest.mark.parametrize(
    ("kind", "status"),
    [
        ("plug", {"ready_by": "20:00", "start_by": 1800028800}),
        ("thermostat", {"mode": "cool", "set_c": 26, "comfort": 80}),
    ],
)
def test_a_flashed_devices_settings_and_state(tmp_path, kind, status):
    folder = V1.with_name("v1-boards")
    state = Path(shutil.copy(folder / f"{kind}-state.json", tmp_path))
    stored = json.loads(state.read_text())
    settings = Settings(json.loads((folder / f"{kind}.json").read_text(encoding="utf-8")), lambda _: 0)
    StateFile(str(state), settings)
    assert status.items() <= settings.controls.status(0).items()
    assert settings.controls.snapshot(0)["wishes"] == stored["controls"]["wishes"]
    assert (settings.device.meter.total_wh, settings.load.snapshot()) == (
        stored["total_wh"],
        stored["learned"],
    )


def test_a_hubs_settings_and_state(tmp_path):
    assert validate(HubSettings, read_toml(V1 / "home.toml"), "home").ev[0].target_kwh == 44
    state = Path(shutil.copy(V1 / "home.state.json", tmp_path))
    stored = json.loads(state.read_text())["programmes"]
    assert [p.model_dump(include=set(stored[0]), exclude_none=True) for p in load_programmes(state)] == stored


def test_a_database_of_the_first_revision_is_upgraded_with_its_rows(tmp_path):
    old = open_database(tmp_path / "wattbid.db", "0001")
    with old.begin() as connection:
        connection.exec_driver_sql("insert into devices values ('a', 'A', 'plug', 3000, 'hash', 5, null)")
        connection.exec_driver_sql("insert into readings values ('a', 300, 300, 1800, 150, 601)")
    old.dispose()
    new = open_database(tmp_path / "wattbid.db")
    assert [(device.name, device.member) for device in Devices(new).all()] == [("A", "a")]
    assert [row.mean_w for row in Journal(new).readings("a", 10)] == [1800] and Journal(new).jobs(0) == []


def test_the_protocol_pages_examples_are_whole_messages():
    page = (ROOT / "docs/protocol.md").read_text("utf-8")
    examples = re.findall(r"```json\n(.*?)```", page[: page.index("## A home's devices")], re.DOTALL)
    health = ("no_sensor", "7966dc3c2110", "power_on", 27000, 21000)
    assert Report.decode(examples.pop(6).encode()) == health
    kinds = (Call, Forecast, Bid, Bid, Result, Reading, FinishedJob, Round, Answer, Allocation, Order)
    for text, kind in zip(examples, kinds, strict=True):
        slots = [2] if kind is Answer else []
        assert json.loads(kind.decode(text.encode(), *slots).encode()) == json.loads(text)
