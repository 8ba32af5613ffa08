"""Logs as lines of JSON on standard error. None holds a request's body, path or key."""

import logging
import sys
import threading
import traceback
from collections import deque
from contextlib import AbstractContextManager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

import orjson

from app.background import in_background
from tailquote.messages import spelled

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)

_FLUSH_SECONDS = 0.1
_MOST_WAITING = 50_000
# A pipe takes this much at once, so the lines of several processes never mix.
_ATOMIC_BYTES = 4096


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": datetime.fromtimestamp(record.created, UTC),
            "level": record.levelname.lower(),
            "message": spelled(record.getMessage()).strip().encode(errors="replace").decode(),
        }
        if identifier := request_id.get():
            line["request_id"] = identifier
        if record.exc_info and (error := record.exc_info[1]):
            # An unforeseen exception's text may quote a rating factor, so only its place is given.
            line["error"] = type(error).__name__
            line["stack"] = [
                f"{frame.filename}:{frame.lineno} {frame.name}"
                for frame in traceback.extract_tb(error.__traceback__)
            ]
        return orjson.dumps(line).decode()


def log_config(level: str) -> dict[str, Any]:
    """The logging configuration, for `logging.config.dictConfig`."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": f"{__name__}.JsonFormatter"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json"}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": level.upper()} for name in ("app", "uvicorn.error")},
    }


class AccessLog:
    """A line for each request, written by a thread so that a slow reader never holds up a quote."""

    def __init__(self) -> None:
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)

    def add(self, **fields: object) -> None:
        line = {"time": datetime.now(UTC), "level": "info", "message": "request", **fields}
        self._waiting.append(orjson.dumps(line, option=orjson.OPT_APPEND_NEWLINE))

    def writing(self) -> AbstractContextManager[None]:
        def write(stopped: threading.Event) -> None:
            while not stopped.wait(_FLUSH_SECONDS):
                self._flush()
            self._flush()

        return in_background("access-log", write, wait=2)

    def _flush(self) -> None:
        while self._waiting:
            lines = self._waiting.popleft()
            while self._waiting and len(lines) + len(self._waiting[0]) <= _ATOMIC_BYTES:
                lines += self._waiting.popleft()
            with suppress(OSError, ValueError):
                sys.stderr.write(lines.decode())
                sys.stderr.flush()
