"""Price a journal's request again, through the very route that answered it."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from starlette.types import Message

from app.api.application import create_app
from app.journal.entries import LABELS, Entry
from app.serving.snapshot import ServedVersion, Snapshot
from app.serving.store import ModelStore
from model_registry.keys import KeyRing
from model_registry.registry import Registry
from tailquote.errors import TailquoteError
from tailquote.treaties.terms import TreatyTerms

Reply = dict[str, Any]

_VERSIONS_KEPT = 32


class RepricingError(TailquoteError):
    """A request that was once priced is now refused."""


class _LocalStore(ModelStore):
    """A store for an app that has no socket, and reads the registry once."""

    @property
    def keys(self) -> KeyRing:
        return KeyRing({})  # Whoever can open the registry needs no key.

    @property
    def is_behind(self) -> bool:
        return False


class Repricer:
    def __init__(self, registry: Registry, runner: asyncio.Runner) -> None:
        self._runner, self._api = runner, create_app()
        self._store = self._api.state.store = _LocalStore(registry, cached_versions=_VERSIONS_KEPT)
        self._store.snapshot = Snapshot(registry.catalog())  # Versions load as they are needed.
        self._api.state.journal = self._api.state.access_log = None

    def version(self, reference: str) -> ServedVersion:
        found = self._store.find(reference)
        return found if isinstance(found, ServedVersion) else self._store.load(found)

    def reprice(self, entry: Entry, **replacing: str) -> Reply:
        """Price the request with the versions that answered, wherever their aliases are now.

        `replacing` gives another version as the `model` or the `frequency_model`.
        """
        body = entry.request | _versions_in(entry.reply) | replacing
        if entry.route.endswith("renewal"):  # It had no file, so the terms on files say nothing.
            body = {name: value for name, value in body.items() if name in TreatyTerms.model_fields}
        path = "treaties/price" if entry.is_treaty else f"models/{body.pop('model')}/{entry.route}"
        if others := entry.reply.get("comparison", [])[1:]:
            pairs = zip(body["alternatives"], others, strict=True)
            body["alternatives"] = [terms | _versions_in(priced) for terms, priced in pairs]

        status, reply = self._runner.run(self._post(f"/v1/{path}", json.dumps(body).encode()))
        if status != 200:
            raise RepricingError(reply["detail"])
        return reply

    async def _post(self, path: str, body: bytes) -> tuple[int, Reply]:
        incoming, sent = asyncio.Queue[Message](), list[Message]()
        incoming.put_nowait({"type": "http.request", "body": body})

        async def send(message: Message) -> None:
            sent.append(message)

        scope = {
            "type": "http",
            "method": "POST",
            "path": path,
            "query_string": b"",
            "headers": [(b"host", b"localhost"), (b"content-length", b"%d" % len(body))],
            "client": ("127.0.0.1", 0),
        }
        await self._api(scope, incoming.get, send)
        return sent[0]["status"], json.loads(b"".join(each.get("body", b"") for each in sent))


def _versions_in(reply: Reply) -> dict[str, str]:
    return {
        label: "{name}@{version}".format(**reply[label]) for label in LABELS if reply.get(label)
    }


@contextmanager
def repricer_of(registry: Registry) -> Iterator[Repricer]:
    with asyncio.Runner() as runner:
        yield Repricer(registry, runner)
