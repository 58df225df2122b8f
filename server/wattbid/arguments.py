"""What the commands' parsers share."""

import argparse
import re
from collections.abc import Callable
from datetime import date
from itertools import takewhile
from typing import Any, NoReturn, TypeAlias, TypeVar

from wattbid_aggregator.errors import InputError, suggestion
from wattbid_aggregator.feeds.options import ReadOptions

Number = TypeVar("Number", int, float)

_READ_FLAGS: dict[str, dict[str, Any]] = {
    "column": {"metavar": "NAME", "help": "the column, area or node, if the file has several"},
    "unit": {"metavar": "U", "help": "the values' unit, if the file names none or a wrong one"},
    "dates": {
        "choices": ("dmy", "mdy"),
        "type": str.lower,
        "help": "whether 01/02 has the day or the month first",
    },
    "decimal": {
        "choices": ("point", "comma"),
        "type": str.lower,
        "help": "the decimal mark, for numbers such as 1,234",
    },
    "stamps": {
        "choices": ("start", "end"),
        "type": str.lower,
        "help": "whether a time starts or ends its interval",
    },
}


class Parser(argparse.ArgumentParser):
    def parse_known_args(self, args: Any = None, namespace: Any = None) -> tuple[Any, list[str]]:
        """A mistyped flag is named before argparse misses the right one."""
        flags = self._option_string_actions
        for flag in (word.partition("=")[0] for word in takewhile("--".__ne__, args or ())):
            unknown = re.fullmatch(r"--\S+", flag) and not any(known.startswith(flag) for known in flags)
            if unknown and self.get_default("run") and (hint := suggestion(flag, flags, 0.75)):
                self.error(f"unrecognized argument {flag}{hint}")
        return super().parse_known_args(args, namespace)

    def error(self, message: str) -> NoReturn:
        choice = re.search(r"invalid choice: '(.*)' \(choose from (.*)\)", message)
        if choice and (hint := suggestion(choice[1], choice[2].replace("'", "").split(", "))):
            message = message[: choice.start(2)].removesuffix(" (choose from ") + hint
        if message.endswith("?"):
            raise InputError(message)
        raise InputError(f"{message}; see {self.prog} --help")


Commands: TypeAlias = "argparse._SubParsersAction[Parser]"


def add_command(
    commands: Commands,
    name: str,
    summary: str,
    example: str,
    run: Callable[[argparse.Namespace], None],
    json: bool = True,
) -> Parser:
    parser = commands.add_parser(
        name,
        help=summary,
        description=summary[0].upper() + summary[1:] + ".",
        epilog=f"example:\n  {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    if json:
        parser.add_argument("--json", action="store_true", help="print one JSON object and nothing else")
    parser.set_defaults(run=run)
    return parser


def add_read_flags(parser: Parser, *names: str) -> None:
    """The flags that settle how a file is read: those named, or all."""
    for name in names or _READ_FLAGS:
        parser.add_argument(f"--{name}", **_READ_FLAGS[name])


def read_options(options: argparse.Namespace) -> ReadOptions:
    given: dict[str, Any] = {name: getattr(options, name, None) for name in _READ_FLAGS}
    return ReadOptions(**given)


def between(kind: type[Number], low: float, high: float) -> Callable[[str], Number]:
    def parse(text: str) -> Number:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(
            f"{text!r} is not a {'whole ' if kind is int else ''}number from {low:.10g} to {high:.10g}"
        )

    return parse


def day(text: str) -> date:
    from wattbid_aggregator.feeds.dates import read_day

    if (parsed := read_day(text)) and parsed.year >= 1971:
        return parsed
    raise argparse.ArgumentTypeError(f"{text!r} is not a date such as 2024-05-12")
