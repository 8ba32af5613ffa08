"""How a route reaches the models, and the threads for its blocking work."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, TypeVar

from fastapi import Path, Request

from app.api.admission import ticket_of
from app.api.errors.field_errors import bad_reference
from app.monitoring.metrics import ServerMetrics
from app.serving.snapshot import ServedVersion
from app.serving.store import ModelStore
from model_registry.errors import InvalidReferenceError, UnknownReferenceError
from model_registry.registry import Registry
from tailquote.quoting.frequency_severity import NamedModel

CALLER, MODEL, STORE = "tailquote.caller", "tailquote.model", "tailquote.store"
"""Keys in a request's scope."""
KEPT_REQUEST, KEPT_REPLY = "tailquote.kept_request", "tailquote.kept_reply"
"""Scope keys for the JSON that the journal keeps in place of a body that is a file."""

Result = TypeVar("Result")
Ref = Annotated[str, Path(description="`name`, `name@3` or `name@alias`. `name` is its champion.")]


def store_of(request: Request) -> ModelStore:
    store: ModelStore = request.scope[STORE]
    return store


def metrics_of(request: Request) -> ServerMetrics:
    metrics: ServerMetrics = request.app.state.metrics
    return metrics


def caller_of(request: Request) -> str:
    """The caller's name, for alias and job histories. The middleware has checked their key."""
    caller: str = request.scope[CALLER]
    return caller


async def served_version(request: Request, reference: str, field: str = "ref") -> ServedVersion:
    """The version that a reference names, loaded if need be. An error names `field`."""
    store = store_of(request)
    try:
        found = store.find(reference)
    except (InvalidReferenceError, UnknownReferenceError) as error:
        raise bad_reference(error, field) from None
    if not isinstance(found, ServedVersion):
        found = await store.loading_thread.run(partial(store.load, found))
    request.scope.setdefault(MODEL, found.record)
    return found


async def named_model(request: Request, reference: str, field: str) -> NamedModel:
    served = await served_version(request, reference, field)
    return NamedModel(served.record.name, served.record.version, served.predictor)


async def run_heavy(
    request: Request, work: Callable[[], Result], *, is_long: bool = False
) -> Result:
    """Run work such as pricing a portfolio when its turn comes, or refuse it if too much waits.

    `is_long` is for work that can take hundreds of megabytes although its body is small.
    """
    return await ticket_of(request).run(work, is_long=is_long)


async def with_registry(request: Request, work: Callable[[Registry], Result]) -> Result:
    """Run work that waits for the database. If that hangs, only this pool fills up."""
    return await store_of(request).threads.run(lambda: work(request.app.state.registry))
