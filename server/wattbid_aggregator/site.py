"""A site's folder: its settings, its database and its operator token."""

from dataclasses import dataclass
from pathlib import Path
from secrets import token_urlsafe

from sqlalchemy import Engine

from .broker.authority import ensure_authority
from .errors import InputError
from .files import write_private
from .settings import SiteSettings
from .store.database import is_empty, open_database
from .toml import read_toml, validate

SETTINGS_FILE = "site.toml"
DATABASE_FILE = "wattbid.db"


def create_site(folder: Path) -> Path:
    """Make the certificate authority and a commented site.toml, and return the path of that."""
    path = folder / SETTINGS_FILE
    if path.exists():
        raise InputError(f"{path}: already exists, and was left as it is")
    folder.mkdir(parents=True, exist_ok=True)
    ensure_authority(folder)
    write_private(path, (Path(__file__).parent / SETTINGS_FILE).read_text(encoding="utf-8"))
    return path


def read_settings(folder: Path) -> SiteSettings:
    path = folder / SETTINGS_FILE
    if not path.is_file():
        raise InputError(f"{folder}: no {SETTINGS_FILE} here; make one with: wattbid init {folder}")
    return validate(SiteSettings, read_toml(path), str(path))


def database_place(folder: Path, settings: SiteSettings) -> Path | str:
    file, url = folder / DATABASE_FILE, settings.database.url
    if url and file.exists() and is_empty(url):
        raise InputError(
            f"{file}: holds this site's data, but database.url names an empty database. "
            "To move the data, remove that line, then use wattbid backup and restore --database; "
            "to start afresh, remove the file"
        )
    return url or file


@dataclass(frozen=True)
class Site:
    folder: Path
    settings: SiteSettings
    database: Engine

    @staticmethod
    def open(folder: Path, settings: SiteSettings | None = None) -> "Site":
        settings = settings or read_settings(folder)
        return Site(folder, settings, open_database(database_place(folder, settings)))

    def operator_token(self) -> str:
        """Made on first use. Deleting its file replaces it at the next start."""
        path = self.folder / "operator.token"
        if not path.exists() or not path.read_text().strip():
            write_private(path, token_urlsafe(24) + "\n")
        return path.read_text().strip()
