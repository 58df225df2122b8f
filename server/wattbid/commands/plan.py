"""wattbid plan"""

from argparse import Namespace
from pathlib import Path

from ..arguments import Commands, add_command
from ..output import print_json, print_table, progress

_MAX_ROWS = 20


def register(commands: Commands) -> None:
    example = "wattbid plan examples/cooperative.json"
    parser = add_command(commands, "plan", "run a day-ahead mechanism on a problem file", example, run)
    parser.add_argument(
        "problem", type=Path, metavar="PROBLEM.json", help="see docs/configuration.md#problem-files"
    )
    choice = "paper is as published; basic is for cooperative, and levy for budget"
    parser.add_argument(
        "--algorithm", choices=["default", "paper", "basic", "levy"], default="default", help=choice
    )


def run(options: Namespace) -> None:
    from wattbid_bench.planning.files import solve_file

    with progress("Planning", None) as advance:
        result = solve_file(options.problem, options.algorithm, advance)
    if options.json:
        print_json(result)
        return
    bills = [[f"{bill:.2f}"] for bill in result["bills"]] if "bills" in result else None
    rows = [
        [name, f"{sum(kwh):.2f}", f"{max(kwh):.2f}", *(bills[n] if bills else [])]
        for n, (name, kwh) in enumerate(zip(result["members"], result["schedules"], strict=True))
    ]
    print_table(["Member", "kWh", "Most in a slot", *(["Bill"] if bills else [])], rows[:_MAX_ROWS])
    if len(rows) > _MAX_ROWS:
        print(f"and {len(rows) - _MAX_ROWS} more")
    figures = [f"Cost {result['cost']:.6g} after {result['rounds']} rounds"]
    figures += [f"{result['uncoordinated_cost']:.6g} uncoordinated"] if "uncoordinated_cost" in result else []
    figures += [f"gamma {result['gamma']:.4g}"] if "gamma" in result else []
    print("; ".join(figures) + ". --json gives the schedules.", *result["notes"], sep="\n")
