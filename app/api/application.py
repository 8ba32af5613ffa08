"""Put the API together, and start and stop what stands behind it."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, nullcontext
from functools import cached_property
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.admission import WorkQueue
from app.api.errors.handlers import handle_errors
from app.api.fast_quote import FastQuoteRouter
from app.api.middleware.auth import warn_if_keyless
from app.api.middleware.journalling import journalled
from app.api.middleware.request_context import RequestMiddleware
from app.api.middleware.wording import wording
from app.api.openapi.document import specification
from app.api.routes import (
    datasets,
    deletions,
    experience,
    health,
    jobs,
    models,
    quotes,
    renewals,
    scoring,
    treaties,
)
from app.console.site import add_console
from app.jobs.housekeeping import tidying
from app.journal.writer import JournalWriter
from app.monitoring.logs import AccessLog
from app.monitoring.metrics import ServerMetrics
from app.serving.stopping import on_stop_signal
from app.serving.store import POLL_SECONDS, ModelStore
from lossdist.warmup import warm_up
from model_registry.registry import Registry
from tailquote.settings import Settings, open_registry


class _Api(FastAPI):
    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["app"] = self
        await self._front(scope, receive, send)

    @cached_property
    def _front(self) -> ASGIApp:
        return RequestMiddleware(
            journalled(FastQuoteRouter(wording(super().__call__), self), self.state.journal),
            self.state,
        )

    def openapi(self) -> dict[str, Any]:
        if self.openapi_schema is None:
            self.openapi_schema = specification(self)
        return self.openapi_schema


def create_app(
    connect: Callable[[], Registry] = open_registry, *, poll_seconds: float = POLL_SECONDS
) -> FastAPI:
    """The API. Nothing is opened or compiled until it starts."""

    settings, log = Settings.read(), AccessLog()

    @asynccontextmanager
    async def lifespan(api: FastAPI) -> AsyncIterator[None]:
        # No request is taken before this yields, so blocking here holds none up.
        warm_up()
        with connect() as registry, log.writing(), journal.writing() if journal else nullcontext():
            api.state.registry = registry
            store = api.state.store = ModelStore(
                registry,
                cached_versions=settings.cached_versions,
                stale_key_seconds=settings.stale_key_seconds,
            )
            store.refresh()
            warn_if_keyless(store.keys)
            with (
                store.polling(poll_seconds),
                tidying(registry.database, settings.dataset_days),
                on_stop_signal(registry.database.stop_waiting),
            ):
                api.state.ready = True
                yield
                api.state.ready = False

    api = _Api(
        title="tailquote",
        version=version("tailquote"),
        description="The whole distribution of a risk's claims, from a versioned model.",
        lifespan=lifespan,
        generate_unique_id_function=lambda route: route.name,
        docs_url=None,  # FastAPI's own page loads from a CDN.
        redoc_url=None,
    )
    api.state.ready, api.state.store = False, None
    api.state.metrics, api.state.access_log = ServerMetrics(), log if settings.access_log else None
    api.state.work_queue = WorkQueue(settings.queue_requests, settings.queue_mib * 2**20)
    journal = JournalWriter(settings, api.state.metrics) if settings.journal else None
    api.state.journal = journal
    # Routes are tried in order, so the busiest come first.
    pricing = (quotes, scoring, models, treaties, renewals, experience)
    for routes in (*pricing, datasets, jobs, deletions, health):
        api.include_router(routes.router)
    add_console(api)
    handle_errors(api)
    return api
