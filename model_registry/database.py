"""Transactions on SQLite or PostgreSQL. Every wait has a deadline."""

import math
import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import sqlalchemy as sa

from model_registry.engines.backend import Backend
from model_registry.engines.deadlines import Deadlines
from model_registry.engines.sqlite import Sqlite
from model_registry.engines.urls import parse_url, shown
from model_registry.errors import DatabaseUnavailableError, DiskFullError

_FULL_DISK_REMEMBERED_SECONDS = 60


class Database:
    def __init__(self, url: str, deadlines: Deadlines | None = None) -> None:
        self._url, self.deadlines = parse_url(url), deadlines or Deadlines()
        self._backend = _backend_of(self._url, self.deadlines)
        self.engine = self._backend.engine
        self._full_at = -math.inf
        self._has_given_up = False

    def __str__(self) -> str:
        return shown(self._url)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that sees one moment, and neither waits for writers nor holds them up."""
        with self._naming_failures(), self._backend.reading() as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that runs alone among writers, and commits unless the block raises.

        Writes are rare and short, so one lock for all of them costs nothing, and lets each read
        the state (the last version number, say) and act on it with no race.
        """
        with self._naming_failures(), self._backend.writing() as connection:
            yield connection
            connection.commit()

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        """Take turns with other processes at creating a library's tables, on other connections."""
        with self._naming_failures(), self._backend.setting_up():
            yield

    def erase_deleted(self) -> bool:
        """Clear deleted rows out of SQLite's files. False if it must be tried again."""
        with self._naming_failures():
            return self._backend.erase_deleted()

    @property
    def was_lately_full(self) -> bool:
        return time.monotonic() - self._full_at < _FULL_DISK_REMEMBERED_SECONDS

    def stop_waiting(self) -> None:
        """Shorten every wait, and after one failure try no more, for a process that must end."""
        self.deadlines.is_stopping = True

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _naming_failures(self) -> Iterator[None]:
        if self._has_given_up:
            raise DatabaseUnavailableError(f"Gave up on the database {self}, in order to stop.")
        try:
            yield
        except sa.exc.IntegrityError:
            raise  # A fault in this program, not in the database.
        except (sa.exc.DBAPIError, sa.exc.TimeoutError, sqlite3.Error) as error:
            self._has_given_up = self.deadlines.is_stopping
            original = getattr(error, "orig", None) or error
            if self._backend.is_disk_full(original):
                self._full_at = time.monotonic()
                raise DiskFullError(
                    f"The disk of the database {self} is full. Free some space, and try again."
                ) from error
            cause = str(original).strip().partition("\n")[0]
            raise DatabaseUnavailableError(f"Can't use the database {self}: {cause}") from error


def shared_time(connection: sa.Connection) -> datetime:
    """Now, by the one clock that every process on this database shares."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    return in_utc(connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one())


def in_utc(moment: datetime) -> datetime:
    # SQLite drops the zone of the UTC times that it is given; PostgreSQL answers in its own zone.
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _backend_of(url: sa.URL, deadlines: Deadlines) -> Backend:
    if url.get_backend_name() == "sqlite":
        return Sqlite(url, deadlines)
    from model_registry.engines.postgres import Postgres  # Its driver is slow to import.

    return Postgres(url, deadlines)
