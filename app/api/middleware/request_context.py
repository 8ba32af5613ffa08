"""What surrounds every request: its id, key, admission, metrics and log line."""

import asyncio
import re
import secrets
import time
from itertools import count
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders, State
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.admission import TICKET, Ticket
from app.api.dependencies import CALLER, MODEL, STORE
from app.api.errors.problem import ProblemError, RetryLaterError
from app.api.errors.without_data import ROLE
from app.api.middleware.auth import admit
from app.monitoring.logs import request_id

_GIVEN_ID = re.compile(rb"[A-Za-z0-9._:-]{1,64}")
_PROBES = ("check_health", "check_readiness", "get_metrics")
_CLIENT_GONE = 499  # As nginx logs it.
_REPLY_PIECE_BYTES = 2**20


class RequestMiddleware:
    """The layer around every request: plain ASGI, outside FastAPI's, to see their errors too."""

    def __init__(self, inner: ASGIApp, state: State) -> None:
        self._inner, self._state = inner, state
        self._metrics, self._log = state.metrics, state.access_log
        self._queue = state.work_queue
        self._prefix, self._serial = secrets.token_hex(6), count(1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._inner(scope, receive, send)
            return
        start, headers, status = time.perf_counter(), dict(scope["headers"]), 0
        given = headers.get(b"x-request-id")
        is_usable = given is not None and _GIVEN_ID.fullmatch(given)
        identifier = (
            given.decode() if given and is_usable else f"{self._prefix}-{next(self._serial)}"
        )
        request_id.set(identifier)
        ticket = scope[TICKET] = Ticket(self._queue, scope, headers, receive)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = _CLIENT_GONE if ticket.is_abandoned else message["status"]
                own = (b"x-request-id", identifier.encode())
                message["headers"] = [*message.get("headers", ()), own]
                if status == 307:
                    _make_relative(message, scope)
            elif ticket.has_place:
                ticket.replying(len(message.get("body", b"")))
                await _send_in_pieces(message, send)
                return
            await send(message)

        try:
            await self._destination(scope, headers)(scope, ticket.receive, send_with_id)
        except asyncio.CancelledError:
            # uvicorn cancels what is left when the time allowed for shutting down is over.
            if status:
                raise
            detail = "The server stopped before it had finished this request."
            await RetryLaterError("shutting_down", detail).response()(scope, receive, send_with_id)
        finally:
            if ticket.has_place:
                ticket.leave()
            # It refers to the scope, and collecting such cycles stalls quotes for milliseconds.
            del scope[TICKET]
            self._record(scope, identifier, status or 500, time.perf_counter() - start)

    def _destination(self, scope: Scope, headers: dict[bytes, bytes]) -> ASGIApp:
        client = scope["client"][0] if scope.get("client") else ""
        store = scope[STORE] = self._state.store  # Reading the state is slow, so it is done once.
        try:
            scope[CALLER], scope[ROLE] = admit(
                store and store.keys, scope["method"], _route_path(scope), headers, client
            )
        except ProblemError as error:
            challenge = {"WWW-Authenticate": "Bearer"} if error.problem.status == 401 else None
            return error.response(challenge)
        return self._inner

    def _record(self, scope: Scope, identifier: str, status: int, seconds: float) -> None:
        route, version = scope.get("route"), scope.get(MODEL)
        operation = getattr(route, "name", None) or "other"
        self._metrics.observe(operation, status, version.name if version else "", seconds)
        if self._log and (operation not in _PROBES or status != 200):
            self._log.add(
                request_id=identifier,
                operation=operation,
                status=status,
                ms=int(1e6 * seconds) / 1e3,
                caller=scope.get(CALLER),
                model=version and str(version),
            )


def _route_path(scope: Scope) -> str:
    """The path that the router will match, without the prefix that the app is mounted under."""
    path: str = scope["path"]
    root = scope.get("root_path")
    return path[len(root) :] if root and path.startswith(f"{root}/") else path


async def _send_in_pieces(message: Message, send: Send) -> None:
    """Send a body in pieces: `send` waits only between calls, and a reply is held to its end."""
    body, start = message.get("body", b""), 0
    while len(body) - start > _REPLY_PIECE_BYTES:
        piece = body[start : start + _REPLY_PIECE_BYTES]
        await send({**message, "body": piece, "more_body": True})
        await asyncio.sleep(0)
        start += _REPLY_PIECE_BYTES
    await send({**message, "body": body[start:]} if start else message)


def _make_relative(start: Message, scope: Scope) -> None:
    """Keep the router's redirect for a trailing slash under a proxy's prefix, host and scheme."""
    headers = MutableHeaders(scope=start)
    target, path = urlsplit(headers.get("location", "")), scope["path"]
    name = target.path.rstrip("/").rpartition("/")[2]
    slashes = len(path) - len(path.rstrip("/"))
    if name and target.netloc:
        relative = "../" * slashes + name if slashes else f"./{name}/"
        headers["location"] = f"{relative}?{target.query}" if target.query else relative
