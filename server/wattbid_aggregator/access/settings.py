"""The [web] section of site.toml."""

import ipaddress
import re
from typing import Self

from pydantic import Field, field_validator, model_validator

from ..network import reachable_host
from ..toml import FileName, Section


class WebSettings(Section):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
    tls: bool | None = None  # unset, it is on if there is a certificate
    certificate: FileName | None = None
    key: FileName | None = None
    url: str | None = None
    proxy: str | None = None
    open_metrics: bool = False

    @field_validator("url")
    @classmethod
    def _only_an_origin(cls, url: str) -> str:
        """Sites that shared an origin could use each other's cookies."""
        url = url.strip().lower().removesuffix("/")
        if not re.fullmatch(r"https?://([a-z0-9._-]+|\[[0-9a-f:]+\])(:[0-9]{1,5})?", url):
            raise ValueError("must look like https://energy.example.org, with no path")
        return url

    @field_validator("proxy")
    @classmethod
    def _an_address(cls, proxy: str) -> str:
        try:
            return str(ipaddress.ip_address(proxy.strip()))
        except ValueError:
            raise ValueError(f"must be an IP address such as 192.168.1.5, not {proxy[:50]!r}") from None

    @model_validator(mode="after")
    def _key_has_its_certificate(self) -> Self:
        if self.key is not None and self.certificate is None:
            raise ValueError("key needs certificate")
        return self

    @property
    def speaks_tls(self) -> bool:
        return self.certificate is not None if self.tls is None else self.tls

    @property
    def secure(self) -> bool:
        """Whether browsers reach the page by HTTPS."""
        return self.url.startswith("https:") if self.url else self.speaks_tls

    def address(self, port: int, host: str | None = None) -> str:
        """The page's, ending in a slash. Unless `url` or `host` says otherwise, it is for this machine."""
        host = host or reachable_host(self.host)
        own = f"{'https' if self.speaks_tls else 'http'}://{f'[{host}]' if ':' in host else host}:{port}"
        return (self.url or own) + "/"
