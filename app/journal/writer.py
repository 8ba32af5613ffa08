"""Write the journal from a thread, so that a slow or full disk never holds up a quote."""

import logging
import os
import secrets
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from app.background import in_background
from app.journal.entries import FILE_PATTERN, Exchange
from app.monitoring.metrics import ServerMetrics
from tailquote.errors import TailquoteError
from tailquote.settings import Settings

MOST_WAITING_BYTES = 64 * 2**20
_BYTES_BESIDE_THE_BODIES = 1000
_FLUSH_SECONDS = 0.25
_SHUTDOWN_SECONDS = 5
_EXPIRY_CHECK_SECONDS = 3600
_BYTES_IN_A_WRITE = 2**18

logger = logging.getLogger(__name__)


def prepare_folder(settings: Settings) -> None:
    """Make the journal's folder, if there is to be one, and check that it can be written to."""
    if settings.journal is None:
        return
    try:
        folder = settings.journal.expanduser()
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise TailquoteError(
            f"Can't keep the journal in {settings.journal}: {error.strerror}. "
            "Set TAILQUOTE_JOURNAL to a folder that you can write to."
        ) from error


class JournalWriter:
    """One process's files. Every exchange that is added is counted, as written or as lost."""

    def __init__(self, settings: Settings, metrics: ServerMetrics) -> None:
        assert settings.journal is not None
        self._settings, self._metrics = settings, metrics
        self._folder = settings.journal.expanduser().absolute()
        # Not the process id, which is the same in every container that shares the folder.
        self._process = secrets.token_hex(4)
        self._file: Path | None = None
        self._day, self._serial, self._file_bytes = "", 0, 0
        self._lock = threading.Lock()
        self._waiting: list[Exchange] = []
        self._held_bytes = self._waiting_bytes = self._unwritten = self._turned_away = 0
        self._is_failing = False

    def add(self, exchange: Exchange) -> None:
        size = sum(map(len, exchange.request + exchange.reply), _BYTES_BESIDE_THE_BODIES)
        with self._lock:
            # The last one in may pass the limit, so that no batch is too large to be recorded.
            if self._held_bytes < MOST_WAITING_BYTES:
                self._waiting.append(exchange)
                self._held_bytes += size
                self._waiting_bytes += size
                return
            self._turned_away += 1
        self._metrics.journal_lost.inc()

    @contextmanager
    def writing(self) -> Iterator[None]:
        prepare_folder(self._settings)

        def write(stopped: threading.Event) -> None:
            next_check = 0.0
            while not stopped.wait(_FLUSH_SECONDS):
                self.flush()
                if time.monotonic() >= next_check:
                    self.delete_expired()
                    next_check = time.monotonic() + _EXPIRY_CHECK_SECONDS
            self.flush()

        try:
            with in_background("journal", write, _SHUTDOWN_SECONDS):
                yield
        finally:
            if left := len(self._waiting) + self._unwritten:
                logger.error("The journal's disk is not answering: %d requests are lost.", left)

    def flush(self) -> None:
        with self._lock:
            taken, size, turned_away = self._waiting, self._waiting_bytes, self._turned_away
            self._waiting, self._waiting_bytes, self._turned_away = [], 0, 0
        if turned_away:
            logger.error("The journal fell behind, and lost %d requests.", turned_away)
        self._unwritten = len(taken)
        try:
            for lines in _in_runs(taken):
                self._append(b"".join(lines))
                self._unwritten -= len(lines)
                self._metrics.journal_written.inc(len(lines))
                self._is_failing = False
        except Exception as error:  # Whatever goes wrong, the thread must live on.
            self._metrics.journal_lost.inc(self._unwritten)
            if not self._is_failing:
                cause = error.strerror if isinstance(error, OSError) else type(error).__name__
                logger.error("The journal can't be written, and is losing requests: %s.", cause)
            self._is_failing, self._unwritten = True, 0
        with self._lock:
            self._held_bytes -= size

    def delete_expired(self) -> None:
        """Delete every process's expired files, since one that has stopped can't delete its own."""
        if days := self._settings.journal_days:
            for file in self._folder.glob(f"{FILE_PATTERN}*"):
                try:
                    if file.stat().st_mtime < time.time() - days * 86_400:
                        file.unlink()
                except FileNotFoundError:
                    pass  # Another process was first.
                except OSError as error:
                    logger.error("Can't delete the expired %s: %s.", file.name, error.strerror)

    def _append(self, content: bytes) -> None:
        day = f"{datetime.now(UTC):%Y%m%d}"
        is_full = self._file_bytes >= self._settings.journal_file_mib * 2**20
        if self._file is None or is_full or day != self._day:
            self._day, self._serial, self._file_bytes = day, self._serial + 1, 0
            self._file = self._folder / f"quotes-{day}-{self._process}-{self._serial:05}.jsonl"
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        # Opened each time, so that nothing is written to a file that has been moved or deleted.
        with open(self._file, "ab", buffering=0, opener=_open_privately) as file:
            start, rest = file.tell(), memoryview(content)
            try:
                while rest:
                    rest = rest[file.write(rest) :]
            except OSError:
                with suppress(OSError):
                    file.truncate(start)  # Half a line would spoil the next one too.
                raise
        self._file_bytes += len(content)


def _in_runs(exchanges: list[Exchange]) -> Iterator[list[bytes]]:
    lines: list[bytes] = []
    size = 0
    for exchange in exchanges:
        lines.append(exchange.line())
        size += len(lines[-1])
        if size >= _BYTES_IN_A_WRITE:
            yield lines
            lines, size = [], 0
    if lines:
        yield lines


def _open_privately(path: str, flags: int) -> int:
    return os.open(path, flags, 0o600)
