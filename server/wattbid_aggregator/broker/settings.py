"""The [broker] section of site.toml."""

from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from pydantic import Field, model_validator

from ..network import is_loopback
from ..toml import FileName, Section
from .login import Login


class BrokerSettings(Section):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=1883, ge=0, le=65535)  # unless it is set, TLS makes it 8883
    tls: bool | None = None
    url: str | None = None
    managed: bool = False  # url names a Mosquitto that runs on the files of `wattbid mosquitto`
    save_s: int = Field(default=10, ge=1, le=3600)  # how often that one saves its messages
    ca: FileName | None = None
    username: str | None = None
    password: str | None = None

    @model_validator(mode="after")
    def _usable_url(self) -> Self:
        if self.managed:
            return self._usable_mosquitto()
        if "save_s" in self.model_fields_set:
            raise ValueError("save_s is for a Mosquitto with managed = true")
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

    def _usable_mosquitto(self) -> Self:
        login = self.external()
        if login is None:
            raise ValueError('managed needs the url of a Mosquitto, such as "mqtt://127.0.0.1:1883"')
        if extra := sorted(self.model_fields_set & {"port", "ca", "username", "password"}):
            raise ValueError(f"remove the line {extra[0]}: with managed, it comes from the url or the site")
        if self.tls is not None and self.tls != login.tls:
            raise ValueError("tls and the url disagree: mqtts:// is with TLS, and mqtt:// without")
        if self.tls is None and not login.tls and not is_loopback(self.listens_on() or "0.0.0.0"):
            raise ValueError("on a network, url must begin with mqtts://, unless you set tls = false")
        return self

    @property
    def operators_own(self) -> bool:
        """Whether the operator manages the broker's users by hand."""
        return self.url is not None and not self.managed

    def listens_on(self) -> str | None:
        """The address of a managed Mosquitto; None for all."""
        if "host" in self.model_fields_set:
            return self.host
        login = self.external()
        return login.host if login and is_loopback(login.host) else None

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
