"""API keys. Only a hash of each is stored, and a name is never used twice."""

import hashlib
import re
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Literal

from model_registry.database import Database, in_utc
from model_registry.errors import RegistryError
from model_registry.tables import api_keys

Role = Literal["price", "metrics", "quote", "admin"]

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.@-]{0,63}")


class ApiKeyError(RegistryError):
    """A key can't be made or revoked under the name given."""


@dataclass(frozen=True)
class ApiKey:
    name: str
    role: Role
    created_at: datetime
    revoked_at: datetime | None


@dataclass(frozen=True)
class KeyRing:
    by_digest: Mapping[str, ApiKey]
    """The keys. Revoked ones stay, so that revoking the last does not open the server."""
    standing: Literal["current", "stale", "expired"] = "current"
    """How far the keys are trusted. A server that can't read them can't know of a revocation."""

    def holder(self, secret: bytes) -> ApiKey | None:
        key = self.by_digest.get(_digest(secret))
        return key if key and key.revoked_at is None else None

    @property
    def in_force(self) -> list[ApiKey]:
        return [key for key in self.by_digest.values() if key.revoked_at is None]


def read_keys(database: Database) -> KeyRing:
    with database.reading() as connection:
        rows = connection.execute(api_keys.select().order_by(api_keys.c.created_at)).all()
    return KeyRing(
        {
            row.digest: ApiKey(
                row.name,
                row.role,
                in_utc(row.created_at),
                row.revoked_at and in_utc(row.revoked_at),
            )
            for row in rows
        }
    )


def create_key(database: Database, name: str, role: Role) -> str:
    """Store a new key's hash and return its secret, which can't be had again."""
    if not _NAME.fullmatch(name):
        raise ApiKeyError(
            f"A key can't be named {name[:80]!r}. Use up to 64 letters, digits, _, -, . and @."
        )
    secret = f"tq_{secrets.token_hex(32)}"
    with database.writing() as connection:
        if connection.execute(api_keys.select().filter_by(name=name)).first():
            raise ApiKeyError(
                f"A key has been named {name!r} already. Choose another name, so that the history "
                "of who did what stays clear."
            )
        connection.execute(
            api_keys.insert().values(
                name=name, role=role, digest=_digest(secret.encode()), created_at=datetime.now(UTC)
            )
        )
    return secret


def revoke_key(database: Database, name: str) -> None:
    with database.writing() as connection:
        if not (
            _NAME.fullmatch(name)
            and connection.execute(api_keys.select().filter_by(name=name)).first()
        ):
            raise ApiKeyError("No key has that name. See 'tailquote keys list'.")
        standing = api_keys.update().filter_by(name=name, revoked_at=None)
        connection.execute(standing.values(revoked_at=datetime.now(UTC)))


def _digest(secret: bytes) -> str:
    # A secret is 256 random bits, so a slow hash would add nothing but time to every quote.
    return hashlib.sha256(secret).hexdigest()
