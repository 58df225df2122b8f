"""wattbid cycles"""

from argparse import Namespace
from dataclasses import asdict
from datetime import UTC, datetime
from pathlib import Path

from wattbid_device.appliance.detector import DETECT_S, QUIET_S, Detector

from ..arguments import Commands, add_command, add_read_flags, between, read_options
from ..output import print_json, print_table


def register(commands: Commands) -> None:
    summary = "find appliance cycles in a power trace with the firmware's detector"
    parser = add_command(commands, "cycles", summary, "wattbid cycles examples/washer-trace.csv", run)
    add = parser.add_argument
    add("trace", type=Path, metavar="TRACE.csv", help="columns time,power; or a tracebase file")
    add("--zone", metavar="TZ", help="the time zone of stamps without an offset (default: UTC)")
    add("--column", metavar="NAME", help="the power column, if there are several")
    add("--unit", metavar="U", help="W or kW (default: from the column's title, else W)")
    add_read_flags(parser, "dates", "decimal")
    for flag, most_s, default_s, meaning in (
        ("--detect-s", 600, DETECT_S, "seconds of work that start a cycle"),
        ("--quiet-s", 4 * 3600, QUIET_S, "seconds of quiet that end one"),
    ):
        text = f"{meaning} (default: {default_s})"
        add(flag, type=between(int, 1, most_s), default=default_s, metavar="N", help=text)


def run(options: Namespace) -> None:
    from wattbid_aggregator.feeds.stamps import find_zone
    from wattbid_aggregator.feeds.trace import read_trace
    from wattbid_bench.cycles import find_cycles

    zone = find_zone(options.zone) if options.zone else None
    trace = read_trace(options.trace, zone, read_options(options))
    detector = Detector(options.detect_s, options.quiet_s)
    cycles = find_cycles(trace.samples, detector)
    if options.json:
        found = [asdict(cycle) for cycle in cycles]
        print_json({"cycles": found, "standby_w": detector.standby_w, "notes": trace.notes})
        return
    rows = [
        [f"{datetime.fromtimestamp(c.start, zone or UTC):%Y-%m-%d %H:%M}", f"{c.minutes:.0f}", f"{c.kwh:.2f}"]
        for c in cycles
    ]
    if rows:
        print_table([f"Start ({zone or 'UTC'})", "Minutes", "kWh"], rows)
    else:
        print("No cycles.")
    print(f"Power was read as {trace.unit}. Standby is {detector.standby_w} W.", *trace.notes, sep="\n")
