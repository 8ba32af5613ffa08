"""Spell the settings that a reply's messages mention, as the fields of a request."""

import html
import json
from collections.abc import Callable

from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from tailquote.messages import MARK, as_field, spelled

# The console has its own labels for settings, so it asks for the mentions as they are.
_UNSPELLED = (b"x-tailquote-mentions", b"kept")
_MARK = MARK.encode()


def _in_json(text: str) -> str:
    return json.dumps(text)[1:-1]


_ESCAPES: dict[str, Callable[[str], str]] = {
    "application/json": _in_json,
    "application/problem+json": _in_json,
    "text/html": html.escape,
}


def worded(scope: Scope, body: bytes, escape: Callable[[str], str] = _in_json) -> bytes:
    if _MARK not in body or _UNSPELLED in scope["headers"]:
        return body
    return spelled(body.decode(), as_field, escape).encode()


def wording(inner: ASGIApp) -> ASGIApp:
    """The app, with its JSON and its pages `worded`."""

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        held: list[Message] = []

        async def send_worded(message: Message) -> None:
            if message["type"] == "http.response.start":
                held.append(message)
                return
            if held:
                headers = MutableHeaders(scope=held[0])
                escape = _ESCAPES.get(headers.get("content-type", "").partition(";")[0])
                if escape and message.get("body") and not message.get("more_body"):
                    message["body"] = worded(scope, message["body"], escape)
                    headers["content-length"] = str(len(message["body"]))
                await send(held.pop())
            await send(message)

        await inner(scope, receive, send_worded)

    return app
