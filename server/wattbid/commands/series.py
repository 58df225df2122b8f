"""wattbid series"""

from argparse import Namespace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid_aggregator.errors import listed
from wattbid_aggregator.feeds.units import OWN_UNITS

from ..arguments import Commands, add_command, add_read_flags, read_options
from ..output import print_json, print_table

if TYPE_CHECKING:
    from wattbid_aggregator.feeds.reading import Reading

_SHOWN = 3  # points at either end


def register(commands: Commands) -> None:
    summary = "show how a file of prices, power or weather is read"
    example = "wattbid series examples/prices.csv --kind price --zone Europe/Berlin"
    parser = add_command(commands, "series", summary, example, run)
    add = parser.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="as downloaded, or times and values; see docs/configuration.md",
    )
    add("--kind", required=True, type=str.lower, choices=list(OWN_UNITS), help="what to read from it")
    add("--zone", metavar="TZ", help="the time zone of stamps without an offset, if the file names none")
    add_read_flags(parser)


def run(options: Namespace) -> None:
    from wattbid_aggregator.feeds.reading import read_series
    from wattbid_aggregator.feeds.stamps import find_zone

    zone = find_zone(options.zone) if options.zone else None
    reading = read_series(options.file, options.kind, zone, read_options(options))
    currency = reading.file_unit.currency
    unit = OWN_UNITS[options.kind].replace("currency", currency or "currency")
    if not options.json:
        _describe(reading, unit)
        return
    points = zip(reading.starts.tolist(), reading.seconds.tolist(), reading.values.tolist(), strict=True)
    print_json(
        {
            "format": reading.format,
            "column": reading.column,
            "unit": unit,
            "notes": reading.notes,
            "points": [{"start": t, "seconds": s, "value": float(f"{value:.14g}")} for t, s, value in points],
        }
    )


def _describe(reading: "Reading", unit: str) -> None:
    import numpy as np

    def when(time: int) -> str:
        moment = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=int(time))
        return f"{moment.astimezone(reading.home or reading.zone or UTC):%Y-%m-%d %H:%M %Z}"

    starts, seconds, values = reading.starts, reading.seconds, reading.values
    steps, counts = np.unique(seconds, return_counts=True)
    common = np.argsort(-counts, kind="stable")[:3]
    spread = ", ".join(f"{counts[i]} of {_length(steps[i])}" for i in common)
    mean = np.average(values, weights=seconds)
    print_table(
        ["", ""],
        [
            ["Format", reading.format],
            ["Column", f"{listed([reading.column])}, in {reading.file_unit.name}"],
            ["Clock", reading.zone or "as the stamps say"],
            ["From", when(starts[0])],
            ["To", when(starts[-1] + seconds[-1])],
            ["Values", spread + (f", {len(values) - counts[common].sum()} others" if len(steps) > 3 else "")],
            [unit, f"from {values.min():.6g} to {values.max():.6g}, mean {mean:.6g}"],
        ],
    )
    shown = sorted({*range(len(values))[:_SHOWN], *range(len(values))[-_SHOWN:]})
    rows = [[when(starts[i]), _length(seconds[i]), f"{values[i]:.6g}"] for i in shown]
    if len(shown) < len(values):
        rows.insert(_SHOWN, ["...", "", ""])
    print()
    print_table(["Start", "Length", unit], rows)
    if reading.notes:
        print("", *reading.notes, sep="\n")


def _length(seconds: int) -> str:
    return f"{seconds} s" if seconds % 60 else f"{seconds // 60} min"
