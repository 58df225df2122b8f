"""Enrolled devices and their credentials."""

import hashlib
from base64 import b64encode
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, fields
from secrets import token_bytes, token_urlsafe
from sys import intern

import bcrypt
from sqlalchemy import ColumnElement, Connection, Engine, Executable, bindparam, insert, select, update
from sqlalchemy.exc import IntegrityError, StatementError

from wattbid_protocol import topics

from ..errors import InputError, suggestion
from .dialects import upsert
from .schema import changes, devices

MAX_NAME_LENGTH = 100
_BCRYPT_BYTES = 72
_PBKDF2_ROUNDS = 101  # Mosquitto's own choice
_HINT_CANDIDATES = 2000
_BATCH = 2000


@dataclass(frozen=True, slots=True)
class Enrolment:
    id: str
    name: str
    kind: str
    rated_w: int
    password_hash: str
    enrolled: int
    revoked: int | None
    member: str  # whose home it is in, and who pays for it
    feeder: str = ""  # the sub-feeder that it is behind
    pbkdf2_hash: str = ""  # for Mosquitto; a device from before revision 0008 has none


_ENROLMENTS = select(*(devices.c[field.name] for field in fields(Enrolment))).order_by(devices.c.id)


def new_password() -> str:
    return token_urlsafe(18)


def hash_password(password: str) -> str:
    """bcrypt, which the broker can check. Our passwords hold 144 random bits, so the least cost is ample."""
    return bcrypt.hashpw(password.encode(), bcrypt.gensalt(4, b"2a")).decode()


def pbkdf2_hash(password: str, salt: bytes | None = None) -> str:
    """As in Mosquitto's password files, where `$7$` names the format. A salt has 12 bytes."""
    salt = salt or token_bytes(12)
    digest = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _PBKDF2_ROUNDS)
    return f"$7${_PBKDF2_ROUNDS}${b64encode(salt).decode()}${b64encode(digest).decode()}"


class Devices:
    def __init__(self, engine: Engine, hold_passwords: bool = False) -> None:
        """With `hold_passwords`, a new password is kept until `forget_passwords`."""
        self._engine = engine
        self._hold_passwords = hold_passwords

    def add(
        self,
        device_id: str,
        name: str,
        kind: str,
        rated_w: int,
        password: str,
        now: int,
        member: str = "",
        feeder: str = "",
    ) -> None:
        """Without a `member`, the device is its own."""
        if not topics.is_id(device_id):
            raise InputError(f"the device id {device_id[:50]!r} must be {topics.ID_RULE}")
        if member and not topics.is_id(member):
            raise InputError(f"the member {member[:50]!r} must be {topics.ID_RULE}")
        if len(name) > MAX_NAME_LENGTH or not name.isprintable():
            raise InputError(f"a device's name must be one line of at most {MAX_NAME_LENGTH} characters")
        row = Enrolment(device_id, name, kind, rated_w, "", now, None, member or device_id, feeder)
        values = asdict(row) | self._credentials(password)
        try:
            self._change(insert(devices).values(values))
        except IntegrityError:
            raise InputError(
                f"the device id {device_id!r} is taken, even if revoked; for its settings, see device renew"
            ) from None

    def get(self, device_id: str) -> Enrolment:
        if topics.is_id(device_id) and (found := list(self._each(devices.c.id == device_id))):
            return found[0]
        with self._engine.connect() as connection:
            some = connection.scalars(select(devices.c.id).limit(_HINT_CANDIDATES)).all()
        hint = suggestion(device_id, some) or "; see wattbid device list"
        raise InputError(f"no device {device_id!r}{hint}")

    def set_password(self, device_id: str, password: str, feeder: str | None = None) -> None:
        """With `feeder`, it moves there in the same step."""
        values = self._credentials(password) | ({} if feeder is None else {"feeder": feeder})
        self._change(update(devices).where(devices.c.id == device_id).values(values))

    def waiting_passwords(self) -> dict[str, str]:
        """Each password that is being held, under its `pbkdf2_hash`."""
        held = devices.c.waiting_password
        with self._engine.connect() as connection:
            rows = connection.execute(select(devices.c.pbkdf2_hash, held).where(held.is_not(None)))
            return {row.pbkdf2_hash: row.waiting_password for row in rows}

    def forget_passwords(self, delivered: Sequence[tuple[str, str]]) -> None:
        """Of these ids and `pbkdf2_hash`es. A password that has been renewed since stays."""
        if delivered:
            same = (devices.c.id == bindparam("device")) & (devices.c.pbkdf2_hash == bindparam("hashed"))
            rows = [{"device": device_id, "hashed": hashed} for device_id, hashed in delivered]
            self._change(update(devices).where(same).values(waiting_password=None), rows)

    def revoke(self, device_id: str, now: int) -> None:
        self.get(device_id)
        active = (devices.c.id == device_id) & devices.c.revoked.is_(None)
        self._change(update(devices).where(active).values(revoked=now, waiting_password=None))

    def changes(self) -> int:
        """A number that grows with every change."""
        with self._engine.connect() as connection:
            return connection.scalar(select(changes.c["count"]).filter_by(name=devices.name)) or 0

    def verify(self, device_id: str, password: str) -> bool:
        """Whether this is the password of a device that has not been revoked."""
        active = (devices.c.id == device_id) & devices.c.revoked.is_(None)
        with self._engine.connect() as connection:
            stored = connection.scalar(select(devices.c.password_hash).where(active))
        given = password.encode()
        return bool(stored and len(given) <= _BCRYPT_BYTES and bcrypt.checkpw(given, stored.encode()))

    def all(self, known: Sequence[Enrolment] = ()) -> list[Enrolment]:
        """Those of `known` that have not changed are used again, so that a town is not held twice."""
        same = {device: device for device in known}
        return [same.get(device, device) for device in self._each()]

    def of_member(self, member: str) -> list[Enrolment]:
        """The revoked too."""
        return list(self._each(devices.c.member == member))

    def active(self) -> list[Enrolment]:
        return list(self._each(devices.c.revoked.is_(None)))

    def _each(self, *conditions: ColumnElement[bool]) -> Iterator[Enrolment]:
        query = _ENROLMENTS.where(*conditions).execution_options(yield_per=_BATCH)
        with self._engine.connect() as connection:
            for device_id, name, kind, *rest in connection.execute(query):
                yield Enrolment(intern(device_id), intern(name), intern(kind), *rest)

    def _change(self, statement: Executable, rows: Sequence[dict[str, str]] | None = None) -> None:
        try:
            with self._engine.begin() as connection:
                connection.execute(statement, rows)
                _count_change(connection)
        except StatementError as error:
            error.hide_parameters = True  # one may be a password
            raise

    def _credentials(self, password: str) -> dict[str, str | None]:
        return {
            "password_hash": hash_password(password),
            "pbkdf2_hash": pbkdf2_hash(password),
            "waiting_password": password if self._hold_passwords else None,
        }


def _count_change(connection: Connection) -> None:
    first = upsert(connection, changes).values(name=devices.name, count=1)
    connection.execute(
        first.on_conflict_do_update(index_elements=["name"], set_={"count": changes.c["count"] + 1})
    )
