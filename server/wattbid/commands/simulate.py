"""wattbid simulate"""

from argparse import Namespace
from pathlib import Path

from ..arguments import Commands, add_command, between
from ..output import print_json, print_table, progress


def register(commands: Commands) -> None:
    example = "wattbid simulate cooling-day --set houses=200 --out report"
    parser = add_command(
        commands, "simulate", "run a day of a built-in scenario, or of your own", example, run
    )
    add = parser.add_argument
    add(
        "scenario",
        metavar="SCENARIO",
        help="deferrable-day, cooling-day, heating-day, mixed-day, households-day or a TOML file",
    )
    add(
        "--seed",
        type=between(int, 0, 2**32),
        default=1,
        metavar="N",
        help="picks the fleet and the day (default: 1)",
    )
    keys = (
        "houses, devices, strategy, models, weather, day, facilitator, uncertainty, households, distinct; "
        "more in docs/bench.md"
    )
    add("--set", action="append", default=[], metavar="KEY=VALUE", help=f"change a setting: {keys}")
    add("--out", type=Path, metavar="DIR", help="write report.html and a CSV file there")


def run(options: Namespace) -> None:
    from wattbid_bench.scenarios.settings import HouseholdsDay, load_scenario

    base, settings = load_scenario(options.scenario, options.set)
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)  # now, so that a bad folder does not waste a run
    title = Path(options.scenario).stem
    chosen = {"scenario": base, "seed": options.seed, **settings.model_dump()}
    report = None
    if isinstance(settings, HouseholdsDay):
        from wattbid_bench.report import households
        from wattbid_bench.scenarios.households_day import run_households_day

        day = run_households_day(settings, options.seed, progress)
        about, figures, finding = day.about, day.figures, households.verdict(day)
        header, rows = households.HEADER, households.comparison(day)
        if options.out:
            report = households.write_report(options.out, title, chosen, day)
    else:
        from wattbid_bench.report.summary import HEADER, comparison, verdict
        from wattbid_bench.scenarios.simulate import periods_to_run, simulate

        with progress("Simulating", periods_to_run(settings)) as advance:
            result = simulate(settings, options.seed, advance)
        about, figures, finding = result.about, result.figures, verdict(result)
        header, rows = HEADER, comparison(result)
        if options.out:
            from wattbid_bench.report.files import write_report

            report = write_report(options.out, title, chosen, result)
    if options.json:
        print_json({"scenario": base, "seed": options.seed, **figures})
    else:
        print(f"{about}.")
        print_table(header, rows)
        print(finding + (f"\nWrote {report}" if report else ""))
