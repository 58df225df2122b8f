"""One device's update, as the updater sees it. It does no I/O: it hears progress, and says what to send.

The device leads. Each report says what it wants next, so whatever was lost, asking again is enough.
"""

from enum import StrEnum

from wattbid_protocol.updates import ASK, Parcel, Progress, signed

ASK_EVERY_S = 3
OFFLINE_S = 90  # longer than a device's longest pause between attempts to connect
TRIAL_S = 450  # the loader's five minutes, and the reconnection after a rollback
_MOST_OFFERS = 10
_MOST_DENIALS = 3
_TRANSFER_S = 3600


class Outcome(StrEnum):
    UPDATED = "updated"
    UP_TO_DATE = "up_to_date"
    WAITING = "waiting"
    OFFLINE = "offline"
    NOT_UPDATABLE = "not_updatable"
    HELD_BACK = "held_back"
    ROLLED_BACK = "rolled_back"
    FAILED = "failed"


class Delivery:
    """`outcome` is None while it is under way. WAITING may still change; the others are final."""

    def __init__(self, parcel: Parcel, key: str, version: str, wait_s: float, now_s: float) -> None:
        """`version` is the device's. After `wait_s` of waiting for a cycle to end, it is WAITING."""
        self.outcome: Outcome | None = None
        self.detail = ""
        self.version = version
        self._parcel = parcel
        self._key = key
        self._wait_s = wait_s
        self._withdrawn = False
        self._signed = ""  # the challenge of our last offer
        self._offers = self._denials = 0
        self._failure_is_new = False  # an old rollback of this version is forgotten once it takes an offer
        self._may_restart = False  # if so, silence may be the new version's doing
        self._state: object = None
        self._started_s = self._heard_s = self._moved_s = now_s
        self._ask_s = now_s

    @property
    def ended(self) -> bool:
        return self.outcome not in (None, Outcome.WAITING)

    def withdraw(self) -> None:
        """Take the release back, unless it is already on trial."""
        if not self.ended and not self._withdrawn:
            self._withdrawn, self._ask_s, self.outcome = True, self._heard_s, None

    def tick(self, now_s: float) -> bytes | None:
        silent_s = now_s - self._heard_s
        if self.outcome == Outcome.WAITING and silent_s > 3 * ASK_EVERY_S:
            self.outcome = None
        if self.ended:
            return None
        if silent_s > TRIAL_S:
            return self._end(Outcome.FAILED, "it has not come back from its restart")
        if silent_s > OFFLINE_S and not self._may_restart:
            return self._end(Outcome.OFFLINE, "it fell silent; the next run goes on from there")
        if now_s < self._ask_s:
            return None
        self._ask_s = now_s + ASK_EVERY_S
        return ASK

    def hear(self, progress: Progress, now_s: float) -> bytes | None:
        if self.ended:
            return None
        state = (progress.version, progress.trial, progress.offer, progress.want)
        if state != self._state:
            self._state, self._moved_s = state, now_s
        self._heard_s, self._ask_s = now_s, now_s + ASK_EVERY_S
        self.version, self.outcome, self._may_restart = progress.version, None, True
        target = self._parcel.version
        if progress.failed != target:
            self._failure_is_new = True
        elif self._failure_is_new:
            return self._end(Outcome.ROLLED_BACK, progress.cause)
        if progress.version == target and not progress.trial:
            return self._end(Outcome.UPDATED, "")
        if progress.offer == target and not (progress.want or self._withdrawn):
            if now_s - self._moved_s >= (TRIAL_S if progress.idle else self._wait_s):
                self.outcome, self.detail = Outcome.WAITING, "it installs the release when its cycle ends"
            return None
        if now_s - self._moved_s > TRIAL_S or (progress.want and now_s - self._started_s > _TRANSFER_S):
            return self._end(Outcome.FAILED, "still on trial" if progress.trial else "it makes no headway")
        if progress.trial:
            return None
        return self._transfer(progress)

    def _transfer(self, progress: Progress) -> bytes | None:
        # A signature also fails if the device has restarted since it gave its challenge.
        denied = progress.error == "not authentic"
        self._denials = self._denials + 1 if denied and progress.challenge == self._signed else 0
        if progress.error and (not denied or self._denials > _MOST_DENIALS):
            return self._end(Outcome.FAILED, "it refuses the release: " + progress.error)
        if self._withdrawn and progress.offer != self._parcel.version:
            return self._end(Outcome.HELD_BACK, "it keeps what it has received")
        if progress.offer == self._parcel.version and progress.want and not self._withdrawn:
            piece, self._may_restart = self._parcel.piece(*progress.want)
            return piece
        self._offers += progress.challenge != self._signed
        if self._offers > _MOST_OFFERS:
            return self._end(Outcome.FAILED, "it restarts again and again")
        self._signed = progress.challenge
        return signed(self._key, self._signed, {} if self._withdrawn else self._parcel.fields)

    def _end(self, outcome: Outcome, detail: str) -> bytes | None:
        self.outcome, self.detail = outcome, detail
        return None
