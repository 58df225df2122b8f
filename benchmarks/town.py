"""Many devices' bids and readings through Mosquitto. Arguments pick cases by their number; none runs all.

Broker, database, aggregator and the senders share the machine. The market's clock is the benchmark's, and
reaches the gate when the last bid is in, so that the time is work and not waiting.
"""

import logging
import multiprocessing
import queue
import statistics
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import crowd
import psutil
from flock import wait_until
from paho.mqtt.client import CallbackAPIVersion, Client
from sqlalchemy import Table, func, select

from wattbid_aggregator.presence import wait_until_shut_out
from wattbid_aggregator.site import Site
from wattbid_aggregator.store import schema
from wattbid_aggregator.store.devices import Devices
from wattbid_protocol import topics

T, PERIODS, CONNECTIONS, PATIENCE_S = 1_800_000_000, 5, 100, 120
UNHEARD = "raw"  # in place of "bid", for the same messages when they are only counted
PROCESSES = multiprocessing.get_context("spawn")


@dataclass(frozen=True)
class Case:
    devices: int
    postgres: bool
    concentrators: int = 0


CASES = [Case(10_000, True), Case(100_000, True), Case(100_000, False), Case(100_000, True, 2)]


class Shared:
    """Between the processes: the market's time, and each one's bids so far and peak memory."""

    def __init__(self, processes: int) -> None:
        self.now = PROCESSES.RawValue("q", T - 100)
        self.bids, self.peak_kb = PROCESSES.RawArray("q", processes), PROCESSES.RawArray("q", processes)
        self.stop = PROCESSES.Event()

    def report(self, number: int, count: Callable[[], int]) -> None:
        def keep_on() -> None:
            while True:
                self.bids[number], self.peak_kb[number] = count(), _peak_kb()
                time.sleep(0.02)

        threading.Thread(target=keep_on, daemon=True).start()


def _peak_kb() -> int:
    """Not getrusage's, which a new process inherits."""
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])


def aggregate(folder: Path, shared: Shared) -> None:
    from wattbid_aggregator.aggregator import running
    from wattbid_aggregator.inputs.inputs import Inputs

    logging.disable(logging.WARNING)  # the readings are random, and exceed the cap
    site = Site.open(folder)
    with running(site, Inputs(site), lambda: shared.now.value) as aggregator:
        until(
            lambda: (
                aggregator.service.tick() or not any(a.kind == "concentrator" for a in aggregator.alerts())
            )
        )
        market = aggregator.service.market
        shared.report(0, lambda: len(called.book.bids) if (called := market._open) else 0)
        aggregator.run(shared.stop)


def concentrate(folder: Path, shared: Shared, number: int) -> None:
    from wattbid_aggregator.concentrators.concentrator import concentrating

    with concentrating(Site.open(folder), f"c{number}", lambda: shared.now.value) as concentrator:
        shared.report(number, lambda: len(book.bids) if (book := concentrator.book) else 0)
        concentrator.run(shared.stop)


def subscriber(port: int, *filters: str) -> Client:
    client, granted = Client(CallbackAPIVersion.VERSION2), threading.Event()
    client.username_pw_set(crowd.GATEWAY[0], crowd.PASSWORD)
    client.on_subscribe = lambda *_: granted.set()
    client.connect("127.0.0.1", port, keepalive=600)
    client.subscribe([(name, 0) for name in filters])
    client.loop_start()
    granted.wait()
    return client


def only_count(port: int, shared: Shared) -> None:
    count = 0

    def on_message(*_: object) -> None:
        nonlocal count
        count += 1

    subscriber(port, topics.device(crowd.SITE, "+", UNHEARD)).on_message = on_message
    shared.report(0, lambda: count)
    shared.stop.wait()


def until(condition: Callable[[], object], pause_s: float = 0.01) -> float:
    if not wait_until(condition, PATIENCE_S, pause_s):
        raise SystemExit("messages were lost, or a process has failed")
    return time.monotonic()


def start(stack: ExitStack, shared: Shared, *works: tuple) -> list[psutil.Process]:
    processes = [PROCESSES.Process(target=work[0], args=work[1:], daemon=True) for work in works]
    for process in processes:
        process.start()
        stack.callback(process.join, 30)
    stack.callback(shared.stop.set)
    until(lambda: all(shared.peak_kb))
    return [psutil.Process(process.pid) for process in processes]


def bare_seconds(gateways: crowd.Gateways, counter: Shared, payloads: list[bytes]) -> float:
    prepared, wanted = gateways.prepare(UNHEARD, payloads), counter.bids[0] + len(payloads)
    began = time.monotonic()
    gateways.send(prepared)
    return until(lambda: counter.bids[0] >= wanted) - began


def measure(case: Case, folder: Path, stack: ExitStack) -> str:
    more = "".join(f'[[concentrators]]\nname = "c{n + 1}"\n' for n in range(case.concentrators))
    site, broker = crowd.make_site(folder, stack, case.devices + 1, case.postgres, more, T)  # one to revoke

    def stored(table: Table, period: int) -> bool:
        with site.database.connect() as connection:
            return connection.scalar(select(func.count()).where(table.c.period == period)) == case.devices

    gateways, heard = crowd.Gateways(broker.port, CONNECTIONS), queue.Queue()
    stack.callback(gateways.close)
    start(stack, counter := Shared(1), (only_count, broker.port, counter))
    listener = subscriber(broker.port, *(topics.market(crowd.SITE, k) for k in (topics.CALL, topics.RESULT)))
    listener.on_message = lambda _, __, message: heard.put((message.topic, time.monotonic()))
    stack.callback(listener.disconnect)

    def next_heard(kind: str) -> float:
        return next(
            at for topic, at in iter(lambda: heard.get(timeout=PATIENCE_S), None) if topic.endswith(kind)
        )

    shared = Shared(1 + case.concentrators)
    works = [(concentrate, folder, shared, n + 1) for n in range(case.concentrators)]
    aggregator = start(stack, shared, (aggregate, folder, shared), *works)[0]
    gateways.greet(case.devices)
    rows = []
    for period in range(T, T + 300 * PERIODS, 300):
        payloads = [bid.encode() for bid in crowd.bids(case.devices, period)]
        bids = gateways.prepare(topics.BID, payloads)
        readings = gateways.prepare(topics.READING, crowd.readings(case.devices, period - 300))
        shared.now.value = period - 40
        next_heard(topics.CALL)
        time.sleep(1 + case.devices / 50_000)
        bare_s = bare_seconds(gateways, counter, payloads)
        began, cpu_s = time.monotonic(), sum(aggregator.cpu_times()[:2])
        gateways.send(bids)
        taken = until(lambda: sum(shared.bids) >= case.devices)
        shared.now.value = period - 10
        announced = next_heard(topics.RESULT)
        cpu_s = sum(aggregator.cpu_times()[:2]) - cpu_s
        until(lambda p=period: stored(schema.bids, p), 0.2)
        shared.now.value, read_from = period, time.monotonic()
        gateways.send(readings)
        read = until(lambda p=period: stored(schema.readings, p - 300), 0.25)
        ingest_s = taken - began
        rows.append(
            [announced - began, announced - taken, ingest_s, bare_s / ingest_s, cpu_s, read - read_from]
        )
        shared.now.value = period + 60
        if period == T + 300:
            Devices(site.database).revoke(crowd.name(case.devices), period)
            wait_until_shut_out(folder, crowd.name(case.devices))
            time.sleep(case.devices / 5000)  # for the pass that checks Mosquitto's users afterwards
        time.sleep(1)
    whole, after_gate, ingest, ratio, cpu, reading = map(statistics.median, zip(*rows, strict=True))
    memory = " + ".join(f"{kb / 1000:.0f}" for kb in shared.peak_kb)
    return (
        f"| {case.devices:,} | {'PostgreSQL' if case.postgres else 'SQLite'} | {case.concentrators} "
        f"| {whole:.1f} ({max(row[0] for row in rows):.1f}) | {after_gate:.1f} | {cpu:.1f} "
        f"| {case.devices / ingest:,.0f} | {ratio:.2f} ({min(row[3] for row in rows):.2f}) "
        f"| {reading:.1f} | {memory} | {psutil.Process(broker.process.pid).memory_info().rss / 1e6:.0f} |"
    )


def main() -> None:
    print(
        "| Devices | Database | Concentrators | First bid to result, s (worst) | Of that, after the gate "
        "| Aggregator's CPU, s | Bids a second | Of bare paho's (worst) | Readings stored, s | Peak MB "
        "| Mosquitto, MB |\n" + "|---" * 11 + "|"
    )
    for number, case in enumerate(CASES, 1):
        if str(number) in sys.argv[1:] or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
                print(measure(case, Path(folder), stack), flush=True)


if __name__ == "__main__":
    main()
