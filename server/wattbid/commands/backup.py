"""wattbid backup and wattbid restore"""

import getpass
import shlex
import sys
from argparse import Namespace
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from wattbid_aggregator.errors import InputError

from ..arguments import Commands, add_command
from ..output import note, print_json, progress

if TYPE_CHECKING:
    from wattbid_aggregator.backup.archive import Manifest


def register(commands: Commands) -> None:
    summary = "write a site's folder and database to one file, also while it runs"
    parser = add_command(commands, "backup", summary, "wattbid backup my-site --out site.zip", run_backup)
    parser.add_argument("folder", type=Path, metavar="DIR", help="the site's folder")
    out = "the file to write; an older backup there is replaced"
    parser.add_argument("--out", type=Path, required=True, metavar="FILE", help=out)

    summary = "make a site from a backup, on the same database or another"
    parser = add_command(commands, "restore", summary, "wattbid restore site.zip my-site", run_restore)
    parser.add_argument("file", type=Path, metavar="FILE", help="the backup")
    parser.add_argument("folder", type=Path, metavar="DIR", help="a new or empty folder")
    database = (
        "sqlite, the URL of an empty PostgreSQL database, or - to read a URL with a password from "
        "standard input (default: as in the backup's site.toml)"
    )
    parser.add_argument("--database", metavar="URL", help=database)


def run_backup(options: Namespace) -> None:
    from wattbid_aggregator.backup.write import back_up

    with progress("Backing up", None):
        manifest, elsewhere = back_up(options.folder, options.out)
    for name in elsewhere:
        note(f"site.toml names {name}, which is not among the folder's files, so the backup lacks it")
    if options.json:
        print_json(_summary(manifest) | {"out": str(options.out), "not_included": elsewhere})
    else:
        print(f"Wrote {options.out}: {_size(manifest)}. It holds the site's secrets, so keep it private.")


def run_restore(options: Namespace) -> None:
    from wattbid_aggregator.backup.restore import restore
    from wattbid_aggregator.site import read_settings

    database = None if options.database is None else _database(options.database)
    with progress("Restoring", None):
        manifest = restore(options.file, options.folder, database)
    if options.json:
        print_json(_summary(manifest) | {"folder": str(options.folder)})
    else:
        made = f"{datetime.fromtimestamp(manifest.made, UTC):%Y-%m-%d %H:%M} UTC"
        print(f"Restored {_size(manifest)}, as they were at {made}.")
        steps = ["mosquitto"] * read_settings(options.folder).broker.managed + ["serve"]
        commands = ", then ".join(f"wattbid {step} {shlex.quote(str(options.folder))}" for step in steps)
        print(f"Stop the old site if it still runs, then run: {commands}")


def _database(given: str) -> str:
    from sqlalchemy import make_url

    from wattbid_aggregator.backup.restore import SQLITE
    from wattbid_aggregator.store.settings import check_url

    if given.lower() == SQLITE:
        return SQLITE
    text = given
    if given == "-":
        text = getpass.getpass("The database's URL: ") if sys.stdin.isatty() else sys.stdin.readline()
    try:
        url = check_url(text)
    except ValueError as error:
        raise InputError(f"--database: {str(error).replace('leave it out', 'write sqlite')}") from None
    if given != "-" and (make_url(url).password or "password" in make_url(url).query):
        raise InputError("--database: others can see a password here; write --database - and type the URL")
    return url


def _size(manifest: "Manifest") -> str:
    return f"{len(manifest.files):,} files and {manifest.rows:,} rows"


def _summary(manifest: "Manifest") -> dict[str, object]:
    return {"site": manifest.site, "made": manifest.made, "files": len(manifest.files), "rows": manifest.rows}
