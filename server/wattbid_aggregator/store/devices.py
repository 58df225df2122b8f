"""Enrolled devices and their credentials."""

from dataclasses import asdict, dataclass
from secrets import token_urlsafe

import bcrypt
from sqlalchemy import Connection, Engine, insert, select, update
from sqlalchemy.exc import IntegrityError

from wattbid_protocol import topics

from ..errors import InputError, did_you_mean
from .dialects import upsert
from .schema import changes, devices

MAX_NAME_LENGTH = 100
_BCRYPT_BYTES = 72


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


def new_password() -> str:
    return token_urlsafe(18)


def hash_password(password: str) -> str:
    """bcrypt, which the broker can check. Our passwords hold 144 random bits, so the least cost is ample."""
    return bcrypt.hashpw(password.encode(), bcrypt.gensalt(4, b"2a")).decode()


class Devices:
    def __init__(self, engine: Engine) -> None:
        self._engine = engine

    def add(
        self, device_id: str, name: str, kind: str, rated_w: int, password: str, now: int, member: str = ""
    ) -> None:
        """Without a `member`, the device is its own."""
        if not topics.is_id(device_id):
            raise InputError(f"the device id {device_id[:50]!r} must be {topics.ID_RULE}")
        if member and not topics.is_id(member):
            raise InputError(f"the member {member[:50]!r} must be {topics.ID_RULE}")
        if len(name) > MAX_NAME_LENGTH or not name.isprintable():
            raise InputError(f"a device's name must be one line of at most {MAX_NAME_LENGTH} characters")
        row = Enrolment(
            device_id, name, kind, rated_w, hash_password(password), now, None, member or device_id
        )
        try:
            with self._engine.begin() as connection:
                connection.execute(insert(devices).values(asdict(row)))
                _count_change(connection)
        except IntegrityError:
            raise InputError(
                f"the device id {device_id!r} is taken, even if revoked; for its settings, see device renew"
            ) from None

    def get(self, device_id: str) -> Enrolment:
        known = {device.id: device for device in self.all()}
        if device_id not in known:
            hint = did_you_mean(device_id, known)
            raise InputError(
                f"no device {device_id!r}; {hint if hint.endswith('?') else 'see wattbid device list'}"
            )
        return known[device_id]

    def set_password(self, device_id: str, password: str) -> None:
        with self._engine.begin() as connection:
            own = update(devices).where(devices.c.id == device_id)
            connection.execute(own.values(password_hash=hash_password(password)))
            _count_change(connection)

    def revoke(self, device_id: str, now: int) -> None:
        self.get(device_id)
        with self._engine.begin() as connection:
            active = (devices.c.id == device_id) & devices.c.revoked.is_(None)
            connection.execute(update(devices).where(active).values(revoked=now))
            _count_change(connection)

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

    def all(self) -> list[Enrolment]:
        with self._engine.connect() as connection:
            return [Enrolment(**row) for row in connection.execute(select(devices).order_by("id")).mappings()]

    def of_member(self, member: str) -> list[Enrolment]:
        """The revoked too."""
        query = select(devices).where(devices.c.member == member).order_by("id")
        with self._engine.connect() as connection:
            return [Enrolment(**row) for row in connection.execute(query).mappings()]

    def active(self) -> list[Enrolment]:
        return [device for device in self.all() if device.revoked is None]


def _count_change(connection: Connection) -> None:
    first = upsert(connection, changes).values(name=devices.name, count=1)
    connection.execute(
        first.on_conflict_do_update(index_elements=["name"], set_={"count": changes.c["count"] + 1})
    )
