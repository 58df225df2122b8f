"""Finds the command, runs it, and turns bad input into one line and exit status 2."""

import argparse
import io
import os
import signal
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pkgutil import iter_modules

from wattbid_aggregator.errors import InputError
from wattbid_aggregator.logs import set_up_log

from . import commands as command_modules
from .arguments import Parser


def main(arguments: Sequence[str] | None = None) -> int:
    parser = Parser(
        prog="wattbid",
        description="A local electricity market that runs on the devices themselves.",
        epilog="example:\n  wattbid demo",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"wattbid {version('wattbid')}")
    commands = parser.add_subparsers(metavar="COMMAND", required=True)
    for module in iter_modules(command_modules.__path__):
        import_module(f"{command_modules.__name__}.{module.name}").register(commands)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name that the terminal cannot show is no error
        sys.stdout.reconfigure(errors="backslashreplace")
    set_up_log()
    for name in ("SIGTERM", "SIGHUP"):  # stop as cleanly as on Ctrl-C, unless nohup says otherwise
        if hasattr(signal, name) and signal.getsignal(getattr(signal, name)) != signal.SIG_IGN:
            signal.signal(getattr(signal, name), lambda *_: signal.raise_signal(signal.SIGINT))
    signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        options = parser.parse_args(arguments)
        options.run(options)
    except InputError as error:
        return _fail(str(error))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    except KeyboardInterrupt:
        return 130
    return 0


def _fail(message: str) -> int:
    print("wattbid: " + " ".join(message.splitlines()), file=sys.stderr)
    return 2
