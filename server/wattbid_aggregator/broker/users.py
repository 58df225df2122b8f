"""Users and their rules, as Mosquitto's dynamic security plugin spells them.

Each user has a role of its own, since Mosquitto 2.0 loads a shared role in quadratic time.
"""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..store.devices import Enrolment, pbkdf2_hash
from .access import device_topics
from .login import Login

STAMP_PREFIX = "wattbid-"  # marks a user as ours
_STAMP_FORMAT = 1


class Stamps(NamedTuple):
    """Digests that Mosquitto keeps with a user and lists on request, which tell what it has."""

    password: str
    rules: str


@dataclass(frozen=True, slots=True)
class User:
    name: str
    pbkdf2_hash: str
    publish: list[str]
    subscribe: list[str]
    password: str | None = field(default=None, repr=False)  # known for the site's own logins

    def stamps(self) -> Stamps:
        return Stamps(_stamp(self.pbkdf2_hash), _stamp(" ".join([*self.publish, "|", *self.subscribe])))

    def client(self) -> dict[str, Any]:
        """All but its password."""
        password, rules = self.stamps()
        roles = [{"rolename": self.name}]
        return {"username": self.name, "textname": password, "textdescription": rules, "roles": roles}

    def role(self) -> dict[str, Any]:
        """Delivery is checked too: whoever takes another's client id inherits its subscriptions."""
        rights = (
            ("publishClientSend", self.publish),
            ("subscribePattern", self.subscribe),
            ("publishClientReceive", self.subscribe),
        )
        acls = [{"acltype": right, "topic": each, "allow": True} for right, some in rights for each in some]
        return {"rolename": self.name, "acls": acls}


def own_user(login: Login, publish: list[str], subscribe: list[str]) -> User:
    """Its salt is fixed, so that every process works out the same stamp."""
    name, password = str(login.username), str(login.password)
    salt = hashlib.sha256(name.encode()).digest()[:12]
    return User(name, pbkdf2_hash(password, salt), publish, subscribe, password)


def device_users(site: str, devices: Sequence[Enrolment]) -> Iterator[User]:
    """Of those whose password Mosquitto can check."""
    homes = defaultdict(list)
    for device in devices:
        homes[device.member].append(device)
    for device in devices:
        if device.pbkdf2_hash:
            yield User(device.id, device.pbkdf2_hash, *device_topics(site, device, homes[device.member]))


def _stamp(text: str) -> str:
    return f"{STAMP_PREFIX}{_STAMP_FORMAT}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"
