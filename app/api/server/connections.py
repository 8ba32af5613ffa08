"""Close connections that have stalled, and keep their number under the limit on open files.

uvicorn times only the pause after a reply. A connection that sends nothing, or half a request,
would hold its file for ever, and needs no key to do it.
"""

import asyncio
import sys
from functools import cache

from uvicorn.protocols.http.httptools_impl import STATUS_LINE

from app.api.errors.problem import ProblemError, RetryLaterError
from app.api.server.h2c_workaround import UpgradeDecliningProtocol
from app.api.server.one_write import OneWriteProtocol
from tailquote.settings import Settings

_MOST_CONNECTIONS = 10_000
# For the database, the logs and uploads on their way to disk.
_SPARE_FILES = 256
_MOST_HEADER_BYTES = 2**20
# Less of a body than this is no progress, or a byte now and then would hold a place for ever.
_PROGRESS_BYTES = 2**16
_CHECKS_PER_TIMEOUT = 4
_DISCARD_PAUSE_SECONDS = 0.005


@cache
def _stall_seconds() -> float:
    return Settings.read().stall_seconds


def _most_connections() -> int:
    if sys.platform == "win32":
        return _MOST_CONNECTIONS
    import resource

    files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    if files == resource.RLIM_INFINITY:
        return _MOST_CONNECTIONS
    return min(max(files - _SPARE_FILES, files // 2), _MOST_CONNECTIONS)


class GuardedProtocol(UpgradeDecliningProtocol, OneWriteProtocol):
    """A connection that checks itself for stalls now and then, so that no request sets a timer."""

    _is_in_body = False
    _header_bytes = _body_bytes = _unsent = 0

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._progressed = self.loop.time()
        self._check_later()
        if len(self.connections) > (most := _most_connections()):
            self._make_room(most)

    def connection_lost(self, exc: Exception | None) -> None:
        self._timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        if self._is_in_headers():
            self._header_bytes += len(data)
            if self._header_bytes > _MOST_HEADER_BYTES:
                self._end(ProblemError(431, "headers_too_large", "Headers may hold 1 MiB."))

    def on_headers_complete(self) -> None:
        self._is_in_body, self._header_bytes, self._progressed = True, 0, self.loop.time()
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._body_bytes += len(body)
        if self._body_bytes >= _PROGRESS_BYTES:
            self._body_bytes, self._progressed = 0, self.loop.time()
        super().on_body(body)
        if self.cycle.response_complete and not self.flow.read_paused:
            # A refused body is thrown away. At full speed, a few would take over the event loop.
            self.flow.pause_reading()
            self.loop.call_later(_DISCARD_PAUSE_SECONDS, self._resume_discarding)

    def on_message_complete(self) -> None:
        self._is_in_body = False
        super().on_message_complete()

    def resume_writing(self) -> None:
        self._progressed = self.loop.time()
        super().resume_writing()

    def _resume_discarding(self) -> None:
        if not self.transport.is_closing():
            self.flow.resume_reading()

    def _is_in_headers(self) -> bool:
        return self.scope is not None and (self.cycle is None or self.scope is not self.cycle.scope)

    def _is_serving(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _awaits_request(self) -> bool:
        """Whether the next move is the client's, with a request begun or none yet made."""
        if self._is_serving():
            is_held = self.flow.read_paused or self.cycle.waiting_for_100_continue
            return self._is_in_body and not is_held
        return self.cycle is None or self._is_in_body or self._is_in_headers()

    def _check_later(self) -> None:
        self._timer = self.loop.call_later(_stall_seconds() / _CHECKS_PER_TIMEOUT, self._check)

    def _check(self) -> None:
        self._check_later()
        now, unsent = self.loop.time(), self.transport.get_write_buffer_size()
        is_stalled = unsent == self._unsent if unsent else self._awaits_request()
        self._unsent = unsent
        if not is_stalled:
            self._progressed = now
            if not (unsent or self._is_serving() or self.timeout_keep_alive_task):
                # uvicorn stops this timer on any bytes, such as the rest of a refused body.
                self.timeout_keep_alive_task = self.loop.call_later(
                    self.timeout_keep_alive, self.timeout_keep_alive_handler
                )
        elif now - self._progressed >= _stall_seconds():
            detail = f"The rest of the request did not come within {_stall_seconds():g} seconds."
            self._end(ProblemError(408, "request_timeout", detail))

    def _make_room(self, most: int) -> None:
        """Close the quietest tenth, since finding them takes a pass over every connection."""
        live = [
            each
            for each in self.connections
            if isinstance(each, GuardedProtocol) and not each.transport.is_closing()
        ]
        if len(live) <= most:
            return
        idle = [
            each
            for each in live
            if each is not self
            and (each._awaits_request() or not each._is_serving())
            and not each.transport.get_write_buffer_size()
        ]
        idle.sort(key=lambda each: each._progressed)
        for each in idle[: 1 + most // 10] or [self]:
            each._end(RetryLaterError("overloaded", "The server has too many connections."))

    def _end(self, error: ProblemError) -> None:
        """Close at once, and say why if a request is waiting for its reply."""
        is_owed = not self.cycle.response_started if self._is_serving() else self._is_in_headers()
        if is_owed and not (self.transport.is_closing() or self.transport.get_write_buffer_size()):
            reply = error.response({"Connection": "close"})
            headers = b"".join(b"%s: %s\r\n" % header for header in reply.raw_headers)
            self.transport.write(STATUS_LINE[reply.status_code] + headers + b"\r\n" + reply.body)
            if self._is_serving():
                self.cycle.disconnected = True  # So that the route writes no second reply.
        self.transport.abort()
