"""The format of a backup: a zip file with a manifest, the folder's files, and a dump of each table."""

from pathlib import Path
from zipfile import BadZipFile, ZipFile

from pydantic import BaseModel

from ..store.dump import Dump

FORMAT = 1
MANIFEST = "wattbid-backup.json"


class Manifest(BaseModel):
    format: int
    wattbid: str  # the version that made it
    made: int
    site: str
    files: dict[str, int]  # each one's mode, by its path in the folder
    database: Dump

    @property
    def rows(self) -> int:
        return sum(table.rows for table in self.database.tables.values())


def file_member(name: str) -> str:
    return f"files/{name}"


def table_member(name: str) -> str:
    return f"tables/{name}.jsonl"


def is_backup(path: Path) -> bool:
    try:
        with ZipFile(path) as archive:
            return MANIFEST in archive.namelist()
    except (BadZipFile, ValueError, NotImplementedError):
        return False
