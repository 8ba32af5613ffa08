"""Bound the heavy work in a process, so that its memory holds and single quotes keep moving.

A request with a large body takes a *place* in the queue before that body is read, and is refused
if there is none. It then waits for a *turn* to be parsed and priced. Keeping the two apart means
that a slow client holds up no work. Every request has a `Ticket`, so a new route is covered with
no code of its own, and a request that is small and quick never uses it.
"""

import asyncio
from collections.abc import Callable, Mapping
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from starlette.requests import Request
from starlette.types import Message, Receive, Scope

from app.api.errors.problem import ProblemError, RetryLaterError
from app.api.limits import LONG_BODY_BYTES, MAX_BODY_BYTES, SMALL_BODY_BYTES
from lossdist.cancellation import checked

Result = TypeVar("Result")

TICKET = "tailquote.ticket"
"""A key in a request's scope."""

# One of the longest requests can take over a gigabyte. The shorter ones need not wait for it.
_LONG_TURNS, _SHORT_TURNS = 1, 2


class WorkQueue:
    """The places and turns of one process. Only its event loop touches it."""

    def __init__(self, most_requests: int, most_bytes: int) -> None:
        self._most_requests, self._most_bytes = most_requests, most_bytes
        self.requests = self.bytes = 0
        self.long_turns = asyncio.Semaphore(_LONG_TURNS)
        self.short_turns = asyncio.Semaphore(_SHORT_TURNS)
        self.threads = CapacityLimiter(_LONG_TURNS + _SHORT_TURNS)

    def has_room(self, more_requests: int, more_bytes: int) -> bool:
        """Whether the queue can take this much more. A lone request fits, or it would starve."""
        requests = self.requests + more_requests
        has_bytes = not more_bytes or self.bytes + more_bytes <= self._most_bytes
        return requests == 1 or (requests <= self._most_requests and has_bytes)


class Ticket:
    """What one request holds of the queue."""

    # Defaults on the class, so that a single quote sets none of them.
    has_place = is_abandoned = False
    _arrived = _reserved = 0
    _turn: asyncio.Semaphore | None = None
    _watching: asyncio.Task[None] | None = None

    def __init__(
        self, queue: WorkQueue, scope: Scope, headers: Mapping[bytes, bytes], receive: Receive
    ) -> None:
        self._queue, self._scope, self._headers, self._receive = queue, scope, headers, receive
        length = headers.get(b"content-length", b"")
        self._declared = int(length) if length.isdigit() else 0
        self._has_more = self._declared > 0 or b"transfer-encoding" in headers

    async def receive(self) -> Message:
        """ASGI's `receive`. A chunked body has no stated size, so its place grows as it arrives."""
        if self._declared > SMALL_BODY_BYTES:
            await self._reserve(self._declared)
        message = await self._next_message()
        if self._arrived > SMALL_BODY_BYTES:
            await self._reserve(self._arrived)
        return message

    async def run(self, work: Callable[[], Result], *, is_long: bool = False) -> Result:
        """Run work in a thread. The turn is kept until the reply, as the work's memory is."""
        await self._reserve(0)
        self._check_wanted()
        queue = self._queue
        is_long = is_long or self._arrived > LONG_BODY_BYTES or self._turn is queue.long_turns
        await self._take_turn(queue.long_turns if is_long else queue.short_turns)
        return await to_thread.run_sync(checked(self._check_wanted, work), limiter=queue.threads)

    def _check_wanted(self) -> None:
        """Raise if nobody is left to read the reply. Work meets this at each `checkpoint`."""
        if self.is_abandoned:
            raise ProblemError(400, "client_gone", "The connection was closed.")

    def replying(self, size: int) -> None:
        """Count the reply in place of the body until it is read. End the turn unless it is huge."""
        if size <= MAX_BODY_BYTES:
            self._end_turn()
        self._queue.bytes += size - self._reserved
        self._reserved = size

    def leave(self) -> None:
        self.replying(0)
        self._queue.requests -= 1
        self.has_place, self.is_abandoned = False, True  # Shutdown may have left work running.
        if self._watching:
            self._watching.cancel()

    async def _next_message(self) -> Message:
        message = await self._receive()
        self._arrived += len(message.get("body", b""))
        self._has_more = message.get("more_body", False)
        if message["type"] == "http.disconnect":
            self.is_abandoned = True
        return message

    async def _reserve(self, size: int) -> None:
        more_requests, more_bytes = int(not self.has_place), max(size - self._reserved, 0)
        if not (more_requests or more_bytes):
            return
        if not self._queue.has_room(more_requests, more_bytes):
            await self._drain_if_closing()
            detail = "The server has all the large requests that it can hold. Send this one again."
            raise RetryLaterError("overloaded", detail)
        self._queue.requests += more_requests
        self._queue.bytes += more_bytes
        self.has_place, self._reserved = True, self._reserved + more_bytes

    async def _drain_if_closing(self) -> None:
        """Read the rest of a body before closing, or the socket resets and the reply is lost."""
        said = self._headers.get(b"connection", b"").lower()
        is_closing = b"close" in said or self._scope["http_version"] == "1.0"
        if is_closing and (self._arrived or b"expect" not in self._headers):
            while self._has_more:
                await self._next_message()

    async def _take_turn(self, turns: asyncio.Semaphore) -> None:
        if self._turn is turns:
            return
        self._end_turn()
        if self._watching is None and not self._has_more:
            self._watching = asyncio.create_task(self._watch())
        waiting = asyncio.create_task(turns.acquire())
        try:
            either = filter(None, (waiting, self._watching))
            await asyncio.wait(either, return_when=asyncio.FIRST_COMPLETED)
        finally:
            if not waiting.cancel():  # It had finished.
                self._turn = turns
        self._check_wanted()

    def _end_turn(self) -> None:
        if self._turn:
            self._turn.release()
            self._turn = None

    async def _watch(self) -> None:
        while not self.is_abandoned:
            await self._next_message()


def ticket_of(request: Request) -> Ticket:
    ticket: Ticket = request.scope[TICKET]
    return ticket
