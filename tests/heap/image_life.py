"""Hours in the life of a flashed image, on the 32-bit build with a heap that grows as an ESP32's does.

It trades over TLS with the real broker, on a fast clock. Each day brings wishes, a wash, hours without the
market and the Wi-Fi set-up page. The run ends with an update.
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from littlefs import LittleFS, UserContext
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from wattbid_aggregator.aggregator import running
from wattbid_aggregator.broker.login import set_up_client
from wattbid_aggregator.credentials import broker_login, update_key, updater_login
from wattbid_aggregator.inputs.inputs import Inputs
from wattbid_aggregator.market.records import Cleared
from wattbid_aggregator.site import Site, create_site
from wattbid_bench.live import FastClock
from wattbid_bench.plant.appliances import Appliance, RunningAppliance, random_programme
from wattbid_bench.plant.houses import Houses, Sensor, random_house
from wattbid_bench.virtual_board import STANDINS, VirtualBoard
from wattbid_boards.profile import load_profile
from wattbid_boards.release import build_release
from wattbid_boards.rollout import Result, Rollout
from wattbid_boards.update_link import UpdateLink
from wattbid_device.thermostat.learning.parameters import HVAC, SPREADS
from wattbid_protocol.updates import Parcel

BOARDS = ("devkit-thermostat/heat-pump-o/ds18b20", "sonoff-powr320d")  # the largest of each kind
START, DAY_S, STEP_S = 1_800_057_600, 86400, 10  # a midnight
WISH_S, WASH_S, SET_UP_S = 600, 1800, 5 * 3600
OUTAGE_S = range(3 * 3600, 5 * 3600 + 1800)  # long enough to fill the queue of readings, and to hold a fit
SCHEDULE = "; ".join(
    f"{day} 06:30 21; {day} 22:00 18.5" for day in ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
)
LONGEST_ID = "x" * 40

# What MicroPython 1.27 has and needs on an emulated ESP32: see docs/results.md.
FIRST_AREA_BYTES = 56_000
LARGE_REGION_BYTES = 112_968
NETWORK_BYTES = 77_800  # of the system's heap: Wi-Fi, and the height of a TLS handshake

OWN_FIRST_AREA_BYTES = 64_000  # of a heap of 64 KB, which leaves the stand-ins some room


@dataclass
class Life:
    """Bytes are as they would be on the chip: without the stand-ins, and with Wi-Fi and TLS."""

    most_live: int = 0
    python_free: int = 1 << 30  # at least
    system_free: int = 1 << 30
    learned: bool = False
    periods: int = 0
    bids: int = 0
    update: str = ""

    def note(self, live, size, system_free):
        self.most_live = max(self.most_live, live)
        self.python_free = min(self.python_free, size - OWN_FIRST_AREA_BYTES + FIRST_AREA_BYTES - live)
        self.system_free = min(self.system_free, system_free - NETWORK_BYTES)


def wattbid(*arguments: object) -> dict:
    command = [sys.executable, "-m", "wattbid", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def make_site(folder: Path) -> None:
    create_site(folder)
    hours = range(START - DAY_S, START + 9 * DAY_S, 3600)
    prices = "".join(f"{t},{0.2 - 0.1 * math.cos(t / 3600 * math.pi / 12):.4f}\n" for t in hours)
    (folder / "prices.csv").write_text("time,EUR/kWh\n" + prices)
    weather = "".join(f"{t},{weather_at(t)[0]:.1f},{weather_at(t)[1]:.0f}\n" for t in hours)
    (folder / "weather.csv").write_text("time,temperature (°C),irradiance (W/m²)\n" + weather)
    port = 21000 + os.getpid() % 9000
    (folder / "site.toml").write_text(
        'format = 1\n[prices]\nfile = "prices.csv"\n[weather]\nfile = "weather.csv"\n'
        f"[web]\nport = 0\n[broker]\ntls = true\nport = {port}\n"
    )


def weather_at(now: int) -> tuple[float, float]:
    angle = now % DAY_S * math.pi / 43200
    return 2 - 4 * math.cos(angle - 0.7), max(-400 * math.cos(angle), 0)


def make_board(folder: Path, name: str) -> VirtualBoard:
    board, *more = name.split("/")
    settings = wattbid(
        "device", "add", folder, LONGEST_ID, "--kind", load_profile(board).kinds[0], "--member", LONGEST_ID
    )
    (folder / "device.json").write_text(
        json.dumps(settings | {"wifi": {"ssid": "Home", "password": "password"}})
    )
    options = ["--system", more[0], "--sensor", more[1]] if more else []
    wattbid(
        "device", "flash", folder / "device.json", "--board", board, "--image", folder / "image", *options
    )
    (folder / "power_on.py").write_text(
        "import fast_clock\n" + (STANDINS / "power_on.py").read_text() + "    fast_clock.begin()\n"
    )
    return VirtualBoard(
        folder / "image",
        [os.environ["WATTBID_MICROPYTHON32"], "-X", "heapsize=64K"],
        [folder / "power_on.py", Path(__file__).with_name("fast_clock.py")],
        {"SYSTEM_HEAP_BYTES": str(LARGE_REGION_BYTES)},
    )


def member_client(site: Site) -> Client:
    login = wattbid("device", "add", site.folder, "phone", "--kind", "controller", "--member", LONGEST_ID)
    client = Client(CallbackAPIVersion.VERSION2)
    set_up_client(client, broker_login(site))
    client.username_pw_set("phone", login["broker"]["password"])
    return client


def update(site: Site) -> Result:
    parcel = Parcel("next", build_release().files)
    with UpdateLink(site.settings.site.id, updater_login(site)) as link:
        rollout = Rollout(link, parcel, {LONGEST_ID: update_key(site, LONGEST_ID)}, 600)
        return rollout.run(lambda _: None, lambda: None)[0]


def has_learned(image: Path) -> bool:
    """Whether its state holds a wash, or a room whose heating is better known than at first."""
    content = UserContext(buffer=bytearray(image.read_bytes()))
    flash = LittleFS(content, block_size=4096, block_count=len(content.buffer) // 4096)
    with flash.open("state.json", "rb") as file:
        learned = json.loads(file.read())["learned"]
    return bool(learned["runs"]) if "runs" in learned else learned["spreads"][HVAC] < SPREADS[HVAC] / 2


def live(hours: float, name: str) -> Life:
    rng, clock = np.random.default_rng(1), FastClock(START)
    house = Houses([random_house(rng, False)], STEP_S, Sensor(step_c=0), rng)
    errands = tuple(
        (START + day * DAY_S + WASH_S, START + day * DAY_S + WASH_S + 8 * 3600) for day in range(7)
    )
    washer = RunningAppliance(Appliance("washer", random_programme(rng, "washer"), errands, ""), START)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        make_site(folder)
        board, site = make_board(folder, name), Site.open(folder)
        member = member_client(site)
        aggregator = stack.enter_context(running(site, Inputs(site), clock))
        member.connect(aggregator.login.host, aggregator.login.port)
        member.loop_start()
        stack.callback(member.loop_stop)
        updater = stack.enter_context(ThreadPoolExecutor())
        stack.enter_context(board)
        service, updating, life = aggregator.service, None, Life()
        while not (updating and updating.done()):
            report = board.expect(r"heap ([-\d ]+)\r?\n|.*(fault|Traceback|Memory|memory).*\n", 60)
            assert report[1], f"after {(clock.now - START) / 3600:.1f} h: {report[0]} {life}"
            life.note(*map(int, report[1].split()))
            clock.now += STEP_S
            second = clock.now % DAY_S
            if second in (OUTAGE_S.start, OUTAGE_S.stop):
                aggregator.broker.set_devices(aggregator.enrolled[: 1 if second in OUTAGE_S else None])
            events = service.tick()
            for event in events:
                if isinstance(event, Cleared) and second not in OUTAGE_S:
                    life.periods, life.bids = life.periods + 1, life.bids + len(event.bids)
            if events or updating or (LONGEST_ID not in service.online and second not in OUTAGE_S):
                time.sleep(0.02)  # for the network, which runs in real time
            closed = board.pins.closed()
            house.advance(np.array([float(closed)]), *weather_at(clock.now))
            board.pins.set_room(float(house.sense()[0]))
            board.pins.set_load(washer.advance(closed, clock.now, STEP_S) or 2)
            if second == SET_UP_S:
                board.pins.press(6)
            if second == WISH_S:
                wish = (
                    {"schedule": SCHEDULE}
                    if "/" in name or "thr" in name
                    else {"ready_in_s": 4 * 3600 + 5400}
                )
                member.publish(
                    f"wattbid/site/home/{LONGEST_ID}/{LONGEST_ID}/set", json.dumps({"v": 1, **wish})
                )
            if clock.now >= START + hours * 3600 and not updating:
                updating = updater.submit(update, site)
            board.write(b"\n")
        life.update = updating.result().outcome
        board.cut_power()
        life.learned = has_learned(folder / "image")
        return life
