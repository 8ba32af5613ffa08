"""Threads kept for waiting on the database, so that one that hangs takes no others."""

import time
from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread

from model_registry.engines.deadlines import Deadlines
from model_registry.errors import DatabaseUnavailableError

Result = TypeVar("Result")


class DatabaseThreads:
    def __init__(self, count: int, deadlines: Deadlines, is_down: Callable[[], bool]) -> None:
        self._limiter, self._deadlines, self._is_down = CapacityLimiter(count), deadlines, is_down
        self._calls = 0

    async def run(self, work: Callable[[], Result]) -> Result:
        queued_at, deadlines = time.monotonic(), self._deadlines
        must_wait = self._calls >= self._limiter.total_tokens

        def unless_overdue() -> Result:
            # Otherwise each request in the queue would wait out a deadline of its own, in turn.
            seconds = deadlines.read_seconds if self._is_down() else deadlines.write_seconds
            if must_wait and time.monotonic() - queued_at > seconds:
                raise DatabaseUnavailableError("Earlier requests were waiting for the database.")
            return work()

        self._calls += 1
        try:
            return await to_thread.run_sync(unless_overdue, limiter=self._limiter)
        finally:
            self._calls -= 1
