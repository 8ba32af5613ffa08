"""Carry a fit's progress to the database from a thread, so that an outage never holds a fit up."""

import re
import threading
from collections import deque
from contextlib import AbstractContextManager, suppress

from app.background import in_background
from app.jobs.worker.job_lock import JobLock
from model_registry.errors import DatabaseUnavailableError

_NUMBERS = re.compile(r"-?[0-9][0-9.,]*")


class JobWithdrawn(BaseException):
    """A signal that unwinds an unwanted fit. Like an interrupt, it is not to be recovered from."""


class Reporter:
    def __init__(self, lock: JobLock, stopping: threading.Event) -> None:
        self._lock, self._stopping = lock, stopping
        self._activity, self._share = "Starting", 0.0
        self._stages: set[str] = set()
        self._unsent: deque[str] = deque()
        self._is_withdrawn = False

    def progress(self, activity: str, share: float) -> None:
        if self._is_withdrawn or self._stopping.is_set():
            raise JobWithdrawn
        # Early stopping can only guess how far it has to go, and only publishing completes a job.
        self._activity, self._share = activity, min(max(self._share, share), 0.99)
        # The log gets a line for each stage, and not for each of its epochs.
        if (stage := _NUMBERS.sub("", activity)) not in self._stages:
            self._stages.add(stage)
            self.note(activity)

    def note(self, line: str) -> None:
        self._unsent.append(line)

    def sending(self, interval: float) -> AbstractContextManager[None]:
        def keep_sending(ending: threading.Event) -> None:
            while not ending.wait(interval):
                with suppress(DatabaseUnavailableError):
                    self.send()

        return in_background("job-progress", keep_sending)

    def send(self) -> None:
        lines = list(self._unsent.copy())
        self._is_withdrawn = not self._lock.report(self._activity, self._share, lines)
        for _ in lines:
            self._unsent.popleft()
