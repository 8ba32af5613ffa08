"""Transactions on SQLite or PostgreSQL. Every difference between the two is in this file."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime

import sqlalchemy as sa

from model_registry.errors import DatabaseUnavailableError

_LOCK_WAIT_SECONDS = 30
_IDLE_WRITER_SECONDS = 60
_CONNECT_SECONDS = 5
# Any number serves, so long as every process uses the same one.
_POSTGRES_WRITE_LOCK = int.from_bytes(b"tailquot")


class Database:
    def __init__(self, url: str) -> None:
        self._url = _parse(url)
        self._is_sqlite = self._url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self._url) if self._is_sqlite else _postgres_engine(self._url)

    def __str__(self) -> str:
        # The query string is left out because it, too, can hold a password.
        return self._url.set(query={}).render_as_string(hide_password=True)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        """A transaction that sees one moment, and neither waits for writers nor holds them up."""
        with self._connection() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        """A transaction that runs alone among writers, and commits unless the block raises.

        Writes are rare and short, so one lock for all of them costs nothing, and lets each read
        the state (the last version number, say) and act on it with no race.
        """
        with self._connection() as connection:
            if self._is_sqlite:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                connection.exec_driver_sql(f"SET LOCAL lock_timeout = '{_LOCK_WAIT_SECONDS}s'")
                # A process that freezes, or loses its network, must not keep the lock for good.
                connection.exec_driver_sql(
                    f"SET LOCAL idle_in_transaction_session_timeout = '{_IDLE_WRITER_SECONDS}s'"
                )
                connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_POSTGRES_WRITE_LOCK})")
            yield connection
            connection.commit()

    def close(self) -> None:
        self.engine.dispose()

    @contextmanager
    def _connection(self) -> Iterator[sa.Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except sa.exc.IntegrityError:
            raise  # A fault in this program, not in the database.
        except (sa.exc.DBAPIError, sa.exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            raise DatabaseUnavailableError(f"Can't use the database {self}: {cause}") from error


def shared_time(connection: sa.Connection) -> datetime:
    """Now, by the one clock that every process on this database shares."""
    if connection.dialect.name == "sqlite":
        return datetime.now(UTC)
    return in_utc(connection.execute(sa.select(sa.func.clock_timestamp())).scalar_one())


def in_utc(moment: datetime) -> datetime:
    # SQLite drops the zone of the UTC times that it is given; PostgreSQL answers in its own zone.
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _parse(text: str) -> sa.URL:
    advice = "Use sqlite:///PATH or postgresql://USER@HOST/DATABASE."
    try:
        url = sa.make_url(text)
    except (sa.exc.ArgumentError, ValueError):
        raise DatabaseUnavailableError(f"The database URL can't be read. {advice}") from None
    if url.drivername in {"postgres", "postgresql", "postgresql+psycopg"}:
        return url.set(drivername="postgresql+psycopg")
    if url.drivername in {"sqlite", "sqlite+pysqlite"} and not url.host:
        return url
    raise DatabaseUnavailableError(f"This {url.drivername!r} URL is not supported. {advice}")


def _postgres_engine(url: sa.URL) -> sa.Engine:
    # Without these, a database that vanishes with no reset would hold a caller for many minutes.
    defaults = {
        "connect_timeout": str(_CONNECT_SECONDS),
        "keepalives_idle": "10",
        "keepalives_interval": "3",
        "tcp_user_timeout": "20000",
    }
    # Pinging lets a server carry on, with no restart, once its database is back.
    return sa.create_engine(url.set(query={**defaults, **url.query}), pool_pre_ping=True)


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    # Left to itself the driver begins a transaction only at the first write, and never for DDL.
    options = {"timeout": _LOCK_WAIT_SECONDS, "isolation_level": None}
    engine = sa.create_engine(url, connect_args=options)
    sa.event.listen(engine, "connect", _configure_sqlite)
    return engine


def _configure_sqlite(connection: sqlite3.Connection, _record: object) -> None:
    connection.execute("PRAGMA foreign_keys = ON")
    # When processes race to put a new file into WAL mode, SQLite fails the losers at once
    # instead of applying the busy timeout.
    deadline = time.monotonic() + _LOCK_WAIT_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if not error.sqlite_errorname.startswith("SQLITE_BUSY") or time.monotonic() > deadline:
                raise
            time.sleep(0.02)
