"""The [database] section of site.toml."""

from ..toml import Section


class DatabaseSettings(Section):
    pass
