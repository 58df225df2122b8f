"""Keeps the users of a running Mosquitto in step with the site's, from a thread of its own.

Each pass asks Mosquitto what it has, so it does not matter which side was down, or for how long.
"""

import logging
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import chain

from sqlalchemy.exc import SQLAlchemyError

from ..errors import InputError
from ..market.rules import Rules
from ..store.devices import Devices, Enrolment
from .control import Control, ControlError, LoginRefused
from .login import Login
from .users import Stamps, User, device_users

log = logging.getLogger(__name__)

REMEDY = "stop Mosquitto, run wattbid mosquitto, and start it again"

_START_TIMEOUT_S = 10
_RETRY_S = 0.5
_MOST_IN_A_PASS = 500
_PAUSE_S_PER_USER = 8e-5  # Mosquitto stands still for this, times its users, while it adds one
_BRIEF_S = 0.25  # a pause that the market does not notice
_LONG_S = 600  # of pauses, against the seconds that a restart takes


@dataclass
class _Work:
    remove: list[str] = field(default_factory=list)
    change: list[tuple[User, str | None]] = field(default_factory=list)  # each with its new password
    add: list[tuple[User, str]] = field(default_factory=list)  # the first of `missing`
    missing: int = 0
    lost: int = 0  # users that only a new file can bring back
    delivered: list[tuple[str, str]] = field(default_factory=list)


class ManagedMosquitto:
    def __init__(self, site: str, rules: Rules, admin: Login, own: Sequence[User], store: Devices) -> None:
        """`own` are the site's logins, `admin` among them."""
        self._site, self._rules, self._admin, self._own, self._store = site, rules, admin, own, store
        self._wanted: Sequence[Enrolment] = []
        self._in_force: Sequence[Enrolment] | None = None
        self._problem: str | None = None
        self._answered = False
        self._notices: list[str] = []
        self._woken = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mosquitto", daemon=True)

    def start(self, devices: Sequence[Enrolment]) -> None:
        self.set_devices(devices)
        self._thread.start()
        deadline = time.monotonic() + _START_TIMEOUT_S
        while not self.settled() and time.monotonic() < deadline:
            time.sleep(0.01)
        if not self._answered:
            self.stop()
            where = f"{self._admin.host} port {self._admin.port}"
            problem = self._problem or "no answer"
            remedy = "" if REMEDY in problem else "; start it first, as wattbid mosquitto says"
            raise InputError(f"cannot use Mosquitto at {where}: {problem}{remedy}")

    def stop(self) -> None:
        self._stopping.set()
        self._woken.set()
        self._thread.join(10)

    def set_devices(self, devices: Sequence[Enrolment]) -> None:
        self._wanted = list(devices)
        self._woken.set()

    def settled(self) -> bool:
        """Whether all who are left out are shut out. On a large site, newcomers may have yet to be added."""
        return self._in_force is self._wanted

    def alerts(self) -> list[str]:
        problem = [f"Mosquitto's users cannot be kept up to date: {self._problem}."] if self._problem else []
        return problem + self._notices

    def _run(self) -> None:
        while not self._stopping.is_set():
            try:
                with Control(self._admin, self._stopping) as control:
                    self._answered = True
                    self._follow(control)
            except LoginRefused as error:
                self._problem = f"{error}; {REMEDY}"
            except ControlError as error:
                self._problem = str(error)
            except SQLAlchemyError:
                self._problem = "the database fails"
            except Exception:
                log.exception("unexpected error while updating Mosquitto's users")
                self._problem = "see the log"
                self._stopping.wait(10)
            self._stopping.wait(_RETRY_S)

    def _follow(self, control: Control) -> None:
        while True:
            self._woken.clear()
            finished = self._pass(control, self._wanted)
            self._problem = None
            while finished and not self._woken.wait(_RETRY_S):
                control.keep_alive()

    def _pass(self, control: Control, wanted: Sequence[Enrolment]) -> bool:
        """False if it had anything to do: the next pass sees whether that took."""
        waiting = self._store.waiting_passwords()
        held = control.users()
        pause_s = len(held) * _PAUSE_S_PER_USER
        work = self._compare(wanted, held, waiting)
        self._notices = _notices(
            wanted, work, work.missing * (pause_s + work.missing * _PAUSE_S_PER_USER / 2)
        )
        for name in work.remove:
            control.delete(name)
        for user, password in work.change:
            if not (has := held[user.name]) or has.rules != user.stamps().rules:
                _put_role(control, user)
            control.ask("modifyClient", user.client() | ({"password": password} if password else {}))
        if work.missing * pause_s > _BRIEF_S or not work.missing:
            self._in_force = wanted
        self._store.forget_passwords(work.delivered)
        for user, password in work.add:
            if not self._await_turn(control, pause_s):
                return False
            _put_role(control, user)
            control.ask("createClient", user.client() | {"password": password})
        return not (work.remove or work.change or work.add)

    def _compare(
        self, wanted: Sequence[Enrolment], held: dict[str, Stamps | None], waiting: dict[str, str]
    ) -> _Work:
        work = _Work()
        unwanted = {name for name, stamps in held.items() if stamps}
        for user in chain(self._own, device_users(self._site, wanted)):
            has, stamps = held.get(user.name), user.stamps()
            password = user.password or waiting.get(user.pbkdf2_hash)
            if has and has.password == stamps.password:
                if user.pbkdf2_hash in waiting:
                    work.delivered.append((user.name, user.pbkdf2_hash))
                if has != stamps:
                    work.change.append((user, None))
            elif not password:
                work.lost += 1
                continue
            elif user.name in held:
                work.change.append((user, password))
            else:
                work.missing += 1
                if len(work.add) < _MOST_IN_A_PASS:
                    work.add.append((user, password))
            unwanted.discard(user.name)
        work.remove = sorted(unwanted)
        return work

    def _await_turn(self, control: Control, pause_s: float) -> bool:
        """Keep long pauses apart, and out of the bidding. False on news, which may be more urgent."""
        if pause_s > _BRIEF_S:
            period_s = self._rules.period_s
            last_start_s = max(1, period_s - self._rules.call_lead_s - 2 * pause_s)
            rested = time.monotonic() + pause_s
            while time.monotonic() < rested or time.time() % period_s > last_start_s:
                control.keep_alive()
                if self._woken.wait(0.2):
                    break
        return not self._woken.is_set()


def _put_role(control: Control, user: User) -> None:
    if "error" in control.ask("createRole", user.role(), harmless="Role already exists"):
        control.ask("modifyRole", user.role())


def _notices(wanted: Sequence[Enrolment], work: _Work, pauses_s: float) -> list[str]:
    notices = []
    if any(not device.pbkdf2_hash for device in wanted):
        notices.append(
            "Some devices were enrolled before Mosquitto could check their passwords, and cannot connect. "
            "wattbid mosquitto names them, and says what to do."
        )
    if work.lost:
        notices.append(f"Mosquitto lacks the passwords of some devices, which cannot connect: {REMEDY}.")
    if pauses_s > _LONG_S:
        notices.append(f"Many new devices are being added to Mosquitto one by one. It is faster to {REMEDY}.")
    return notices
