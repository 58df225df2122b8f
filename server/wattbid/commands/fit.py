"""wattbid fit"""

from argparse import Namespace
from dataclasses import asdict
from pathlib import Path

from ..arguments import Commands, add_command, add_read_flags, between, read_options
from ..output import print_json, print_table, progress

_COLUMNS = (
    ("time", None, "time stamps or seconds"),
    ("indoor", "indoor", "the room's temperature, in °C, or °F if the title ends in (F)"),
    ("outdoor", "outdoor", "the outdoor temperature, likewise"),
    ("hvac", "hvac", "heating or cooling from each row to the next, in any unit and of either sign"),
    ("solar", None, "sunshine, in any unit"),
)


def register(commands: Commands) -> None:
    summary = "train the thermostat's learner on a log's first half and predict over its second"
    parser = add_command(commands, "fit", summary, "wattbid fit examples/room-log.csv --horizon 30", run)
    parser.add_argument("log", type=Path, metavar="LOG.csv", help="columns time,indoor,outdoor,hvac[,solar]")
    parser.add_argument(
        "--horizon", type=between(int, 1, 10080), metavar="MINUTES", help="how far ahead to predict (60)"
    )
    for name, default, holds in _COLUMNS:
        parser.add_argument(f"--{name}", default=default, metavar="COLUMN", help=holds)
    parser.add_argument("--zone", metavar="TZ", help="the stamps' time zone, if the clocks change in the log")
    parser.add_argument("--unit", metavar="U", help="C or F, for temperatures whose titles do not say")
    add_read_flags(parser, "dates", "decimal")


def run(options: Namespace) -> None:
    from wattbid_aggregator.feeds.room_log import Columns, read_room_log
    from wattbid_aggregator.feeds.stamps import find_zone
    from wattbid_bench.fit import STAGES, fit_log

    columns = Columns(**{name: getattr(options, name) for name, _, _ in _COLUMNS})
    zone = find_zone(options.zone) if options.zone else None
    log = read_room_log(options.log, columns, zone, read_options(options))
    with progress("Fitting", STAGES) as advance:
        score = fit_log(log, options.horizon and options.horizon * 60, advance)
    if options.json:
        print_json(asdict(score) | {"notes": log.notes})
        return
    rows = [
        ["Predictions", f"{score.predictions}, each {score.horizon_minutes:g} minutes ahead"],
        ["Error of the model", f"{score.rmse_c:.3f} °C RMS"],
        ["Error of assuming no change", f"{score.persistence_rmse_c:.3f} °C RMS"],
    ]
    print_table(["", ""], rows)
    for text in log.notes:
        print(text)
