"""Run a route's blocking work on a few threads of its own, so that quotes keep theirs."""

from collections.abc import Callable
from typing import TypeVar

from fastapi import Request

from app.api.admission import ticket_of
from app.api.dependencies import store_of
from model_registry.registry import Registry

Result = TypeVar("Result")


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
