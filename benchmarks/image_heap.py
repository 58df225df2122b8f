"""Days in the life of flashed images on the 32-bit build, with the real broker over TLS, on a fast clock.

Each day brings a wash or a schedule, three hours without the market, and the Wi-Fi set-up page. The last ends
with an update. Usage: image_heap.py [DAYS [HEAP_KB [BOARD[/SYSTEM/SENSOR] ...]]]
"""

import json
import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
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
from wattbid_protocol.updates import Parcel

BOARDS = ("devkit-thermostat/heat-pump-o/ds18b20", "sonoff-powr320d")  # the largest of each kind
START, DAY_S, STEP_S = 1_800_057_600, 86400, 10  # a midnight
OUTAGE_S = range(13 * 3600, 16 * 3600)
SET_UP_S, WASH_S = 15 * 3600, 12 * 3600
SCHEDULE = "; ".join(
    f"{day} 06:30 21; {day} 22:00 18.5" for day in ("Mo", "Tu", "We", "Th", "Fr", "Sa", "Su")
)
LONGEST_ID = "x" * 40


def wattbid(*arguments: object) -> dict:
    command = [sys.executable, "-m", "wattbid", *map(str, arguments), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def make_site(folder: Path) -> None:
    create_site(folder)
    hours = range(START - DAY_S, START + 9 * DAY_S, 3600)
    prices = "".join(f"{t},{0.2 - 0.1 * math.cos(t / 3600 * math.pi / 12):.4f}\n" for t in hours)
    (folder / "prices.csv").write_text("time,EUR/kWh\n" + prices)
    weather = "".join(f"{t},{weather_at(t)[0]:.1f},{weather_at(t)[1]:.0f}\n" for t in hours)
    (folder / "weather.csv").write_text("time,temperature,irradiance\n" + weather)
    port = 21000 + os.getpid() % 9000
    (folder / "site.toml").write_text(
        'format = 1\n[prices]\nfile = "prices.csv"\n[weather]\nfile = "weather.csv"\n'
        f"[web]\nport = 0\n[broker]\ntls = true\nport = {port}\n"
    )


def weather_at(now: int) -> tuple[float, float]:
    angle = now % DAY_S * math.pi / 43200
    return 2 - 4 * math.cos(angle - 0.7), max(-400 * math.cos(angle), 0)


def make_board(folder: Path, name: str, heap_kb: int) -> VirtualBoard:
    board, *more = name.split("/")
    settings = wattbid(
        "device", "add", folder, LONGEST_ID, "--kind", load_profile(board).kinds[0], "--member", "m"
    )
    (folder / "device.json").write_text(
        json.dumps(settings | {"wifi": {"ssid": "Home", "password": "password"}})
    )
    options = ["--system", more[0], "--sensor", more[1]] if more else []
    wattbid(
        "device", "flash", folder / "device.json", "--board", board, "--image", folder / "image", *options
    )
    (folder / "power_on.py").write_text("import fast_clock\n" + (STANDINS / "power_on.py").read_text())
    command = [os.environ["WATTBID_MICROPYTHON32"], "-X", f"heapsize={heap_kb}K"]
    return VirtualBoard(
        folder / "image", command, [folder / "power_on.py", Path(__file__).with_name("fast_clock.py")]
    )


def member_client(site: Site) -> Client:
    login = wattbid("device", "add", site.folder, "phone", "--kind", "controller", "--member", "m")
    client = Client(CallbackAPIVersion.VERSION2)
    set_up_client(client, broker_login(site))
    client.username_pw_set("phone", login["broker"]["password"])
    return client


def update(site: Site) -> Result:
    parcel = Parcel("next", build_release().files)
    with UpdateLink(site.settings.site.id, updater_login(site)) as link:
        rollout = Rollout(link, parcel, {LONGEST_ID: update_key(site, LONGEST_ID)}, 600)
        return rollout.run(lambda _: None, lambda: None)[0]


def live(days: float, heap_kb: int, name: str) -> str:
    rng, clock = np.random.default_rng(1), FastClock(START)
    house = Houses([random_house(rng, False)], STEP_S, Sensor(step_c=0), rng)
    errands = tuple(
        (START + day * DAY_S + WASH_S, START + day * DAY_S + WASH_S + 8 * 3600) for day in range(7)
    )
    washer = RunningAppliance(Appliance("washer", random_programme(rng, "washer"), errands, ""), START)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        make_site(folder)
        board, site = make_board(folder, name, heap_kb), Site.open(folder)
        member = member_client(site)
        aggregator = stack.enter_context(running(site, Inputs(site), clock))
        member.connect(aggregator.login.host, aggregator.login.port)
        member.loop_start()
        stack.callback(member.loop_stop)
        updater = stack.enter_context(ThreadPoolExecutor())
        stack.enter_context(board)
        service, updating, heap, bids, periods, faults = aggregator.service, None, 0, 0, 0, 0
        while not (updating and updating.done()):
            report = board.expect(r"heap (\d+) (\d+)|.*(fault|Traceback|MemoryError).*\n", 60)
            if not report[1]:
                return (
                    f"| {name} | failed after {(clock.now - START) / 3600:.1f} h: {report[0].strip()} | | | |"
                )
            heap, faults = max(heap, int(report[1])), max(faults, int(report[2]))
            clock.now += STEP_S
            second = clock.now % DAY_S
            if second in (OUTAGE_S.start, OUTAGE_S.stop):
                aggregator.broker.set_devices(aggregator.enrolled[: 1 if second in OUTAGE_S else None])
            events = service.tick()
            for event in events:
                if isinstance(event, Cleared) and second not in OUTAGE_S:
                    periods, bids = periods + 1, bids + len(event.bids)
            if events or updating or (LONGEST_ID not in service.online and second not in OUTAGE_S):
                time.sleep(0.02)  # for the network, which runs in real time
            closed = board.pins.closed()
            house.advance(np.array([float(closed)]), *weather_at(clock.now))
            board.pins.set_room(float(house.sense()[0]))
            board.pins.set_load(washer.advance(closed, clock.now, STEP_S) or 2)
            if second == SET_UP_S:
                board.pins.press(6)
            if second == 3600:
                wish = {"schedule": SCHEDULE} if "/" in name or "thr" in name else {"ready_in_s": 8 * 3600}
                member.publish(f"wattbid/site/home/m/{LONGEST_ID}/set", json.dumps({"v": 1, **wish}))
            if clock.now >= START + days * DAY_S and not updating:
                updating = updater.submit(update, site)
            board.write(b"\n")
        return f"| {name} | {heap:,} | {faults} | {bids} of {periods} | {updating.result().outcome} |"


def main() -> None:
    if not os.environ.get("WATTBID_MICROPYTHON32"):
        sys.exit("not run: WATTBID_MICROPYTHON32 names no 32-bit build")
    days, heap_kb = float((sys.argv[1:] or [2])[0]), int((sys.argv[2:] or [100])[0])
    print(f"| {days:g} days in {heap_kb} KB | Most live bytes | Failed fits | Periods with a bid | Update |")
    print("|---|---|---|---|---|")
    with ProcessPoolExecutor(2) as pool:
        for row in pool.map(partial(live, days, heap_kb), sys.argv[3:] or BOARDS):
            print(row, flush=True)


if __name__ == "__main__":
    main()
