"""How a route reaches the models."""

from typing import Annotated

from fastapi import Path, Request
from starlette.concurrency import run_in_threadpool

from app.serving.snapshot import ServedVersion
from app.serving.store import ModelStore

Ref = Annotated[str, Path(description="`name`, `name@3` or `name@alias`. `name` is its champion.")]


def store_of(request: Request) -> ModelStore:
    store: ModelStore = request.app.state.store
    return store


async def served_version(request: Request, reference: str) -> ServedVersion:
    store = store_of(request)
    found = store.find(reference)
    if isinstance(found, ServedVersion):
        return found
    return await run_in_threadpool(store.load, found)
