"""What surrounds every request: its id, the check of its key, its metrics and its log line."""

import re
import secrets
import time
from itertools import count

from starlette.datastructures import State
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.dependencies import CALLER, MODEL
from app.api.errors.problem import ProblemError
from app.api.middleware.auth import admit
from app.monitoring.logs import request_id

_GIVEN_ID = re.compile(rb"[A-Za-z0-9._:-]{1,64}")
_PROBES = ("check_health", "check_readiness", "get_metrics")


class RequestMiddleware:
    """Plain ASGI, outside FastAPI's own layers, so that it sees their errors too."""

    def __init__(self, inner: ASGIApp, state: State) -> None:
        self._inner, self._state = inner, state
        self._metrics, self._log = state.metrics, state.access_log
        self._prefix, self._serial = secrets.token_hex(6), count(1)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._inner(scope, receive, send)
            return
        start, headers, status = time.perf_counter(), dict(scope["headers"]), 500
        given = headers.get(b"x-request-id")
        is_usable = given is not None and _GIVEN_ID.fullmatch(given)
        identifier = (
            given.decode() if given and is_usable else f"{self._prefix}-{next(self._serial)}"
        )
        request_id.set(identifier)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                own = (b"x-request-id", identifier.encode())
                message["headers"] = [*message.get("headers", ()), own]
            await send(message)

        try:
            await self._destination(scope, headers)(scope, receive, send_with_id)
        finally:
            self._record(scope, identifier, status, time.perf_counter() - start)

    def _destination(self, scope: Scope, headers: dict[bytes, bytes]) -> ASGIApp:
        client = scope["client"][0] if scope.get("client") else ""
        try:
            keys = (store := self._state.store) and store.keys
            scope[CALLER] = admit(keys, scope["method"], scope["path"], headers, client)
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
