"""The record of what has been deleted, and by whom. It holds names and ids, and nothing more."""

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Literal

import sqlalchemy as sa

from model_registry.database import Database, in_utc
from model_registry.errors import DatabaseUnavailableError
from model_registry.tables import deletions

Kind = Literal["version", "model", "job", "dataset"]


@dataclass(frozen=True)
class Deletion:
    """A record of a deletion. `name` is a model's name, or an id.

    For a whole model, `version` is the last that it had. `erasure_pending` is true while SQLite's
    files may still hold what was deleted.
    """

    kind: Kind
    name: str
    version: int | None
    deleted_at: datetime
    deleted_by: str
    erasure_pending: bool


def record_deletion(
    connection: sa.Connection, kind: Kind, name: str, by: str, version: int | None = None
) -> Deletion:
    """Record a deletion, in the transaction that deletes. Call `erased` once that has committed."""
    made = Deletion(kind, name, version, datetime.now(UTC), by, erasure_pending=True)
    connection.execute(deletions.insert().values(**vars(made)))
    return made


def erased(database: Database, deletion: Deletion) -> Deletion:
    """The deletion, after a try at erasing it. It stands whether or not that works."""
    with suppress(DatabaseUnavailableError):
        return replace(deletion, erasure_pending=not erase_pending(database))
    return deletion


def erase_pending(database: Database) -> bool:
    """Clear the database's files of all that has been deleted, and say whether that is done."""
    with database.reading() as connection:
        last = connection.scalar(
            sa.select(sa.func.max(deletions.c.id)).where(deletions.c.erasure_pending)
        )
    if last is None:
        return True
    if not database.erase_deleted():
        return False
    with database.writing() as connection:
        done = deletions.update().where(deletions.c.erasure_pending, deletions.c.id <= last)
        connection.execute(done.values(erasure_pending=False))
    return True


def list_deletions(database: Database) -> list[Deletion]:
    """Every deletion, newest first."""
    with database.reading() as connection:
        rows = connection.execute(deletions.select().order_by(deletions.c.id.desc())).all()
    return [
        Deletion(r.kind, r.name, r.version, in_utc(r.deleted_at), r.deleted_by, r.erasure_pending)
        for r in rows
    ]


def last_deleted_version(connection: sa.Connection, name: str) -> int:
    """The highest number that the name has had and lost, or 0."""
    highest = sa.select(sa.func.max(deletions.c.version)).where(deletions.c.name == name)
    return connection.scalar(highest) or 0
