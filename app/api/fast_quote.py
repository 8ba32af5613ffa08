"""Take single quotes straight to their route.

FastAPI's routing, dependencies and error layers cost more than a quote's arithmetic. The route is
still declared to FastAPI, which documents it and serves it when the app is mounted under a prefix,
or when it is traced.
"""

import asyncio
import re
from functools import cached_property

from fastapi import FastAPI, Request, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.dependencies import store_of
from app.api.errors.handlers import FORESEEN, answer
from app.api.middleware.wording import wording
from app.api.routes import quotes

_QUOTE_PATH = re.compile(r"/v1/models/([^/]+)/quote")


class FastQuoteRouter:
    def __init__(self, inner: ASGIApp, api: FastAPI) -> None:
        self._inner, self._api = inner, api
        (self._route,) = (
            route
            for route in quotes.router.routes
            if isinstance(route, Route) and route.endpoint is quotes.quote
        )

    @cached_property
    def _is_traced(self) -> bool:
        """Whether OpenTelemetry, by its instrumentor or FastAPI's own support, is in those layers.

        It is first asked at the first quote, since either may be set up as the app starts.
        """
        built_in = getattr(self._api, "_native_telemetry", None)
        is_instrumented = getattr(self._api, "_is_instrumented_by_opentelemetry", False)
        return bool(
            is_instrumented or self._api.user_middleware or (built_in and built_in.enabled())
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        found = scope.get("method") == "POST" and _QUOTE_PATH.fullmatch(scope["path"])
        if not found or self._is_traced:
            await self._inner(scope, receive, send)
            return
        scope["route"], request = self._route, Request(scope, receive)
        try:
            response = await quotes.quote(found[1], request)
        except Exception as error:
            await wording(await answer(request, error))(scope, receive, send)
            if not isinstance(error, FORESEEN):
                raise  # For the server to log.
        else:
            if store_of(request).shared_runs.is_busy:
                await _send_in_turn(response, send)
            else:
                await response(scope, receive, send)


async def _send_in_turn(response: Response, send: Send) -> None:
    """Send a reply in step with others that are waiting, which wakes their reader only once."""
    head = {"status": response.status_code, "headers": response.raw_headers}
    await send({"type": "http.response.start", **head})
    await asyncio.sleep(0)
    await send({"type": "http.response.body", "body": response.body})
    await asyncio.sleep(0)
