"""Hand each quote or treaty, and its reply, to the journal. With none, this layer is not there."""

import re
import time
from collections.abc import Awaitable

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.dependencies import CALLER, KEPT_REPLY, KEPT_REQUEST, MODEL
from app.api.errors.without_data import ROLE
from app.journal.entries import FORM_ROUTES, Exchange
from app.journal.writer import JournalWriter
from app.monitoring.logs import request_id

# Not a rollback, which is also posted to a path under a model's.
_PRICING = re.compile("/v1/(models/[^/]+|treaties)/[^/]+$")


def journalled(inner: ASGIApp, journal: JournalWriter | None) -> ASGIApp:
    if journal is None:
        return inner

    async def recording(scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") != "POST" or not _PRICING.search(scope["path"]):
            await inner(scope, receive, send)
            return
        status, request, reply = 0, [], []
        is_form = scope["path"].endswith(FORM_ROUTES)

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
            await inner(scope, receive if is_form else receive_and_keep, keep_and_send)
        finally:
            if status:  # A caller who left before any reply was told nothing.
                if KEPT_REQUEST in scope:
                    request = [scope[KEPT_REQUEST]]
                if KEPT_REPLY in scope and status == 200:
                    reply = [scope[KEPT_REPLY]]
                who = request_id.get(), time.time(), scope[CALLER], scope[ROLE]
                journal.add(Exchange(*who, scope["path"], status, scope.get(MODEL), request, reply))

    return recording
