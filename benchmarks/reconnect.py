"""Kills the embedded broker under 2,000 connected devices, and counts periods until all of them bid again.

`wattbid serve` runs with TLS. Each device is the firmware's runtime with its own client and back-off, and
announces itself on every connection as a board does. The broker dies as a call goes out, which is the worst
moment: that period counts as the first. Usage: reconnect.py [DEVICES [PERIOD_S]]
"""

import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil
from flock import KINDS, Flock, wait_until

from wattbid_aggregator.enrolment import enrol
from wattbid_aggregator.network import listen
from wattbid_aggregator.site import Site, create_site
from wattbid_aggregator.store.journal import Journal

PROCESSES = 2
TARGET_PERIODS = 2
MOST_PERIODS = 4  # of waiting for anything


def host_devices(settings: list[dict[str, Any]], connected: Any) -> None:
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 2 * len(settings) + 100), most))
    flock = Flock(settings)

    def count() -> None:
        connected.value = sum(runtime.client.connected for runtime in flock.runtimes)

    flock.run(count)


def make_site(folder: Path, period_s: int) -> Site:
    with listen("127.0.0.1", 0, "broker.port") as probe:
        port = probe.getsockname()[1]
    create_site(folder).write_text(
        f"format = 1\n[market]\nperiod_s = {period_s}\n[prices]\nfixed = 0.2\n"
        f"[web]\nport = 0\n[broker]\ntls = true\nport = {port}\n"
    )
    return Site.open(folder)


def measure(site: Site, server: psutil.Process, ids: list[str], connected: Callable[[], int]) -> None:
    journal, rules, count = Journal(site.database), site.settings.rules(), len(ids)
    period_s, patience_s = rules.period_s, MOST_PERIODS * rules.period_s

    def bid_counts(start: int) -> dict[int, int]:
        return {row.period: row.bid_count for row in journal.results(MOST_PERIODS + 1, start)}

    if not wait_until(lambda: count in bid_counts(0).values(), patience_s):
        sys.exit(f"never all bidding before the kill: {connected()} connected; bids {bid_counts(0)}")
    period = max(bid_counts(0)) + period_s
    time.sleep(period - rules.call_lead_s - time.time())
    next(child for child in server.children() if child.name() == "nats-server").kill()
    killed = time.monotonic()
    wait_until(lambda: connected() < count, period_s)
    back = wait_until(lambda: connected() == count, patience_s)
    back_s = time.monotonic() - killed
    wait_until(lambda: count in bid_counts(period).values(), patience_s - back_s)
    counts = bid_counts(period)
    periods = next(((at - period) // period_s + 1 for at, bids in counts.items() if bids == count), None)

    def readings() -> int:
        return sum(bool(journal.readings(name, 1, period - period_s, period)) for name in ids)

    wait_until(lambda: readings() == count, period_s)
    rows = {
        "Devices, each on its own TLS connection": f"{count:,}",
        "Period": f"{period_s} s",
        "All connected again after": f"{back_s:.0f} s" if back else f"never: {connected():,}",
        "Bids in each stored result since the kill": ", ".join(f"{bids:,}" for bids in counts.values()),
        "Periods until all bid again": periods or f"more than {MOST_PERIODS}",
        "Readings stored for the period of the kill": f"{readings():,}",
        f"Target, within {TARGET_PERIODS} periods": "met"
        if periods and periods <= TARGET_PERIODS
        else "missed",
    }
    print(
        "| Broker killed | |\n|---|---|", *(f"| {key} | {value} |" for key, value in rows.items()), sep="\n"
    )


def main() -> None:
    count, period_s = int((sys.argv[1:] or [2000])[0]), int((sys.argv[2:] or [60])[0])
    context = get_context("spawn")
    with ExitStack() as stack:
        site = make_site(Path(stack.enter_context(tempfile.TemporaryDirectory())), period_s)
        settings = [enrol(site, f"d{n}", KINDS[n % 3], int(time.time())) for n in range(count)]
        command = [sys.executable, "-m", "wattbid", "serve", str(site.folder)]
        server = stack.enter_context(subprocess.Popen(command, stdout=subprocess.DEVNULL))
        stack.callback(server.terminate)
        tallies = [context.RawValue("i") for _ in range(PROCESSES)]
        for share, tally in enumerate(tallies):
            host = context.Process(target=host_devices, args=(settings[share::PROCESSES], tally))
            host.start()
            stack.callback(host.kill)
        ids = [values["id"] for values in settings]
        measure(site, psutil.Process(server.pid), ids, lambda: sum(tally.value for tally in tallies))


if __name__ == "__main__":
    main()
