"""The [web] section of site.toml."""

from pydantic import Field

from ..toml import Section


class WebSettings(Section):
    host: str = Field(default="127.0.0.1", min_length=1)
    port: int = Field(default=8000, ge=0, le=65535)
