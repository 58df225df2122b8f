"""The members' connection."""

from collections.abc import Callable

from .login import Login


class Homes:
    def __init__(self, site: str, login: Login, clock: Callable[[], int]) -> None: ...

    def start(self) -> None: ...

    def stop(self) -> None: ...
