"""Run a route's blocking work on a few threads of its own, so that quotes keep theirs."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from app.api.admission import ticket_of
from model_registry.registry import Registry

Result = TypeVar("Result")

_DATABASE_THREADS = 4


async def run_heavy(
    request: Request, work: Callable[[], Result], *, is_long: bool = False
) -> Result:
    """Run work such as pricing a portfolio when its turn comes, or refuse it if too much waits.

    `is_long` is for work that can take hundreds of megabytes although its body is small.
    """
    return await ticket_of(request).run(work, is_long=is_long)


async def with_registry(request: Request, work: Callable[[Registry], Result]) -> Result:
    """Run work that waits for the database. If that hangs, only this pool fills up."""
    pool = _pool(request, "database_pool", _DATABASE_THREADS)
    return await to_thread.run_sync(work, request.app.state.registry, limiter=pool)


def _pool(request: Request, name: str, threads: int) -> CapacityLimiter:
    """The application's pool of that name, made on first use inside its event loop."""
    state = request.app.state
    if not hasattr(state, name):
        setattr(state, name, CapacityLimiter(threads))
    pool: CapacityLimiter = getattr(state, name)
    return pool
