"""What the parts of a device expect of each other. Only the type checker imports this."""

from typing import Any, Protocol

from wattbid_protocol.broadcasts import Call, Forecast, Result
from wattbid_protocol.orders import Order
from wattbid_protocol.reports import Bid


class Load(Protocol):
    """A kind of device: it bids, hears what it won, and decides on its relay."""

    uses_forecast: bool
    order: Order | None  # the hub's latest; it shapes bids, and never touches the relay

    def bid(self, call: Call, forecast: Forecast | None, now_s: int, start_s: int) -> Bid:
        """The bid for the period that begins at `start_s`."""

    def award(self, bid: Bid, result: Result, start_s: int, end_s: int) -> None:
        """Act on the result for the latest bid, from `start_s` to `end_s`."""

    def step(self, now_s: int, temperature_c: float | None, power_w: float | None) -> bool:
        """Whether the relay should be closed."""

    def assumed_w(self) -> float:
        """The power since the last step, for a device that has no meter."""


class LearningLoad(Load, Protocol):
    def fail_safe(self, now_s: int) -> bool:
        """Control has failed. Returns the relay's safe state, and takes it to be in that state."""

    @property
    def problem(self) -> str | None:
        """What the member should be told."""

    @property
    def revision(self) -> int:
        """Rises when there is something new to save."""

    def make_room(self) -> None:
        """Give up what memory can be spared for a while."""

    def snapshot(self) -> dict[str, Any]: ...

    def restore(self, saved: dict[str, Any]) -> None:
        """Raises ValueError, and changes nothing, if `saved` is of no use."""


class Controls(Protocol):
    """A member's hold on a load: wishes, button and wall switch."""

    role: str  # picks the lines of discovery.txt
    changes: int  # rises when `snapshot` or `status` has something new

    @property
    def load(self) -> LearningLoad: ...

    @property
    def modes(self) -> tuple[str, ...]: ...

    @property
    def mode(self) -> str | None:
        """Whether a closed relay means "heat" or "cool"."""

    @property
    def waiting(self) -> bool:
        """Whether a job is held."""

    def step(self, now_s: int) -> None: ...

    def change(self, wishes: dict[str, Any], now_s: int) -> None:
        """Raises ValueError, and changes nothing, unless all of `wishes` can be had."""

    def press(self, now_s: int) -> None: ...

    def switch(self, now_s: int) -> None: ...

    def busy(self, now_s: int) -> bool:
        """Whether a restart would cut a cycle or a minimum on time."""

    def status(self, now_s: int) -> dict[str, Any]: ...

    def snapshot(self, now_s: int) -> dict[str, Any]: ...

    def restore(self, saved: dict[str, Any], learned: dict[str, Any], now_s: int) -> None:
        """Take up its own snapshot, which may be empty, and its load's."""


class Hardware(Protocol):
    """A sensor that is absent or has no fresh reading gives None. `current_a` and `set_mode` are optional."""

    def temperature_c(self) -> float | None: ...

    def power_w(self) -> float | None: ...

    def set_relay(self, on: bool) -> None: ...
