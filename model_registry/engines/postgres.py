"""PostgreSQL. Nothing outlasts a transaction, so PgBouncer may pool in transaction mode."""

import math
import time
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import psycopg
import sqlalchemy as sa

from model_registry.engines.deadlines import Deadlines
from model_registry.errors import DatabaseUnavailableError

_IDLE_TRANSACTION_SECONDS = 60
# The server gives up on a lock first, since its error names the cause and keeps the connection.
_MARGIN_SECONDS = 0.5
# A hundred migrations on a busy disk can take over a minute.
_SET_UP_SECONDS = 600
# Any numbers serve, so long as every process uses the same ones.
_WRITE_LOCK, _SET_UP_LOCK = int.from_bytes(b"tailquot"), int.from_bytes(b"tq-setup")

# Not kept on the connection, because the pool pings one before it hands it over.
_is_reading = ContextVar("is_reading", default=False)


class Postgres:
    def __init__(self, url: sa.URL, deadlines: Deadlines) -> None:
        self._deadlines = deadlines
        defaults = {
            "connect_timeout": str(math.ceil(deadlines.read_seconds)),
            "keepalives_idle": "10",
            "keepalives_interval": "3",
            "tcp_user_timeout": "20000",
            # Otherwise a SQL_ASCII database answers in bytes.
            "client_encoding": "utf8",
        }
        try:
            self.engine = sa.create_engine(
                url.set(query={**defaults, **url.query}),
                # Pinging lets a server carry on, with no restart, once its database is back.
                pool_pre_ping=True,
                pool_timeout=deadlines.read_seconds,
                # A prepared statement stays on a connection that PgBouncer lends to others.
                connect_args={"prepare_threshold": None},
            )
        except sa.exc.ArgumentError as error:
            raise DatabaseUnavailableError(f"The database URL can't be read: {error}.") from None
        # Not the do_connect event, since answering it would hide later listeners.
        self.engine.dialect.connect = self._connect  # type: ignore[method-assign]

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        before = _is_reading.set(True)
        try:
            with self.engine.connect() as connection:
                connection.execution_options(isolation_level="REPEATABLE READ")
                connection.exec_driver_sql(_limits(self._deadlines.read_seconds))
                yield connection
        finally:
            _is_reading.reset(before)

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            connection.exec_driver_sql(_limits(self._deadlines.write_seconds))
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_WRITE_LOCK})")
            # A writer that now waits for a table holds up all the others, a revocation among them.
            connection.exec_driver_sql(_limits(self._deadlines.read_seconds))
            yield connection

    @contextmanager
    def setting_up(self) -> Iterator[None]:
        # Polled, because CREATE INDEX CONCURRENTLY would wait for a statement that was blocked.
        attempt, since = f"SELECT pg_try_advisory_xact_lock({_SET_UP_LOCK})", time.monotonic()
        with self.engine.connect() as connection:
            connection.exec_driver_sql(_limits(self._deadlines.read_seconds, _SET_UP_SECONDS))
            while not connection.exec_driver_sql(attempt).scalar():
                if self._deadlines.has_passed(since, _SET_UP_SECONDS):
                    raise sa.exc.TimeoutError("another process is still creating its tables")
                time.sleep(0.05)
            yield

    def erase_deleted(self) -> bool:
        return True  # Its files are the server's, which clears them as it vacuums.

    def is_disk_full(self, error: BaseException) -> bool:
        return isinstance(error, psycopg.errors.DiskFull) or "No space left on device" in str(error)

    def _connect(self, *given: Any, **named: Any) -> Any:
        connection = _TimedConnection.connect(*given, **named)
        connection.deadlines = self._deadlines
        return connection


def _limits(lock_seconds: float, idle_seconds: int = _IDLE_TRANSACTION_SECONDS) -> str:
    # A process that freezes, or loses its network, must not keep its locks for good.
    return (
        f"SET LOCAL lock_timeout = {math.ceil(1000 * lock_seconds)}; "
        f"SET LOCAL idle_in_transaction_session_timeout = '{idle_seconds}s'"
    )


class _TimedConnection(psycopg.Connection[Any]):
    """A connection that closes itself when the server falls silent.

    Nothing else would: a frozen server applies no timeout, and its host still answers keepalives.
    """

    deadlines = Deadlines()

    def wait(self, gen: Any, *given: Any, **named: Any) -> Any:
        return super().wait(self._until_silent(gen), *given, **named)

    def _until_silent(self, exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """Relay an exchange until it times out. psycopg sends in readiness, or 0 after idling."""
        deadlines, heard_at = self.deadlines, time.monotonic()
        seconds = deadlines.read_seconds if _is_reading.get() else deadlines.write_seconds
        try:
            wanted = next(exchange)
            while True:
                if ready := (yield wanted):
                    heard_at = time.monotonic()
                elif deadlines.has_passed(heard_at, seconds + _MARGIN_SECONDS):
                    self.pgconn.finish()
                    waited = time.monotonic() - heard_at
                    raise psycopg.OperationalError(f"it gave no answer for {waited:.1f} seconds")
                wanted = exchange.send(ready)
        except StopIteration as end:
            return end.value
