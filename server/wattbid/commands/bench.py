"""wattbid bench"""

import os
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid_aggregator.errors import InputError

from ..arguments import Commands, add_command
from ..output import note, print_json, print_table

if TYPE_CHECKING:
    from wattbid_bench.rig.session import Outcome
    from wattbid_bench.rig.subject import Subject

_USUAL_BOARDS = ("sonoff-powr316", "devkit-thermostat")
_VIRTUAL_ONLY = ("board", "system", "micropython", "source")
_WARNING = (
    "DANGER: disconnect the board from the mains before you attach a serial adapter: on mains, every pin is "
    "live. Its relay will switch on a fast clock, so no compressor or other load may be attached."
)
_WRITE_S = 10


def register(commands: Commands) -> None:
    summary = "test firmware on a serial port or a virtual board against a house, an appliance and a market"
    parser = add_command(commands, "bench", summary, "wattbid bench --out bench-report", run)
    add = parser.add_argument
    add("--port", metavar="P", help="a flashed board's serial port (default: a virtual board)")
    add("--yes", action="store_true", help="confirm that mains and load are disconnected from that board")
    names = "congestion, sensor-loss, broker-loss, reboot, over-current or button; may be repeated"
    add("--scenario", action="append", default=[], metavar="NAME", help=f"{names} (default: all)")
    add("--out", type=Path, metavar="DIR", help="write report.html and junit.xml there")
    add = parser.add_argument_group("a virtual board").add_argument
    boards = f"docs/boards.md lists them; may be repeated (default: {' and '.join(_USUAL_BOARDS)})"
    add("--board", action="append", metavar="B", help=boards)
    add("--system", help="what a thermostat switches")
    add(
        "--micropython",
        type=Path,
        metavar="PATH",
        help="MicroPython's unix port (default: the installed one)",
    )
    add("--source", type=Path, metavar="FOLDER", help="other firmware, as for wattbid device update")


def run(options: Namespace) -> None:
    from wattbid_bench.rig import summary
    from wattbid_bench.rig.session import check_names

    check_names(options.scenario)
    if options.out:
        options.out.mkdir(parents=True, exist_ok=True)  # now, so that a bad folder does not waste a run
        if not os.access(options.out, os.W_OK):
            raise InputError(f"--out: cannot write in {options.out}")
    outcomes, where = _on_virtual_boards(options) if options.port is None else _on_port(options)
    if not outcomes:
        raise InputError(f"{' or '.join(options.scenario)} does not apply to this board; see docs/bench.md")
    written = _write(options, outcomes, where) if options.out else []
    if caveat := summary.caveat(outcomes):
        note(caveat)
    if options.json:
        print_json(summary.as_json(outcomes))
    else:
        print_table(summary.HEADER[:-1], [row[:-1] for row in summary.rows(outcomes)])
        for outcome in outcomes:
            for check in outcome.failed:
                print(f"{outcome.subject.name}, {outcome.scenario}: {check.name}: {check.detail}")
        print(summary.verdict(outcomes), *(f"Wrote {path}" for path in written), sep="\n")
    if any(outcome.failed for outcome in outcomes):
        sys.exit(1)


def _on_port(options: Namespace) -> tuple[list["Outcome"], str]:
    from wattbid_bench.rig.link import Link
    from wattbid_bench.rig.session import run_board
    from wattbid_boards.port import open_port

    for name in _VIRTUAL_ONLY:
        if getattr(options, name) is not None:
            raise InputError(f"--{name} is for a virtual board; with --port, what was flashed is tested")
    if not options.yes and not sys.stdin.isatty():
        raise InputError("disconnect the board from the mains and from its load, then add --yes")
    note(_WARNING)
    if not options.yes:
        note("Are mains and load disconnected? Type yes.")
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise InputError("not confirmed, so the port was not opened")
    with open_port(options.port) as port:
        port.write_timeout = _WRITE_S
        return run_board(Link(port), options.scenario, _announce), f"on {options.port}"


def _on_virtual_boards(options: Namespace) -> tuple[list["Outcome"], str]:
    if sys.platform == "win32":
        raise InputError("a virtual board needs Linux or macOS; use --port")
    from wattbid_bench.rig.link import Link
    from wattbid_bench.rig.session import run_board
    from wattbid_bench.rig.virtual import bench_files, interpreter, virtual_board
    from wattbid_boards.profile import load_profile
    from wattbid_boards.release import build_release

    usual = _USUAL_BOARDS[1:] if options.system else _USUAL_BOARDS
    profiles = [load_profile(name) for name in dict.fromkeys(options.board or usual)]
    command, release = interpreter(options.micropython), build_release(options.source)
    outcomes = []
    for files in [bench_files(profile, release, options.system) for profile in profiles]:
        with virtual_board(files, command) as board:
            outcomes += run_board(Link(board), options.scenario, _announce, board.pins.closed)
    return outcomes, f"on a virtual board: {Path(command[0]).name}, {command[-1]}"


def _announce(subject: "Subject", scenario: str) -> None:
    if sys.stderr.isatty():
        note(f"Running {scenario} on {subject.name}.")


def _write(options: Namespace, outcomes: list["Outcome"], where: str) -> list[Path]:
    from wattbid_bench.rig.junit import write_junit
    from wattbid_bench.rig.page import write_report

    chosen = {
        "scenarios": ", ".join(options.scenario) or "all",
        "system": options.system,
        "source": options.source,
    }
    junit = write_junit(options.out, outcomes)
    return [write_report(options.out, outcomes, where, chosen), junit]
