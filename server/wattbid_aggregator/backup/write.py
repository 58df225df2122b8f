"""Makes a backup, whether the site is running or not."""

import os
import shutil
import stat
import time
from collections.abc import Collection, Iterator
from importlib.metadata import version
from pathlib import Path
from tempfile import mkstemp
from typing import IO, Any
from zipfile import ZIP_DEFLATED, ZipFile

from ..errors import InputError
from ..site import DATABASE_FILE, database_place, read_settings
from ..store.database import engine_for, explained, is_empty, open_database
from ..store.dump import dump
from .archive import FORMAT, MANIFEST, Manifest, file_member, is_backup, table_member

_DRAFT = ".wattbid-backup-"
# Dumped, or made afresh at each start.
_LEFT_OUT = {
    *(DATABASE_FILE + end for end in ("", "-wal", "-shm", "-journal")),
    *("broker", "running.lock", "running.json", "running.json.new", "lost+found"),
}
_FILE_SETTINGS = ("file", "ca", "cert", "certificate", "key")


def back_up(folder: Path, out: Path) -> tuple[Manifest, list[str]]:
    """Also returns the files that site.toml names, but that are not in the folder.

    An older backup at `out` is replaced once the new one is on disk. The database's schema stays as it is.
    """
    settings = read_settings(folder)
    if out.exists() and not (out.is_file() and is_backup(out)):
        raise InputError(f"{out}: already exists and is not a backup, so it was left as it is")
    if not out.parent.is_dir():
        raise InputError(f"{out.parent}: no such folder")
    place = database_place(folder, settings)
    engine = open_database(place) if is_empty(place) else engine_for(place)
    handle, draft = mkstemp(prefix=_DRAFT, dir=out.parent)
    try:
        with open(handle, "wb") as file:
            with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive, explained(engine, "read"):

                def member(name: str) -> IO[bytes]:
                    return archive.open(name, "w", force_zip64=True)

                files = {}
                for path in _files(folder, _LEFT_OUT | ({"mosquitto"} if settings.broker.managed else set())):
                    name = path.relative_to(folder).as_posix()
                    with path.open("rb") as source, member(file_member(name)) as target:
                        shutil.copyfileobj(source, target)
                        files[name] = stat.S_IMODE(os.fstat(source.fileno()).st_mode)
                manifest = Manifest(
                    format=FORMAT,
                    wattbid=version("wattbid"),
                    made=int(time.time()),
                    site=settings.site.id,
                    files=files,
                    database=dump(engine, lambda table: member(table_member(table))),
                )
                archive.writestr(MANIFEST, manifest.model_dump_json(indent=1))
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, out)
    except OSError as error:
        raise InputError(f"{error.filename or out}: {error.strerror}; no backup was made") from None
    finally:
        Path(draft).unlink(missing_ok=True)
        engine.dispose()
    named = _named_files(settings.model_dump())
    return manifest, [name for name in named if Path(os.path.normpath(name)).as_posix() not in files]


def _files(folder: Path, left_out: Collection[str] = ()) -> Iterator[Path]:
    """A link to a file counts as that file. Links to folders are not followed."""
    for path in sorted(folder.iterdir()):
        if path.name in left_out or path.name.startswith(_DRAFT):
            continue
        if path.is_dir() and not path.is_symlink():
            yield from _files(path)
        elif path.is_file() and not is_backup(path):
            if os.fsencode(path.name).decode(errors="replace") != path.name:
                raise InputError(f"{folder}: the name {path.name!r} is not UTF-8; rename that file")
            yield path


def _named_files(settings: dict[str, Any]) -> list[str]:
    sections = (section for section in settings.values() if isinstance(section, dict))
    return [section[key] for section in sections for key in _FILE_SETTINGS if section.get(key)]
