"""wattbid device: each module of this package adds its actions."""

from importlib import import_module
from pkgutil import iter_modules

from ...arguments import Commands, add_command


def register(commands: Commands) -> None:
    summary = "enrol, flash, update and revoke devices"
    group = add_command(commands, "device", summary, "wattbid device list my-site", print, False)
    actions = group.add_subparsers(metavar="ACTION", required=True)
    for module in iter_modules(__path__):
        import_module(f"{__name__}.{module.name}").register(actions)
