"""Price a journal's request again, through the very route that answered it."""

import asyncio
import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from fastapi import Request
from fastapi.routing import APIRoute
from starlette.types import Message

from app.api.application import create_app
from app.api.errors.handlers import FORESEEN
from app.api.errors.without_data import ROLE
from app.api.routes import quotes
from app.journal.entries import Entry
from app.serving.snapshot import ServedVersion, Snapshot
from app.serving.store import ModelStore
from model_registry.registry import Registry
from tailquote.errors import TailquoteError

Reply = dict[str, Any]

_VERSIONS_KEPT = 32
_ENDPOINTS = {
    route.path.rpartition("/")[2]: route.endpoint
    for route in quotes.router.routes
    if isinstance(route, APIRoute)
}


class RepricingError(TailquoteError):
    """A request that was once priced is now refused."""


class Repricer:
    def __init__(self, registry: Registry, runner: asyncio.Runner) -> None:
        self._runner, self._api = runner, create_app()
        self._store = self._api.state.store = ModelStore(registry, cached_versions=_VERSIONS_KEPT)
        self._store.snapshot = Snapshot(registry.catalog())  # Versions load as they are needed.

    def version(self, reference: str) -> ServedVersion:
        found = self._store.find(reference)
        return found if isinstance(found, ServedVersion) else self._store.load(found)

    def reprice(self, entry: Entry, **replacing: str) -> Reply:
        """With the versions that answered, wherever their aliases are now.

        `replacing` gives another version as the `model` or the `frequency_model`.
        """
        versions = {
            label: f"{used['name']}@{used['version']}"
            for label in ("model", "frequency_model")
            if (used := entry.reply.get(label))
        } | replacing
        reference = versions.pop("model")
        body = json.dumps(entry.request | versions).encode()

        async def receive() -> Message:
            return {"type": "http.request", "body": body}

        if entry.route not in _ENDPOINTS:
            raise RepricingError(f"This release has no route /{entry.route}.")
        scope = {"type": "http", "app": self._api, "headers": [], ROLE: entry.role}
        try:
            response = self._runner.run(_ENDPOINTS[entry.route](reference, Request(scope, receive)))
        except FORESEEN as error:
            raise RepricingError(str(error)) from error
        reply: Reply = json.loads(response.body)
        return reply


@contextmanager
def repricer_of(registry: Registry) -> Iterator[Repricer]:
    with asyncio.Runner() as runner:
        yield Repricer(registry, runner)
