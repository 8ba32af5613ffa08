"""Repeat a read of the registry in the background, and know how long ago it last worked."""

import logging
import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager

from app.background import in_background
from model_registry.errors import RegistryError

# A database that hangs must not hold up a shutdown.
_JOIN_SECONDS = 0.5

logger = logging.getLogger(__name__)


class Poll:
    def __init__(self, subject: str, read: Callable[[], None], read_seconds: float) -> None:
        self._subject, self._read, self._read_seconds = subject, read, read_seconds
        self._read_at = time.monotonic()
        self._overdue_after = math.inf
        self._has_failed = False

    @property
    def age(self) -> float:
        """Seconds since the last good read."""
        return time.monotonic() - self._read_at

    @property
    def is_behind(self) -> bool:
        """Whether the last read failed or is overdue, since one that hangs has not yet failed."""
        return self._has_failed or self.age > self._overdue_after

    def run(self) -> None:
        self._read()
        self._read_at = time.monotonic()
        if self._has_failed:
            logger.info("Following the registry's %s again.", self._subject)
        self._has_failed = False

    def repeating(self, interval: float) -> AbstractContextManager[None]:
        def repeat(stopped: threading.Event) -> None:
            while not stopped.wait(interval):
                self._run_and_log()

        self._overdue_after = interval + self._read_seconds
        return in_background(f"poll-{self._subject}", repeat, _JOIN_SECONDS)

    def _run_and_log(self) -> None:
        # Whatever goes wrong, the poll must live on, or this process would go stale for good.
        try:
            self.run()
        except Exception as error:
            if not self._has_failed:
                unexpected = not isinstance(error, RegistryError)
                message = "Serving the %s in memory. %s"
                logger.error(message, self._subject, error, exc_info=unexpected)
            self._has_failed = True
