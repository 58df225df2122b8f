"""Makes a site from a backup, whole or not at all."""

import json
import os
import shutil
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PureWindowsPath
from zipfile import BadZipFile, ZipFile

from pydantic import ValidationError
from sqlalchemy.exc import IntegrityError

from ..errors import InputError
from ..site import DATABASE_FILE, SETTINGS_FILE, read_settings
from ..store.database import changing_schema, engine_for, explained, is_known
from ..store.dump import load
from .archive import FORMAT, MANIFEST, Manifest, file_member, table_member
from .repoint import repoint

SQLITE = "sqlite"
_STAGE = ".restoring"
_DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError, LookupError, TypeError, ValueError)


def restore(path: Path, folder: Path, database: str | None = None) -> Manifest:
    """`database` is SQLITE or a URL, and takes the place of the one in the backup's site.toml."""
    with _opened(path) as archive, ExitStack() as undo:
        manifest = _manifest(path, archive)
        stage = _stage(folder, undo)
        for name, mode in manifest.files.items():
            _unpack(archive, name, mode, stage)
        if database:
            repoint(stage / SETTINGS_FILE, None if database == SQLITE else database)
        if (url := read_settings(stage).database.url) is None:
            (stage / DATABASE_FILE).touch(mode=0o600)

        def lines_of(table: str) -> Iterator[bytes]:
            with archive.open(table_member(table)) as file:
                yield from file

        engine = engine_for(url or stage / DATABASE_FILE)
        try:
            with explained(engine, "write"), changing_schema(engine) as connection:
                try:
                    load(connection, manifest.database, lines_of)
                except IntegrityError:
                    raise ValueError("its rows do not fit together") from None
        finally:
            engine.dispose()
        undo.pop_all()
    for entry in sorted(stage.iterdir(), key=lambda entry: entry.name == SETTINGS_FILE):
        entry.rename(folder / entry.name)  # site.toml last, as it makes the folder a site
    stage.rmdir()
    return manifest


@contextmanager
def _opened(path: Path) -> Iterator[ZipFile]:
    if path.is_dir():
        raise InputError(f"{path}: a folder, not a backup; name the backup first, and then the new folder")
    try:
        archive = ZipFile(path)
    except _DAMAGE:
        raise InputError(f"{path}: not a wattbid backup, or one that was cut short") from None
    try:
        with archive:
            yield archive
    except _DAMAGE as error:
        cause = f"{MANIFEST} is not valid" if isinstance(error, ValidationError) else str(error).strip('"')
        raise InputError(f"{path}: damaged, so nothing was restored: {cause[:150]}") from None


def _manifest(path: Path, archive: ZipFile) -> Manifest:
    if MANIFEST not in archive.namelist():
        raise InputError(f"{path}: not a wattbid backup")
    if any(member.flag_bits & 1 or member.header_offset < 0 for member in archive.infolist()):
        raise ValueError("a part of it is encrypted or missing")
    values = json.loads(archive.read(MANIFEST))
    if values["format"] > FORMAT or not is_known(values["database"]["revision"]):
        raise InputError(f"{path}: made by a newer wattbid; upgrade this one to restore it")
    return Manifest.model_validate(values)


def _stage(folder: Path, undo: ExitStack) -> Path:
    """Inside the folder, as that may be a volume of its own."""
    if not folder.exists():
        folder.mkdir(mode=0o700, parents=True)
        undo.callback(folder.rmdir)
    held = {entry.name for entry in folder.iterdir()} - {"lost+found"}
    if _STAGE in held:
        raise InputError(f"{folder}: a restore is under way here, or was cut short; if so, empty the folder")
    if held:
        raise InputError(f"{folder}: not empty, and was left as it is; restore into a new folder")
    (stage := folder / _STAGE).mkdir(mode=0o700)
    undo.callback(shutil.rmtree, stage)
    return stage


def _unpack(archive: ZipFile, name: str, mode: int, stage: Path) -> None:
    strictly = PureWindowsPath(name)  # which knows both kinds of slash
    if strictly.anchor or ".." in strictly.parts:
        raise ValueError(f"the file {name[:60]!r} lies outside the site's folder")
    (target := stage / name).parent.mkdir(parents=True, exist_ok=True)
    with archive.open(file_member(name)) as source, target.open("xb") as file:
        shutil.copyfileobj(source, file)
        file.flush()
        os.fsync(file.fileno())
    target.chmod(mode & 0o777)
