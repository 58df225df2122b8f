"""wattbid demo"""

from argparse import Namespace
from pathlib import Path
from typing import Any

from ..arguments import Commands, add_command, add_read_flags, between, day, read_options
from ..output import note, print_json, print_table, progress


def register(commands: Commands) -> None:
    summary = "run a broker, an aggregator and a virtual fleet on a fast clock"
    parser = add_command(commands, "demo", summary, "wattbid demo --hours 24 --exit --json", run)
    add = parser.add_argument
    add("--prices", type=Path, metavar="FILE", help="real prices, in place of the generated day's")
    add("--day", type=day, metavar="DATE", help="the day to run (default: the file's first whole day)")
    add("--zone", metavar="TZ", help="the time zone of the day, and of a file that names none")
    add_read_flags(parser)
    add(
        "--hours",
        type=between(float, 0.1, 168),
        default=24,
        metavar="H",
        help="by the wall clock (default: 24)",
    )
    add(
        "--homes", type=between(int, 1, 400), default=100, metavar="N", help="two devices each (default: 100)"
    )
    add("--seed", type=between(int, 0, 2**32), default=1, metavar="N", help="picks the street (default: 1)")
    add("--exit", action="store_true", help="run at full speed, print the figures and stop")


def run(options: Namespace) -> None:
    from wattbid_aggregator.feeds.stamps import find_zone
    from wattbid_aggregator.network import allow_open_files
    from wattbid_bench.demo import make_demo, run_demo

    zone = find_zone(options.zone) if options.zone else None
    demo = make_demo(
        options.homes, options.hours, options.seed, options.prices, options.day, zone, read_options(options)
    )
    allow_open_files(3 * options.homes + 200)

    def ready(operator_url: str, member_url: str) -> None:
        say(f"Watch the market at {operator_url}")
        say(f"Or as a member, in a private window, at {member_url}\nPress Ctrl-C to stop.")

    def say(text: str) -> None:
        if options.json:
            note(text)
        else:
            print(text, flush=True)

    def done(figures: dict[str, Any]) -> None:
        (print_json if options.json else _print_figures)(figures)
        if not options.exit:
            say("The run is over. The page stays up until Ctrl-C.")

    if not (options.json and options.exit):
        say(f"Demo with {demo.label}.\nFirst the same street runs without a market, to size the cap.")
    try:
        with progress("Trading", demo.periods) as advance:
            run_demo(demo, not options.exit, ready, advance, done)
    except KeyboardInterrupt:
        if options.exit:
            raise


def _print_figures(f: dict[str, Any]) -> None:
    print("{devices} devices sent {bids} bids in {periods} periods, under a cap of {cap_kw} kW.".format(**f))
    print_table(
        ["", "With the market", "Without"],
        [
            ["Peak, kW", f"{f['peak_kw']:.1f}", f"{f['uncoordinated_peak_kw']:.1f}"],
            ["Energy, kWh", f"{f['energy_kwh']:.0f}", f"{f['uncoordinated_energy_kwh']:.0f}"],
            [f"Cost, {f['currency']}", f"{f['cost']:.2f}", f"{f['uncoordinated_cost']:.2f}"],
            ["Missed deadlines", f["missed_deadlines"], ""],
            ["Short cycles", f["short_cycles"], ""],
            ["Comfort violations", f["comfort_violations"], ""],
        ],
    )
