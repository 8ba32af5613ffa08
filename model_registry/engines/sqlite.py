"""SQLite, in WAL mode."""

import os
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext
from pathlib import Path

import sqlalchemy as sa

from model_registry.engines.deadlines import Deadlines

_TRY_MILLISECONDS = 100
_NEARLY_NO_BYTES = 2**20


class Sqlite:
    def __init__(self, url: sa.URL, deadlines: Deadlines) -> None:
        self._deadlines, self._file = deadlines, Path(url.database or "")
        # Left to itself the driver begins a transaction only at the first write, and never for DDL.
        options = {"timeout": deadlines.read_seconds, "isolation_level": None}
        self.engine = sa.create_engine(url, connect_args=options)
        sa.event.listen(self.engine, "connect", self._configure)

    @contextmanager
    def reading(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            connection.exec_driver_sql("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sa.Connection]:
        with self.engine.connect() as connection:
            connection.begin()
            self._when_free(_driver_of(connection), "BEGIN IMMEDIATE")
            yield connection

    def setting_up(self) -> AbstractContextManager[None]:
        return nullcontext()  # Tables are created under the file's own lock.

    def erase_deleted(self) -> bool:
        """Rebuild the file, since its free space can hold old copies of rows, and empty the WAL."""
        with self.engine.connect() as connection:
            driver = _driver_of(connection)
            # A rebuild passes through the WAL, which can't be emptied beneath a reader.
            if not _empty_wal(driver):
                return False
            size = self._file.stat().st_size if self._file.is_file() else 0
            if size and (self._free_bytes() < 2 * size or _free_for_a_copy() < size):
                return False
            self._when_free(driver, "VACUUM")
            return _empty_wal(driver)

    def is_disk_full(self, error: BaseException) -> bool:
        name = getattr(error, "sqlite_errorname", "")
        # With no room for the files beside the database, SQLite reports only that they failed.
        is_vague = name.startswith(("SQLITE_IOERR", "SQLITE_CANTOPEN"))
        return name == "SQLITE_FULL" or (
            is_vague and self._file.parent.is_dir() and self._free_bytes() < _NEARLY_NO_BYTES
        )

    def _free_bytes(self) -> int:
        return shutil.disk_usage(self._file.parent).free

    def _configure(self, driver: sqlite3.Connection, _record: object) -> None:
        driver.execute("PRAGMA foreign_keys = ON")
        self._when_free(driver, "PRAGMA journal_mode = WAL")
        driver.execute("PRAGMA secure_delete = ON")

    def _when_free(self, driver: sqlite3.Connection, statement: str) -> None:
        """Wait for the lock in short tries.

        SQLite's own wait can't be cut short, and is skipped when processes race to put a new file
        into WAL mode.
        """
        deadlines, since = self._deadlines, time.monotonic()
        driver.execute(f"PRAGMA busy_timeout = {_TRY_MILLISECONDS}")
        try:
            while True:
                try:
                    driver.execute(statement)
                    return
                except sqlite3.OperationalError as error:
                    is_busy = error.sqlite_errorname.startswith("SQLITE_BUSY")
                    if not is_busy or deadlines.has_passed(since, deadlines.write_seconds):
                        raise
                    time.sleep(0.005)
        finally:
            driver.execute(f"PRAGMA busy_timeout = {round(1000 * deadlines.read_seconds)}")


def _free_for_a_copy() -> int:
    """The room in the first folder that SQLite would use for a temporary file."""
    named = (os.environ.get(each, "") for each in ("SQLITE_TMPDIR", "TMPDIR"))
    folders = (*named, "/var/tmp", "/usr/tmp", tempfile.gettempdir(), ".")
    return shutil.disk_usage(next((x for x in folders if os.access(x, os.W_OK)), ".")).free


def _driver_of(connection: sa.Connection) -> sqlite3.Connection:
    driver = connection.connection.driver_connection
    assert isinstance(driver, sqlite3.Connection)
    return driver


def _empty_wal(driver: sqlite3.Connection) -> bool:
    with closing(driver.execute("PRAGMA wal_checkpoint(TRUNCATE)")) as result:
        is_blocked, *_ = result.fetchone()
    return not is_blocked
