"""The threads on which the job routes wait for the database."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Request

from model_registry.registry import Registry

Result = TypeVar("Result")

_AT_ONCE = 4


async def with_registry(request: Request, work: Callable[[Registry], Result]) -> Result:
    """A few at a time: callers who poll a hung database must not take the threads of quotes."""
    state = request.app.state
    if not hasattr(state, "job_threads"):
        state.job_threads = CapacityLimiter(_AT_ONCE)
    return await to_thread.run_sync(work, state.registry, limiter=state.job_threads)
