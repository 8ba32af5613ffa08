"""Work that takes seconds and hundreds of megabytes, such as pricing a portfolio."""

from collections.abc import Callable
from typing import TypeVar

from anyio import CapacityLimiter, to_thread
from fastapi import Request

Result = TypeVar("Result")

_AT_ONCE = 2


async def run_heavy(request: Request, work: Callable[[], Result]) -> Result:
    """Off the event loop, and a few at a time, so that quotes keep their threads and memory."""
    state = request.app.state
    if not hasattr(state, "heavy_work"):
        state.heavy_work = CapacityLimiter(_AT_ONCE)
    return await to_thread.run_sync(work, limiter=state.heavy_work)
