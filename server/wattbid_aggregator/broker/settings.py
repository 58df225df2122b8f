"""The [broker] section of site.toml."""

from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from ..toml import FileName, Section
from .login import Login


class BrokerSettings(Section):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=1883, ge=0, le=65535)  # unless it is set, TLS makes it 8883
    tls: bool | None = None
    url: str | None = None
    ca: FileName | None = None
    username: str | None = None
    password: str | None = None

    @model_validator(mode="after")
    def _usable_url(self) -> Self:
        if self.url is not None and self.model_fields_set & {"host", "port"}:
            raise ValueError(
                "set url for an external broker, or host and port for the embedded one; not both"
            )
        if self.url is not None and self.tls is not None:
            raise ValueError("tls is for the embedded broker; an external one has mqtts:// in its url")
        login = self.external()
        if self.ca is not None and not (login and login.tls):
            raise ValueError("ca is for an external broker whose url begins with mqtts://")
        return self

    def external(self, folder: Path = Path()) -> Login | None:
        """`folder` is the site's."""
        if self.url is None:
            return None
        url = urlsplit(self.url)
        if url.scheme not in ("mqtt", "mqtts") or not url.hostname or url.username:
            raise ValueError(
                "url must look like mqtt://host:1883; username and password have their own lines"
            )
        tls = url.scheme == "mqtts"
        port, ca_file = url.port or (8883 if tls else 1883), folder / self.ca if self.ca else None
        return Login(url.hostname, port, self.username, self.password, tls, ca_file)
