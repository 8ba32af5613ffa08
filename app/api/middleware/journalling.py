"""Hand each quote and its reply to the journal. With no journal, this layer is not there."""

import time
from collections.abc import Awaitable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.dependencies import CALLER, MODEL
from app.api.errors.without_data import ROLE
from app.journal.entries import Exchange
from app.journal.writer import JournalWriter
from app.monitoring.logs import request_id


def journalled(inner: ASGIApp, journal: JournalWriter | None) -> ASGIApp:
    if journal is None:
        return inner

    async def recording(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or "/v1/models/" not in scope["path"]:
            await inner(scope, receive, send)
            return
        status, request, reply = 0, [], []

        async def receive_and_keep() -> Message:
            message = await receive()
            request.append(message.get("body", b""))
            return message

        def keep_and_send(message: Message) -> Awaitable[None]:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            else:
                reply.append(message.get("body", b""))
            return send(message)

        try:
            await inner(scope, receive_and_keep, keep_and_send)
        finally:
            if status:  # A caller who left before any reply was told nothing.
                who = request_id.get(), time.time(), scope[CALLER], scope[ROLE]
                journal.add(Exchange(*who, scope["path"], status, scope.get(MODEL), request, reply))

    return recording
