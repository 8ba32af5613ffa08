"""The API as a process of its own runs it, with the interpreter tuned for short requests."""

import gc
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI

from app.api.application import create_app

# A quote gives up the GIL several times, and beside a batch it waits this long to get it back.
_SWITCH_SECONDS = 0.0002
# At Python's 700, a dozen quotes in flight set off a collection that finds nothing.
_OBJECTS_BETWEEN_COLLECTIONS = 10_000


def create_process_app() -> FastAPI:
    sys.setswitchinterval(_SWITCH_SECONDS)
    gc.disable()  # Starting makes many objects and little garbage.
    api = create_app()
    started = api.router.lifespan_context

    @asynccontextmanager
    async def lifespan(api: FastAPI) -> AsyncIterator[None]:
        async with started(api):
            # Otherwise each full collection would walk every module and kernel.
            gc.freeze()
            gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
            gc.enable()
            yield

    api.router.lifespan_context = lifespan
    return api
